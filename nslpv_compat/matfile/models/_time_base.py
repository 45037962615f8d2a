"""Whether a model is discrete or continuous, and forms that we must not mistake for ours."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import real_array
from ...errors import InputError
from ...systems import System
from ..formats.values import is_cell, is_struct
from ._records import DELAYS, Record, is_nonzero, spelling

_SETTLE = "Give --continuous or --discrete (continuous= in Python), or save Ts: 0 for continuous"


def _stored_time(record: Record) -> float | None:
    """Ts as MATLAB has it: 0 for continuous, and -1 for discrete with no known sample time."""
    if (value := record.take("Ts")) is None:
        return None
    times = np.unique(real_array(value, "Ts"))
    if times.size > 1:
        raise InputError(f"Ts must be one number; it has {times.size} different ones.")
    if not times.size:
        return None
    # Octave marks a static gain with -2.
    return -1 if times[0] == -2 and record.is_object else float(times[0])


def timed(record: Record, system: System, continuous: bool | None, bare: bool) -> System:
    """Give a model its sample time. A `bare` one has no h, q or sequence to show it is discrete."""
    stored, unit = _stored_time(record), record.variables.get("TimeUnit", ())
    if (
        record.is_object
        and np.size(unit) == 1
        and (name := np.ravel(unit)[0]) not in (None, "seconds")
    ):
        record.note(f"Times are in {name}, as in the ss object.")
    if continuous is not None and stored is not None and continuous != (stored == 0):
        flag = "--continuous" if continuous else "--discrete"
        if record.is_object:
            raise InputError(f"{record.where} has Ts = {stored:g}, which contradicts {flag}.")
        record.note(f"{flag} overrides the file's Ts = {stored:g}.", doubtful=True)
        stored = None
    if continuous:
        return system.timed(0)
    if continuous is None and bare and stored != 0 and not record.is_object:
        _question_poles(record, system, stored)
    return system if stored in (None, -1) else system.timed(stored)


def _question_poles(record: Record, system: System, stored: float | None) -> None:
    n = system.structure.nT[0, 0]
    poles = np.linalg.eigvals(system.A[0, 0][:n, :n])
    left = poles.real <= 1e-9 * abs(poles).max(initial=0)
    telling = poles[left & (abs(poles) > 1 + 1e-9)]
    # A dt, or a Ts outside the struct, may well be meant for sampling the model later.
    declared = stored is not None and (record.spelt("Ts") or "dt") != "dt"
    if telling.size and not declared:
        raise InputError(
            f"{record.where} does not say whether time is discrete, and A looks continuous-time: "
            f"its pole {np.real_if_close(telling[0]).item():.4g} is in the left "
            "half-plane, outside "
            f"the unit circle. {_SETTLE}."
        )
    suspect = bool(left.all() and poles.any())
    if stored is None:
        hint = f", though no pole is in the right half-plane. {_SETTLE}" if suspect else ""
        record.note(f"Time is discrete, as there is no Ts{hint}.", suspect)
    elif suspect and telling.size:
        record.note(
            f"Time is discrete, as Ts = {stored:g}, though the poles look continuous-time. If they "
            "are, give --continuous.",
            doubtful=True,
        )


def refuse_other_forms(record: Record) -> None:
    """Stop at anything that makes A, B, C and D less than the whole model."""
    for name in DELAYS:
        if (given := spelling(record.variables, name)) and is_nonzero(record.variables[given]):
            raise InputError(
                f"{record.where} has delays ({given}), which a bound would leave out. Make them "
                "states, with absorbDelay in discrete time or pade in continuous time, or set "
                f"{given} to 0."
            )
    A, D, M, K = (record.peek(name) for name in "ADMK")
    shapes = {getattr(value, "shape", None) for value in (D, M, K)}
    if len(shapes) == 1 and (shape := shapes.pop()) and not is_cell(D) and is_nonzero(D):
        n = shape[0]
        if shape == (n, n) and getattr(A, "shape", None) == (2 * n, 2 * n):
            raise InputError(
                f"{record.where} has M, D and K of a second-order model beside A, so D may be its "
                "damping and not a feedthrough. Save A, B, C and the feedthrough D without M and K."
            )
    delta = record.peek("delta")
    sized = record.peek("nP") is not None or record.peek("nT") is not None
    if record.spelt("horizon_period") and not sized and _has_uncertainty(delta):
        raise InputError(
            f"{record.where} has a delta, which we do not read, so some rows of a may be "
            "uncertainty channels and not states. Add nP, the size of each parameter's channel, "
            "scaled to [-1, 1] and placed after the states; or nP = 0 if there is none."
        )


def _has_uncertainty(delta: Any) -> bool:
    if delta is None or not np.size(delta):
        return False
    if is_struct(delta) and delta.size == 1 and "types" in delta.dtype.names:
        kinds = np.ravel(delta["types"].item())
        return any(np.ravel(kind).tolist() != ["DeltaDelayZ"] for kind in kinds)
    return True
