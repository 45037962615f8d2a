"""Gramians improved by solving again in their own balanced coordinates."""

from __future__ import annotations

import numpy as np

from ...arrays import positive_number
from ...errors import undecided_on_breakdown
from ...solvers import SolverSettings
from ...systems import BlockDiagonal, System
from ...systems.enclosed import for_search
from ..certificates.balanced import Balanced, balanced_by, certified
from ..certificates.problems import least_weighted
from ..certificates.solving import solved
from ..certificates.variables import BlockVariable, per_block
from .balancing import balance
from .gramians import controllability_gramian, observability_gramian


def reweighted(
    balanced: Balanced, power: int, solver: str | SolverSettings, plant: System | None = None
) -> Balanced:
    """Minimise trace(Sigma^power X) and trace(Sigma^power Y), and balance the results.

    To first order this lowers the sum of the singular values raised to ``power + 1``. With a
    `plant`, in the original coordinates, X also meets Remark 5.2.
    """
    system, sigma = for_search(balanced.system), balanced.sigma.diagonal()
    # Below this a state's weight would be lost in the solver's tolerance.
    sigma = np.maximum(sigma, 1e-6 * sigma.max(initial=0))
    weights = [np.diag(values**power) for values in per_block(system.structure, sigma)]
    if plant is not None:
        plant = plant.transformed(balanced.T, balanced.T_inverse)
    gramians = []
    for dual in (False, True):
        X = BlockVariable.new(system.structure, sigma)
        problem = least_weighted(system, X, weights, dual, None if dual else plant)
        gramians.append(X.value(solved(problem, "the reweighted gramian", None, solver)))
    return certified(balanced_by(balanced.frame, *gramians))


def _product_trace(balanced: Balanced) -> float:
    return float((balanced.sigma.diagonal() ** 2).sum())


def alternated(
    balanced: Balanced,
    rounds: int,
    tol: float,
    solver: str | SolverSettings,
    plant: System | None = None,
) -> Balanced:
    for _ in range(rounds):
        before, better = _product_trace(balanced), reweighted(balanced, 1, solver, plant)
        balanced = min(balanced, better, key=_product_trace)
        if _product_trace(balanced) > before * (1 - tol):
            break
    return balanced


@undecided_on_breakdown()
def alternating_gramians(
    system: System,
    X: BlockDiagonal | None = None,
    Y: BlockDiagonal | None = None,
    *,
    tol: float = 1e-6,
    max_rounds: int = 30,
    solver: str | SolverSettings = "builtin",
) -> Balanced:
    """Lower trace(X Y) by Procedure 2 of Farokhi, Sandberg and Johansson (2013).

    Each round minimises trace(X_old Y + X Y_old). The result is a local minimum, which depends
    on the coordinates far less than minimum-trace gramians do.

    Parameters
    ----------
    system : System
    X, Y : BlockDiagonal, optional
        The controllability and observability gramians to start from; by default of least trace.
    tol : float
        Stop when a round lowers trace(X Y) by less than this share.
    max_rounds : int
    solver : str or SolverSettings

    Returns
    -------
    Balanced
        The realisation balanced with the last gramians.
    """
    X = X or controllability_gramian(system, solver=solver)
    Y = Y or observability_gramian(system, solver=solver)
    rounds = int(positive_number(max_rounds, "max_rounds"))
    return alternated(certified(balance(system, X, Y)), rounds, positive_number(tol, "tol"), solver)
