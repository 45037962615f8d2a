"""Evidence that no certificate exists: an unstable pole, or strictly checked multipliers."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from ... import lmi
from ...arrays import Array, Indices
from ...lti.bilinear import poles_of
from ...lti.enclosure import diagonal_blocks, enclosed, is_positive, power_of_two
from ...lti.stability import Stability, pole_text, stability, stability_margins
from ...lti.statespace import spans
from ...solvers import SolverSettings
from ...systems import Stage, System
from ...systems.enclosed import EnclosedSystem
from ...systems.simulation import channel_owners, corners

# A network's one-step matrix is formed, and its poles found, up to this many states.
_LARGEST_FROZEN = 1000


def _periodic_stages(exact: EnclosedSystem) -> tuple[Stage, ...]:
    return exact.stages[exact.structure.h * exact.structure.subsystems :]


def _frozen_step(exact: EnclosedSystem, step: int, delta: Array, precise: bool) -> Any:
    """The map from all temporal and spatial states to the next ones, at constant parameters."""
    structure, K = exact.structure, exact.structure.subsystems
    parts, rows, columns = [], [], []
    for s in exact.stages[step * K : (step + 1) * K]:
        A, gains = s.A if precise else s.A.value, delta[channel_owners(structure, s)]
        m, n = (size - gains.size for size in A.shape)
        if gains.any():
            loop = np.eye(gains.size) - A[m:, n:] * gains
            parts.append(A[:m, :n] + (A[:m, n:] * gains) @ np.linalg.solve(loop, A[m:, :n]))
        else:
            parts.append(A[:m, :n])
        rows.append(structure.positions(s.writes)[:m])
        columns.append(structure.positions(s.reads)[:n])
    return diagonal_blocks(parts)[np.ix_(*(np.argsort(np.concatenate(v)) for v in (rows, columns)))]


@np.errstate(all="ignore")
def monodromy(exact: EnclosedSystem, delta: Array, precise: bool) -> Any:
    """The map over one period; for a continuous system, A itself."""
    steps = range(exact.structure.h, exact.structure.steps)
    whole, *later = (_frozen_step(exact, step, delta, precise) for step in steps)
    for matrix in later:
        whole = matrix @ whole
    return whole


def nominal_stability(exact: EnclosedSystem) -> Stability:
    """With every parameter at 0. With no edges or parameters, that is all there is to know."""
    delta = np.zeros(exact.structure.parameters)
    return stability(monodromy(exact, delta, precise=True), exact.sample_time == 0)


def pole_phrase(exact: EnclosedSystem, pole: complex) -> str:
    over = " over one period" if exact.structure.q > 1 else ""
    return f"a pole at {pole_text(pole)}{over}"


def near_boundary(system: System | EnclosedSystem) -> str:
    """A clause that names a pole which rounding cannot tell from the boundary, if there is one."""
    exact = EnclosedSystem.of(system)
    A = monodromy(exact, np.zeros(exact.structure.parameters), precise=False)
    if not (A.size and np.isfinite(A).all()):
        return ""
    poles = poles_of(A)
    margins = abs(stability_margins(poles[:, None], exact.sample_time == 0))
    if margins.min() > 1e-10 * abs(poles).max():
        return ""
    return f": the model has {pole_phrase(exact, poles[margins.argmin()])}, next to the boundary"


def frozen_instability(exact: EnclosedSystem) -> str:
    """Name constant parameters that leave the system unstable; empty if none are found."""
    structure, continuous = exact.structure, exact.sample_time == 0
    if (structure.nT.sum(axis=1) + structure.nS.sum(axis=1)).max() > _LARGEST_FROZEN:
        return ""
    count = structure.parameters
    for delta in (np.zeros(count), *(corners(count) if structure.nP.any() else ())):
        try:
            poles = np.linalg.eigvals(monodromy(exact, delta, precise=False))
            if stability_margins(poles, continuous) > 1e-6 * abs(poles).max(initial=0):
                continue
            found = stability(monodromy(exact, delta, precise=True), continuous)
        except np.linalg.LinAlgError:
            continue
        if found.stable is False:
            where = f"with {exact.labels.describe(delta)} " if structure.nP.any() else ""
            return f"{where}it has {pole_phrase(exact, found.pole)}"
    return ""


def unstable_subsystem(exact: EnclosedSystem) -> str:
    """Name a subsystem that is unstable on its own, which excludes every block-diagonal X."""
    structure = exact.structure
    owners = [block.owner if block.kind == "temporal" else -1 for block in structure.blocks]
    for k in range(structure.subsystems if structure.subsystems > 1 else 0):
        alone = exact.restricted(np.repeat(owners, structure.sizes) == k)
        with suppress(np.linalg.LinAlgError):
            if (found := nominal_stability(alone)).stable is False:
                return f"on its own, subsystem {k + 1} has {pole_phrase(exact, found.pole)}"
    return ""


def _unmoved(B: Any, independent: list[int]) -> Any:
    """Rows N with N B = 0 exactly, and as many of them as there are."""
    B, count = B[:, independent], len(independent)
    if not count:
        return enclosed(np.eye(len(B)))
    B = B.rescaled(1 / power_of_two(abs(B.value).max(axis=0)))
    order = linalg.qr(B.value.T, mode="r", pivoting=True)[1]
    through = np.linalg.solve(B[order[:count]].T, B[order[count:]].T).T
    return np.hstack([-through, np.eye(len(B) - count)])[:, np.argsort(order)]


def _balance(stages: list[Stage], sides: list[tuple], Z: list, sizes: Indices) -> dict[int, Any]:
    """For each block, what its reader's multiplier gains less what its writer's costs."""
    totals: dict[int, Any] = {}
    for s, (moved, kept), z in zip(stages, sides, Z, strict=True):
        for blocks, M, sign in ((s.reads, moved, 1.0), (s.writes, kept, -1.0)):
            for b, own in zip(blocks, spans(sizes[list(blocks)].tolist()), strict=True):
                term = sign * (M[:, own].T @ z @ M[:, own])
                totals[b] = totals[b] + term if b in totals else term
    return totals


def has_multipliers(
    exact: EnclosedSystem,
    settings: SolverSettings,
    *,
    dual: bool,
    independent: dict[tuple[int, int], list[int]],
) -> bool:
    """Whether checked multipliers exclude every P > 0 with N (S*PS - A P A') N' > 0.

    N spans what a stage's inputs, of which these columns are `independent`, cannot move. Pairing
    each stage with a Z > 0 gives a positive sum, which is negative if every block's balance is.
    """
    stages = [s.dual() if dual else s for s in _periodic_stages(exact)]
    unmoved = [_unmoved(s.B, independent[s.at]) for s in stages]
    stages = [s for s, N in zip(stages, unmoved, strict=True) if len(N)]
    unmoved = [N for N in unmoved if len(N)]
    if not stages:
        return False
    sides = [(N @ s.A, N) for s, N in zip(stages, unmoved, strict=True)]
    Z = [lmi.symmetric(len(N), typical=1.0) for N in unmoved]
    plain = [(moved.value, kept.value) for moved, kept in sides]
    totals = _balance(stages, plain, Z, exact.structure.sizes)
    problem = lmi.Problem([lmi.positive_definite(M) for M in (*Z, *totals.values())])
    solution = problem.solve(solver=replace(settings, fallback=False))
    if not solution.report.certified:
        return False
    found = [solution.value(z) for z in Z]
    totals = _balance(stages, sides, found, exact.structure.sizes)
    return all(map(is_positive, (*found, *totals.values())))
