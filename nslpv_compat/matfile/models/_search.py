"""Finding the model among a file's variables, or saying why there is not exactly one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import InputError
from ..formats.objects import UnreadObject, class_of
from ..formats.values import cell_array, fields, is_cell, is_struct, size_text
from ._model_arrays import merged
from ._objects import READERS, signal_names
from ._records import Record, is_nonzero, spelling
from ._second_order import SECOND_ORDER, is_second_order

_PART = re.compile(r"\.?([A-Za-z]\w*)|[{(]\s*(\d{1,9}(?:\s*,\s*\d{1,9})*)\s*[})]")
_GRIDDED = ("pmat", "pss")
_CONVERTIBLE = ("idtf", "pid", "sparss", "genss")
_SAID = 8


@dataclass(frozen=True)
class Found:
    """One model; or an array of them, which may be the stages of one."""

    #: As --var takes it; empty for the file's own variables.
    path: str
    form: str
    models: Any
    lower: bool = False
    outer: Mapping[str, Any] = field(default_factory=dict)
    brackets: str = "()"
    #: The object that it came from, if it is one.
    value: Any = None
    #: A form that counts only in a file with no state-space model, unless --var names it.
    is_secondary: bool = False

    @property
    def is_object(self) -> bool:
        return "ss " in self.form or self.value is not None

    @property
    def choice(self) -> str:
        own = self.models.flat[0]
        return self.path or _lead(own) or spelling(own, "A", self.lower) or spelling(own, "M") or ""

    def path_of(self, number: int) -> str:
        return f"{self.path}{self.brackets[0]}{number}{self.brackets[1]}"


def _lead(variables: Mapping[str, Any]) -> str | None:
    """The first of a partitioned model's matrices."""
    return spelling(variables, "ATT") or spelling(variables, "Ass")


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _SAID} more" if len(names) > _SAID else ""
    return ", ".join(names[:_SAID]) + more


def _is_model(variables: Mapping[str, Any]) -> bool:
    return bool(_lead(variables)) or all(spelling(variables, name) for name in "ABC")


def ss_models(value: Any) -> Any:
    """The variables of each model in an ss object, shaped like its array of models."""
    if is_struct(value):  # Octave's
        parts = fields(value, "An ss object")
        timing = fields(parts.get("lti"), "The lti part of an ss object")
        own = {name: parts[name] for name in "abcde" if name in parts}
        return cell_array([own | {"Ts": timing.get("tsam", np.zeros((0, 0)))}], (1, 1))
    data, models = value.properties["Data_"], []
    array = data if isinstance(data, np.ndarray) else cell_array([data], (1, 1))
    for path_of in array.T.flat:
        own = {name: path_of.properties[name] for name in (*"abcde", "Ts")}
        delays = fields(path_of.properties["Delay"], "The Delay of an ss object")
        own |= {f"{kind}Delay": delay for kind, delay in delays.items()}
        if np.size(delays.get("Internal", ())):
            own["InternalDelay"] = np.ones((1, 1))  # Even a zero one adds inputs and outputs.
        own |= {
            "TimeUnit": value.properties.get("TimeUnit_"),
            "Title": value.properties.get("Name_"),
        }
        models.append(own | signal_names(value))
    return cell_array(models, array.shape)


def _models_in(value: Any) -> tuple[Any, str] | None:
    """The models in a struct, a struct array or an ss object, as dicts, and what it is."""
    if class_of(value) == "ss" and not isinstance(value, UnreadObject):
        try:
            return ss_models(value), "ss object"
        except (KeyError, AttributeError, TypeError, InputError):
            return None
    if is_struct(value) and value.size and not class_of(value):
        names = value.dtype.names
        if _is_model(dict.fromkeys(names)):
            rows = [{name: row[name] for name in names} for row in value.T.flat]
            return cell_array(rows, value.shape), "struct"
    return None


def _children(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if class_of(value):
        return
    if is_cell(value):
        yield from ((f"{path}{{{n}}}", entry) for n, entry in enumerate(value.T.flat, 1))
    elif is_struct(value):
        for number, row in enumerate(value.T.flat, 1):
            owner = path if value.size == 1 else f"{path}({number})"
            yield from ((f"{owner}.{name}", row[name]) for name in value.dtype.names)


def _second_order(variables: Mapping[str, Any], path: str) -> list[Found]:
    if not is_second_order(variables):
        return []
    return [Found(path, SECOND_ORDER, cell_array([variables], (1, 1)), is_secondary=True)]


def _within(value: Any, path: str, outer: Mapping[str, Any]) -> Iterator[Found]:
    if own := _models_in(value):
        models, form = own
        array = f"{size_text(models.shape)} {form.split()[0]} array"
        whole = value if class_of(value) else None
        yield Found(path, form if models.size == 1 else array, models, outer=outer, value=whole)
        return
    if (kind := class_of(value)) in (*READERS, *_GRIDDED) and not isinstance(value, UnreadObject):
        nothing = cell_array([{}], (1, 1))
        yield Found(path, f"{kind} object", nothing, outer=outer, value=value, is_secondary=True)
        return
    if is_struct(value) and value.size == 1 and not kind:
        yield from _second_order(fields(value, path), path)
    if is_cell(value) and value.size > 1 and not class_of(value):
        entries = [_models_in(entry) for entry in value.T.flat]
        if all(entry and entry[0].size == 1 for entry in entries):
            models = cell_array([entry[0].item() for entry in entries if entry], value.shape)
            form = f"{size_text(value.shape)} cell of {entries[0] and entries[0][1]}s"
            yield Found(path, form, models, outer=outer, brackets="{}")
            return
    if is_struct(value) and value.size == 1:
        outer = fields(value, path)
    for name, child in _children(value, path):
        yield from _within(child, name, outer)


def _top_level(variables: Mapping[str, Any]) -> list[Found]:
    if not _is_model(variables):
        return _second_order(variables, "")
    found = Found("", "top-level variables", cell_array([variables], (1, 1)))
    return [found, replace(found, lower=True)] if variables.keys() >= set("ABCabc") else [found]


def _is_coefficients(found: Found) -> bool:
    """Scalars a, b and c beside a model are not a second one."""
    own = found.models.flat[0]
    if (
        found.is_object
        or found.is_secondary
        or (not found.lower and (spelling(own, "A") != "a" or _lead(own)))
    ):
        return False
    return all(np.shape(own.get(name)) == (1, 1) and not is_cell(own[name]) for name in "abc")


def _objects(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    if class_of(value):
        yield path, value
    for name, child in _children(value, path):
        yield from _objects(child, name)


def _unread(path: str, value: Any) -> str:
    kind = class_of(value)
    why = f": {value.reason}" if isinstance(value, UnreadObject) else ""
    remedy = (
        f"Save ss({path}) instead"
        if kind in _CONVERTIBLE
        else "Save its matrices as A, B, C, D and Ts, with nP for any parameter channels"
    )
    return f"{path} is an object of class {kind}, which we do not read{why}. {remedy}."


def _no_model(variables: Mapping[str, Any], where: str) -> InputError:
    """Name the likeliest reason."""
    scopes = [(where, variables)]
    scopes += [(n, fields(v, n)) for n, v in variables.items() if is_struct(v) and v.size == 1]
    objects = [pair for name, value in variables.items() for pair in _objects(value, name)]
    unread = next(
        (_unread(*pair) for pair in objects if class_of(pair[1]) != "function_handle"), ""
    )
    for name, scope in scopes:
        missing = [matrix for matrix in "ABC" if not spelling(scope, matrix)]
        if "A" in missing and spelling(scope, "M") and spelling(scope, "K"):
            return InputError(
                f"{name} has M and K of a second-order model, M x'' + D x' + K x = B u, but not "
                "both B and the output matrix C. Save those too, with the damping as D."
            )
        if len(missing) == 1 or (missing and "A" not in missing and "A" in scope):
            return InputError(
                f"{name} has no {' and no '.join(missing)}; it has {listed(list(scope))}. A model "
                "needs A, B and C, and only D may be left out." + (unread and f" {unread}")
            )
    if unread:
        return InputError(unread)
    structs = {name: f"{name} ({listed(list(scope))})" for name, scope in scopes[1:]}
    contents = listed([structs.get(name, name) for name in variables]) or "nothing"
    return InputError(
        f"{where} holds no model; it has {contents}. A model is the variables A, B and C, a "
        "struct of them, or an ss object."
    )


def _picked(variables: Mapping[str, Any], var: str) -> tuple[Any, Mapping[str, Any]]:
    """The value that a MATLAB expression such as ``G.plants{2}`` names, and its neighbours."""
    value: Any = None
    scope: Mapping[str, Any] = variables
    at = 0
    while at < len(var) or not at:
        part, before = _PART.match(var, at), var[:at]
        if not part or not (at or part[1]):
            raise InputError(f"--var takes a name such as sys, G.plant or 'Sys{{2}}', not {var!r}.")
        if part[1]:
            scope = fields(value, before) if at else variables
            names = [n for n in scope if n == part[1]] or [
                n for n in scope if n.lower() == part[1].lower()
            ]
            if len(names) != 1:
                raise InputError(
                    f"{before or 'The file'} has no {part[1]}; it has "
                    f"{listed(list(scope)) or 'nothing'}. Correct --var."
                )
            value = scope[names[0]]
        else:
            value = _indexed(value, [int(n) - 1 for n in part[2].split(",")], before)
        at = part.end()
    return value, scope


def _indexed(value: Any, index: list[int], name: str) -> Any:
    models = _models_in(value) if class_of(value) else None
    array = models[0] if models else value
    if not (is_cell(array) or is_struct(array)):
        raise InputError(f"{name} is no cell, struct array or ss array, so --var cannot index it.")
    table = array.ravel("F") if len(index) == 1 else array
    if len(index) != table.ndim or not all(
        0 <= i < n for i, n in zip(index, table.shape, strict=True)
    ):
        raise InputError(f"{name} is {size_text(array.shape)}; the index in --var is outside it.")
    if models:
        return Found(name, "ss object", cell_array([table[tuple(index)]], (1, 1)))
    return table[tuple(index)] if is_cell(array) else np.reshape(table[tuple(index)], (1, 1))


def find_model(variables: Mapping[str, Any], var: str | None, prefer_top: bool) -> Found:
    """The one model in a file, or in its variable `var`."""
    top = _top_level(variables)
    outer = variables if all(map(_is_coefficients, top)) else {}
    if var is None:
        if top and prefer_top:
            return top[0]
        found = top + [f for name, v in variables.items() for f in _within(v, name, outer)]
        if not found:
            raise _no_model(variables, "The file")
    elif chosen := [f for f in top if f.choice == var]:
        return chosen[0]
    else:
        value, scope = _picked(variables, var)
        if isinstance(value, Found):
            return replace(value, path=var)
        found = list(_within(value, var, outer if scope is variables else scope))
        if not found:
            plain = is_struct(value) and value.size == 1 and not class_of(value)
            if plain or any(_objects(value, var)):
                raise _no_model(fields(value, var) if plain else {var: value}, var)
            raise InputError(f"{var} is no model. Give --var a struct or an ss object.")
    found = [f for f in found if not _is_coefficients(f)] or found
    primary = [f for f in found if not f.is_secondary]
    found = primary if len(primary) == 1 else found
    if len(found) > 1:
        names = [f.choice if f.path else f"{f.choice} (for the top-level matrices)" for f in found]
        raise InputError(
            f"{var or 'The file'} holds {len(found)} models: {listed(names)}. Pick one, as in "
            f"--var {quoted(found[0].choice)} (var= in Python)."
        )
    return found[0]


def quoted(path: str) -> str:
    return path if re.fullmatch(r"[\w.]+", path) else f"'{path}'"


def record_of(found: Found, variables: Mapping[str, Any]) -> Record:
    single, is_object = found.models.size == 1, found.is_object
    own = (
        found.models.item()
        if single
        else merged(found.models, found.path, quoted(found.path_of(1)))
    )
    outer = {} if single and is_object else found.outer
    record = Record(own, found.path or "The file", found.lower, outer, is_object)
    if not single and is_object and not any(is_nonzero(m["Ts"]) for m in found.models.flat):
        raise InputError(
            f"{found.path} holds {found.models.size} continuous-time models. Pick one, as in "
            f"--var {quoted(found.path_of(1))} (var= in Python). Or read them as one LPV model: "
            "--family grid, vertices or affine (family=)."
        )
    others = [n for n, v in variables.items() if class_of(v) not in (None, "ss", "function_handle")]
    if others:
        record.note(f"Other objects were passed over: {listed(others)}.")
    return record
