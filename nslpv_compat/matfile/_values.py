"""Reading the plain values that `loadmat` gives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import real_array
from .._errors import InputError


def is_struct(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.names is not None


def is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def fields(value: Any, name: str) -> dict[str, Any]:
    """The fields of a 1 x 1 struct."""
    if not (is_struct(value) and value.size == 1):
        raise InputError(f"{name} must be a struct.")
    return {field: value.flat[0][field] for field in value.dtype.names}


def required(variables: Mapping[str, Any], name: str, where: str = "The file") -> Any:
    if name not in variables:
        raise InputError(f"{where} has no {name}.")
    return variables[name]


def number(value: Any, name: str) -> float:
    array = real_array(value, name)
    if array.size != 1:
        raise InputError(f"{name} must be one number; it has {array.size}.")
    return array.item()


def text(value: Any, name: str) -> str:
    if not (isinstance(value, np.ndarray) and value.dtype.kind in "UT" and value.size <= 1):
        raise InputError(f"{name} must be one line of text.")
    return str(value.item()) if value.size else ""
