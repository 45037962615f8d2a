"""An array of structs or ss objects, as the steps and subsystems of one model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import real_array
from ...errors import InputError
from ...systems.structure import horizon_and_period, wrap
from ..formats.limits import MAX_VALUES
from ..formats.values import cell_array, is_cell
from ._records import DELAYS, MATRICES, SETTINGS, is_whole, spelling


def _unrolled(value: Any, own: tuple[int, int], steps: int) -> Any:
    """A sequence with its own horizon and period, written out for so many steps."""
    order = [wrap(time, *own) for time in range(steps)]
    if is_cell(value) and value.size == sum(own):
        return value.ravel()[order][:, None]
    if np.ndim(value) == 3 and value.shape[2] == sum(own):
        return cell_array([value[..., step] for step in order], (steps, 1))
    if is_cell(value) or np.ndim(value) > 2:
        raise InputError(f"A subsystem with h = {own[0]} and q = {own[1]} needs h + q matrices.")
    return value


def _aligned(models: list[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Subsystems that each have their own h and q get the longest horizon and a common period."""
    if not all(is_whole(m.get(name)) and m[name].size == 1 for m in models for name in "hq"):
        return models
    timings = [horizon_and_period(m["h"], m["q"]) for m in models]
    h, q = max(own[0] for own in timings), math.lcm(*(own[1] for own in timings))
    if len(set(timings)) == 1 or (h + q) * len(models) > MAX_VALUES:
        return models
    common = {"h": np.full((1, 1), h), "q": np.full((1, 1), q)}
    return [
        {**m, **common}
        | {n: _unrolled(m[n], own, h + q) for name in MATRICES if (n := spelling(m, name))}
        for m, own in zip(models, timings, strict=True)
    ]


def merged(array: Any, path: str, first: str) -> dict[str, Any]:
    """The variables of one model, whose matrices are cells shaped like the array."""
    models, variables = _aligned(list(array.T.flat)), {}
    for name in (*MATRICES, *SETTINGS, *DELAYS):
        if not (given := next(filter(None, (spelling(m, name) for m in models)), None)):
            continue
        values = [m.get(spelling(m, name) or "", np.zeros((0, 0))) for m in models]
        if name not in SETTINGS:
            variables[given] = cell_array(values, array.shape)
            continue
        if given in ("H", "Q") and not all(is_whole(v) and v.size == 1 for v in values):
            continue
        values = [real_array(value, f"{path}.{given}") for value in values]
        filled = [value for value in values if value.size] or values
        if all(np.array_equal(value, filled[0]) for value in filled):
            variables[given] = filled[0]
        elif name in ("nT", "nP") and array.ndim == 2 and len({v.size for v in values}) == 1:
            sizes = np.reshape([v.ravel() for v in values], (*array.T.shape, -1)).swapaxes(0, 1)
            variables[given] = sizes if name == "nP" else sizes.squeeze()
        else:
            raise InputError(
                f"The members of {path} differ in {given}. Give them one {given}, or pick one of "
                f"them with --var {first}."
            )
    return variables
