"""Strong stability, stabilisability and detectability, decided part by part."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import OUR_LIMIT, InputError, UndecidedError, undecided_on_breakdown
from ...log import LOG
from ...lti.exact import independent_columns
from ...lti.stability import faintest_mode, pole_text, strong_parts
from ...solvers import SolverSettings, Status
from ...solvers.evidence import names_a_limit
from ...solvers.settings import as_settings
from ...systems import BlockDiagonal, System
from ...systems.coordinates import conditioned, scaled
from ...systems.enclosed import EnclosedSystem
from ...systems.graph import Part, parts_of
from ...systems.hidden import hidden_parts, state_links
from ...systems.system import require_system
from ..certificates.cascades import swept_gramian
from ..certificates.large import fits_one_sdp, is_large, require_tractable
from ..certificates.proofs import is_gramian, unforced
from ..certificates.variables import stages_of
from ._stabilising import Stabilised, by_equation, by_inequality, by_lifting, closed
from .evidence import (
    frozen_instability,
    has_multipliers,
    nominal_stability,
    pole_phrase,
    unstable_subsystem,
)
from .verdict import Finding, Verdict, require

# A mode that is reached or seen more faintly than this is worth naming.
_FAINT = 1e-9
_NO_SMALL_CERTIFICATE = "it is too large for one SDP, and no small model of it gave a certificate"


class Question(NamedTuple):
    """Can the system, or its dual, be made strongly stable, with feedback or without?"""

    adjective: str
    dual: bool
    feedback: bool
    way_out: str


STABLE = Question(
    "strongly stable",
    dual=True,
    feedback=False,
    way_out="Work on its coprime factors instead, as reduce does "
    "with the method ccf1, ccf2 or cfr (auto picks ccf1).",
)
STABILISABLE = Question(
    "strongly stabilisable",
    dual=False,
    feedback=True,
    way_out="Coprime factors need every unstable part to be reached by an input: "
    "check B, or add one.",
)
DETECTABLE = Question(
    "strongly detectable",
    dual=True,
    feedback=True,
    way_out="Coprime factors need every unstable part to be seen by an output: "
    "check C, or add one.",
)


class _Answer(NamedTuple):
    finding: Finding
    #: The evidence, or what is in doubt, as a clause.
    detail: str = ""
    found: Stabilised | None = None


def _inside_period(exact: EnclosedSystem) -> list[EnclosedSystem]:
    """The strongly connected sets of states. Strong stability holds just if it does in each."""
    structure = exact.structure
    links = state_links(structure, exact.stages).tocsr()
    looped = [s for s in strong_parts(links) if s.size > 1 or links[s[0], s[0]]]
    return [exact.restricted(np.isin(np.arange(structure.states), states)) for states in looped]


def _worst(answers: list[_Answer]) -> _Answer:
    for finding in (Finding.REFUTED, Finding.UNDECIDED):
        for answer in answers:
            if answer.finding is finding:
                return answer
    return _Answer(Finding.CERTIFIED)


def _was_cut_short(message: str, settings: SolverSettings) -> bool:
    lowered = settings.time_limit or settings.max_iterations < SolverSettings.max_iterations
    return bool(lowered and names_a_limit(message))


def _stability(exact: EnclosedSystem, settings: SolverSettings) -> _Answer:
    exact = unforced(exact)
    if exact.structure.is_temporal:
        stable, pole = nominal_stability(exact)
        if stable is None:
            near = "" if np.isnan(pole) else f"it has {pole_phrase(exact, pole)}, to rounding"
            return _Answer(Finding.UNDECIDED, near)
        if stable:
            return _Answer(Finding.CERTIFIED)
        return _Answer(Finding.REFUTED, f"it has {pole_phrase(exact, pole)}")
    require_tractable(exact.structure, settings)
    image = exact.for_search()
    if is_large(exact.structure):
        if found := by_lifting(image, settings, dual=True):
            return _Answer(Finding.CERTIFIED, found=found)
        if evidence := unstable_subsystem(exact) or frozen_instability(exact):
            return _Answer(Finding.REFUTED, evidence)
        if not fits_one_sdp(exact.structure):
            return _Answer(Finding.UNDECIDED, _NO_SMALL_CERTIFICATE)
    frame = conditioned(image)
    found, report = by_inequality(frame, replace(settings, fallback=False), dual=True)
    if found:
        return _Answer(Finding.CERTIFIED, found=found)
    if _was_cut_short(report.message, settings):
        return _Answer(Finding.UNDECIDED, report.message)
    if evidence := frozen_instability(exact):
        return _Answer(Finding.REFUTED, evidence)
    pieces = _inside_period(exact)
    if [piece.structure for piece in pieces] != [exact.structure]:
        return _worst([_stability(piece, settings) for piece in pieces])
    none: dict[tuple[int, int], list[int]] = {s.at: [] for s in exact.stages}
    if any(has_multipliers(frame.exact, settings, dual=d, independent=none) for d in (True, False)):
        return _Answer(Finding.REFUTED, "checked multipliers exclude every X in (3)")
    if settings.fallback and report.status is Status.UNDECIDED:
        found = by_inequality(frame, settings, dual=True)[0]
    return _Answer(Finding.CERTIFIED if found else Finding.UNDECIDED, found=found)


def faint_mode(system: System, *, dual: bool) -> str:
    """Name an unstable mode of an LTI model that is hidden to rounding; empty if there is none."""
    if not (system.structure.is_temporal and system.structure.steps == 1):
        return ""
    for s in stages_of(scaled(EnclosedSystem.of(system)).system, dual):
        pole, strength = faintest_mode(s.A, s.B, system.sample_time == 0)
        if strength < _FAINT:
            how = "seen by an output" if dual else "reached by an input"
            return (
                f"its mode at {pole_text(pole)} is not {how}, to {max(strength, 1e-16):.0e} of the "
                "size of its matrices. If that mode is redundant, minimal_realisation removes it"
            )
    return ""


def _stabilisability(system: System, dual: bool, settings: SolverSettings) -> _Answer:
    exact, by_equations = EnclosedSystem.of(system), system.structure.is_temporal
    if by_equations:
        found = by_equation(exact, dual=dual)
    else:
        require_tractable(exact.structure, settings)
        image = exact.for_search() if system.sample_time == 0 else exact
        found = by_lifting(image, settings, dual=dual) if is_large(exact.structure) else None
        if not found and fits_one_sdp(exact.structure):
            frame = conditioned(image)
            found, report = by_inequality(frame, replace(settings, fallback=False), dual=dual)
            if not found and _was_cut_short(report.message, settings):
                return _Answer(Finding.UNDECIDED, report.message)
    if found:
        return _Answer(Finding.CERTIFIED, found=found)
    hidden = _worst([_stability(part, settings) for part in hidden_parts(system, dual)])
    if hidden.finding is Finding.REFUTED:
        who = "no output sees" if dual else "no input reaches"
        return _Answer(Finding.REFUTED, f"in a part that {who}, {hidden.detail}")
    if _stability(exact, settings).finding is Finding.CERTIFIED:
        nothing = [np.zeros((s.B.shape[1], s.A.shape[1])) for s in stages_of(system, dual)]
        return _Answer(Finding.CERTIFIED, found=Stabilised(None, nothing))
    if by_equations:
        return _Answer(Finding.UNDECIDED, faint_mode(system, dual=dual))
    if not fits_one_sdp(exact.structure):
        return _Answer(Finding.UNDECIDED, _NO_SMALL_CERTIFICATE)
    independent = {s.at: independent_columns(s.B) for s in stages_of(system, dual)}
    if has_multipliers(frame.exact, settings, dual=dual, independent=independent):
        return _Answer(Finding.REFUTED, "checked multipliers exclude every gain")
    if settings.fallback and report.status is Status.UNDECIDED:
        found = by_inequality(frame, settings, dual=dual)[0]
    return _Answer(Finding.CERTIFIED if found else Finding.UNDECIDED, found=found)


def _of_whole(system: System, question: Question, settings: SolverSettings) -> _Answer:
    try:
        if question.feedback:
            return _stabilisability(system, question.dual, settings)
        return _stability(EnclosedSystem.of(system), settings)
    except np.linalg.LinAlgError:
        return _Answer(Finding.UNDECIDED)


def _of_parts(
    system: System, parts: list[Part], question: Question, settings: SolverSettings
) -> _Answer:
    """Feedback is local, so the closed loop is block triangular too."""
    K, dual = system.structure.subsystems, question.dual
    gains = [np.zeros((s.B.shape[1], s.A.shape[1])) for s in stages_of(system, dual)]
    answers = []
    for part in parts:
        loose, kept = part.cut_loose(system)
        answer = _of_whole(loose, question, settings)
        if answer.finding is not Finding.CERTIFIED:
            names = ", ".join(str(k + 1) for k in part.nodes)
            where = f"in subsystem{'s' if part.nodes.size > 1 else ''} {names}"
            answers.append(answer._replace(detail=", ".join(filter(None, (where, answer.detail)))))
        elif answer.found and question.feedback:
            for s, F in zip(loose.stages, answer.found.gains, strict=True):
                if s.at[1] < part.nodes.size:
                    rows, columns = kept(s)
                    gains[s.at[0] * K + part.nodes[s.at[1]]][:, rows if dual else columns] = F
        if answer.finding is Finding.REFUTED:
            break
    return _worst(answers)._replace(found=Stabilised(None, gains))


def _certificate(
    system: System, question: Question, gains: list[Array], settings: SolverSettings
) -> BlockDiagonal | None:
    """One certificate for the whole, where the finding came without one."""
    exact, dual = EnclosedSystem.of(system), question.dual
    loop = closed(exact, gains, dual) if question.feedback else unforced(exact)
    with suppress(np.linalg.LinAlgError, UndecidedError, InputError):
        if parts := parts_of(system.structure):
            blocks = swept_gramian(loop.rounded, parts, replace(settings, tol_gap=1e-3), dual=dual)
            if is_gramian(loop, blocks, dual=dual):
                return BlockDiagonal(system.structure, blocks)
        elif system.structure.is_temporal and (found := by_equation(loop, dual=dual)):
            return found.P
    return None


def decide(system: System, question: Question, solver: str | SolverSettings) -> Verdict:
    """The verdict, with a certificate only where it comes at no further cost."""
    require_system(system)
    LOG.info("testing whether the model is %s", question.adjective)
    settings = as_settings(solver)
    if parts := parts_of(system.structure):
        finding, detail, found = _of_parts(system, parts, question, settings)
    else:
        finding, detail, found = _of_whole(system, question, settings)
    if finding is Finding.REFUTED:
        return Verdict(finding, f"The model is not {question.adjective}: {detail}.")
    if finding is Finding.UNDECIDED:
        why = f": {detail}." if detail else f". {OUR_LIMIT}"
        return Verdict(finding, f"Could not decide whether the model is {question.adjective}{why}")
    gain = None
    if found and question.feedback and system.sample_time != 0:
        gain = system.per_stage([F.T if question.dual else F for F in found.gains])
    return Verdict(finding, f"The model is {question.adjective}.", found.P if found else None, gain)


def required(system: System, question: Question, solver: str | SolverSettings) -> Verdict:
    return require(decide(system, question, solver), question.way_out)


def _public(system: System, question: Question, solver: str | SolverSettings) -> Verdict:
    verdict = decide(system, question, solver)
    if verdict.finding is not Finding.CERTIFIED or verdict.certificate is not None:
        return verdict
    if verdict.gain is None:
        question, gains = question._replace(feedback=False), []
    else:
        gains = [F.T if question.dual else F for F in verdict.gain.ravel()]
    return replace(verdict, certificate=_certificate(system, question, gains, as_settings(solver)))


@undecided_on_breakdown()
def strong_stability(system: System, *, solver: str | SolverSettings = "builtin") -> Verdict:
    """Lemma 3.1 of Abou Jaoude and Farhood (2018): is there X > 0 with A' S*XS A - X < 0, (3)?

    Returns
    -------
    Verdict
        Its certificate is that X. That is None where stability is proved but no X that floating
        point can hold was found. A refutation names its evidence.
    """
    return _public(system, STABLE, solver)


@undecided_on_breakdown()
def strong_stabilisability(system: System, *, solver: str | SolverSettings = "builtin") -> Verdict:
    """Definition 5.1 of Abou Jaoude and Farhood (2018): can a feedback make it strongly stable?

    Returns
    -------
    Verdict
        Its gain is the F of Theorem 27 of Farhood and Dullerud (2007), and its certificate is
        P > 0 with (A + BF) P (A + BF)' - S*PS < 0. B may be rank-deficient. With no edges or
        parameters F comes from a Riccati equation, and for a continuous model it is None.
    """
    return _public(system, STABILISABLE, solver)


@undecided_on_breakdown()
def strong_detectability(system: System, *, solver: str | SolverSettings = "builtin") -> Verdict:
    """The dual of `strong_stabilisability` (Definition 5.1).

    Returns
    -------
    Verdict
        Its gain is L, and its certificate is Q > 0 with (A + LC)' S*QS (A + LC) - Q < 0.
    """
    return _public(system, DETECTABLE, solver)
