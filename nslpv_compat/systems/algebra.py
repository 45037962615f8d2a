"""Sum, series, feedback, inverse and dual of systems on one graph with the same parameters."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices, block_diagonal
from ..errors import InfeasibleError, InputError
from .enclosed import EnclosedSystem
from .stage import Matrices, Stage
from .structure import Structure
from .system import System


def _where(stage: Stage) -> str:
    return f"step {stage.at[0] + 1}, subsystem {stage.at[1] + 1}"


def unrolled(system: System, h: int, q: int, parameters: int) -> System:
    """The same system, written for a longer horizon, a multiple of its period, more parameters."""
    return _unrolled(EnclosedSystem.of(system), h, q, parameters).rounded


def _unrolled(exact: EnclosedSystem, h: int, q: int, parameters: int) -> EnclosedSystem:
    s, K = exact.structure, exact.structure.subsystems
    if (h, q, parameters) == (s.h, s.q, s.parameters):
        return exact
    steps = [s.step(time) for time in range(h + q)]
    nP = np.pad(s.nP[steps], ((0, 0), (0, 0), (0, parameters - s.parameters)))
    structure = Structure(h, q, s.nT[steps], s.edges, s.nS[steps], nP)
    stages = tuple(
        Stage((t, k), reads, writes, *exact.stages[steps[t] * K + k].model)
        for (t, k), (reads, writes) in structure.wiring.items()
    )
    return EnclosedSystem(structure, stages, exact.sample_time, exact.labels)


def _is_static(exact: EnclosedSystem) -> bool:
    return not (exact.structure.nT.any() or exact.structure.nS.any())


def _on_graph_of(exact: EnclosedSystem, other: EnclosedSystem) -> EnclosedSystem:
    """A system with no edges, as a decentralised controller is, gets the other's, all empty."""
    s, edges = exact.structure, other.structure.edges
    if s.edges.size or not edges.size or s.subsystems != other.structure.subsystems:
        return exact
    wider = Structure(s.h, s.q, s.nT, edges, np.zeros((s.steps, len(edges))), s.nP)
    return exact.mapped(lambda stage: stage.model, wider)


def _aligned(
    first: EnclosedSystem, second: EnclosedSystem
) -> tuple[EnclosedSystem, EnclosedSystem]:
    """Two systems on one graph, written with the same horizon, period and parameter count."""
    first, second = _on_graph_of(first, second), _on_graph_of(second, first)
    a, b = first.structure, second.structure
    if a.subsystems != b.subsystems or a.edges.tolist() != b.edges.tolist():
        raise InputError(
            "The systems need the same subsystems and the same edges, in the same order."
        )
    times = {first.sample_time, second.sample_time}
    # A static gain with no sample time goes with either kind of time.
    is_open = any(s.sample_time is None and _is_static(s) for s in (first, second))
    if len(times) > 1 and (None not in times or 0 in times) and not is_open:
        raise InputError(f"The sample times differ: {first.sample_time} and {second.sample_time}.")
    frame = max(a.h, b.h), math.lcm(a.q, b.q), max(a.parameters, b.parameters)
    return _unrolled(first, *frame), _unrolled(second, *frame)


def joined(first: System, second: System, combine: Callable[[Stage, Stage], Matrices]) -> System:
    """The system whose blocks hold the first's states and then the second's.

    `combine` gives each stage's matrices for all the first's states followed by all the second's.
    """

    def on_arrays(a: Stage, b: Stage) -> Matrices:
        return combine(*(Stage(*s[:3], *s.model.rounded()) for s in (a, b)))

    return exactly_joined(EnclosedSystem.of(first), EnclosedSystem.of(second), on_arrays).rounded


def exactly_joined(
    first: EnclosedSystem, second: EnclosedSystem, combine: Callable[[Stage, Stage], Matrices]
) -> EnclosedSystem:
    """`joined`, with enclosures for matrices."""
    first, second = _aligned(first, second)
    a, b = first.structure, second.structure

    def order(mine: tuple[int, ...], theirs: tuple[int, ...], slots: list[int]) -> Indices:
        owners = np.repeat([*mine, *theirs], [*a.sizes[list(mine)], *b.sizes[list(theirs)]])
        return np.argsort([slots.index(block) for block in owners], kind="stable")

    def stage(s: Stage) -> Matrices:
        other = second.stages[s.at[0] * a.subsystems + s.at[1]]
        (A, B, C, D), (reads, writes) = combine(s, other), a.slots(*s.at)
        rows, columns = order(s.writes, other.writes, writes), order(s.reads, other.reads, reads)
        return A[rows][:, columns], B[rows], C[:, columns], D

    result = first.mapped(stage, a.resized(a.sizes + b.sizes))
    if not result.labels.parameters:
        result = replace(result, labels=second.labels.without_signals)
    if first.sample_time is not None:
        return result
    return replace(result, sample_time=second.sample_time)


def require_sizes(
    stage: Stage, found: tuple[int, ...], expected: tuple[int, ...], what: str
) -> None:
    if found != expected:
        sizes = ("x".join(map(str, shape)) for shape in (found, expected))
        raise InputError("{} at {} is {}; expected {}.".format(what, _where(stage), *sizes))


def inverted(matrix: Array, stage: Stage, what: str) -> Array:
    scaled = matrix / np.maximum(abs(matrix).max(axis=1, keepdims=True, initial=0), 1e-300)
    scaled = scaled / np.maximum(abs(scaled).max(axis=0, initial=0), 1e-300)
    if matrix.size and np.linalg.matrix_rank(scaled) < len(matrix):
        raise InfeasibleError(f"{what} is singular at {_where(stage)}.")
    return np.linalg.inv(matrix)


def _sum(a: Stage, b: Stage) -> Matrices:
    require_sizes(a, b.D.shape, a.D.shape, "The second system's D")
    return a.model.plus(b.model)


def exact_difference(first: EnclosedSystem, second: EnclosedSystem) -> EnclosedSystem:
    """`error_system`, with no rounding in its D."""
    return exactly_joined(first, second, lambda a, b: _sum(a, b._replace(C=-b.C, D=-b.D)))


def parallel(first: System, second: System) -> System:
    """The sum of two systems that share a graph and see the same parameters.

    Horizons and periods are aligned, here and in the other operations.
    """
    return joined(first, second, _sum)


def error_system(full: System, reduced: System) -> System:
    """The difference G - Gred, as in Section V of Farhood and Dullerud (2007)."""
    return exact_difference(EnclosedSystem.of(full), EnclosedSystem.of(reduced)).rounded


def series(first: System, second: System) -> System:
    """The system that feeds each subsystem's output of `first` into that of `second`."""

    def combine(a: Stage, b: Stage) -> Matrices:
        require_sizes(a, b.D.shape[1:], a.D.shape[:1], "The second system's input count")
        return a.model.then(b.model)

    return joined(first, second, combine)


def feedback(plant: System, controller: System, *, sign: float = -1) -> System:
    """The closed loop from r to y, with u = r + sign * K y.

    The default is negative feedback, as in MATLAB. The papers' controllers need ``sign=1``.
    """

    def combine(g: Stage, k: Stage) -> Matrices:
        require_sizes(g, k.D.shape, g.D.shape[::-1], "The controller's D")
        loop = inverted(np.eye(len(k.D)) - sign * k.D @ g.D, g, "The algebraic loop I - D_K D")
        u = sign * loop @ np.hstack([k.D @ g.C, k.C])
        y = np.hstack([g.C, np.zeros((len(g.C), k.A.shape[1]))]) + g.D @ u
        A = block_diagonal([g.A, k.A]) + np.vstack([g.B @ u, k.B @ y])
        return A, np.vstack([g.B, k.B @ g.D]) @ loop, y, g.D @ loop

    return joined(plant, controller, combine)


def inverse(system: System) -> System:
    """The system from output to input. Every D must be square and invertible."""

    def stage(s: Stage) -> Matrices:
        require_sizes(s, s.D.shape, (len(s.D),) * 2, "D")
        D = inverted(s.D, s, "D")
        return s.A - s.B @ D @ s.C, s.B @ D, -D @ s.C, D

    return system.mapped(stage)


def dual(system: System) -> System:
    """The transposed system: time runs backwards through the period, and edges are reversed.

    Its controllability gramians are the system's observability gramians. With h > 0 there is
    none, since time run backwards has no first step.
    """
    s = system.structure
    if s.h:
        raise InputError(
            f"A system with a horizon (h = {s.h}) has no dual that starts at time 0. Use "
            "observability_gramian or strong_detectability, which work stage by stage."
        )
    nT, nS = (np.roll(sizes[::-1], 1, axis=0) for sizes in (s.nT, s.nS))
    grids = (
        [[m.T for m in row] for row in grid[::-1]]
        for grid in (system.A, system.C, system.B, system.D)
    )
    return System(
        Structure(0, s.q, nT, s.edges[:, ::-1], nS, s.nP[::-1]),
        *grids,
        sample_time=system.sample_time,
        labels=system.labels.without_signals,
    )
