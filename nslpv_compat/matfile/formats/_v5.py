"""Versions 4 to 7. SciPy reads them, once we have checked what each variable declares."""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections.abc import Container, Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from .limits import Budget, Refusal, check_depth, checked_shape, damaged
from .objects import decode_objects
from .values import sparse_matrix, struct_array

_MATRIX, _COMPRESSED, _INT32 = 14, 15, 5
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _UINT8, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 9, 16, 17
_LOGICAL, _COMPLEX, _V4_SPARSE = 0x200, 0x800, 2
#: Bytes per item of each storage type, and the NumPy type of each numeric class.
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_DTYPES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), start=6))


class _Declared(NamedTuple):
    """What the file says of an array. SciPy drops the class, or else the imaginary part."""

    name: str
    flags: int
    children: list[_Declared]


class _Scanner:
    """Walks arrays as SciPy will: by their parts, as Octave miscounts the bytes of some."""

    def __init__(self, data: bytearray, order: str, budget: Budget) -> None:
        self.data, self.order, self.budget, self.at = data, order, budget, 0
        self.opaque: str | None = None

    def words(self) -> tuple[int, ...]:
        if self.at + 8 > len(self.data):
            raise damaged("a variable ends early")
        self.at += 8
        return struct.unpack_from(f"{self.order}II", self.data, self.at - 8)

    def element(self) -> tuple[int, memoryview]:
        kind, size = self.words()
        start = self.at
        if kind >> 16:
            kind, size, start = kind & 0xFFFF, kind >> 16, start - 4
        else:
            self.at += size + -size % 8
        if kind not in _WIDTHS or start + size > min(self.at, len(self.data)):
            raise damaged("a variable ends early, or has a part of no known type")
        return kind, memoryview(self.data)[start : start + size]

    def integers(self) -> list[int]:
        content = self.element()[1]
        if len(content) % 4 or not 4 <= len(content) <= 256:
            raise damaged("an array has an impossible size")
        return np.frombuffer(content, f"{self.order}i4").tolist()

    def word(self) -> str:
        return bytes(self.element()[1]).decode("latin1")

    def array(self, depth: int = 0) -> _Declared:
        check_depth(depth)
        kind, size = self.words()
        if kind != _MATRIX:
            raise damaged("an array is missing")
        if not size:
            return _Declared("", 0, [])
        self.words()
        flags_at, flags = self.at, self.words()[0]
        category, parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
        if category == _OPAQUE:
            name, _, classname = self.word(), self.word(), self.word()
            self.opaque = self.opaque or classname
            return _Declared(name, flags, [self.array(depth + 1)])
        sizes, name, children = self.integers(), self.word(), 0
        if category == _UINT8 and flags & _LOGICAL and self._holds_indices():
            # Octave gives a logical sparse matrix the class of a full one.
            flags, category = flags - _UINT8 + _SPARSE, _SPARSE
            struct.pack_into(f"{self.order}I", self.data, flags_at, flags)
        if category == _SPARSE:
            for _ in range(2 + parts):
                self.budget.take(len(self.element()[1]))
            return _Declared(name, flags, [])
        count = math.prod(checked_shape(sizes))
        if category in _DTYPES:
            self.budget.take(count * parts * np.dtype(_DTYPES[category]).itemsize)
            for kind, content in (self.element() for _ in range(parts)):
                if len(content) != count * _WIDTHS[kind]:
                    raise damaged("an array holds more or less than its size says")
        elif category == _CHAR:
            self.budget.take(4 * count)
            self.element()
        elif category in (_CELL, _FUNCTION):
            children = count if category == _CELL else 1
        elif category in (_STRUCT, _OBJECT):
            if category == _OBJECT:
                self.word()
            width, names = self.integers()[0], len(self.element()[1])
            if width < 1:
                raise damaged("a struct's field names have no length")
            children = count * (names // width)
            self.budget.take(values=count if not children else 0)
        else:
            raise damaged("an array is of no known class")
        self.budget.take(values=children)
        known = self.opaque
        entries = [self.array(depth + 1) for _ in range(children)]
        if category == _FUNCTION:
            self.opaque = known  # A function's workspace is no reason to load mat-io.
        return _Declared(name, flags, entries)

    def _holds_indices(self) -> bool:
        kind = self.words()[0] & 0xFFFF
        self.at -= 8
        return kind == _INT32


def _restored(value: Any, declared: _Declared) -> Any:
    """Give SciPy's value the class that the file declares."""
    category, logical = declared.flags & 0xFF, bool(declared.flags & _LOGICAL)
    if not category:
        return np.zeros((0, 0))
    if category == _SPARSE:
        return sparse_matrix(value, logical)
    if category in _DTYPES:
        dtype = np.dtype(bool if logical else _DTYPES[category])
        return value.astype(np.result_type(dtype, "c8") if declared.flags & _COMPLEX else dtype)
    if category == _STRUCT and not value.dtype.names:
        return struct_array({}, value.shape)
    if category in (_CELL, _STRUCT, _OBJECT) and declared.children:
        cells = [value[name].T for name in value.dtype.names or ()] or [value.T]
        places = ((cell, at) for at in np.ndindex(value.T.shape) for cell in cells)
        for (cell, at), child in zip(places, declared.children, strict=True):
            cell[at] = _restored(cell[at], child)
    return value


def _inflated(packed: bytes, order: str, budget: Budget) -> bytearray:
    stream = zlib.decompressobj()
    tag = stream.decompress(packed, 8)
    if len(tag) < 8:
        raise damaged("a compressed variable ends early")
    size = struct.unpack(f"{order}II", tag)[1]
    Budget(budget.bytes).take(size)
    # Octave's count may be short, by a little.
    data = bytearray(tag) + stream.decompress(stream.unconsumed_tail, size + size // 8 + 4096)
    if not stream.eof:
        raise damaged("a compressed variable does not end where it should")
    return data


def _variables(file: IO[bytes], order: str, budget: Budget) -> Iterator[tuple[_Declared, _Scanner]]:
    start, end = file.tell(), file.seek(0, io.SEEK_END)
    while start < end:
        file.seek(start)
        tag = file.read(8)
        if not tag.strip(b"\0") and end - start < 4096:
            return  # Padding.
        if len(tag) < 8:
            raise damaged("it ends within a variable")
        kind, size = struct.unpack(f"{order}II", tag)
        if kind not in (_MATRIX, _COMPRESSED):
            raise damaged(f"no variable starts at byte {start}")
        Budget(budget.bytes).take(size)
        content = file.read(min(size, end - start))
        data = (
            _inflated(content, order, budget) if kind == _COMPRESSED else bytearray(tag + content)
        )
        scanner = _Scanner(data, order, budget)
        yield scanner.array(), scanner
        if kind == _MATRIX and scanner.at < 8 + size:
            # Octave counts too much for objects and some text: the next variable starts sooner.
            file.seek(start + scanner.at)
            size = scanner.at - 8 if any(file.read(4)) else size
        start += 8 + size


def read_v5(file: IO[bytes], wanted: Container[str] | None) -> dict[str, Any]:
    import scipy.io

    header, budget = file.read(128), Budget()
    order = "<" if header[126:] == b"IM" else ">"
    variables: dict[str, Any] = {}
    classes, has_subsystem = {}, False
    for declared, scanner in _variables(file, order, budget):
        name, data = declared.name, scanner.data
        if not name and declared.flags & 0xFF == _UINT8:
            # The objects' contents: a MAT-file of its own, stored as bytes with no name.
            has_subsystem, inner = True, _Scanner(data, order, budget)
            inner.at = 24
            inner.integers(), inner.word()
            contents = io.BytesIO(inner.element()[1][8:])
            for _ in _variables(contents, order, budget):
                pass
        elif wanted is not None and name not in wanted:
            continue
        elif scanner.opaque:
            variables[name], classes[name] = None, scanner.opaque
        else:
            struct.pack_into(f"{order}I", data, 4, len(data) - 8)
            value = scipy.io.loadmat(io.BytesIO(header + data), spmatrix=False)[name]
            variables[name] = _restored(value, declared)
    if not has_subsystem and header[116:124].strip(b"\0 ") and classes:
        raise damaged("the contents of its objects are missing")
    return variables | decode_objects(file, classes)


def v4_header(head: bytes) -> tuple[int, ...] | None:
    """(bytes per item, kind, rows, columns, imaginary, name length), if this starts a variable."""
    for machine, order in enumerate("<>") if len(head) >= 20 else ():
        code, rows, columns, imaginary, name = struct.unpack_from(f"{order}5i", head)
        precision, kind = divmod(code - 1000 * machine, 10)
        sized = min(rows, columns) >= 0 and imaginary in (0, 1) and 1 < name < 256
        if 0 <= precision <= 5 and kind <= 2 and sized:
            return (8, 4, 4, 2, 2, 1)[precision], kind, rows, columns, imaginary, name
    return None


def read_v4(file: IO[bytes], wanted: Container[str] | None) -> dict[str, Any]:
    import scipy.io

    budget, start, end = Budget(), 0, file.seek(0, io.SEEK_END)
    while start < end:
        file.seek(start)
        if not (header := v4_header(file.read(20))):
            raise Refusal(
                "it is a truncated or damaged version 4 MAT-file. That version holds no cells or "
                "structs: save it again with -v7."
            )
        width, kind, rows, columns, imaginary, name = header
        parts = 2 if imaginary and kind != _V4_SPARSE else 1
        count = math.prod(checked_shape((rows, columns))) * parts
        budget.take(8 * count, 1)
        start += 20 + name + width * count
    if start > end:
        raise damaged("it ends within a variable")
    file.seek(0)
    variables = {}
    for key, value in scipy.io.loadmat(file, spmatrix=False).items():
        if wanted is not None and key not in wanted:
            continue
        if hasattr(value, "toarray"):
            budget.take(8 * value.shape[1])
            variables[key] = sparse_matrix(value)
        else:
            kinds = {"U": value.dtype.newbyteorder("="), "c": complex}
            variables[key] = value.astype(kinds.get(value.dtype.kind, float))
    return variables
