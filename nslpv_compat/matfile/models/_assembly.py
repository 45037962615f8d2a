"""From one model's variables, in any ordinary form, to a System."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Indices
from ...errors import InputError
from ...systems import Structure, System
from ...systems.stage import cell_name
from ..formats.values import is_cell, size_text
from ._partitions import assembled, edge_sizes, partition_names
from ._records import Record, is_blank, is_whole
from ._tables import (
    Outline,
    channel_table,
    frame_of,
    size_table,
    stage_cells,
    stated_timing,
    table_of,
    time_comes_first,
)
from ._time_base import refuse_other_forms, timed

#: Solving with a worse E would cost more digits than a bound can spare.
_WORST_CONDITION = 1e10


def _is_absent(value: Any) -> bool:
    return value is None or is_blank(value) or (is_cell(value) and not value.size)


def _is_descriptor(record: Record, lead: Any) -> bool:
    """E is also a common name for a disturbance's matrix, an error or the number of edges."""
    E = record.peek("E")
    if _is_absent(E) or (is_cell(E) and all(map(is_blank, E.flat))):
        return False
    first = E.flat[0] if is_cell(E) else E
    rows, columns = (*getattr(first, "shape", ()), 0, 1)[:2]
    scalar = not is_cell(E) and getattr(E, "shape", ()) == (1, 1)
    state = lead.flat[0] if is_cell(lead) and lead.size else lead
    if scalar and (record.peek("edges") is not None or np.shape(state)[:2] != (1, 1)):
        return False
    if rows != columns and np.ndim(first) < 3:
        record.note(
            f"{record.spelt('E')} is not square, so it is no descriptor matrix.", doubtful=True
        )
        return False
    return True


def _matrices(record: Record, partitions: tuple[str, ...]) -> dict[str, Any]:
    names = list(partitions or "ABC")
    lower = (record.spelt(names[0]) or "").islower()
    if not _is_absent(record.peek("D")):
        names.append("D")
    if _is_descriptor(record, record.peek(names[0])):
        names.append("E")
    # A letter in another case than A's may be something else: an offset b, a disturbance d.
    odd = {n for n in names if len(n) == 1 and (record.spelt(n) or "").islower() != lower}
    if lower and not odd and not partitions:
        record.used |= {record.spelt(name) or "" for name in names}
        if not record.is_object:
            record.note(f"{', '.join(names).lower()} were read as {', '.join(names)}.")
        return {name: record.peek(name) for name in names}
    return {name: record.take(name, doubtful=name in odd) for name in names}


def _repeat_constant_subsystems(record: Record, cells: dict[str, Any], outline: Outline) -> None:
    """Fill a column whose later steps were left unset, unless the sizes say they are empty."""
    lead, nT = next(iter(cells.values())), record.peek("nT")
    for k in range(outline.subsystems if len(lead) > 1 else 0):
        columns = {name: table[:, k] for name, table in cells.items()}
        unset = [name for name, column in columns.items() if all(map(is_blank, column[1:]))]
        if next(iter(cells)) not in unset or 0 in np.shape(lead[0, k]):
            continue
        if np.shape(nT) == outline.shape and is_whole(nT):
            constant = nT[0, k] and (nT[:, k] == nT[0, k]).all()
        else:
            # A stage with no states has a blank A too, but then its sizes or its D give it away.
            others = [column for name, column in columns.items() if name not in unset]
            constant = all(len(set(map(np.shape, column))) == 1 for column in others) and (
                "D" in unset or "D" not in cells or not {"B", "C"} & set(unset)
            )
        if constant:
            record.note(f"{', '.join(unset)} of subsystem {k + 1}, set at step 1 only, stay so.")
            for name in unset:
                columns[name][1:] = columns[name][:1]


def _with_feedthrough(record: Record, cells: dict[str, Any], outline: Outline) -> None:
    if "D" not in cells:
        record.note("D is zero, as none is given.")
    D = cells.setdefault("D", np.full(outline.shape, None))
    for at, given in np.ndenumerate(D):
        A, B, C = (cells[name][at] for name in "ABC")
        rows, columns = len(C), B.shape[1]
        if given is None:
            D[at] = record.zeros(rows, columns)
        elif (is_blank(given) and rows * columns) or (given.shape == (1, 1) and not given.any()):
            # Where there are no states, a blank B or C says nothing of the signals.
            rows = 1 if is_blank(C) and not A.shape[1] else rows
            columns = 1 if is_blank(B) and not A.shape[0] else columns
            if given.shape != (rows, columns):
                record.note("A D that is empty or a scalar 0 is a zero matrix.")
                D[at] = record.zeros(rows, columns)


def _sizes(
    record: Record, A: Any, C: Any, outline: Outline, totals: dict[str, Indices]
) -> Structure:
    (N, K), edges = outline.shape, len(outline.edges)
    # Short lower-case names, such as np and ns, often count something else.
    doubtful = not (record.spelt("A") or "a").islower() and record.peek("nT") is None
    nS = record.take("nS") if edges or record.spelt("nS") == "nS" else None
    if nS is not None:
        nS = size_table(record, nS, "nS", (N, edges), "edge")
    elif not edges:
        nS = np.zeros((N, 0), np.intp)
    elif totals:
        nS = edge_sizes(outline, totals)
    else:
        raise InputError(f"{record.where} has edges but no nS, the size of each edge's state.")
    if totals and not edges and (totals["in"].any() or totals["out"].any()):
        raise InputError(f"{record.where} has spatial partitions but no edges. Add edges.")
    widths = [(c if is_blank(a) else a).shape[1] for a, c in zip(A.flat, C.flat, strict=True)]
    columns = np.reshape(widths, (N, K)) - outline.at_ends(nS, 1)
    nT = record.take("nT")
    nT = totals.get("T") if nT is None else size_table(record, nT, "nT", (N, K), "subsystem")
    if (nP := record.take("nP", doubtful)) is not None:
        nP = channel_table(record, nP, outline, None if nT is None else columns - nT)
    elif totals and totals["P"].any():
        nP = totals["P"][..., None]
        record.note(
            "All of a subsystem's parameter channels belong to one parameter. If there are "
            "several, add nP, the size of each one's channel.",
            doubtful=bool(nP.max() > 1),
        )
    else:
        nP = np.zeros((N, K, 0), np.intp)
        if not totals and not record.is_object:
            record.note("There are no parameters, as there is no nP.")
    if nT is None:
        nT = columns - nP.sum(axis=2)
        for at in np.argwhere(nT < 0):
            raise InputError(
                f"{cell_name('A', tuple(at))} has {A[tuple(at)].shape[1]} columns, fewer than nS "
                "and nP alone need."
            )
    return Structure(outline.h, outline.q, nT, outline.edges, nS, nP)


def _explicit(record: Record, system: System, E: Any, outline: Outline) -> System:
    """Solve E x(t+1) = A x + B u for the next temporal state."""

    def solved(stage: Any) -> Any:
        name, (t, k) = cell_name("E", stage.at), stage.at
        matrix, n = record.matrix(E[t, k], name), system.structure.nT[outline.following[t], k]
        if not matrix.size:
            return stage[3:]
        if matrix.shape != (n, n):
            raise InputError(
                f"{name} is {size_text(matrix.shape)}; expected {n}x{n} for a descriptor model. "
                "If it is something else, save the model without it."
            )
        rows = abs(matrix).max(axis=1, keepdims=True).clip(min=1e-300)
        scaled = matrix / rows
        values = np.linalg.svd(scaled / abs(scaled).max(axis=0).clip(min=1e-300), compute_uv=False)
        if values[-1] * _WORST_CONDITION <= values[0]:
            raise InputError(
                f"{name} is singular, or nearly so: the model has algebraic states. Eliminate "
                "them first, as ss(sys, 'explicit') does in MATLAB."
            )
        M = stage.stacked()
        M[:n] = np.linalg.solve(scaled, M[:n] / rows)
        return stage.unstacked(M)

    record.note("The model is a descriptor one: A and B were replaced by E\\A and E\\B.")
    return system.mapped(solved)


def build_system(
    record: Record, continuous: bool | None, h: int | None, q: int | None, alternative: str
) -> System:
    """`alternative` ends the advice for a sequence with no timing, which may be several models."""
    refuse_other_forms(record)
    partitions = partition_names(record)
    values = _matrices(record, partitions)
    plain = not any(is_cell(value) or np.ndim(value) > 2 for value in values.values())
    timing = stated_timing(record, h, q, plain and record.peek("nT") is None)
    steps = None if None in timing else sum(filter(None, timing))
    time_first = time_comes_first(record, values)
    tables = {name: table_of(record, v, name, steps, time_first) for name, v in values.items()}
    is_continuous = bool(continuous) or np.array_equal(np.ravel(record.peek("Ts")), [0])
    outline = frame_of(record, tables, timing, alternative, is_continuous=is_continuous)
    cells = {name: stage_cells(record, table, name, outline) for name, table in tables.items()}
    _repeat_constant_subsystems(record, cells, outline)
    E = cells.pop("E", None)
    totals: dict[str, Indices] = {}
    if partitions:
        cells, totals = assembled(record, cells, outline)
    else:
        for name, table in cells.items():
            for at in np.ndindex(outline.shape):
                table[at] = record.matrix(table[at], cell_name(name, at))
        _with_feedthrough(record, cells, outline)
    system = System(
        _sizes(record, cells["A"], cells["C"], outline, totals), *(cells[name] for name in "ABCD")
    )
    if E is not None:
        system = _explicit(record, system, E, outline)
    stated = (h, q) != (None, None) or None not in timing
    bare = (
        not stated and outline.subsystems == 1 and all(t.cells.size == 1 for t in tables.values())
    )
    return timed(record, system, continuous, bare)
