"""Writing version 7.3, laid out as MATLAB does."""

from __future__ import annotations

import time
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ._v73 import DTYPES
from ._values import cell_array, is_struct

_CLASSES = {dtype: name for name, dtype in DTYPES.items()}


class _Writer:
    def __init__(self, root: Any, compress: bool) -> None:
        self.root, self.compress, self._numbers = root, compress, count(1)

    def _references(self, cell: Any) -> Any:
        if "#refs#" not in self.root:
            shared = self.root.create_dataset("#refs#/a", data=np.zeros(2, np.uint64))
            _label(shared, "canonical empty", empty=np.uint8(1))
        store = self.root["#refs#"]
        references = [self.write(store, f"r{next(self._numbers)}", e).ref for e in cell.T.flat]
        return np.array(references, h5py.ref_dtype).reshape(cell.T.shape)

    def _numeric(self, parent: Any, name: str, data: Any) -> Any:
        data = np.ascontiguousarray(data, np.uint8 if data.dtype == bool else None)
        if data.dtype.kind == "c":
            data = data.view([("real", data.real.dtype), ("imag", data.real.dtype)])
        compression = "gzip" if self.compress and data.nbytes > 4096 else None
        return parent.create_dataset(name, data=data, compression=compression)

    def write(self, parent: Any, name: str, value: Any) -> Any:
        marks: dict[str, Any] = {}
        if value.dtype.kind == "U":
            kind, value, marks["int_decode"] = "char", _codes(value), np.int32(2)
        elif is_struct(value) or value.dtype == object:
            kind = "struct" if is_struct(value) else "cell"
        else:
            kind = _CLASSES[value.real.dtype.name]
        if kind == "logical":
            marks["int_decode"] = np.int32(1)
        if value.dtype.names:
            letters = [np.frombuffer(field.encode(), "S1") for field in value.dtype.names]
            marks["fields"] = cell_array(letters, (len(letters),)).view(h5py.vlen_dtype("S1"))
        if hasattr(value, "toarray"):
            node, marks["sparse"] = parent.create_group(name), np.uint64(value.shape[0])
            self._numeric(node, "jc", value.indptr.astype(np.uint64))
            if value.nnz:
                self._numeric(node, "ir", value.indices.astype(np.uint64))
                self._numeric(node, "data", value.data)
        elif not value.size:
            node = parent.create_dataset(name, data=np.array(value.shape, np.uint64))
            marks["empty"] = np.uint8(1)
        elif kind == "struct":
            node = parent.create_group(name)
            for field in value.dtype.names:
                if value.shape == (1, 1):
                    self.write(node, field, value[field][0, 0])
                else:
                    node.create_dataset(field, data=self._references(value[field]))
        elif kind == "cell":
            node = parent.create_dataset(name, data=self._references(value))
        else:
            node = self._numeric(parent, name, value.T)
        _label(node, kind, **marks)
        return node


def _label(node: Any, kind: str, **marks: Any) -> None:
    # MATLAB's own class names are declared as NUL-terminated, yet fill their whole length.
    text = h5py.h5t.C_S1.copy()
    text.set_size(len(kind))
    label = h5py.h5a.create(node.id, b"MATLAB_class", text, h5py.h5s.create(h5py.h5s.SCALAR))
    label.write(np.array(kind.encode()), text)
    for mark, value in marks.items():
        node.attrs[f"MATLAB_{mark}"] = value


def _codes(lines: Any) -> Any:
    rows = [np.frombuffer(line.encode("utf-16-le"), "<u2") for line in lines.flat]
    if not (width := max(map(len, rows), default=0)):
        return np.zeros((0, 0), "<u2")
    padded = [np.pad(row, (0, width - len(row)), constant_values=ord(" ")) for row in rows]
    return np.reshape(padded, (*lines.shape, width))


def write_v73(path: Path, variables: Mapping[str, Any], compress: bool) -> None:
    """Write values that follow `loadmat`'s conventions."""
    with h5py.File(path, "w", userblock_size=512) as root:
        writer = _Writer(root, compress)
        for name, value in variables.items():
            writer.write(root, name, value)
    text = f"MATLAB 7.3 MAT-file, Platform: Python, Created on: {time.asctime()} HDF5 schema 1.00 ."
    with open(path, "r+b") as file:
        file.write(text.encode().ljust(116) + bytes(8) + b"\0\2IM")
