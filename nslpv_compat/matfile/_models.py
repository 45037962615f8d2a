"""Models in MAT-files."""

from __future__ import annotations

from .._errors import InputError
from .._files import PathLike
from ..systems import System
from ._io import loadmat, savemat
from ._layout import check_version, read_system, system_variables
from ._values import fields, is_struct


def load_model(path: PathLike) -> System:
    """Read a model in format 1: top-level variables, or the fields of one struct."""
    variables = loadmat(path)
    structs = [
        name for name, value in variables.items() if is_struct(value) and "A" in value.dtype.names
    ]
    if "A" not in variables and len(structs) == 1:
        variables = fields(variables[structs[0]], structs[0])
    check_version(variables)
    return read_system(variables)


def save_model(path: PathLike, system: System, *, format: str = "7") -> None:
    """Write a model in the full form of format 1. The file is replaced only once it is complete.

    Parameters
    ----------
    path : path
    system : System
    format : {"7", "7.3", "6"}
        The MAT-file version. Octave cannot read 7.3.
    """
    if not isinstance(system, System):
        raise InputError(f"save_model needs a path and then a System, not {type(system).__name__}.")
    savemat(path, system_variables(system), format=format)
