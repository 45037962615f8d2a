"""Python values as MATLAB's, and MATLAB's in the lighter forms that SciPy's options give."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from .limits import MAX_DEPTH
from .objects import class_of
from .values import cell_array, is_struct, scalar_struct, sparse_matrix, struct_array


def checked_name(name: Any) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", name)):
        raise InputError(
            f"{name!r} is no MATLAB name: use a letter, then up to 62 letters, digits or "
            "underscores."
        )
    return name


def _from_list(items: Any) -> Any:
    """Numbers make an array of doubles; matrices, or things of unlike size, make a cell."""
    if not any(getattr(item, "ndim", 0) >= 2 for item in items):
        try:
            array = np.array(items)
        except ValueError:
            return cell_array(items, (len(items),))
        if array.dtype.kind in "biufc" or all(isinstance(item, str) for item in items):
            return array.astype(float) if array.dtype.kind in "iu" else array
    return cell_array(items, (len(items),))


def matlab_value(value: Any, name: str, oned_as: str, depth: int = 0) -> Any:
    """A value in the conventions of `loadmat`, so that every version stores the same."""
    if depth > MAX_DEPTH:
        raise InputError(f"{name} holds itself, or is nested past the limit of {MAX_DEPTH}.")

    def inner(item: Any) -> Any:
        return matlab_value(item, name, oned_as, depth + 1)

    def each(cell: Any) -> Any:
        return cell_array([inner(item) for item in cell.T.flat], cell.shape)

    if classname := class_of(value):
        raise InputError(f"{name} holds a {classname} object. Save a dict of its matrices instead.")
    if hasattr(value, "_fieldnames"):
        value = {field: getattr(value, field) for field in value._fieldnames}
    if isinstance(value, Mapping):
        return scalar_struct({checked_name(key): inner(item) for key, item in value.items()})
    if hasattr(value, "toarray"):
        matrix = value.reshape(1, -1) if value.ndim == 1 else value
        matrix = sparse_matrix(matrix.copy(), value.dtype == bool)
        matrix.sum_duplicates()
        return matrix
    if value is None:
        return np.zeros((0, 0))
    if isinstance(value, list | tuple | range):
        array = _from_list(value)
    else:
        array = np.asarray(float(value) if type(value) is int else value)
    kind = array.dtype.kind
    if kind in "UST":
        return np.atleast_1d(np.array(array.tolist() if kind == "T" else array, str))
    if kind not in "biufc" and not is_struct(array) and (kind != "O" or array[()] is value):
        raise InputError(
            f"{name} holds a {type(value).__name__}, which a MAT-file cannot. Give arrays, text, "
            "lists and dicts; save_model writes a System."
        )
    if array.ndim < 2:
        vector = (1, array.size) if oned_as == "row" else (array.size, 1)
        array = array.reshape(vector if array.size else (0, 0))
    if is_struct(array):
        names = map(checked_name, array.dtype.names)
        rows = {n: [record[n] for record in array.T.flat] for n in names}
        return struct_array(
            {n: each(cell_array(v, array.shape)) for n, v in rows.items()}, array.shape
        )
    if kind == "O":
        return each(array)
    if kind in "fc" and array.dtype.char not in "fF":
        return array.astype(float if kind == "f" else complex, copy=False)
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def restyled(
    value: Any, *, squeeze: bool, records: bool, simplify: bool, strings: bool, spmatrix: bool
) -> Any:
    """Apply the options of SciPy's ``loadmat`` to a value of any version."""
    from scipy.io.matlab import mat_struct
    from scipy.sparse import csc_matrix

    def one_struct(record: Any) -> Any:
        values = {name: convert(record[name]) for name in record.dtype.names}
        if simplify:
            return values
        struct = mat_struct()
        vars(struct).update(values, _fieldnames=list(values))
        return struct

    def each(array: Any, change: Any) -> Any:
        return cell_array([change(item) for item in array.T.flat], array.shape)

    def convert(item: Any) -> Any:
        if hasattr(item, "toarray"):
            return csc_matrix(item) if spmatrix else item
        if type(item) is not np.ndarray:
            return item
        if is_struct(item) and records:
            item = struct_array({n: each(item[n], convert) for n in item.dtype.names}, item.shape)
        elif is_struct(item) or item.dtype == object:
            item = each(item, one_struct if is_struct(item) else convert)
        elif item.dtype.kind == "U" and not strings:
            item = np.ascontiguousarray(item)[..., None].view("U1")
        if not squeeze:
            return item
        item = item.squeeze() if item.size else item.reshape(0)
        if not item.ndim and not is_struct(item):
            return item.item()
        holds_structs = item.dtype == object and item.size and isinstance(item.flat[0], dict)
        return item.tolist() if simplify and holds_structs else item

    return convert(value)
