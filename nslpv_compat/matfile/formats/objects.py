"""MATLAB's objects, which mat-io decodes."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from .values import sparse_matrix


@dataclass(frozen=True)
class UnreadObject:
    """Stands for a value that was not decoded, so that the rest of its file can be used."""

    classname: str
    reason: str


def class_of(value: Any) -> str | None:
    """The class of a MATLAB or Octave object; None for plain data."""
    name = getattr(value, "classname", None)
    return None if name is None else str(name)


def decode_objects(file: IO[bytes], classes: Mapping[str, str]) -> dict[str, Any]:
    """The variables that hold objects, given each one's class. The file's limits were checked."""
    if not classes:
        return {}
    path = getattr(file, "name", None)
    if isinstance(path, str) and Path(path).is_file():
        return _decoded(path, classes)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "objects.mat")
        file.seek(0)
        with open(copy, "wb") as target:
            shutil.copyfileobj(file, target)
        return _decoded(str(copy), classes)


def _decoded(path: str, classes: Mapping[str, str]) -> dict[str, Any]:
    import matio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about classes that hold no model.
            loaded = matio.load_from_mat(path, variable_names=list(classes), spmatrix=False)
        return {name: _tidied(loaded[name], set()) for name in classes}
    except Exception as error:
        if len(classes) > 1:
            return {name: _decoded(path, {name: kind})[name] for name, kind in classes.items()}
        reason = f"mat-io could not decode it ({type(error).__name__}: {error})"
        return {name: UnreadObject(kind, reason) for name, kind in classes.items()}


def _tidied(value: Any, seen: set[int]) -> Any:
    """Bring mat-io's values to our conventions, in place. Handle objects may be shared."""
    from matio.utils.matclass import MatlabCanonicalEmpty

    if isinstance(value, MatlabCanonicalEmpty):
        return np.zeros((0, 0))
    if hasattr(value, "toarray"):
        return sparse_matrix(value, value.dtype == bool)
    if isinstance(properties := getattr(value, "properties", None), dict):
        if id(value) not in seen:
            seen.add(id(value))
            properties.update({name: _tidied(item, seen) for name, item in properties.items()})
    elif isinstance(value, np.ndarray):
        for cell in [value[name] for name in value.dtype.names or ()] or [value]:
            for at in np.ndindex(cell.shape) if cell.dtype == object else ():
                cell[at] = _tidied(cell[at], seen)
    return value
