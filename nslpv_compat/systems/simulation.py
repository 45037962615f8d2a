"""Time responses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Indices, real_array
from ..errors import InfeasibleError, InputError
from .stage import Stage
from .structure import Structure
from .system import System, require_discrete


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


def run(system: System, inputs: Array, deltas: Array) -> Iterator[tuple[Array, Array]]:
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


def signal_columns(counts: Indices) -> Indices:
    """Where each subsystem's columns start in a signal array; the last entry is its width."""
    return np.r_[0, np.cumsum(counts.max(axis=0))]


def parameter_trajectory(structure: Structure, delta: ArrayLike | None, length: int) -> Array:
    shape = length, structure.subsystems, structure.parameters
    values = real_array(0.0 if delta is None else delta, "delta")
    if (
        structure.subsystems == 1
        and values.shape in ((length, shape[2]), (length * shape[2],))
        and values.shape[0] == length
    ):
        return values.reshape(shape)
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(
            f"delta has shape {values.shape}; expected {shape} (times, subsystems, parameters), "
            "or a shape that broadcasts to it."
        ) from None


def simulate(system: System, u: ArrayLike, delta: ArrayLike | None = None) -> Array:
    """The response from rest: equation (1) of Abou Jaoude and Farhood (2018).

    Parameters
    ----------
    system : System
    u : (T, inputs) array_like
        One row per time. The subsystems' inputs stand side by side, each in as many columns as it
        ever has inputs; at a step with fewer, the spare columns are not read.
    delta : (T, K, r) array_like, optional
        The parameters, or anything that broadcasts to this shape; (T, r) will do for one
        subsystem. They default to 0. Bounds hold while they stay in [-1, 1].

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
    deltas = parameter_trajectory(system.structure, delta, len(inputs))
    outputs = [y[0] for y, _ in run(system, inputs[:, None], deltas[:, None])]
    return np.reshape(outputs, (len(inputs), signal_columns(system.ny)[-1]))
