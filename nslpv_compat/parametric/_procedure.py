"""Procedure 1 of Farokhi, Sandberg and Johansson (2013), and the whole job in one call."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .. import lmi
from ..arrays import positive_number
from ..errors import (
    InfeasibleError,
    InputError,
    UndecidedError,
    give_notice,
    undecided_on_breakdown,
)
from ..log import LOG
from ..reduction import Check, Verification
from ..rounding import rounded_up
from ..solvers import SolverSettings
from ..solvers.settings import as_settings
from ..solvers.threads import limited_threads
from ..tables import Tabular
from ._certificates import (
    Certificate,
    bound_from,
    certify,
    checked,
    count_variables,
    degree_of_p,
    inequality_on_set,
    is_affordable,
    require_affordable,
    solved,
)
from ._degrees import Degrees, reduced_exponents
from ._fit import minimax_fit
from ._sets import restored
from ._start import kept_states, starting_model
from ._system import ParametricSystem, Polynomials
from .inequality import Scaling, error_states, in_unit_box
from .measuring import kept_parameters, lower_bound, measured_error

# A bound this far above the measured error is worth a higher degree, up to this many variables.
_LOOSE, _CHEAP = 1.05, 4500


@dataclass(frozen=True, eq=False, repr=False)
class ParametricReduction(Tabular):
    """A reduced model, with three figures for its error. All are for **constant** parameters.

    Attributes
    ----------
    certificate : Certificate
    keep : tuple of int
        The parameters that the reduced model may depend on. The others keep their places, unused.
    measured : float
        The largest error found on a grid; the true worst case is between this and `bound`.
    lower_bound : float
        No model without the dropped parameters has a smaller error.
    history : tuple of float
        The certified bound after each half-step or attempt.
    """

    certificate: Certificate
    keep: tuple[int, ...]
    measured: float
    lower_bound: float
    history: tuple[float, ...] = field(default=())

    @property
    def bound(self) -> float:
        """The certified bound on the H-infinity norm of the error, over the whole set."""
        return self.certificate.bound

    @property
    def full(self) -> ParametricSystem:
        return self.certificate.full

    @property
    def reduced(self) -> ParametricSystem:
        return self.certificate.reduced

    @property
    def bound_on(self) -> str:
        """The error that the three figures are for."""
        return "G - Gred" if self.full.nominal is None else "G(beta)^-1 (G - Gred)"

    def _rows(self) -> Iterator[tuple[str, Any]]:
        yield "states", f"{self.full.states} -> {self.reduced.states}"
        yield "keep", list(self.keep)
        yield "bound", f"||{self.bound_on}|| <= {rounded_up(self.bound)}, for constant parameters"
        yield "measured", f"{self.measured:.4g}"
        yield "lower_bound", f"{self.lower_bound:.4g}"

    def __repr__(self) -> str:
        return (
            f"<ParametricReduction to {self.reduced.states} states and parameters "
            f"{list(self.keep)}: {'' if self.full.nominal is None else 'relative error '}certified "
            f"{rounded_up(self.bound)}, measured {self.measured:.4g}, "
            f"lower bound {self.lower_bound:.4g}>"
        )


@undecided_on_breakdown()
def lyapunov_step(
    full: ParametricSystem,
    reduced: ParametricSystem,
    *,
    degrees: Degrees | None = None,
    solver: str | SolverSettings = "builtin",
) -> Certificate:
    """(P.1): with the reduced model fixed, find P and the least gamma.

    The parameters are those of `certified_error`.
    """
    return certify(full, reduced, degrees or Degrees(), compact=False, settings=as_settings(solver))


def _unknown_model(
    full: ParametricSystem, keep: tuple[int, ...], states: int, degrees: Degrees
) -> Polynomials:
    outputs, inputs = full.D.shape
    shapes = (states, states), (states, inputs), (outputs, states), (outputs, inputs)
    A, B, C, D = (
        lmi.Polynomial.unknown(e, *shape)
        for e, shape in zip(reduced_exponents(full, keep, degrees), shapes, strict=True)
    )
    return A, B, C, D


@undecided_on_breakdown()
def model_step(
    certificate: Certificate,
    keep: Sequence[int],
    *,
    degrees: Degrees | None = None,
    solver: str | SolverSettings = "builtin",
) -> Certificate:
    """(P.2): with P fixed, find the reduced model and the least gamma.

    Parameters
    ----------
    certificate : Certificate
        From `lyapunov_step`.
    keep : sequence of int
        The parameters to keep, counted from 0, in any order.
    degrees : Degrees, optional
    solver : str or SolverSettings
    """
    if certificate.compact:
        raise InputError(
            "model_step needs the P of lyapunov_step; "
            "that of certified_error is for another inequality."
        )
    full, scaling, degrees = certificate.full, certificate.scaling, degrees or Degrees()
    LOG.info("improving the model for a fixed P")
    ranges, level = full.parameters.ranges, lmi.scalar(typical=1.0)
    unknown = _unknown_model(full, kept_parameters(full, keep), certificate.reduced.states, degrees)
    grams, constraints = inequality_on_set(
        full,
        scaling.error(in_unit_box(full, ranges), unknown, full._weight),
        certificate.P,
        level,
        degrees,
        compact=False,
    )
    solution = solved(constraints, level, as_settings(solver))
    reduced = full._with(*(restored(M.map(solution.value), ranges) for M in unknown))
    return checked(
        replace(
            certificate,
            bound=bound_from(solution, level, scaling),
            reduced=reduced,
            grams=tuple(map(solution.value, grams)),
        )
    )


def _error_shape(
    system: ParametricSystem, keep: tuple[int, ...], states: int, degrees: Degrees
) -> Polynomials:
    """An error system of the right sizes and degrees, to weigh the problem before any work."""
    outputs, inputs = system.D.shape
    shapes = (states, states), (states, inputs), (outputs, states), (outputs, inputs)
    A, B, C, D = (
        lmi.Polynomial({e[-1]: np.full(shape, np.pi)})
        for e, shape in zip(reduced_exponents(system, keep, degrees), shapes, strict=True)
    )
    scaling = Scaling(np.eye(error_states(system, states)), 1, 1)
    return scaling.error(system.matrices, (A, B, C, D), system._weight)


def _degrees_to_try(
    system: ParametricSystem, shape: Polynomials, degrees: Degrees, settings: SolverSettings
) -> list[Degrees]:
    """The usual degree of P, or the highest that fits, and then higher ones that are cheap."""

    def count(order: int) -> int:
        return count_variables(system, shape, replace(degrees, P=order), compact=True)

    usual = degree_of_p(shape, degrees, system.sample_time == 0, compact=True)
    orders = [usual]
    if (degrees.P, degrees.Q0, degrees.Q) == (None, None, None):
        fitting = [order for order in range(usual + 5) if is_affordable(count(order), settings)]
        orders = [min(max(fitting, default=0), usual)]
        orders += [n for n in (usual + 2, usual + 4) if n in fitting and count(n) <= _CHEAP]
    require_affordable(count(orders[0]), settings)
    if orders[0] < usual:
        give_notice(
            f"P gets the degree {orders[0]}, since {usual} would pass the memory limit, so the "
            "bound may be loose or missing. Keep fewer states, or raise that limit."
        )
    return [replace(degrees, P=order) for order in orders]


def _result(certificates: list[Certificate], keep: tuple[int, ...]) -> ParametricReduction:
    best = min(certificates, key=lambda certificate: certificate.bound)
    LOG.info("measuring the error on a grid")
    measured = measured_error(best.full, best.reduced).value
    history = tuple(c.bound for c in certificates)
    return ParametricReduction(best, keep, measured, lower_bound(best.full, keep), history)


@undecided_on_breakdown()
def procedure1(
    system: ParametricSystem,
    keep: Sequence[int],
    states: int | None = None,
    *,
    degrees: Degrees | None = None,
    start: ParametricSystem | None = None,
    gamma: float | None = None,
    delta: float = 1e-3,
    max_rounds: int = 20,
    solver: str | SolverSettings = "builtin",
) -> ParametricReduction:
    """Procedure 1: alternate `lyapunov_step` and `model_step`.

    Each half-step minimises gamma, which replaces the paper's search over it (Remark 3.3), and a
    relative margin replaces its epsilon. Alternation stalls early; `reduce` usually does better.

    Parameters
    ----------
    system, keep, states, degrees, start
        As for `minimax_fit`.
    gamma : float, optional
        Stop as soon as the bound is this low.
    delta : float
        Stop when a round changes P, or the bound, by less than this share.
    max_rounds : int
    solver : str or SolverSettings
    """
    kept = kept_parameters(system, keep)
    degrees = degrees or Degrees()
    settings = as_settings(solver)
    goal = 0.0 if gamma is None else positive_number(gamma, "gamma")
    delta = positive_number(delta, "delta")
    order = start.states if start else kept_states(system, states)
    shape = _error_shape(system, kept, order, degrees)
    require_affordable(count_variables(system, shape, degrees, compact=False), settings)
    certified = partial(certify, system, degrees=degrees, compact=False, settings=settings)
    steps = [certified(start or starting_model(system, kept, states, degrees=degrees))]
    corners = np.random.default_rng(0).choice([-1.0, 0, 1], (50, len(system.parameters.ranges)))
    # A start may hold dropped parameters, so at least one model step must succeed.
    steps.append(model_step(steps[0], kept, degrees=degrees, solver=settings))
    with suppress(InfeasibleError, UndecidedError):
        for _ in range(int(positive_number(max_rounds, "max_rounds")) - 1):
            last = steps[-1]
            if last.bound <= goal:
                break
            steps.append(certified(last.reduced, scaling=last.scaling))
            steps.append(model_step(steps[-1], kept, degrees=degrees, solver=settings))
            size = abs(last.P(corners)).max(initial=1e-300)
            moved = abs((steps[-1].P - last.P)(corners)).max(initial=0) / size
            if moved < delta or steps[-1].bound > last.bound * (1 - delta):
                break
    return replace(_result(steps[1:], kept), history=tuple(step.bound for step in steps))


@undecided_on_breakdown()
def reduce(
    system: ParametricSystem,
    keep: Sequence[int],
    states: int | None = None,
    *,
    degrees: Degrees | None = None,
    solver: str | SolverSettings = "builtin",
) -> ParametricReduction:
    """Drop parameters and states, and certify the error for constant parameters.

    It runs `minimax_fit` from the `starting_model`, and then `certified_error`. Unless you fix the
    degree of P, a loose or missing certificate is tried again with higher degrees while that is
    cheap, and the degree is lowered, with a notice, if the memory limit calls for that.

    Parameters
    ----------
    system, keep, states, degrees
        As for `starting_model`.
    solver : str or SolverSettings

    Raises
    ------
    InfeasibleError
        If the model is unstable somewhere in its set, or the degrees are too low.
    InputError
        If the problem would pass the solver's memory limit.
    """
    kept = kept_parameters(system, keep)
    degrees = degrees or Degrees()
    settings = as_settings(solver)
    shape = _error_shape(system, kept, kept_states(system, states), degrees)
    attempts = _degrees_to_try(system, shape, degrees, settings)
    with limited_threads(settings):
        reduced = minimax_fit(system, kept, states, degrees=degrees)
        measured = measured_error(system, reduced, points=60).value
        certificates, failure = [], None
        for attempt in attempts:
            try:
                certificates.append(
                    certify(system, reduced, attempt, compact=True, settings=settings)
                )
            except (InfeasibleError, UndecidedError) as error:
                failure = error
            if certificates and certificates[-1].bound <= _LOOSE * measured:
                break
        if failure and not certificates:
            raise failure
        return _result(certificates, kept)


def verify(result: ParametricReduction | Certificate) -> Verification:
    """Re-check a certificate from its matrices alone, with no solver."""
    certificate = result.certificate if isinstance(result, ParametricReduction) else result
    try:
        checks = [Check(name, problem) for name, problem in certificate._flaws().items()]
    except (InputError, np.linalg.LinAlgError) as error:
        checks = [Check("the certificate fits the models", str(error))]
    if isinstance(result, ParametricReduction):
        extra = [j + 1 for j in result.reduced.used if j not in result.keep]
        checks.append(
            Check(
                "the reduced model has only the kept parameters",
                f"it depends on {extra}" if extra else "",
            )
        )
    return Verification(tuple(checks))
