"""A run's workspace against one that was saved from MATLAB."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .library.storage import from_file, to_file
from .values.data import (
    Data,
    Struct,
    class_of,
    is_cell,
    kind_of,
    lines_of,
    numeric,
    shape_of,
    size_text,
)
from .values.value import Value, data_of, is_solved

#: Relative to the largest entry of either side.
TOLERANCE = 1e-6
_TIMES = ("yalmiptime", "solvertime", "info")


class Difference(NamedTuple):
    name: str
    how: str
    from_solver: bool


def difference(ours: Data, theirs: Data, tol: float = TOLERANCE) -> str:
    """How two plain values differ; empty if they do not."""
    if kind_of(ours) in ("U", "T") and kind_of(theirs) in ("U", "T"):
        return (
            "" if "\n".join(lines_of(ours)) == "\n".join(lines_of(theirs)) else "the texts differ"
        )
    kinds = [
        class_of(x) if is_cell(x) or kind_of(x) in ("", "U", "T") else "" for x in (ours, theirs)
    ]
    if shape_of(ours) != shape_of(theirs) or kinds[0] != kinds[1]:
        return (
            f"a {size_text(ours)} {class_of(ours)} here, and a {size_text(theirs)} "
            f"{class_of(theirs)} there"
        )
    if isinstance(ours, Struct):
        # Each solver reports in its own way, and takes its own time.
        is_report = {"problem", *_TIMES} <= set(ours.names)
        names = ["problem"] if is_report else ours.names
        if set(names) - set(theirs.names) or (not is_report and len(names) != len(theirs.names)):
            return "the fields differ"
        pairs = zip(ours.items.flat, theirs.items.flat, strict=True)
        return next(
            (
                f"in {n}, {how}"
                for a, b in pairs
                for n in names
                if (how := difference(a[n], b[n], tol))
            ),
            "",
        )
    if is_cell(ours):
        found = (difference(a, b, tol) for a, b in zip(ours.T.flat, theirs.T.flat, strict=True))
        return next((f"in cell {k}, {how}" for k, how in enumerate(found, 1) if how), "")
    a, b = numeric(ours), numeric(theirs)
    finite = np.isfinite(a) & np.isfinite(b)
    if not np.array_equal(a[~finite], b[~finite], equal_nan=True):
        return "Inf or NaN stands in other places"
    gap, size = (
        abs(x).max(initial=0) for x in (a[finite] - b[finite], np.r_[a[finite], b[finite]])
    )
    return f"by {gap:.3g}, where the largest entry is {size:.3g}" if gap > tol * size else ""


def differences(
    workspace: Mapping[str, Value], saved: Mapping[str, Any]
) -> tuple[list[Difference], int]:
    """Those that differ, and how many were compared. Objects, such as sdpvars, are left out."""
    theirs = {name: from_file(value) for name, value in saved.items() if name != "ans"}
    theirs = {name: theirs[name] for name in to_file(theirs)}
    ours = {name: data_of(value) for name, value in workspace.items()}
    plain = to_file(ours)
    found = [
        Difference(name, "it is not in our workspace", from_solver=False)
        for name in theirs
        if name not in ours
    ]
    for name in (name for name in theirs if name in plain):
        if how := difference(ours[name], theirs[name]):
            found.append(Difference(name, how, is_solved(workspace[name])))
    return sorted(found), len(theirs.keys() - (ours.keys() - plain.keys()))
