"""Well-posedness of the parameter loops."""

from __future__ import annotations

import itertools
from collections import deque
from dataclasses import replace

import numpy as np
from scipy.linalg import matrix_balance

from ... import lmi
from ...arrays import Array, Indices
from ...errors import InputError, give_notice, undecided_on_breakdown
from ...lmi.matrices import skew
from ...lti import exact
from ...lti.stability import strong_parts
from ...solvers import SolverSettings
from ...systems import System
from ...systems.simulation import channel_owners
from ...systems.system import require_system
from ..certificates.inequalities import parameter_loop
from .verdict import Finding, Verdict, require

_DIRECTIONS = 64
_BOXES = 200


def _singular_point(App: Array, owners: Indices, count: int) -> Array | None:
    """Search rays from the origin for parameters in [-1, 1] that make I - Delta A_PP singular."""
    corners = itertools.islice(itertools.product((1.0, -1.0), repeat=count), _DIRECTIONS)
    rays = [*np.eye(count), *map(np.array, corners)]
    for ray in rays:
        for value in np.linalg.eigvals(ray[owners, None] * App).real:
            if abs(value) > 1 - 1e-12:
                loop = ray[owners, None] * App / value
                sizes = np.linalg.svd(np.eye(len(App)) - loop, compute_uv=False)
                # A long chain of large gains is ill conditioned too, but its determinant is 1.
                if sizes[-1] <= 1e-12 * max(1, sizes[0]) and np.log(sizes + 1e-300).sum() < -7:
                    return np.clip(ray / value, -1, 1)
    return None


def _is_evidence(App: Array, owners: Indices, point: Array) -> bool:
    """Whether the ray through the point meets an exactly singular loop inside the box."""
    ray = exact.fractions(point[owners] / (abs(point[owners]).max() or 1.0))
    loop = ray[:, None] * exact.fractions(App)
    for channels in strong_parts(App != 0):
        part = loop[np.ix_(channels, channels)]
        if channels.size <= exact.LARGEST_POLYNOMIAL:
            if exact.has_real_eigenvalue_from_one(part):
                return True
        elif exact.has_negative_determinant(np.eye(channels.size, dtype=int) - part):
            return True
    return False


def _scalings_exist(loops: list[tuple[Array, Indices]], solver: str | SolverSettings) -> bool:
    """The small-gain test for real repeated parameters; it is exact for one parameter."""
    constraints: list[lmi.Constraint] = []
    for App, owners in loops:
        sizes = [size for size in np.bincount(owners) if size]
        blocks = [lmi.symmetric(size, typical=1.0) for size in sizes]
        D, G = lmi.block_diagonal(blocks), lmi.block_diagonal(skew(n, typical=1.0) for n in sizes)
        constraints += map(lmi.positive_definite, blocks)
        constraints.append(lmi.negative_definite(App.T @ D @ App - D + App.T @ G - G @ App))
    name = solver if isinstance(solver, str) else solver.name
    return (
        lmi.Problem(constraints)
        .solve(solver=SolverSettings(name=name, fallback=False))
        .report.certified
    )


def _is_small(App: Array) -> bool:
    """Sufficient tests that need no solver."""
    radius = np.abs(np.linalg.eigvals(abs(App))).max(initial=0)
    return bool(radius < 1 - 1e-6 or np.linalg.norm(App, 2) < 1 - 1e-6)


def _search(
    App: Array, owners: Indices, count: int, solver: str | SolverSettings
) -> Array | Finding:
    """Halve the parameter box until each part is certified, or a singular point turns up."""
    boxes = deque([(np.zeros(count), np.ones(count))])
    for _ in range(_BOXES):
        centre, radius = boxes.popleft()
        at_centre = np.eye(len(App)) - centre[owners, None] * App
        if np.linalg.slogdet(at_centre)[0] == 0:
            return centre
        shifted = np.linalg.solve(at_centre.T, App.T).T * radius[owners]
        if (point := _singular_point(shifted, owners, count)) is not None:
            return centre + radius * point
        if not (_is_small(shifted) or _scalings_exist([(shifted, owners)], solver)):
            half = np.eye(count)[owners[radius[owners].argmax()]] * radius / 2
            boxes += [(centre + half, radius - half), (centre - half, radius - half)]
        if not boxes:
            return Finding.CERTIFIED
    return Finding.UNDECIDED


def _loops(system: System) -> list[tuple[Array, Indices, tuple[int, int]]]:
    """Each distinct A_PP that is not plainly small, its channels' owners and its first stage."""
    loops = {}
    for stage in reversed(system.stages):
        App = parameter_loop(system.structure, stage)[1]
        owners = channel_owners(system.structure, stage)
        if not _is_small(App):
            loops[App.tobytes(), owners.tobytes()] = (
                matrix_balance(App, permute=False)[0],
                owners,
                stage.at,
            )
    return sorted(loops.values(), key=lambda loop: loop[2])


def _ill_posed(system: System, at: tuple[int, int], point: Array) -> str:
    return (
        f"The LFT is ill-posed at step {at[0] + 1}, subsystem {at[1] + 1}: "
        f"I - Delta A_PP is singular for {system.labels.describe(point, at[1])}."
    )


def singular_stage(system: System) -> str:
    """Say where a search with no solver finds the LFT ill-posed; empty if it finds nothing."""
    for App, owners, at in _loops(system):
        point = _singular_point(App, owners, system.structure.parameters)
        if point is not None and _is_evidence(App, owners, point):
            return _ill_posed(system, at, point)
    return ""


@undecided_on_breakdown()
def well_posedness(system: System, *, solver: str | SolverSettings = "builtin") -> Verdict:
    """Definition 3.1 of Abou Jaoude and Farhood (2018): is I - Delta A_PP always invertible?

    "Always" is at every stage, for all parameters in [-1, 1]. A refutation names such
    parameters. With many parameters the question is hard, and may stay undecided.

    Returns
    -------
    Verdict
    """
    if reason := singular_stage(system):
        return Verdict(Finding.REFUTED, reason)
    loops, verdict = _loops(system), Verdict(Finding.CERTIFIED, "The LFT is well-posed.")
    if not loops or _scalings_exist([loop[:2] for loop in loops], solver):
        return verdict
    for App, owners, (t, k) in loops:
        found = _search(App, owners, system.structure.parameters, solver)
        if not isinstance(found, Finding):
            if _is_evidence(App, owners, found):
                return Verdict(Finding.REFUTED, _ill_posed(system, (t, k), found))
            found = Finding.UNDECIDED
        if found is Finding.UNDECIDED:
            verdict = Verdict(
                found,
                f"Could not decide whether the LFT is well-posed at step {t + 1}, "
                f"subsystem {k + 1}.",
            )
    return verdict


def require_well_posed(
    system: System, settings: SolverSettings, way_out: str, subject: str = ""
) -> None:
    verdict = well_posedness(system, solver=settings)
    if verdict.finding is Finding.UNDECIDED:
        scope = "The bound holds all the same; G = N M^-1 holds wherever it is."
        give_notice(f"{subject}{verdict.reason} {scope}")
    else:
        require(replace(verdict, reason=subject + verdict.reason), way_out)


def require_usable(system: System, settings: SolverSettings) -> None:
    require_system(system)
    if not (system.nu.any() and system.ny.any()):
        raise InputError(
            "The model has no inputs or no outputs, so there is no response to approximate."
        )
    require_well_posed(
        system,
        settings,
        "Narrow the parameters' ranges. In an LFT built by hand, check A_PP, and that each delta "
        "runs over [-1, 1].",
    )
