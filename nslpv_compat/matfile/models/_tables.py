"""Matrices and sizes, however they are arranged, as N x K tables of steps by subsystems."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Indices, real_array, whole_numbers
from ...errors import InputError
from ...systems.structure import checked_edges, horizon_and_period
from ..formats.values import cell_array, is_cell, size_text
from ._records import Record, is_blank, is_whole


@dataclass(frozen=True)
class Outline:
    """A model's timing and graph."""

    h: int
    q: int
    subsystems: int
    edges: Indices

    @property
    def shape(self) -> tuple[int, int]:
        return self.h + self.q, self.subsystems

    @property
    def following(self) -> list[int]:
        return [*range(1, self.h + self.q), self.h]

    def at_ends(self, nS: Indices, end: int) -> Indices:
        """The spatial states that each stage writes (end 0) or reads (end 1)."""
        totals = np.zeros(self.shape, np.intp)
        np.add.at(totals.T, self.edges[:, end], (nS if end else nS[self.following]).T)
        return totals


@dataclass(frozen=True)
class Table:
    """A matrix's values as they were given. `fixed` says that its rows are known to be steps."""

    cells: Any
    fixed: bool = False


def stated_timing(record: Record, h: int | None, q: int | None, plain: bool) -> list[int | None]:
    """The horizon and the period, as far as the caller or the file gives them."""
    stated: list[Any] = [None, None]
    if (pair := record.take("horizon_period")) is not None:
        if np.size(pair) != 2:
            raise InputError("horizon_period must be [h q], two numbers.")
        stated = list(real_array(pair, "horizon_period").ravel())
    counts = {n: is_whole(record.peek(n)) and record.peek(n).size == 1 for n in "hq"}
    for position, (name, given) in enumerate((("h", h), ("q", q))):
        value, capital = record.peek(name), (record.spelt(name) or name).isupper()
        # In a workspace, H and Q are often a filter's matrices, and h a step length.
        unrelated = (plain and not all(counts.values())) or (capital and not counts[name])
        if value is not None and not (unrelated or is_blank(value)) and stated[position] is None:
            stated[position] = record.take(name)
        if given is not None:
            if stated[position] is not None and not np.array_equal(
                np.ravel(stated[position]), [given]
            ):
                record.note(f"{name} = {given}, as asked, and not as in the file.")
            stated[position] = given
    checked = horizon_and_period(
        *(d if v is None else v for v, d in zip(stated, (0, 1), strict=True))
    )
    return [
        None if value is None else number for value, number in zip(stated, checked, strict=True)
    ]


def _is_stack(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 2 and not is_cell(value)


def time_comes_first(record: Record, values: dict[str, Any]) -> bool:
    """NumPy's habit is steps x rows x columns. It shows, as the pages of A must be square."""
    stacks = [value.shape for value in values.values() if _is_stack(value)]
    if not stacks or {len(shape) for shape in stacks} != {3}:
        return False
    A = next(iter(values.values()))
    first, last = (
        len({shape[axis] for shape in stacks}) == 1
        and (not _is_stack(A) or len(set(np.delete(A.shape, axis))) == 1)
        for axis in (0, 2)
    )
    if first and not last:
        record.note("The first axis of the 3-D arrays is time, as their sizes show.")
    return first and not last


def _pages(record: Record, stack: Any, name: str) -> Any:
    if stack.ndim > 4:
        raise InputError(f"{name} is {size_text(stack.shape)}; expected rows x columns x N x K.")
    stack = stack if stack.ndim == 4 else stack[..., None]
    record.budget.take(values=stack.shape[2] * stack.shape[3])
    pages = [stack[..., t, k] for k, t in np.ndindex(stack.shape[:1:-1])]
    return cell_array(pages, stack.shape[2:])


def table_of(record: Record, value: Any, name: str, steps: int | None, time_first: bool) -> Table:
    if _is_stack(value):
        return Table(
            _pages(record, np.moveaxis(value, 0, 2) if time_first else value, name), fixed=True
        )
    if not is_cell(value):
        return Table(cell_array([value], (1, 1)), fixed=True)
    if value.ndim > 2:
        value = np.atleast_2d(value.squeeze())
    if value.ndim > 2 or not value.size:
        raise InputError(f"{name} is a {size_text(value.shape)} cell; expected N x K matrices.")
    if not any(is_cell(entry) or _is_stack(entry) for entry in value.flat):
        return Table(value)

    # A{k}{t}, A{k}(:,:,t) or A{t}{k}.
    def as_cell(entry: Any) -> Any:
        return entry if is_cell(entry) else cell_array([entry], (1, 1))

    inner = [_pages(record, e, name) if _is_stack(e) else as_cell(e) for e in value.flat]
    length = max(entry.size for entry in inner)
    if min(value.shape) > 1 or any(min(e.shape) != 1 or e.size not in (1, length) for e in inner):
        raise InputError(
            f"{name} holds cells that are not sequences of one length. Give an N x K cell with "
            "one matrix per step and subsystem, stacking any blocks."
        )
    record.budget.take(values=length * len(inner))
    cells = np.column_stack([np.broadcast_to(entry.ravel(), length) for entry in inner])
    only_cells = all(is_cell(entry) and entry.size == length for entry in value.flat)
    if only_cells and value.size == length > 1:
        raise InputError(
            f"{name} is {length} cells of {length} cells, so either index could be the step. "
            f"Give one cell, {name}{{step, subsystem}}."
        )
    if only_cells and value.size == steps:
        record.note(f"{name}{{t}}{{k}} is step t of subsystem k.")
        return Table(cells.T, fixed=True)
    record.note(f"{name}{{k}} holds the steps of subsystem k.")
    return Table(cells, fixed=True)


def _extent(tables: list[Table], nT: Any, edges: Any, steps: int | None) -> tuple[int, int]:
    """How many steps and subsystems the matrices cover."""
    lead = tables[0].cells.shape
    if getattr(nT, "shape", None) == lead and lead[0] == steps and not tables[0].fixed:
        return lead  # Format 1
    linked = 1
    if edges is not None and np.size(edges):
        linked = max(int(real_array(edges, "edges").max()), 1)
    for table in tables:
        rows, columns = table.cells.shape
        if min(rows, columns) > 1:
            turned = columns == steps if steps else rows == linked != columns
            if turned and rows != steps and not table.fixed:
                return (columns, rows)
            return (rows, columns)
    if np.ndim(nT) == 2 and min(nT.shape) > 1:
        linked = nT.shape[0] if nT.shape[1] == steps != nT.shape[0] else nT.shape[1]
    length, subsystems = 1, linked
    for table in tables:
        rows, columns = table.cells.shape
        size = rows * columns
        if table.fixed:
            across = rows == 1
        elif size == linked:
            across = rows == 1 or size != steps
        elif linked > 1:
            # Subsystems that no edge mentions, or else a wrong edge, which is reported later.
            across = rows == 1 and steps == 1
            linked = size if across else linked
        else:
            across = steps == 1 and rows == 1 and edges is not None
        if across:
            subsystems = size if size > 1 else subsystems
        elif length == 1:
            length = size
    return length, subsystems


def frame_of(
    record: Record,
    tables: dict[str, Table],
    timing: list[int | None],
    alternative: str,
    *,
    is_continuous: bool,
) -> Outline:
    (h, q), edges = timing, record.take("edges")
    steps = None if h is None or q is None else h + q
    length, subsystems = _extent(list(tables.values()), record.peek("nT"), edges, steps)
    name = next((n for n, t in tables.items() if length in t.cells.shape), "A")
    if h is None and q is None and length > 1:
        families = (
            "give --family affine for the coefficients in A0 + p1 A1 + ..., --family vertices, "
            "or --family grid (family= in Python)"
        )
        if is_continuous:
            raise InputError(
                f"{name} holds {length} matrices in continuous time, so they are no steps. If they "
                f"are one LPV model, {families}{alternative}."
            )
        raise InputError(
            f"{name} is a sequence of {length} matrices, with no horizon h or period q to say what "
            f"follows the last. Save h and q, or give --period {length} if it repeats, or "
            f"--horizon {length - 1} if the last holds for ever (q=, h= in Python){alternative}. "
            f"If they are no steps but one LPV model, {families}."
        )
    if steps is None:
        known = f"h = {h}" if q is None else f"q = {q}"
        if q is None:
            h = h or 0
            q = length - h if length > 1 else 1
        else:
            h = length - q if length > 1 else 0
        if h < 0 or q < 1:
            raise InputError(f"{name} holds {length} matrices, too few for {known}. Correct it.")
        if length > 1:
            record.note(f"h = {h} and q = {q}, from {known} and the {length} steps given.")
        elif not record.is_object:
            record.note(f"The model is time-invariant (h = {h}, q = {q}).")
    assert h is not None and q is not None
    record.budget.take(values=(h + q) * subsystems)
    pairs = checked_edges(() if edges is None else edges, subsystems, first=1)
    record.budget.take(8 * (h + q) * len(pairs))
    return Outline(h, q, subsystems, pairs)


def spread(
    record: Record, table: Any, name: str, shape: tuple[int, int], what: str, fixed: bool = False
) -> Any:
    """Repeat, and if need be transpose, a table to steps by `what`. None if it cannot fit."""
    if table.shape == shape:
        return table
    for turned in (False,) if fixed else (False, True):
        rows, columns = (table.T if turned else table).shape
        if rows in (1, shape[0]) and columns in (1, shape[1]):
            short = {"step": rows < shape[0], what: columns < shape[1]}
            same = [axis for axis, is_short in short.items() if is_short]
            if turned and shape[1] > 1:
                record.note(
                    f"{name} has one {'column per step' if rows > 1 else 'row per ' + what}."
                )
            if same:
                record.note(f"{name} is the same for every {' and '.join(same)}.")
            return np.broadcast_to(table.T if turned else table, shape)
    return None


def stage_cells(record: Record, table: Table, name: str, outline: Outline) -> Any:
    cells = spread(record, table.cells, name, outline.shape, "subsystem", table.fixed)
    if cells is None:
        raise InputError(
            f"{name} is {size_text(table.cells.shape)}, but must be {size_text(outline.shape)} "
            f"cells: one matrix for each of the h + q steps (h = {outline.h}, q = {outline.q}) and "
            "each subsystem."
        )
    return cells.copy()


def size_table(record: Record, value: Any, name: str, shape: tuple[int, int], what: str) -> Indices:
    sizes = np.atleast_2d(whole_numbers(value, name))
    if not sizes.size and not shape[1]:
        return np.zeros(shape, np.intp)
    table = spread(record, sizes, name, shape, what) if sizes.ndim == 2 and shape[1] else None
    if table is None:
        raise InputError(
            f"{name} is {size_text(sizes.shape)}; expected {size_text(shape)} "
            f"(h + q steps by {what}s)."
        )
    return table


def channel_table(record: Record, value: Any, outline: Outline, totals: Indices | None) -> Indices:
    """nP, N x K x r. `totals`, if known, is each stage's sum, and tells rival readings apart."""
    given, (N, K) = whole_numbers(value, "nP"), outline.shape
    if given.shape[:2] == (N, K) and given.ndim <= 3:
        return given.reshape(N, K, given.size // (N * K))
    if not given.size:
        return np.zeros((N, K, 0), np.intp)
    readings = {}
    if given.ndim == 3:
        direct = given.shape[0] in (1, N) and given.shape[1] in (1, K)
        readings["is the same wherever it is given once"] = (
            given if direct else given.swapaxes(0, 1)
        )
    elif given.ndim == 2:
        readings = {
            "gives one parameter, the same wherever it is given once": given[..., None],
            "gives one parameter, with a column per step": given.T[..., None],
            "has a column per parameter, the same at every step": given[None],
        }
        if K == 1:
            readings["has a row per step and a column per parameter"] = given[:, None]
        if given.shape[1] == 1 and len(given) not in (N, K):
            readings["has a row per parameter"] = given.T[None]
    fitting: dict[bytes, tuple[str, Any]] = {}
    for meaning, sizes in readings.items():
        if sizes.shape[0] in (1, N) and sizes.shape[1] in (1, K):
            record.budget.take(8 * N * K * sizes.shape[2])
            sizes = np.broadcast_to(sizes, (N, K, sizes.shape[2]))
            fitting.setdefault(sizes.tobytes(), (meaning, sizes))
    options = list(fitting.values())
    if totals is not None:
        options = [o for o in options if np.array_equal(o[1].sum(axis=2), totals)] or options[:1]
    if len(options) != 1:
        problem = "which can be read in more than one way, unless nT is given" if options else ""
        raise InputError(
            f"nP is {size_text(given.shape)}{problem and ', ' + problem}; expected {N}x{K}xr "
            "(h + q steps by subsystems by parameters)."
        )
    record.note(f"nP {options[0][0]}.")
    return options[0][1]
