"""Which method applies to a system, or why none does."""

from __future__ import annotations

from ...errors import give_notice
from ...solvers import SolverSettings
from ...systems import System
from ...systems.enclosed import EnclosedSystem
from ...systems.hidden import without_hidden_states
from ..verdicts.evidence import frozen_instability
from ..verdicts.stability import DETECTABLE, STABILISABLE, STABLE, Question, decide
from ..verdicts.verdict import Finding, Verdict, require


def _method(
    system: System, method: str, settings: SolverSettings
) -> str | tuple[Verdict, Question]:
    """The method that applies, or the verdict that stands in its way."""
    # An unstable pole spares the SDP, where only the choice of method hangs on it.
    stability, may_be_stable = None, method in ("auto", "bt")
    if method == "auto" and not system.structure.is_temporal:
        may_be_stable = not frozen_instability(EnclosedSystem.of(system))
    if may_be_stable:
        stability = decide(system, STABLE, settings)
        if stability.finding is Finding.CERTIFIED:
            return "bt"
        if method == "bt":
            return stability, STABLE
    for question in (DETECTABLE, STABILISABLE):
        if (verdict := decide(system, question, settings)).finding is not Finding.CERTIFIED:
            return verdict, question
    if stability is not None and stability.finding is Finding.UNDECIDED:
        give_notice(f"{stability.reason} Its coprime factors are reduced instead.")
    return "ccf1" if method == "auto" else method


def workable(system: System, method: str, settings: SolverSettings) -> tuple[System, str]:
    """The system, less its redundant states if they are in the way, and the method for it."""
    if isinstance(outcome := _method(system, method, settings), str):
        return system, outcome
    smaller, obstacle = without_hidden_states(system).rounded, outcome[0].reason
    if removed := system.structure.states - smaller.structure.states:
        outcome = _method(smaller, method, settings)
    if not isinstance(outcome, str):
        require(outcome[0], outcome[1].way_out)
    give_notice(
        f"{obstacle} So the states that no input reaches or no output sees were removed first, "
        f"{removed} in all. That leaves the response from rest exactly as it is, but no controller "
        "can stabilise what was removed."
    )
    return smaller, str(outcome)
