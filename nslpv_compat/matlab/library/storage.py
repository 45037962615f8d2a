"""Between data and the plain values of `matfile`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import give_notice
from ...matfile.formats.values import is_struct, struct_array
from ..values.data import Data, Struct, characters, is_cell, kind_of, lines_of, mapped, trimmed
from .toolbox.models import Model


def from_file(value: Any) -> Data:
    if hasattr(value, "toarray"):
        return value.toarray()
    if getattr(value, "classname", None) in ("ss", "tf", "zpk"):
        from ...matfile.models.lft import read_model

        system = read_model({"model": value}).system
        return Model(
            system.stages[0].model, -1 if system.sample_time is None else system.sample_time
        )
    if is_struct(value):
        names = value.dtype.names
        return Struct(names, mapped(lambda record: {n: from_file(record[n]) for n in names}, value))
    if is_cell(value):
        return mapped(from_file, value)
    if kind_of(value) == "U":
        return characters(*value.ravel().tolist())
    return trimmed(value) if kind_of(value) else value


class _NotPlain(Exception):
    pass


def _plain(data: Data) -> Any:
    if isinstance(data, Struct):
        columns = {n: mapped(lambda item, n=n: _plain(item[n]), data.items) for n in data.names}
        return struct_array(columns, data.shape)
    if not kind_of(data):
        raise _NotPlain
    if kind_of(data) == "T" and data.size != 1:
        return mapped(lambda word: np.array([word]), data)
    if kind_of(data) in ("U", "T"):
        return np.array(lines_of(data) if data.size else [], str)
    return mapped(_plain, data) if is_cell(data) else data


def to_file(variables: Mapping[str, Data], *, notify: bool = False) -> dict[str, Any]:
    """Those that hold only numbers, text, cells and structs."""
    plain = {}
    for name, data in variables.items():
        try:
            plain[name] = _plain(data)
        except _NotPlain:
            if notify:
                give_notice(f"{name} holds an object, such as an sdpvar, and was not saved.")
    return plain
