"""Time responses."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Indices, real_array
from ..errors import InfeasibleError, InputError, give_notice
from .stage import Stage
from .structure import Structure
from .system import System, require_discrete, signal_columns

_CORNERS = 16


def channel_owners(structure: Structure, stage: Stage) -> Indices:
    """Which parameter multiplies each of a stage's last rows and columns."""
    return np.repeat(np.arange(structure.parameters), structure.nP[stage.at])


class Partitioned(NamedTuple):
    """A stage as maps between (x, u), (next x, y) and the parameter channels."""

    stage: Stage
    nominal: Array
    into: Array
    loop: Array
    out: Array
    owners: Indices

    @classmethod
    def of(cls, structure: Structure, s: Stage) -> Partitioned:
        owners = channel_owners(structure, s)
        rows, columns = s.A.shape[0] - owners.size, s.A.shape[1] - owners.size
        nominal = np.block([[s.A[:rows, :columns], s.B[:rows]], [s.C[:, :columns], s.D]])
        into = np.hstack([s.A[rows:, :columns], s.B[rows:]])
        out = np.vstack([s.A[:rows, columns:], s.C[:, columns:]])
        return cls(s, nominal, into, s.A[rows:, columns:], out, owners)

    def channels(self, given: Array, deltas: Array) -> Array:
        """beta, for each row of (x, u) and the matching row of parameters."""
        gains, alpha = deltas[:, self.owners], given @ self.into.T
        if not self.loop.any():
            return gains * alpha
        try:
            return (
                gains
                * np.linalg.solve(
                    np.eye(len(self.loop)) - self.loop * gains[:, None, :], alpha[..., None]
                )[..., 0]
            )
        except np.linalg.LinAlgError:
            step, subsystem = self.stage.at
            raise InfeasibleError(
                f"The LFT is ill-posed at step {step + 1}, subsystem {subsystem + 1}: "
                "I - Delta A_PP is singular for these parameter values."
            ) from None


def run(
    system: System, inputs: Array, deltas: Array, start: Array | None = None
) -> Iterator[tuple[Array, Array]]:
    """Many experiments at once; both arrays are indexed by time and then by experiment.

    Yields the outputs at each time, and what every block written at that time then holds.
    """
    structure, K = system.structure, system.structure.subsystems
    u_start, y_start = signal_columns(system.nu), signal_columns(system.ny)
    plans = [
        (Partitioned.of(structure, s), structure.positions(s.reads), structure.positions(s.writes))
        for s in system.stages
    ]
    state = np.zeros((inputs.shape[1], structure.states))
    state += 0.0 if start is None else start
    for time, (u, delta) in enumerate(zip(inputs, deltas, strict=True)):
        first, y, updates = structure.step(time) * K, np.zeros((len(u), y_start[-1])), []
        for k, (part, read, written) in enumerate(plans[first : first + K]):
            (ny, nu), channels = part.stage.D.shape, part.owners.size
            given = np.hstack(
                [state[:, read[: read.size - channels]], u[:, u_start[k] : u_start[k] + nu]]
            )
            beta = part.channels(given, delta[:, k])
            result = given @ part.nominal.T + beta @ part.out.T
            y[:, y_start[k] : y_start[k] + ny] = result[:, written.size - channels :]
            updates.append((written, np.hstack([result[:, : written.size - channels], beta])))
        # Only now, since with a period of 1 a stage writes the very blocks that others read.
        for written, values in updates:
            state[:, written] = values
        yield y, state


def corners(count: int) -> Iterator[Array]:
    """Corners of the box of so many parameters: the two extreme ones, and up to 15 more."""
    others = itertools.islice(itertools.product((1.0, -1.0), repeat=count), _CORNERS)
    yield from map(np.array, dict.fromkeys([(1.0,) * count, (-1.0,) * count, *others]))


def parameter_values(system: System, delta: Any, shape: tuple[int, ...]) -> Array:
    """The deltas in this shape, which ends in (K, r), from deltas or named physical values."""
    if isinstance(delta, Mapping):
        values = system.labels.deltas(delta, shape)
    else:
        values = real_array(0.0 if delta is None else delta, "delta")
    is_trajectory = len(shape) == 3 and shape[1] == 1 and values.shape[:1] == shape[:1]
    if is_trajectory and values.ndim < 3 and values.size == np.prod(shape):
        values = values.reshape(shape)
    try:
        values = np.broadcast_to(values, shape)
    except ValueError:
        axes = ", ".join(("times", "subsystems", "parameters")[-len(shape) :])
        raise InputError(
            f"delta has shape {values.shape}; expected {shape} ({axes}), or a shape that "
            "broadcasts to it."
        ) from None
    if abs(values).max(initial=0) > 1 + 1e-9:
        give_notice(_outside(system, values, by_name=isinstance(delta, Mapping)))
    return values


def _outside(system: System, values: Array, *, by_name: bool) -> str:
    at = np.unravel_index(abs(values).argmax(), values.shape)
    said = f"A delta of {values[at]:.6g} is outside [-1, 1], so no bound holds there."
    own = system.labels.parameters_of(int(at[-2]))[at[-1] :]
    if not own:
        return said
    if by_name:
        return (
            f"{own[0].value(values[at]):.6g} is outside the range of {own[0]}, so no bound holds "
            "there."
        )
    return (
        f"{said} That range stands for {own[0]}; give a physical value as "
        f"delta={{{own[0].name!r}: ...}}."
    )


def _initial_state(structure: Structure, x0: ArrayLike) -> Array:
    temporal, spatial, _ = (table[0].ravel() for table in structure.block_numbers)
    given, own, edges = real_array(x0, "x0").ravel(), *map(structure.positions, (temporal, spatial))
    if given.size not in (own.size, own.size + edges.size):
        further = f", or {own.size + edges.size} with the edges' after them" if edges.size else ""
        raise InputError(
            f"x0 has {given.size} entries; expected {own.size} temporal states{further}."
        )
    state = np.zeros(structure.states)
    state[np.r_[own, edges][: given.size]] = given
    return state


def simulate(system: System, u: ArrayLike, delta: Any = None, x0: ArrayLike | None = None) -> Array:
    """The response to an input: equation (1) of Abou Jaoude and Farhood (2018).

    Parameters
    ----------
    system : System
    u : (T, inputs) array_like
        One row per time. The subsystems' inputs stand side by side, each in as many columns as it
        ever has inputs; at a step with fewer, the spare columns are not read.
    delta : (T, K, r) array_like, optional
        The parameters, or anything that broadcasts to this shape; (T, r) will do for one
        subsystem. They default to 0. Bounds hold while they stay in [-1, 1]. A dict gives physical
        values by name, each a number, a trajectory, or (T, K).
    x0 : array_like, optional
        The subsystems' temporal states at time 0, one after another, and then optionally the
        edges'. By default they are zero, which is what the bounds assume. Reduction and bilinear
        sampling change the state's coordinates.

    Returns
    -------
    (T, outputs) ndarray
        Laid out like `u`, with zeros in spare columns.

    Examples
    --------
    >>> from nslpv_compat import lti_system
    >>> simulate(lti_system(0.5, 1, 1), [1, 0, 0]).ravel().tolist()
    [0.0, 1.0, 0.5]
    """
    require_discrete(system)
    width = signal_columns(system.nu)[-1]
    inputs = real_array(u, "u")
    inputs = inputs[:, None] if inputs.ndim == 1 else inputs
    if inputs.ndim != 2 or inputs.shape[1] != width:
        raise InputError(
            f"u has shape {inputs.shape}; expected one row per time and {width} columns."
        )
    s = system.structure
    deltas = parameter_values(system, delta, (len(inputs), s.subsystems, s.parameters))
    start = None if x0 is None else _initial_state(s, x0)
    outputs = [y[0] for y, _ in run(system, inputs[:, None], deltas[:, None], start)]
    return np.reshape(outputs, (len(inputs), signal_columns(system.ny)[-1]))
