"""Models in MAT-files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...errors import InputError, give_notice
from ...files import PathLike
from ...systems import System
from ..formats.io import loadmat, savemat
from ..formats.limits import Refusal
from ..formats.objects import class_of
from ._assembly import build_system
from ._objects import READERS, signal_names
from ._records import Record, folded, is_whole
from ._search import Found, find_model, listed, quoted, record_of
from ._second_order import SECOND_ORDER, first_order
from .diagrams import is_diagram
from .families import Family, family_system, kind_of_family
from .layout import LABELS, check_version, is_result, system_variables, with_labels
from .parametric import is_parametric


class Reading(NamedTuple):
    """A model, where in its file it was, and what had to be assumed."""

    system: System
    source: str
    assumptions: tuple[str, ...]
    #: For a grid, how far the fitted model's responses are from the file's.
    fit_error: float | None = None


def _plain(
    found: Found, record: Record, continuous: bool | None, h: int | None, q: int | None
) -> System:
    check_version(record.variables)
    alternative = ""
    if found.models.size > 1:
        alternative = f"; or pick one model, as in --var {quoted(found.path_of(1))}"
    if found.form == SECOND_ORDER:
        converted = Record(first_order(record), record.where, is_object=True)
        system = build_system(converted, continuous, h, q, alternative)
    else:
        system = build_system(record, continuous, h, q, alternative)
    try:
        system = with_labels(system, record.variables)
    except InputError as error:
        record.note(f"The names were left out. {error}", doubtful=True)
    unused = [name for name in record.variables if name not in (*record.used, *LABELS)]
    unused = [n for n in unused if folded(n) not in ("formatversion", "d", "e", "ns")]
    if unused and not record.is_object and not is_result(record.variables):
        record.note(f"These were not used: {listed(unused)}.")
    return system


def _from_object(value: Any, record: Record, continuous: bool | None) -> System:
    system = with_labels(READERS[str(class_of(value))](value, record), signal_names(value))
    if continuous is not None and continuous != (system.sample_time == 0):
        flag = "--continuous" if continuous else "--discrete"
        raise InputError(f"{record.where} has a sample time of its own, which contradicts {flag}.")
    return system


def _is_timed(found: Found, h: int | None, q: int | None) -> bool:
    """Whether a horizon or a period says that several matrices are steps."""
    record = Record(found.models.flat[0], outer=found.outer)
    stated = (record.peek(name) for name in ("h", "q", "horizon_period"))
    return (h, q) != (None, None) or any(map(is_whole, stated))


def read_model(
    variables: Mapping[str, Any],
    *,
    var: str | None = None,
    continuous: bool | None = None,
    h: int | None = None,
    q: int | None = None,
    family: Family | None = None,
) -> Reading:
    """The model among the variables that `loadmat` gave. See `load_model`."""
    found, family = find_model(variables, var, prefer_top=is_result(variables)), family or Family()
    record, fit_error, kind = Record({}, found.path or "The file"), None, class_of(found.value)
    try:
        if kind in READERS:
            system = _from_object(found.value, record, continuous)
        elif reading := kind_of_family(found, family, timed=_is_timed(found, h, q)):
            if (h, q) != (None, None):
                raise InputError("The models of a family are no steps, so they take no h or q.")
            system, fit_error = family_system(found, reading, family, record, continuous)
        else:
            record = record_of(found, variables)
            system = _plain(found, record, continuous, h, q)
    except Refusal as refusal:
        raise InputError(f"The model is too large: {refusal}") from None
    except InputError as error:
        raise InputError(" ".join([str(error), *record.doubts])) from None
    except (KeyError, AttributeError, TypeError, ValueError) as error:
        if kind in (None, "ss"):
            raise
        raise InputError(
            f"{record.where} is an object of class {kind} whose layout we do not know ({error!r}). "
            f"Save ss({found.path}) instead, or its matrices as A, B, C, D and Ts, with nP for any "
            "parameter channels."
        ) from None
    for doubt in record.doubts:
        give_notice(doubt)
    source = f"{found.path}, {'an' if found.form[:3] in ('ss ', 'ids') else 'a'} {found.form}"
    if not found.path:
        source = "the reduced model of a result file" if is_result(variables) else found.form
    return Reading(system, source, tuple(record.notes), fit_error)


def _refuse_other_kinds(variables: Mapping[str, Any]) -> None:
    """Read as steps or coefficients, their matrices would make another model."""
    if is_diagram(variables):
        raise InputError("The file holds a block diagram; read it with load_diagram.")
    if is_parametric(variables) and {"ranges", "radius", "inequalities"} & variables.keys():
        raise InputError(
            "The file holds a model that is polynomial in constant parameters; read it with "
            "load_parametric."
        )


def load_model(
    path: PathLike,
    *,
    var: str | None = None,
    continuous: bool | None = None,
    h: int | None = None,
    q: int | None = None,
    family: str | None = None,
    ranges: Any = None,
    grid: Any = None,
    degree: int | None = None,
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
    family : {"affine", "vertices", "grid"}, optional
        Read several matrices or models as one LPV model: see `affine_system`, `vertex_system` and
        `gridded_system`. The error of a grid's fit is given as a `Notice`.
    ranges : dict or (r, 2) array_like, optional
        The family's parameters, in place of the file's variable ``ranges``.
    grid : str, dict or array_like, optional
        A variable's name, or each parameter's values: along its axis, or in every model.
    degree : int, optional
        Of the polynomial that is fitted to a grid.

    Raises
    ------
    InputError
        If the file is unreadable, malformed or ambiguous.
    """
    stated = Family(family, ranges, grid, degree)
    variables = loadmat(path)
    if var is None:
        _refuse_other_kinds(variables)
    return read_model(variables, var=var, continuous=continuous, h=h, q=q, family=stated).system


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
