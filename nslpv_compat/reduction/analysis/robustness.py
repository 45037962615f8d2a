"""Section 6 of Abou Jaoude and Farhood (2018): does a controller stabilise both plants?

Controllers act as u = K y, with no minus sign, and share the plant's graph and parameters.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...arrays import block_diagonal
from ...errors import InfeasibleError, InputError, undecided_on_breakdown
from ...lti.factors import right_factors
from ...solvers import SolverSettings
from ...solvers.settings import as_settings
from ...systems import Stage, System
from ...systems.algebra import inverted, joined, require_sizes
from ...systems.enclosed import as_discrete, from_discrete
from ...systems.stage import Matrices
from ...systems.system import require_system
from ...tables import Tabular
from ..pipeline.preparation import prepare
from ..pipeline.reduction import Reduction, Request, finish
from ..steps.coprime import CoprimeFactors, as_factors, injection, stabilising
from ..steps.gramians import NormBound, norm_bound
from ..steps.normalising import checked_normalising_gain
from ..verdicts.stability import STABLE, decide


@dataclass(frozen=True)
class RobustStability(Tabular):
    """The verdict of Theorem 6.1.

    Attributes
    ----------
    guaranteed : bool
        Whether the controller is sure to stabilise the other plant. The test is only
        sufficient: False means no guarantee, not instability.
    bound : float
        The reduction's bound, epsilon.
    gamma : float
        The optimum of (17); infinite if W is not strongly stable.
    """

    guaranteed: bool
    bound: float
    gamma: float

    _BOUNDS = ("bound", "gamma")


@undecided_on_breakdown()
def observer_controller(
    system: System, F: Any = None, L: Any = None, *, solver: str | SolverSettings = "builtin"
) -> System:
    """The controller (A + BF + LC + LDF, -L, F, 0), which makes the loop strongly stable.

    Parameters
    ----------
    system : System
    F, L : N x K matrices, optional
        They make A + BF and A + LC strongly stable, which is checked. By default F is the
        normalising feedback of (P3), and L its dual. A continuous model takes neither.
    solver : str or SolverSettings
    """
    require_system(system)
    system, frequency = as_discrete(system)
    if frequency and not (F is None and L is None):
        raise InputError("F and L can be given for a discrete model only.")
    gain, observer = stabilising(system, F, solver), injection(system, L, solver)
    # Any gains that stabilise will do where the normalising ones are not found.
    normalising = partial(checked_normalising_gain, system, as_settings(solver))
    if F is None and (better := normalising(dual=False)) is not None:
        gain = better
    if L is None and (better := normalising(dual=True)) is not None:
        observer = better

    def stage(s: Stage) -> Matrices:
        f, l = gain[s.at], observer[s.at]  # noqa: E741
        return s.A + s.B @ f + l @ (s.C + s.D @ f), -l, f, np.zeros(s.D.shape[::-1])

    return from_discrete(system.mapped(stage), frequency)


def robustness_system(factors: CoprimeFactors | System, controller: System) -> System:
    """W = (M - K N)^-1 [K I], from (15) and (16): the loop as the factors' error sees it.

    Parameters
    ----------
    factors : CoprimeFactors, or their H
        Those of the full plant.
    controller : System
    """

    def combine(s: Stage, k: Stage) -> Matrices:
        nu = s.D.shape[1]
        ny = s.D.shape[0] - nu
        require_sizes(s, k.D.shape, (nu, ny), "The controller's D")
        loop = inverted(s.D[ny:] - k.D @ s.D[:ny], s, "The algebraic loop D_M - D_K D_N")
        C = loop @ np.hstack([k.D @ s.C[:ny] - s.C[ny:], k.C])
        D = loop @ np.hstack([k.D, np.eye(nu)])
        A, driven = block_diagonal([s.A, k.A]), np.vstack([s.B, k.B @ s.D[:ny]])
        A[len(s.A) :, : s.A.shape[1]] = k.B @ s.C[:ny]
        B = np.vstack([np.zeros((len(s.A), ny + nu)), k.B @ np.eye(ny, ny + nu)])
        return A + driven @ C, B + driven @ D, C, D

    return joined(as_factors(factors).H, controller, combine)


def robustness_gain(
    factors: CoprimeFactors | System,
    controller: System,
    *,
    margin: float | None = None,
    solver: str | SolverSettings = "builtin",
) -> NormBound:
    """Problem (17): the `norm_bound` of `robustness_system`. Any error up to 1 / gamma is safe.

    Raises
    ------
    InfeasibleError
        If the controller does not make the loop with the full plant strongly stable.
    """
    W = robustness_system(factors, controller)
    if not decide(W, STABLE, solver):
        raise InfeasibleError(
            "The controller does not make the loop with the full plant strongly stable. Check its "
            "sign (u = K y), or start from observer_controller."
        )
    return norm_bound(W, margin=margin, solver=solver)


def _factors(reduction: Reduction) -> CoprimeFactors:
    if reduction.factors is None:
        raise InputError("Theorem 6.1 is about coprime factors; reduce with cfr, ccf1 or ccf2.")
    return reduction.factors


def _seen_by_error(reduction: Reduction, controller: System, designed_on: str) -> System:
    """W. A stable plant has the factors [G; I], of which only the first is in error."""
    factors = reduction.factors if designed_on == "full" else reduction.reduced_factors
    if factors is not None:
        return robustness_system(factors, controller)
    plant = reduction.full if designed_on == "full" else reduction.reduced
    H = plant.mapped(lambda s: right_factors(s, 0 * s.B.T @ s.A, np.eye(s.B.shape[1])))

    def without_m(s: Stage) -> Matrices:
        outputs = s.D.shape[1] - s.D.shape[0]
        return s.A, s.B[:, :outputs], s.C, s.D[:, :outputs]

    return robustness_system(H, controller).mapped(without_m)


def robust_stability(
    reduction: Reduction,
    controller: System,
    *,
    solver: str | SolverSettings = "builtin",
    designed_on: str = "full",
) -> RobustStability:
    """Theorem 6.1: a controller of one plant also stabilises the other if bound <= 1 / gamma.

    Parameters
    ----------
    reduction : Reduction
        By any method. For "bt", W is (I - K G)^-1 K.
    controller : System
    solver : str or SolverSettings
    designed_on : {"full", "reduced"}
        The plant whose loop is analysed. With "reduced", the reduced model and the bound alone
        show that the controller stabilises the full plant.
    """
    if designed_on not in ("full", "reduced"):
        raise InputError(f"designed_on must be 'full' or 'reduced', not {designed_on!r}.")
    lost_states = reduction.whole.system.structure != reduction.full.structure
    if designed_on == "reduced" and lost_states and not reduction.projection:
        raise InfeasibleError(
            "The full plant has unstable states that no input reaches or no output sees, which "
            "were removed before the reduction. No controller stabilises those."
        )
    W = _seen_by_error(reduction, controller, designed_on)
    gamma = norm_bound(W, solver=solver).gamma if decide(W, STABLE, solver) else np.inf
    return RobustStability(
        bool(gamma < np.inf and reduction.bound * gamma <= 1), reduction.bound, gamma
    )


@undecided_on_breakdown()
def reduce_for_controller(
    system: System | Reduction,
    controller: System,
    method: str = "ccf1",
    *,
    solver: str | SolverSettings = "builtin",
) -> Reduction:
    """The largest reduction found for which Theorem 6.1 keeps the controller's guarantee.

    Parameters
    ----------
    system : System or Reduction
        A Reduction lends its factors and gramians, and its method.
    controller : System
    method : {"ccf1", "ccf2", "cfr"}
    solver : str or SolverSettings
    """
    if isinstance(system, Reduction):
        plan, H = system.preparation, _factors(system).H
    elif method in ("bt", "auto"):
        raise InputError("Theorem 6.1 is about coprime factors; choose cfr, ccf1 or ccf2.")
    else:
        plan = prepare(system, method, None, as_settings(solver))
        H = plan.bases[0].original
    return finish(
        plan, Request(1 / robustness_gain(H, controller, solver=solver).gamma, None, None)
    )
