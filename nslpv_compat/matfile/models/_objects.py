"""MATLAB's model objects other than ss: tf, zpk, idss, uss, and iqcToolbox's Ulft."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Array, real_array, real_matrix, whole_numbers
from ...errors import InputError
from ...lti.statespace import StateSpace
from ...systems import Labels, Parameter, System, lti_system, nslpv_system
from ...systems.builders.polynomial import ANY_RATE
from ...systems.builders.static_lft import StaticLft
from ...systems.builders.transfer import cascade_form, controller_form, matrix_of
from ..formats.objects import class_of
from ..formats.values import fields, is_struct, number, texts
from ._records import Record, is_nonzero
from .layout import sample_time_from

_REAL_DELTAS = ("DeltaSlti", "DeltaSltv", "DeltaSltvRateBnd")
_ONLY_REAL = "Only real scalar parameters can be read. Remove it, or put a value in its place."


def parts_of(value: Any) -> dict[str, Any]:
    """The properties of an object, which Octave saves as a struct."""
    return fields(value, "An object") if is_struct(value) else value.properties


def _members(value: Any) -> list[Any]:
    """An array of objects in MATLAB's order. One of a single object is stored bare."""
    return list(value.T.flat) if isinstance(value, np.ndarray) else [value]


def signal_names(value: Any) -> dict[str, Any]:
    """The variables of format 1 for an object's signal names, where it has all of them."""
    parts = parts_of(value)
    found = {"input_names": parts.get("InputName_"), "output_names": parts.get("OutputName_")}
    return {key: names for key, names in found.items() if (own := texts(names)) and all(own)}


def _data(value: Any, record: Record) -> dict[str, Any]:
    data = _members(value.properties["Data_"])
    if len(data) != 1:
        raise InputError(
            f"{record.where} is an array of {len(data)} models. Save one, or ss of it."
        )
    return data[0].properties


def _timing(data: dict[str, Any], record: Record) -> float | None:
    if any(map(is_nonzero, fields(data["Delay"], "Delay").values())):
        raise InputError(
            f"{record.where} has delays, which a bound would leave out. Make them states, with "
            "absorbDelay in discrete time or pade in continuous time."
        )
    return sample_time_from(data["Ts"])


def _entries(realise: Callable[..., StateSpace], *tables: Any) -> list[list[StateSpace]]:
    rows, columns = tables[0].shape
    return [[realise(*(t[i, j] for t in tables)) for j in range(columns)] for i in range(rows)]


def _tf(value: Any, record: Record) -> System:
    def coefficients(polynomial: Any) -> Array:
        own = parts_of(polynomial)["poly"] if is_struct(polynomial) else polynomial
        return real_array(own, f"A polynomial of {record.where}").ravel()

    if is_struct(value):
        data = parts_of(value)
        stored = number(parts_of(data["lti"])["tsam"], "Ts")
        sample_time = None if stored < 0 else stored
    else:
        data = _data(value, record)
        sample_time = _timing(data, record)
    entries = _entries(
        lambda *pair: controller_form(*map(coefficients, pair)), data["num"], data["den"]
    )
    record.note("The transfer function was realised in state space; bounds are on that model.")
    return matrix_of(entries, sample_time)


def _zpk(value: Any, record: Record) -> System:
    def entry(zeros: Any, poles: Any, factor: float) -> StateSpace:
        return cascade_form(np.ravel(zeros) + 0j, np.ravel(poles) + 0j, factor)

    data = _data(value, record)
    entries = _entries(entry, data["z"], data["p"], real_matrix(data["k"], "The gain k"))
    record.note("The zeros and poles were realised in state space; bounds are on that model.")
    return matrix_of(entries, _timing(data, record))


def _idss(value: Any, record: Record) -> System:
    data = _data(value, record)
    matrices = (data["Structure"].properties[name].properties["Value_"] for name in "ABCD")
    record.note("The noise model K and the initial state of the idss object were left out.")
    return lti_system(*matrices, sample_time=_timing(data, record))


def _channel_map(wrapper: dict[str, Any], parameter: Parameter) -> tuple[float, float, float]:
    """What closes a channel of a uss, as the offset, gain and feedback of `StaticLft.substituted`.

    It is a linear fractional map of the parameter, which is 0 at the nominal value.
    """
    offset, T = real_array(wrapper["Offset_"], "Offset_").sum(), wrapper["Transform_"]
    (direct, out), (into, loop) = T if np.size(T) else ((0.0, 1.0), (1.0, 0.0))
    centre, radius = parameter.value(0) - offset, parameter.value(1) - parameter.value(0)
    gap = 1 - loop * centre
    return direct + out * into * centre / gap, out * into * radius / gap**2, loop * radius / gap


def _uss(value: Any, record: Record) -> System:
    data = _data(value, record)
    loop = data["IC"].properties
    parameters: dict[str, Parameter] = {}
    owners, maps = [], []
    for wrapper in (block.properties for block in _members(data["Blocks"])):
        kind, own = class_of(wrapper["Data_"]), wrapper["Data_"].properties
        name = "".join(texts(own.get("Name")))
        if kind != "ureal":
            raise InputError(f"{record.where} has the {kind} block {name}. {_ONLY_REAL}")
        spread = real_array(own["PlusMinus_"], "PlusMinus_").ravel()
        limits = number(own["NominalValue_"], name) + abs(spread[[0, -1]]) * (-1, 1)
        parameter = parameters.setdefault(name, Parameter(name, *limits.tolist()))
        owners.append(list(parameters).index(name))
        maps.append(_channel_map(wrapper, parameter))
    M, n = StateSpace(*(real_matrix(loop[name], name) for name in "abcd")).stacked(), len(loop["a"])
    if np.size(loop.get("e", ())):
        if np.linalg.cond(E := real_matrix(loop["e"], "e")) > 1e10:
            raise InputError(
                f"{record.where} has a singular E. Eliminate its algebraic states first."
            )
        M[:n] = np.linalg.solve(E, M[:n])
    rows, columns = (np.arange(size - len(owners), size) for size in M.shape)
    static = StaticLft.cut_from(M, rows, columns, np.array(owners, np.intp))
    *matrices, sizes = static.substituted(*np.reshape(maps, (-1, 3)).T).as_stage(
        n, n, len(parameters)
    )
    record.note("Bounds hold even if the ureal parameters vary with time.")
    system = nslpv_system(*matrices, parameters=sizes, sample_time=_timing(loop, record))
    return system.labelled(Labels((tuple(parameters.values()),)))


def _ulft(value: Any, record: Record) -> System:
    """An upper LFT, whose a has rows and columns for each delta in turn, the state among them."""
    own = value.properties
    h, q = whole_numbers(own["horizon_period"], "horizon_period").ravel().tolist()
    deltas = _members(own["delta"].properties["deltas"])
    kinds = [class_of(delta) for delta in deltas]
    parameters: dict[str, Parameter] = {}
    sample_time, owner_of = None, []
    for kind, delta in zip(kinds, (delta.properties for delta in deltas), strict=True):
        name = "".join(texts(delta["name"]))
        if kind in _REAL_DELTAS:
            limits = float(np.min(delta["lower_bound"])), float(np.max(delta["upper_bound"]))
            parameters.setdefault(name, Parameter(name, *limits))
            if np.ptp(delta["lower_bound"]) or np.ptp(delta["upper_bound"]):
                record.note(
                    f"The bounds of {name} vary with time; the widest hold at every step.",
                    doubtful=True,
                )
        elif kind in ("DeltaDelayZ", "DeltaIntegrator"):
            sample_time = (
                sample_time_from(np.ravel(delta["timestep"])[:1]) if "timestep" in delta else 0
            )
        else:
            raise InputError(f"{record.where} has the {kind} block {name}. {_ONLY_REAL}")
        owner_of.append(list(parameters).index(name) if kind in _REAL_DELTAS else -1)
    if "DeltaSltvRateBnd" in kinds:
        record.note(ANY_RATE, doubtful=True)
    limits_of = np.reshape([p[1:] for p in parameters.values()], (-1, 2))

    def stage(t: int) -> tuple[Array, ...]:
        M = StateSpace(*(real_matrix(own[name].flat[t], name) for name in "abcd")).stacked()
        rows, columns = (
            np.repeat(
                np.array(owner_of, np.intp), [int(d.properties[side].flat[t]) for d in deltas]
            )
            for side in ("dim_in", "dim_out")
        )
        owners = rows[rows >= 0]
        static = StaticLft.cut_from(
            M, np.flatnonzero(rows >= 0), np.flatnonzero(columns >= 0), owners
        )
        least, greatest = limits_of[owners].T
        centred = static.substituted((least + greatest) / 2, (greatest - least) / 2, 0 * least)
        return centred.as_stage(int((rows < 0).sum()), int((columns < 0).sum()), len(parameters))

    *matrices, sizes = map(list, zip(*map(stage, range(h + q)), strict=True))
    record.note("The Ulft's performance and disturbance were left out: bounds are on the l2 gain.")
    system = nslpv_system(*matrices, parameters=np.array(sizes), h=h, q=q, sample_time=sample_time)
    return system.labelled(Labels((tuple(parameters.values()),) if parameters else ()))


READERS: dict[str, Callable[[Any, Record], System]] = {
    "tf": _tf,
    "zpk": _zpk,
    "idss": _idss,
    "uss": _uss,
    "Ulft": _ulft,
}
