"""The ordinary LTI model that a time-invariant system is while its parameters stand still."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from ..labels import Labels
from ..simulation import Partitioned, parameter_values
from ..structure import Structure
from ..system import System, signal_columns
from .single import lti_system


def is_time_invariant(system: System) -> bool:
    """Whether every step is the same, however many are written out."""
    s = system.structure
    return all((table == table[0]).all() for table in (s.nT, s.nS, s.nP)) and all(
        np.array_equal(matrix, first)
        for stage in system.stages
        for matrix, first in zip(stage[3:], system.stages[stage.at[1]][3:], strict=True)
    )


def frozen_system(system: System, delta: Any = 0.0) -> System:
    """Close equation (1) of Abou Jaoude and Farhood (2018) with constant parameters.

    Parameters
    ----------
    system : System
        A time-invariant one, discrete or continuous.
    delta : (K, r) array_like
        The parameters, or anything that broadcasts to this shape. Bounds hold within [-1, 1].
        A dict gives physical values by name.

    Returns
    -------
    System
        An LTI model with the same sample time. Its state is every subsystem's temporal state and
        then every edge's; its inputs and outputs are the subsystems', side by side.

    Raises
    ------
    InfeasibleError
        If the LFT is ill-posed at these values.

    Examples
    --------
    >>> from nslpv_compat import lft_system
    >>> lft = lft_system([[0.5, 1], [0.25, 0]], [[1], [0]], [[1, 0]], parameters=[1])
    >>> frozen_system(lft, -1).A[0, 0].item()
    0.25
    """
    if not isinstance(system, System):
        raise InputError(f"Expected a System, not {type(system).__name__}.")
    s = system.structure
    if not is_time_invariant(system):
        raise InputError(
            f"The model varies with time (h = {s.h}, q = {s.q}), so no LTI model equals it. "
            "Use simulate for its response."
        )
    values = parameter_values(system, delta, (s.subsystems, s.parameters))
    delays = Structure(0, 1, s.nT[:1], s.edges, s.nS[:1])
    n = delays.states
    inputs, outputs = n + signal_columns(system.nu), n + signal_columns(system.ny)
    M = np.zeros((outputs[-1], inputs[-1]))
    for k, stage in enumerate(system.stages[: s.subsystems]):
        part, (reads, writes) = Partitioned.of(s, stage), delays.wiring[0, k]
        identity = np.eye(part.nominal.shape[1])
        channels = part.channels(identity, np.tile(values[k], (len(identity), 1)))
        rows = np.r_[delays.positions(writes), outputs[k] : outputs[k + 1]]
        columns = np.r_[delays.positions(reads), inputs[k] : inputs[k + 1]]
        M[np.ix_(rows, columns)] = part.nominal + part.out @ channels.T
    lti = lti_system(M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:], sample_time=system.sample_time)
    names = (
        (sum(side, ()),) if side else () for side in (system.labels.inputs, system.labels.outputs)
    )
    return lti.labelled(Labels((), *names))
