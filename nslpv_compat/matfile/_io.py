"""MAT-files to plain values and back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._errors import InputError
from .._files import PathLike, replacing


def loadmat(path: PathLike) -> dict[str, Any]:
    import scipy.io

    try:
        with open(path, "rb") as file:
            variables = scipy.io.loadmat(file)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except Exception as error:
        raise InputError(
            f"{path} is not a readable MAT-file ({error}). Save it with -v7."
        ) from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def savemat(path: PathLike, variables: Mapping[str, Any], format: str = "7") -> None:
    import scipy.io

    with replacing(path) as scratch, open(scratch, "wb") as file:
        scipy.io.savemat(file, variables, do_compression=True)
