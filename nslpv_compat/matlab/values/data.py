"""What a value holds. Data are never changed once anything else can see them.

Numbers are arrays of two or more dimensions, characters have the type U1, strings are of NumPy's
StringDType, and a cell is an object array of data. Any other object counts as 1 x 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import NslpvError
from ...matfile.formats.values import cell_array
from ...yalmip import Sdpvar, blkvar
from ...yalmip.expressions.constraints import Relation

Data = Any
Shape = tuple[int, ...]
STRING = np.dtypes.StringDType()
EMPTY = np.zeros((0, 0))


class MatlabError(NslpvError):
    """An error of a ported script, with the identifier that ``catch`` sees."""

    def __init__(self, message: str, identifier: str = "") -> None:
        super().__init__(message)
        self.identifier = identifier


@dataclass(frozen=True, eq=False)
class Struct:
    """A struct array: one dict, with all of `names`, for each element."""

    names: tuple[str, ...]
    items: Any

    @property
    def shape(self) -> Shape:
        return self.items.shape

    def with_names(self, names: Iterable[str]) -> Struct:
        if (every := tuple(dict.fromkeys([*self.names, *names]))) == self.names:
            return self
        return Struct(every, mapped(lambda item: dict.fromkeys(every, EMPTY) | item, self.items))


@dataclass(frozen=True, eq=False)
class Constraints:
    items: tuple[Relation, ...] = ()

    @property
    def shape(self) -> Shape:
        return len(self.items), 1


def mapped(function: Any, array: Any) -> Any:
    """A cell of the function's values for each entry."""
    return cell_array([function(item) for item in array.ravel(order="F")], array.shape)


def row_cell(items: Iterable[Data]) -> Any:
    entries = list(items)
    return cell_array(entries, (1, len(entries)))


def struct_of(fields: Mapping[str, Any]) -> Struct:
    return Struct(tuple(fields), row_cell([{name: converted(v) for name, v in fields.items()}]))


def trimmed(array: Any) -> Any:
    """At least two dimensions, and no trailing ones beyond those. A vector becomes a column."""
    if array.ndim < 2:
        return array.reshape(-1, 1)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def characters(*lines: str) -> Any:
    width = max(map(len, lines), default=0)
    if not width:
        return np.zeros((len(lines) if len(lines) > 1 else 0, 0), "U1")
    return np.array([line.ljust(width) for line in lines], f"U{width}")[:, None].view("U1")


def converted(value: Any) -> Data:
    """A Python or NumPy value as data. Whole numbers of no stated width are doubles."""
    if isinstance(value, np.ndarray | np.generic):
        array = trimmed(np.asarray(value))
        if array.dtype.kind == "c" and not array.imag.any():
            return array.real
        return array.astype(float) if array.dtype == np.intp else array
    if isinstance(value, bool | int | float | complex):
        return converted(np.array([[value]], float if type(value) is int else None))
    if isinstance(value, str):
        return characters(value)
    if isinstance(value, Relation):
        return Constraints((value,))
    return struct_of(value) if isinstance(value, dict) else value


def kind_of(data: Data) -> str:
    """NumPy's letter for an array's type, and "" for anything else."""
    return data.dtype.kind if isinstance(data, np.ndarray) else ""


def is_cell(data: Data) -> bool:
    return kind_of(data) == "O"


def is_text(data: Data) -> bool:
    return kind_of(data) == "U" or (kind_of(data) == "T" and data.size == 1)


def is_symbolic(data: Data) -> bool:
    return isinstance(data, Sdpvar | blkvar)


def is_nothing(data: Data) -> bool:
    """Whether it is ``[]``, which can become anything."""
    return kind_of(data) == "f" and data.shape == (0, 0)


def shape_of(data: Data) -> Shape:
    return getattr(data.assembled() if isinstance(data, blkvar) else data, "shape", (1, 1))


def count_of(data: Data) -> int:
    return int(np.prod(shape_of(data)))


def size_text(data: Data) -> str:
    return "x".join(map(str, shape_of(data)))


def class_of(data: Data) -> str:
    if isinstance(data, np.ndarray):
        names = {"b": "logical", "U": "char", "T": "string", "O": "cell"}
        number = {"float64": "double", "float32": "single"}.get(data.real.dtype.name)
        return names.get(data.dtype.kind) or number or data.dtype.name
    known = {Struct: "struct", Sdpvar: "sdpvar", Constraints: "lmi"}.get(type(data))
    return (
        known
        or getattr(type(data), "classname", None)
        or getattr(data, "form", None)
        or type(data).__name__
    )


def numeric(data: Data) -> Any:
    """As numbers to compute with: characters by their codes, and everything real as doubles."""
    kind = kind_of(data)
    if kind == "U":
        return np.ascontiguousarray(data).view(np.uint32).astype(float)
    if kind not in ("f", "c", "b", "i", "u"):
        raise MatlabError(f"Numbers are needed here, not a {size_text(data)} {class_of(data)}.")
    return data if kind in "fc" else data.astype(float)


def number(data: Data) -> Any:
    if count_of(data) != 1:
        raise MatlabError(f"One number is needed here, not a {size_text(data)} {class_of(data)}.")
    return numeric(data).item()


def whole(data: Data) -> int:
    if (value := number(data)) != int(value):
        raise MatlabError(f"A whole number is needed here, not {value:g}.")
    return int(value)


def flat(data: Data) -> Any:
    return numeric(data).ravel(order="F")


def lines_of(data: Data) -> list[str]:
    """The rows of a character array, or the texts in a cell or string array."""
    if is_cell(data):
        return [text(item) for item in data.ravel(order="F")]
    if kind_of(data) == "T":
        return data.ravel(order="F").tolist()
    if kind_of(data) != "U" and count_of(data):
        raise MatlabError(f"Text is needed here, not a {size_text(data)} {class_of(data)}.")
    return ["".join(letter or "\0" for letter in row) for row in data.tolist()]


def text(data: Data) -> str:
    if is_cell(data) or len(lines := lines_of(data)) > 1:
        raise MatlabError(f"One line of text is needed, not a {size_text(data)} {class_of(data)}.")
    return "".join(lines)


def cast(array: Any, dtype: Any) -> Any:
    """MATLAB's conversion: integers round and saturate."""
    if (dtype := np.dtype(dtype)).kind == "U":
        return array if kind_of(array) == "U" else numeric(array).astype(np.uint32, "C").view("U1")
    if dtype.kind in "iu" and kind_of(array) not in "iu":
        values, limits = np.nan_to_num(numeric(array)), np.iinfo(dtype)
        return (
            np.trunc(values + np.copysign(0.5, values)).clip(limits.min, limits.max).astype(dtype)
        )
    values = numeric(array) if kind_of(array) == "U" else array
    return values.astype(
        np.result_type(dtype, "c8") if kind_of(values) == "c" else dtype, copy=False
    )


def common_type(arrays: Iterable[Any]) -> Any:
    """Characters prevail, then integers, singles, doubles and logicals."""
    types = [array.real.dtype for array in arrays]
    return min(
        types,
        key=lambda t: ("Uiufb".index(t.kind.replace("u", "i")), t.itemsize == 8 and t.kind == "f"),
    )


def strings(data: Data) -> Any:
    """As a string array."""
    if kind_of(data) == "T":
        return data
    if kind_of(data) == "U":
        return np.array(lines_of(data) or [""], STRING)[:, None]
    if is_cell(data):
        return mapped(lambda item: strings(item).item(), data).astype(STRING)
    if kind_of(data) == "b":
        return np.where(data, "true", "false").astype(STRING)
    words = mapped(lambda x: f"{x:.5g}" if x % 1 else f"{x:.15g}", data)
    return words.astype(STRING)


def to_python(data: Data) -> Any:
    """For the functions of `yalmip`: text, single numbers, and lists in place of cells."""
    if is_text(data):
        return text(data)
    if is_cell(data):
        return [to_python(item) for item in data.ravel(order="F")]
    if isinstance(data, Constraints):
        return list(data.items)
    if kind_of(data) == "f" and data.size == 1:
        return int(value) if (value := data.item()).is_integer() and abs(value) < 2**31 else value
    return data
