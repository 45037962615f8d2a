"""One line of a reproduction."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Figure:
    """A paper's figure beside ours.

    Attributes
    ----------
    name : str
    paper, ours : tuple of float
        Either may be empty, where there is no such figure.
    verdict : str
        "reproduced" and "better" are computed from the numbers. "differs" is a known difference,
        "not reproducible" lacks data, "ours" has no counterpart in the paper, and "FAILED" is a
        figure that should have been met.
    reason : str
        Why the two differ, where they do.
    """

    name: str
    paper: tuple[float, ...]
    ours: tuple[float, ...]
    verdict: Literal["reproduced", "better", "differs", "not reproducible", "ours", "FAILED"]
    reason: str = ""

    def __str__(self) -> str:
        paper, ours = (
            ", ".join(f"{value:.5g}" for value in side) or "none"
            for side in (self.paper, self.ours)
        )
        notes = textwrap.wrap(self.reason, 90)
        return "\n    ".join(
            [f"{self.name}: {self.verdict}", f"paper  {paper}", f"ours   {ours}", *notes]
        )


class Figures(list[Figure]):
    """The figures of one example, which print one below another."""

    def __repr__(self) -> str:
        return "\n".join(map(str, self))


def _numbers(values: ArrayLike) -> tuple[float, ...]:
    return tuple(np.asarray(values, float).ravel().tolist())


def matched(
    name: str,
    paper: ArrayLike,
    ours: ArrayLike,
    rtol: float = 0,
    atol: float = 0,
    differs: str = "",
    note: str = "",
) -> Figure:
    """`differs` is the known reason for a mismatch; without one, a mismatch is a failure."""
    theirs, mine = _numbers(paper), _numbers(ours)
    if np.allclose(mine, theirs, rtol=rtol, atol=atol):
        return Figure(name, theirs, mine, "reproduced", note)
    return Figure(
        name,
        theirs,
        mine,
        "differs" if differs else "FAILED",
        differs or "Outside the expected tolerance.",
    )


def beaten(name: str, paper: float, ours: float, reason: str) -> Figure:
    """A bound or an error that should be no larger than the paper's."""
    if ours <= paper:
        return Figure(name, (paper,), (float(ours),), "better", reason)
    return Figure(
        name, (paper,), (float(ours),), "FAILED", "Expected to be no larger than the paper's."
    )


def own(name: str, ours: ArrayLike, reason: str = "", holds: bool = True) -> Figure:
    return Figure(name, (), _numbers(ours), "ours" if holds else "FAILED", reason)
