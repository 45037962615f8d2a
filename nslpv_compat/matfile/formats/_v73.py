"""Reading version 7.3, which is HDF5 behind a 512-byte header, with every array's axes reversed.

Keeping the limits takes a walk over every node, so that walk reads them too. mat-io has no limits,
drops the class of complex singles, and fails on the fieldless structs of released files.
"""

from __future__ import annotations

import math
from collections.abc import Container
from typing import IO, Any

import h5py
import numpy as np
from scipy.io.matlab import MatlabFunction, MatlabObject
from scipy.sparse import csc_array

from .limits import MAX_DIMENSIONS, Budget, Refusal, check_depth, checked_shape, damaged
from .objects import UnreadObject, decode_objects
from .values import cell_array, scalar_struct, sparse_matrix, struct_array

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_DTYPES = {"double": "float64", "single": "float32", "logical": "bool"} | {n: n for n in _INTEGERS}
_FUNCTION, _OLD_OBJECT, _OPAQUE = 1, 2, 3


def _leads_to_another_file(what: str) -> Refusal:
    return Refusal(
        f"it has {what}, which we do not follow. Save the data itself in the file, with -v7."
    )


def _children(group: Any) -> dict[str, Any]:
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise _leads_to_another_file(f"an HDF5 external or symbolic link, {name}")
    return {name: group[name] for name in group}


def _attribute(node: Any, name: str, default: Any = None) -> Any:
    if name not in node.attrs:
        return default
    value = np.asarray(node.attrs[name]).item()
    return value.decode() if isinstance(value, bytes) else value


class _Reader:
    def __init__(self, root: Any) -> None:
        self.root, self.budget = root, Budget()
        self.opaque: str | None = None
        self._open: set[int] = set()
        #: By address: the value, its bytes and entries, and the class of an object in it.
        self._known: dict[int, tuple[Any, int, int, str | None]] = {}

    def value(self, node: Any) -> Any:
        """Read a node once. It is charged at every mention, as if it were a copy."""
        address, budget = h5py.h5o.get_info(node.id).addr, self.budget
        if address in self._open:
            raise Refusal("a cell or struct holds itself (a reference cycle). Save it again.")
        check_depth(len(self._open))
        outer, self.opaque = self.opaque, None
        if address in self._known:
            value, size, entries, self.opaque = self._known[address]
            budget.take(size, entries)
            check_depth(len(self._open) + (_depth(value) if entries else 0))
        else:
            size, entries = budget.bytes, budget.values
            self._open.add(address)
            value = self._read(node)
            self._open.remove(address)
            self._known[address] = value, budget.bytes - size, budget.values - entries, self.opaque
        self.opaque = outer or self.opaque
        return value

    def _data(self, node: Any) -> Any:
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            raise damaged("an array is missing")
        if node.external or node.is_virtual:
            raise _leads_to_another_file("HDF5 external storage")
        dtype, size = node.dtype, math.prod(checked_shape(node.shape))
        references = h5py.check_ref_dtype(dtype) is h5py.Reference
        if dtype.hasobject and not references:
            raise damaged("an array is of no MATLAB type")
        self.budget.take(size * dtype.itemsize, size * references)
        Budget().take(math.prod(node.chunks or ()) * dtype.itemsize)
        data = np.asarray(node[()])
        if dtype.names:
            data = data["real"] + np.zeros((), np.complex64)
            data.imag = node["imag"]
        return data

    def _cell(self, node: Any) -> Any:
        references = np.atleast_2d(self._data(node))
        entries = [self.value(self.root[reference]) for reference in references.ravel()]
        return cell_array(entries, references.shape[::-1])

    def _field_names(self, node: Any) -> list[str]:
        names = node.attrs.get("MATLAB_fields", ())
        if isinstance(names, h5py.Reference):
            return []  # A very long list is stored apart; the children then give the names.
        return [name.tobytes().decode() for name in names]

    def _struct(self, node: Any) -> Any:
        children = _children(node)
        children = {name: children[name] for name in self._field_names(node)} | children
        self.budget.take(values=len(children))
        if not children or any(
            isinstance(child, h5py.Group) or "MATLAB_class" in child.attrs
            for child in children.values()
        ):
            return scalar_struct({name: self.value(child) for name, child in children.items()})
        columns = {name: self._cell(child) for name, child in children.items()}
        shape, *others = {column.shape for column in columns.values()}
        if others:
            raise damaged("the fields of a struct array differ in size")
        return struct_array(columns, shape)

    def _sparse(self, node: Any, rows: int, logical: bool) -> Any:
        parts = {name: self._data(child).ravel() for name, child in _children(node).items()}
        starts, indices = (parts.get(name, np.zeros(0)).astype(np.int64) for name in ("jc", "ir"))
        data = parts.get("data", np.zeros(0))
        data = data.astype(complex if data.dtype.kind == "c" else float)
        return sparse_matrix(csc_array((data, indices, starts), (rows, len(starts) - 1)), logical)

    def _empty(self, node: Any, kind: str) -> Any:
        shape = checked_shape(self._data(node).ravel()[: MAX_DIMENSIONS + 1])
        names = self._field_names(node)
        if 0 not in shape and (kind != "struct" or names):
            raise damaged("an array that is marked empty has a size")
        if kind == "char":
            return np.zeros(0, "U1")
        if kind == "struct":
            return np.empty(shape, [(name, object) for name in names])
        return np.zeros(shape, object if kind == "cell" else _DTYPES.get(kind, float))

    def _read(self, node: Any) -> Any:
        kind, decode = _attribute(node, "MATLAB_class"), _attribute(node, "MATLAB_object_decode")
        if (rows := _attribute(node, "MATLAB_sparse")) is not None:
            return self._sparse(node, rows, kind == "logical")
        if _attribute(node, "MATLAB_empty"):
            return self._empty(node, kind)
        if decode == _OPAQUE:
            self.opaque = kind
        if isinstance(node, h5py.Group):
            known, struct = self.opaque, self._struct(node)
            if decode == _FUNCTION:
                self.opaque = known  # A function's workspace is no reason to load mat-io.
                return MatlabFunction(struct)
            return MatlabObject(struct, kind) if decode == _OLD_OBJECT else struct
        if h5py.check_ref_dtype(node.dtype):
            return self._cell(node)
        data = np.atleast_2d(self._data(node)).T
        if kind == "char":
            self.budget.take(4 * data.size)
            return _text(data)
        if kind not in _DTYPES:
            return UnreadObject(str(kind), "it is of no MATLAB class that we know")
        dtype = np.dtype(_DTYPES[kind])
        self.budget.take(data.size * max(dtype.itemsize - data.itemsize, 0))
        return data.astype(np.result_type(dtype, "c8") if data.dtype.kind == "c" else dtype)


def _depth(value: Any) -> int:
    if not (isinstance(value, np.ndarray) and value.dtype.hasobject):
        return 0
    cells = [value[name] for name in value.dtype.names or ()] or [value]
    distinct = {id(entry): entry for cell in cells for entry in cell.flat}
    return 1 + max(map(_depth, distinct.values()), default=-1)


def _text(codes: Any) -> Any:
    """One string per row, as SciPy gives."""
    stored, codec = ("<u4", "utf-32-le") if codes.itemsize == 4 else ("<u2", "utf-16-le")
    rows = codes.astype(stored).reshape(-1, codes.shape[-1])
    lines = [row.tobytes().decode(codec, "replace") for row in rows]
    return np.array(lines, str).reshape(codes.shape[:-1])


def read_v73(file: IO[bytes], wanted: Container[str] | None) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    classes: dict[str, str] = {}
    with h5py.File(file, "r") as root:
        reader, children = _Reader(root), _children(root)
        for name, node in children.items():
            if not name.startswith("#") and (wanted is None or name in wanted):
                reader.opaque = None
                variables[name] = reader.value(node)
                if reader.opaque:
                    classes[name] = reader.opaque
        if classes and "#subsystem#" in children:
            reader.value(children["#subsystem#"])  # mat-io has no limits of its own.
    return variables | decode_objects(file, classes)
