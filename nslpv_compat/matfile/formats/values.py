"""Reading the plain values that `loadmat` gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import real_array
from ...errors import InputError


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


def size_text(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape))


def cell_array(entries: Sequence[Any], shape: tuple[int, ...]) -> Any:
    """A cell from its entries in MATLAB's order, column after column."""
    cell = np.empty(len(entries), object)
    for position, entry in enumerate(entries):
        cell[position] = entry
    return cell.reshape(shape, order="F")


def row_of_cells(entries: Sequence[Any]) -> Any:
    return cell_array(entries, (1, len(entries)))


def struct_array(columns: Mapping[str, Any], shape: tuple[int, ...]) -> Any:
    """A struct array from one cell of that shape per field."""
    struct = np.empty(shape, [(name, object) for name in columns])
    for name, column in columns.items():
        struct[name] = column
    return struct


def scalar_struct(values: Mapping[str, Any]) -> Any:
    return struct_array({name: cell_array([v], (1, 1)) for name, v in values.items()}, (1, 1))


def sparse_matrix(value: Any, logical: bool = False) -> Any:
    """Compressed columns of MATLAB's types. A bad index would crash SciPy later, so check them."""
    from scipy.sparse import csc_array

    if value.format == "csc":
        value.check_format(full_check=True)
        if (np.diff(value.indptr) < 0).any():
            raise ValueError("the columns of a sparse matrix are out of order")
    number = complex if value.dtype.kind == "c" else float
    value.data = value.data.astype(bool if logical else number)
    return csc_array(value)


def texts(value: Any) -> list[str]:
    """The lines of a char or string array, or of a cell of them; none for anything else."""
    if is_cell(value):
        return ["".join(texts(entry)) for entry in value.ravel("F")]
    if isinstance(value, str):
        return [value]
    is_text = isinstance(value, np.ndarray) and value.dtype.kind in "UT"
    return [str(line).strip() for line in value.ravel("F")] if is_text else []
