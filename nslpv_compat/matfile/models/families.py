"""Several models or matrices in a file, read as one LPV model: affine terms, vertices or a grid."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array, real_array
from ...errors import InputError
from ...systems import System, affine_system, gridded_system, vertex_system
from ...systems.builders.polynomial import ANY_RATE
from ...systems.labels import parameters_from
from ..formats.objects import class_of
from ..formats.values import cell_array, fields, is_cell, is_struct, texts
from ._assembly import build_system
from ._objects import parts_of
from ._records import Record, is_blank, spelling
from ._search import Found, ss_models
from .layout import with_labels

FAMILIES = ("affine", "vertices", "grid")
_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Family:
    """What the caller says of a family; see `load_model`."""

    kind: str | None = None
    ranges: Any = None
    grid: Any = None
    degree: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in (None, *FAMILIES):
            raise InputError(f"family must be one of {', '.join(FAMILIES)}, not {self.kind!r}.")
        if self.kind in ("affine", "vertices") and not (self.grid is None and self.degree is None):
            raise InputError(f"A grid and a degree do not apply to the family {self.kind}.")


def _pages(value: Any) -> Any:
    """A matrix's values as a cell, shaped like the family."""
    if class_of(value) == "pmat":
        value = value.properties["DataPrivate"]
    if is_cell(value):
        return value
    if np.ndim(value) > 2:
        flat = value.reshape((*value.shape[:2], -1), order="F")
        return cell_array([flat[..., n] for n in range(flat.shape[2])], value.shape[2:])
    return cell_array([value], (1,))


def _split(variables: Mapping[str, Any], *, affine: bool) -> Any:
    """One model's variables for each page. A matrix given once is constant."""
    names = [
        n for name in "ABCD" if (n := spelling(variables, name)) and not is_blank(variables[n])
    ]
    pages = {name: _pages(variables[name]) for name in names}
    shape = max((table.shape for table in pages.values()), key=np.prod, default=(1,))
    count = int(np.prod(shape))

    def page(name: str, number: int) -> Any:
        table = pages[name].ravel("F")
        if affine and (number >= table.size or is_blank(table[number])):
            return np.zeros(np.shape(table[0]))
        if table.size not in (1, count) and not affine:
            raise InputError(f"{name} holds {table.size} matrices, and another {count}.")
        return table[number if table.size > 1 else 0]

    shared = {n: variables[n] for name in ("Ts", "E") if (n := spelling(variables, name))}
    return cell_array(
        [shared | {name: page(name, n) for name in names} for n in range(count)], shape
    )


def _domain(found: Found) -> dict[str, Any] | None:
    """The rgrid of an LPVTools object, or of the first matrix that is one."""
    own = found.models.flat[0]
    values = [found.value, *(own[n] for name in "ABCD" if (n := spelling(own, name)))]
    grids = (v.properties["DomainPrivate"] for v in values if class_of(v) in ("pmat", "pss"))
    return next((grid.properties for grid in grids), None)


def _members(found: Found, *, affine: bool = False) -> Any:
    if class_of(found.value) == "pss":
        return ss_models(found.value.properties["DataPrivate"])
    if class_of(found.value) == "pmat":
        ny, nu = found.value.properties["DataPrivate"].shape[:2]
        empty = {"A": np.zeros((0, 0)), "B": np.zeros((0, nu)), "C": np.zeros((ny, 0))}
        gains = _pages(found.value)
        return cell_array([empty | {"D": D} for D in gains.ravel("F")], gains.shape)
    return found.models if found.models.size > 1 else _split(found.models.item(), affine=affine)


def _beside(found: Found, *names: str) -> Any:
    for scope in (found.models.flat[0], found.outer):
        for name in names:
            if given := spelling(scope, name):
                return scope[given]
    return None


def _ranges(found: Found, family: Family) -> Any:
    if family.ranges is not None or (stored := _beside(found, "ranges")) is None:
        return family.ranges
    if is_struct(stored):
        return {name: np.ravel(pair) for name, pair in fields(stored, "ranges").items()}
    names, limits = texts(_beside(found, "parameter_names")), real_array(stored, "ranges")
    return dict(zip(names, limits, strict=True)) if len(names) == len(limits) else limits


def _from_titles(members: Any) -> dict[str, Any] | None:
    """Titles such as "V = 4 m/s", in which one number changes."""
    matches = [
        re.fullmatch(rf"\s*([^=]+?)\s*=\s*({_NUMBER})[^=]*", "".join(texts(m.get("Title"))))
        for m in members.T.flat
    ]
    pairs = [(match[1], float(match[2])) for match in matches if match]
    if len(set(pairs)) < len(matches) or len({name for name, _ in pairs}) != 1:
        return None
    return {re.sub(r"[{}\\]", "", pairs[0][0]): [value for _, value in pairs]}


def _stated_grid(found: Found) -> Any:
    """The grid that an object carries, or that a variable called grid holds."""
    if domain := _domain(found):
        return dict(zip(texts(domain["IVName"]), domain["IVData"].flat, strict=True))
    grid: Any = (
        parts_of(found.value).get("SamplingGrid_") if class_of(found.value) == "ss" else None
    )
    if class_of(grid):
        return fields(grid.properties["Data_"], "SamplingGrid")
    return _beside(found, "grid")


def _points(grid: Any, shape: tuple[int, ...]) -> dict[str, Array]:
    """Each parameter's value in each model, from those values or from each axis's."""
    count = int(np.prod(shape))
    if is_struct(grid):
        grid = fields(grid, "The grid")
    if not isinstance(grid, Mapping):
        table = grid.ravel() if is_cell(grid) else np.atleast_2d(real_array(grid, "The grid"))
        columns = table.T if len(table) == count and not is_cell(grid) else table
        grid = {f"p{j + 1}": column for j, column in enumerate(columns)}
    values = [real_array(own, f"The grid of {name}").ravel("F") for name, own in grid.items()]
    sizes = [own.size for own in values]
    if set(sizes) != {count}:
        axes = [n for n in shape if n > 1]
        if np.prod(sizes) != count or (len(axes) > 1 and [n for n in sizes if n > 1] != axes):
            raise InputError(
                f"The grid has {' by '.join(map(str, sizes))} values, and the models are "
                f"{' by '.join(map(str, axes))}. Give each axis's values, or one value for "
                "each model."
            )
        values = [own.ravel("F") for own in np.meshgrid(*values, indexing="ij")]
    return dict(zip(grid, values, strict=True))


def _grid(found: Found, family: Family, members: Any, record: Record) -> dict[str, Array]:
    grid = _stated_grid(found) if family.grid is None else family.grid
    if isinstance(grid, str):
        if (stored := _beside(found, grid)) is None:
            raise InputError(f"There is no variable {grid} beside the models, to be their grid.")
        is_vector = not (is_cell(stored) or is_struct(stored)) and np.size(stored) == members.size
        grid = {grid: stored} if is_vector else stored
    if grid is None and (grid := _from_titles(members)):
        record.note(f"The grid of {next(iter(grid))} was read from the models' names.")
    if grid is None:
        axes, ranges = [n for n in members.shape if n > 1], _ranges(found, family)
        parameters = parameters_from([(-1, 1)] * len(axes) if ranges is None else ranges)
        if len(parameters) != len(axes):
            raise InputError(
                f"The models lie along {len(axes)} axes, so they need that many ranges."
            )
        grid = {p.name: np.linspace(*p[1:], n) for p, n in zip(parameters, axes, strict=True)}
        record.note(
            "The models were taken to be evenly spaced along each axis. If they are not, give "
            "--grid (grid= in Python).",
            doubtful=True,
        )
    return _points(grid, members.shape)


def kind_of_family(found: Found, family: Family, *, timed: bool) -> str | None:
    """How to read the models, if the caller or the file says so. `timed` ones have h or q."""
    if family.kind or family.grid is not None or family.degree is not None:
        return family.kind or "grid"
    if _domain(found):
        return "grid"
    ranges, grid = (
        _ranges(found, family) if not timed else None,
        None if timed else _stated_grid(found),
    )
    if (ranges is None and grid is None) or (count := _members(found, affine=True).size) == 1:
        return None
    if grid is not None:
        return "grid"
    parameters = len(parameters_from(ranges))
    fitting = [
        k for k, n in (("affine", parameters + 1), ("vertices", 2**parameters)) if n == count
    ]
    if len(fitting) != 1:
        raise InputError(
            f"There are {count} matrices or models, and ranges for {parameters}. They may be the "
            "coefficients in A0 + p1 A1 + ... (--family affine), the models at the ends of the "
            "ranges (--family vertices), or a grid (--family grid). Say which (family= in Python)."
        )
    return fitting[0]


def _as_systems(
    found: Found, members: Any, record: Record, continuous: bool | None
) -> list[System]:
    """Only the first model may say or show whether time is continuous, and the rest follow it."""
    is_object = found.is_object and class_of(found.value) != "pmat"
    systems: list[System] = []
    for number, variables in enumerate(members.T.flat, 1):
        own = Record(
            variables, f"Model {number} of {record.where}", found.lower, found.outer, is_object
        )
        h, q = (0, 1) if systems or class_of(found.value) == "pmat" else (None, None)
        system = with_labels(build_system(own, continuous, h, q, ""), variables)
        systems.append(system if is_object or not systems else system.timed(systems[0].sample_time))
        for doubt in own.doubts if number == 1 else ():
            record.note(doubt, doubtful=True)
    return systems


def family_system(
    found: Found, kind: str, family: Family, record: Record, continuous: bool | None
) -> tuple[System, float | None]:
    """The LPV model and, for a grid, the error of its fit."""
    members, ranges = _members(found, affine=kind == "affine"), _ranges(found, family)
    if members.size < 2:
        raise InputError(f"{record.where} holds one model, so it is no family. Leave the flag out.")
    systems = _as_systems(found, members, record, continuous)
    rates = (_domain(found) or {}).get("IVRateBounds", _beside(found, "rate_bounds", "rates"))
    if rates is not None and np.isfinite(np.asarray(rates, float)).any():
        record.note(ANY_RATE, doubtful=True)
    if kind == "grid":
        fit = gridded_system(systems, _grid(found, family, members, record), degree=family.degree)
        record.note(str(fit), doubtful=fit.relative_error > 1e-9)
        return fit.system, fit.error
    if kind == "vertices":
        order = "" if ranges is None else ", with the first parameter changing fastest"
        record.note(f"The {members.size} models are vertices{order}.")
        return vertex_system(systems, ranges=ranges), None
    if ranges is None:
        ranges = [(-1, 1)] * (members.size - 1)
        record.note(
            "Each parameter is in [-1, 1], as there are no ranges (--ranges).", doubtful=True
        )
    if (count := len(parameters_from(ranges))) != members.size - 1:
        raise InputError(
            f"{members.size} coefficients need {members.size - 1} ranges, not {count}."
        )
    record.note("The matrices are coefficients, as in A0 + p1 A1 + ...")
    terms = map(list, zip(*(system.stages[0].model for system in systems), strict=True))
    return affine_system(
        *terms, ranges=ranges, sample_time=systems[0].sample_time, fewest_copies=True
    ), None
