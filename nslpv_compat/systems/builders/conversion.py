"""To and from the state-space models of python-control and scipy.signal."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...errors import InputError
from ...extras import optional_module
from ..system import System
from .frozen import frozen_system
from .single import lti_system


def _plain_matrices(system: System, delta: ArrayLike | None) -> list[Array]:
    if delta is None and isinstance(system, System) and system.structure.nP.any():
        raise InputError(
            "The model has parameters, and a StateSpace has none. Give the values to hold them "
            "at, such as delta=0."
        )
    stage = frozen_system(system, 0.0 if delta is None else delta).stages[0]
    return [np.array(matrix) for matrix in stage[3:]]


def _from_matrices(model: Any, dt: Any) -> System:
    """Both libraries write dt=True for a discrete model whose sample time is not known."""
    return lti_system(model.A, model.B, model.C, model.D, sample_time=None if dt is True else dt)


def to_control(system: System, delta: ArrayLike | None = None) -> Any:
    """A time-invariant system as a ``control.StateSpace``, with its sample time.

    Parameters
    ----------
    system : System
    delta : array_like, optional
        As for `frozen_system`. Needed if the system has parameters.
    """
    control, matrices = optional_module("control", "control"), _plain_matrices(system, delta)
    dt = True if system.sample_time is None else system.sample_time
    return control.StateSpace(*matrices, dt, remove_useless_states=False)


def from_control(model: Any) -> System:
    """A ``control.StateSpace`` or ``TransferFunction`` as a System, with its sample time."""
    control = optional_module("control", "control")
    if not isinstance(model, control.StateSpace | control.TransferFunction):
        raise InputError(f"Expected a python-control StateSpace, not {type(model).__name__}.")
    try:
        realisation = control.ss(model) if isinstance(model, control.TransferFunction) else model
    except (ValueError, NotImplementedError, ImportError) as error:
        raise InputError(f"python-control cannot realise this transfer function: {error}") from None
    if model.dt is None and realisation.nstates:
        raise InputError(
            "The model has dt=None, which may be discrete or continuous. Give it dt=0, dt=True "
            "or its sample time."
        )
    return _from_matrices(realisation, model.dt)


def to_scipy(system: System, delta: ArrayLike | None = None) -> Any:
    """A time-invariant system as a ``scipy.signal.StateSpace``. See `to_control`."""
    from scipy.signal import StateSpace

    matrices = _plain_matrices(system, delta)
    if system.sample_time == 0:
        return StateSpace(*matrices)
    return StateSpace(*matrices, dt=system.sample_time or True)


def from_scipy(model: Any) -> System:
    """Any ``scipy.signal.lti`` or ``dlti`` model as a System, with its sample time."""
    from scipy.signal import dlti, lti

    if not isinstance(model, lti | dlti):
        raise InputError(f"Expected a scipy.signal lti or dlti model, not {type(model).__name__}.")
    try:
        realisation = model.to_ss()
    except ValueError as error:
        raise InputError(f"SciPy cannot realise this transfer function: {error}") from None
    return _from_matrices(realisation, 0 if isinstance(model, lti) else model.dt or True)
