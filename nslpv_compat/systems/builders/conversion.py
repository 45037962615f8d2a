"""To and from the state-space models of python-control and scipy.signal."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...errors import InputError
from ...extras import optional_module
from ...lti.statespace import gain
from ..system import System
from .frozen import frozen_system
from .single import lti_system

_UNNAMED = re.compile(r"[uy]\[\d+\]")


def _frozen(system: System, delta: Any) -> System:
    if delta is None and isinstance(system, System) and system.structure.nP.any():
        raise InputError(
            "The model has parameters, and a StateSpace has none. Give the values to hold them "
            "at, such as delta=0."
        )
    return frozen_system(system, 0.0 if delta is None else delta)


def _from_matrices(model: Any, dt: Any) -> System:
    """Both libraries write dt=True for a discrete model whose sample time is not known."""
    matrices = model.A, model.B, model.C, model.D
    # SciPy gives a static gain one state, which is all zeros.
    if np.size(model.A) <= 1 and not any(map(np.any, matrices[:3])):
        matrices = gain(np.atleast_2d(model.D))
    return lti_system(*matrices, sample_time=None if dt is True else dt)


def as_system(model: Any) -> System:
    """A System, or a model of python-control or SciPy as one."""
    if isinstance(model, System):
        return model
    libraries = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    if not libraries & {"control", "scipy"}:
        raise InputError(
            f"Expected a System, or a model of python-control or SciPy, not {type(model).__name__}."
        )
    return from_control(model) if "control" in libraries else from_scipy(model)


def to_control(system: System, delta: Any = None) -> Any:
    """A time-invariant system as a ``control.StateSpace``, with its sample time and names.

    A static gain with no sample time has ``dt=None``, which goes with either kind of time.

    Parameters
    ----------
    system : System
    delta : array_like or dict, optional
        As for `frozen_system`. Needed if the system has parameters.
    """
    control, lti = optional_module("control", "control"), _frozen(system, delta)
    unknown = True if lti.structure.states else None
    dt = unknown if system.sample_time is None else system.sample_time
    # python-control keeps the dot for its own wiring.
    names = {
        kind: [name.replace(".", "_") for name in own[0]]
        for kind in ("inputs", "outputs")
        if (own := getattr(lti.labels, kind)) and len(set(own[0])) == len(own[0])
    }
    matrices = map(np.array, lti.stages[0].model)
    return control.StateSpace(*matrices, dt, remove_useless_states=False, **names)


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
    given = {"inputs": model.input_labels, "outputs": model.output_labels}
    names = {kind: own for kind, own in given.items() if not all(map(_UNNAMED.fullmatch, own))}
    return _from_matrices(realisation, model.dt).named(**names)


def to_scipy(system: System, delta: Any = None) -> Any:
    """A time-invariant system as a ``scipy.signal.StateSpace``. See `to_control`."""
    from scipy.signal import StateSpace

    matrices = map(np.array, _frozen(system, delta).stages[0].model)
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
