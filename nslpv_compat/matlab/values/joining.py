"""MATLAB's brackets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import yalmip
from ...yalmip.expressions.constraints import flattened
from ...yalmip.expressions.expression import gathered, operand
from .data import (
    EMPTY,
    Constraints,
    Data,
    MatlabError,
    Struct,
    cast,
    common_type,
    converted,
    count_of,
    is_cell,
    is_nothing,
    is_symbolic,
    kind_of,
    numeric,
    row_cell,
    size_text,
    strings,
    to_python,
    trimmed,
)
from .indexing import folded


def _stacked(arrays: Sequence[Any], axis: int) -> Any:
    count = max(axis + 1, *(array.ndim for array in arrays))
    padded = [array.reshape(folded(array.shape, count)) for array in arrays]
    # Empty parts that do not fit are left out.
    not_bare = [array for array in padded if array.shape[:2] != (0, 0)]
    for parts in (padded, not_bare, [array for array in padded if array.size]):
        if len({(*part.shape[:axis], *part.shape[axis + 1 :]) for part in parts}) == 1:
            return trimmed(np.concatenate(parts, axis))
    if not any(array.size for array in arrays):
        return np.empty((0, 0), arrays[0].dtype)
    sizes = ", ".join(map(size_text, arrays))
    raise MatlabError(
        f"The blocks do not fit together: {sizes}.", "MATLAB:catenate:dimensionMismatch"
    )


def _with_variables(parts: Sequence[Data], axis: int) -> Data:
    blocks = [operand(part if is_symbolic(part) else numeric(part)) for part in parts]
    if axis < 2 and all(block.ndim == 2 for block in blocks):
        return converted(yalmip.bmat([blocks] if axis else [[block] for block in blocks]))
    starts = np.cumsum([0, *(block.size for block in blocks)])
    pairs = zip(starts, blocks, strict=False)
    numbers = [start + np.arange(b.size).reshape(b.shape, order="F") for start, b in pairs]
    return gathered(operand([[b[:]] for b in blocks if b.size]), _stacked(numbers, axis))


def joined(parts: Sequence[Data], axis: int) -> Data:
    """Along a dimension, counted from 0."""
    if len(parts) <= 1:
        return parts[0] if parts else EMPTY
    kinds = set(map(kind_of, parts))
    if "O" in kinds:
        cells = [
            p if is_cell(p) else row_cell([p]) for p in parts if is_cell(p) or not is_nothing(p)
        ]
        return _stacked(cells, axis)
    if "T" in kinds:
        return _stacked([strings(part) for part in parts if not is_nothing(part)], axis)
    if "" not in kinds:
        dtype = common_type([part for part in parts if not is_nothing(part)] or parts)
        return _stacked([cast(part, dtype) for part in parts], axis)
    if any(isinstance(part, Constraints) for part in parts):
        lists = (p.items if isinstance(p, Constraints) else flattened(to_python(p)) for p in parts)
        return Constraints(tuple(constraint for items in lists for constraint in items))
    if any(map(is_symbolic, parts)):
        return _with_variables(parts, axis)
    filled = [part for part in parts if not kind_of(part) or count_of(part)]
    if all(isinstance(part, Struct) for part in filled):
        if len({frozenset(part.names) for part in filled}) > 1:
            raise MatlabError("Structs can be joined only if they have the same fields.")
        return Struct(filled[0].names, _stacked([part.items for part in filled], axis))
    first = next(part for part in filled if not kind_of(part))
    if len(filled) > 1 and not hasattr(type(first), "joined"):
        raise MatlabError("These values cannot be joined in brackets; use a cell.")
    return first.joined(filled, axis) if len(filled) > 1 else first
