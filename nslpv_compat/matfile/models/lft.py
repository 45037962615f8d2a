"""Models in MAT-files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...errors import InputError, give_notice
from ...files import PathLike
from ...systems import System
from ..formats.io import loadmat, savemat
from ..formats.limits import Refusal
from ._assembly import build_system
from ._records import folded
from ._search import find_model, listed, quoted, record_of
from .layout import check_version, is_result, system_variables


class Reading(NamedTuple):
    """A model, where in its file it was, and what had to be assumed."""

    system: System
    source: str
    assumptions: tuple[str, ...]


def read_model(
    variables: Mapping[str, Any],
    *,
    var: str | None = None,
    continuous: bool | None = None,
    h: int | None = None,
    q: int | None = None,
) -> Reading:
    """The model among the variables that `loadmat` gave. See `load_model`."""
    found = find_model(variables, var, prefer_top=is_result(variables))
    record = record_of(found, variables)
    check_version(record.variables)
    alternative = ""
    if found.models.size > 1:
        alternative = f"; or pick one model, as in --var {quoted(found.path_of(1))}"
    try:
        system = build_system(record, continuous, h, q, alternative)
    except Refusal as refusal:
        raise InputError(f"The model is too large: {refusal}") from None
    except InputError as error:
        raise InputError(" ".join([str(error), *record.doubts])) from None
    unused = [name for name in record.variables if name not in record.used]
    unused = [n for n in unused if folded(n) not in ("formatversion", "d", "e", "ns")]
    if unused and not record.is_object and not is_result(record.variables):
        record.note(f"These were not used: {listed(unused)}.")
    for doubt in record.doubts:
        give_notice(doubt)
    source = f"{found.path}, {'an' if found.form[0] == 's' == found.form[1] else 'a'} {found.form}"
    if not found.path:
        source = "the reduced model of a result file" if is_result(variables) else found.form
    return Reading(system, source, tuple(record.notes))


def load_model(
    path: PathLike,
    *,
    var: str | None = None,
    continuous: bool | None = None,
    h: int | None = None,
    q: int | None = None,
) -> System:
    """Read a model from a MAT-file of any version, in any of the forms in docs/models.md.

    ``nslpv info`` lists what was assumed. An assumption that could make it another model than
    was meant is also given as a `Notice`.

    Parameters
    ----------
    path : path
    var : str, optional
        Which of several models, as MATLAB would name it: "sys", "G.plant" or "Sys{2}". "A" picks
        the top-level matrices, which in a result file are the default.
    continuous : bool, optional
        Whether time is continuous, for a file with no Ts.
    h, q : int, optional
        The horizon and period, in place of the file's. For a sequence, one settles the other.

    Raises
    ------
    InputError
        If the file is unreadable, malformed or ambiguous.
    """
    return read_model(loadmat(path), var=var, continuous=continuous, h=h, q=q).system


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
