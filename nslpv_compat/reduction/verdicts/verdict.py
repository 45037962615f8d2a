"""The three-way answer to a yes-or-no question about a system."""

from __future__ import annotations

import enum
from dataclasses import dataclass

from ...arrays import Cells
from ...errors import InfeasibleError, UndecidedError
from ...systems import BlockDiagonal


class Finding(enum.Enum):
    """What was shown. A numerical failure is `UNDECIDED`, never `REFUTED`."""

    CERTIFIED = "certified"
    REFUTED = "refuted"
    UNDECIDED = "undecided"


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """Whether a system has a property.

    It is true if certified and false if refuted. Asking for the truth of an undecided verdict
    raises `UndecidedError`, so that "unknown" is never taken for "no".

    Attributes
    ----------
    finding : Finding
    reason : str
        One sentence for a person.
    certificate : BlockDiagonal or None
        The checked solution of the property's inequality, where it has one.
    gain : N x K object array or None
        The feedback F of a stabilisable system, or the output injection L of a detectable one.
    """

    finding: Finding
    reason: str
    certificate: BlockDiagonal | None = None
    gain: Cells | None = None

    def __repr__(self) -> str:
        return f"<Verdict {self.finding.value}: {self.reason}>"

    def __bool__(self) -> bool:
        if self.finding is Finding.UNDECIDED:
            raise UndecidedError(self.reason)
        return self.finding is Finding.CERTIFIED


def require(verdict: Verdict, way_out: str) -> Verdict:
    if not verdict:
        raise InfeasibleError(f"{verdict.reason} {way_out}")
    return verdict
