"""Certified worst-case errors: Theorems 3.4 and 3.7 of Farokhi, Sandberg and Johansson (2013)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .. import lmi
from ..arrays import EPS, Array, symmetric_part
from ..errors import InfeasibleError, UndecidedError, undecided_on_breakdown
from ..log import LOG
from ..solvers import SolverSettings, Status
from ..solvers.memory import require_memory
from ..solvers.settings import as_settings
from ..tables import Tabular
from ._degrees import Degrees
from ._positivity import Plan, flaw, positive_on
from ._system import ParametricSystem, Polynomials, require_comparable
from .inequality import (
    Scaling,
    bounded_real,
    error_states,
    frame_for,
    in_unit_box,
    inequality_shape,
)
from .measuring import measured_error

# Assembling and factoring the dense Schur complement takes about this much per pair of variables.
_BYTES_PER_PAIR = 48
# An error below this share of the model's norm would be lost in the margins.
_LEAST_GAIN = 1e-4


@dataclass(frozen=True, eq=False)
class Certificate(Tabular):
    """A checked sum-of-squares proof that two models are stable and close, for constant parameters.

    Attributes
    ----------
    bound : float
        On the H-infinity norm of ``full - reduced``, over the whole parameter set. If `full` came
        from ``relative_to``, it is on the relative error.
    full, reduced : ParametricSystem
    """

    bound: float
    full: ParametricSystem = field(repr=False)
    reduced: ParametricSystem
    scaling: Scaling = field(repr=False)
    compact: bool = field(repr=False)
    #: In the scaling's units and normalised parameters, like the Gram matrices.
    P: lmi.Polynomial = field(repr=False)
    grams_of_p: tuple[Array, ...] = field(repr=False)
    grams: tuple[Array, ...] = field(repr=False)

    def _flaws(self) -> dict[str, str]:
        factors = self.full.parameters._rounded_factors
        A, B, C, D = self.scaling.exact_error(self.full, self.reduced, self.compact)
        level = np.sign(self.bound) * (self.bound / self.scaling.gain) ** 2
        form = self.full.sample_time == 0, self.compact
        P = self.P.map(symmetric_part)
        M = bounded_real((A.value, B.value, C.value, D.value), P, level, *form)
        sizes = A.magnitude, B.magnitude, C.magnitude, D.magnitude
        size = bounded_real(sizes, P.map(abs), abs(level), *form, sign=1.0)
        return {
            "P is positive on the parameter set": flaw(P, P.map(abs), factors, self.grams_of_p),
            "the bounded real inequality holds on it with the stated bound": flaw(
                M, size, factors, self.grams, depth=D.value.shape[0]
            ),
        }


def degree_of_p(error: Polynomials, degrees: Degrees, continuous: bool, compact: bool) -> int:
    if degrees.P is not None:
        return degrees.P
    if not any(M.degree for M in error):
        return 0
    return 3 if continuous and inequality_shape(error, 3, continuous, compact)[1] <= 4 else 2


def count_variables(
    full: ParametricSystem, error: Polynomials, degrees: Degrees, compact: bool
) -> int:
    factors = full.parameters._factors()
    count = error[0].indeterminates
    continuous = full.sample_time == 0
    states, order = error[0].shape[0], degree_of_p(error, degrees, continuous, compact)
    size, degree = inequality_shape(error, order, continuous, compact)
    entries_of_p = len(lmi.monomials(count, order)) * states * (states + 1) // 2
    main, positivity = Plan.of(degree, factors, degrees.Q0, degrees.Q), Plan.of(order, factors)
    return 1 + entries_of_p + main.variables(size, count) + positivity.variables(states, count)


def is_affordable(variables: int, settings: SolverSettings) -> bool:
    return _BYTES_PER_PAIR * variables**2 <= settings.memory_limit * 2**20


def require_affordable(variables: int, settings: SolverSettings) -> None:
    require_memory(
        _BYTES_PER_PAIR * variables**2,
        settings.memory_limit,
        f"{variables} variables for the sums of squares",
    )


def inequality_on_set(
    full: ParametricSystem,
    error: Polynomials,
    P: lmi.Polynomial,
    level: lmi.Expression,
    degrees: Degrees,
    compact: bool,
) -> tuple[list[lmi.Expression], list[lmi.Constraint]]:
    factors, continuous = full.parameters._factors(), full.sample_time == 0
    plan = Plan.of(
        inequality_shape(error, P.degree, continuous, compact)[1], factors, degrees.Q0, degrees.Q
    )
    return positive_on(bounded_real(error, P, level, continuous, compact), factors, plan)


def solved(
    constraints: list[lmi.Constraint], level: lmi.Expression, settings: SolverSettings
) -> lmi.Solution:
    solution = lmi.Problem(constraints, level).solve(
        solver=replace(settings, tol_gap=max(settings.tol_gap, 1e-4))
    )
    if solution.report.certified:
        return solution
    way_out = (
        "Raise the degree of P (--degree, or degrees= in Python). If none is enough, "
        "a model may be unstable between the grid's points."
    )
    if solution.report.status is Status.INFEASIBLE:
        raise InfeasibleError(
            f"The degrees are too low: no certificate of these degrees exists. {way_out}"
        )
    raise UndecidedError(
        f"No certificate was found ({solution.report.message}); "
        f"the degrees may be too low. {way_out}"
    )


def checked(certificate: Certificate) -> Certificate:
    if problem := next(filter(None, certificate._flaws().values()), ""):
        raise UndecidedError(
            f"The solver's certificate fails our check: {problem}. Try another degree of P."
        )
    return certificate


def bound_from(solution: lmi.Solution, level: lmi.Expression, scaling: Scaling) -> float:
    return float(scaling.gain * np.sqrt(solution.value(level).item()) * (1 + 4 * EPS))


def natural_frame(full: ParametricSystem, reduced: ParametricSystem) -> Scaling:
    nothing = full._with(
        *(M * 0.0 if name in "CD" else M for name, M in zip("ABCD", full.matrices, strict=True))
    )
    error, norm = (measured_error(full, other, points=60).value for other in (reduced, nothing))
    return frame_for(full, reduced, max(error, _LEAST_GAIN * norm) or 1.0)


def certify(
    full: ParametricSystem,
    reduced: ParametricSystem,
    degrees: Degrees,
    compact: bool,
    settings: SolverSettings,
    scaling: Scaling | None = None,
) -> Certificate:
    """The least bound, and its P, for a fixed reduced model."""
    require_comparable(full, reduced)
    region, states = full.parameters, error_states(full, reduced.states)
    models = in_unit_box(full, region.ranges), in_unit_box(reduced, region.ranges)
    require_affordable(
        count_variables(
            full, Scaling(np.eye(states), 1, 1).error(*models, full._weight), degrees, compact
        ),
        settings,
    )
    scaling = scaling or natural_frame(full, reduced)
    A, B, C, D = (M.value for M in scaling.exact_error(full, reduced, compact))
    error, factors = (A, B, C, D), region._factors()
    order = degree_of_p(error, degrees, full.sample_time == 0, compact)
    LOG.info("certifying by sums of squares, with P of degree %d", order)
    P = lmi.Polynomial.unknown(lmi.monomials(len(region.ranges), order), states, typical=1.0)
    level = lmi.scalar(typical=1.0)
    grams_of_p, positivity = positive_on(P, factors, Plan.of(order, factors))
    grams, constraints = inequality_on_set(full, error, P, level, degrees, compact)
    solution = solved(positivity + constraints, level, settings)
    first, second = (tuple(map(solution.value, part)) for part in (grams_of_p, grams))
    return checked(
        Certificate(
            bound_from(solution, level, scaling),
            full,
            reduced,
            scaling,
            compact,
            P.map(solution.value),
            first,
            second,
        )
    )


@undecided_on_breakdown()
def certified_error(
    full: ParametricSystem,
    reduced: ParametricSystem,
    *,
    degrees: Degrees | None = None,
    solver: str | SolverSettings = "builtin",
) -> Certificate:
    """Theorem 3.4 (continuous) or 3.7 (discrete): bound the worst-case error of a given model.

    The bound holds for **constant** parameters anywhere in the full model's set. The inequality is
    solved as a Schur complement of (12) or (13); `lyapunov_step` solves it as printed.

    Parameters
    ----------
    full, reduced : ParametricSystem
        A dropped parameter keeps its place in `reduced`, with exponent 0.
    degrees : Degrees, optional
        Those of P, Q0 and Q are used.
    solver : str or SolverSettings

    Raises
    ------
    InfeasibleError
        If a model is unstable, or the degrees are too low.
    InputError
        If the problem would pass the solver's memory limit.
    """
    return certify(full, reduced, degrees or Degrees(), compact=True, settings=as_settings(solver))
