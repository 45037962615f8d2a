"""Re-check a result from its matrices alone. No solver is involved."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...arrays import EPS
from ...errors import NslpvError
from ...systems import System
from ...systems.algebra import exact_difference
from ...systems.enclosed import EnclosedSystem
from ...systems.stage import cell_name
from ..bounds.error_system import reduction_error
from ..bounds.theorems import best_groups, tail
from ..certificates.proofs import is_norm_certificate
from ..certificates.riccati import riccati_norm
from ..steps.coprime import CoprimeFactors
from ..verdicts.posedness import singular_stage
from .account import (
    Account,
    account_of,
    certified_error,
    exact_reduced,
    exact_source,
    exact_truncation,
    first_cut_bound,
    fits,
)
from .claim import Claim

# Where a bound fails, a step is blamed if it moves the response by more than this share of Sigma.
_BEYOND_ROUNDING = 1e-7


@dataclass(frozen=True)
class Check:
    """One thing that a result must satisfy; `problem` is empty if it does."""

    name: str
    problem: str


@dataclass(frozen=True, repr=False)
class Verification:
    """The checks of a result. It is true if all of them passed."""

    checks: tuple[Check, ...]

    def __bool__(self) -> bool:
        return not any(check.problem for check in self.checks)

    def __repr__(self) -> str:
        rows = (
            f"FAILED  {c.name}: {c.problem}" if c.problem else f"ok      {c.name}"
            for c in self.checks
        )
        return "\n".join(rows)


def _where(found: System, expected: System) -> str:
    """The matrix in which two systems differ most."""
    if not fits(found, expected):
        return "the sizes or the sample times differ"
    gaps = {
        cell_name(name, ours.at): abs(a - b).max(initial=0) / (abs(b).max(initial=0) or 1.0)
        for ours, theirs in zip(found.stages, expected.stages, strict=True)
        for name, a, b in zip("ABCD", ours.model, theirs.model, strict=True)
    }
    return f"{max(gaps, key=gaps.__getitem__)} differs"


def _blame(result: Claim, step: str, moved: float) -> str:
    """Why one step of the account costs more than rounding would; empty if it does not."""
    balanced = result.whole
    if moved <= _BEYOND_ROUNDING * balanced.sigma.diagonal().max(initial=0):
        return ""
    whole = result.factors.H if result.factors else balanced.original
    part = result.reduced_factors.H if result.reduced_factors else result.reduced
    pairs = {
        "coordinates": lambda: (balanced.system, balanced.frame.system),
        "source": lambda: (whole, exact_source(result).rounded),
        "truncation": lambda: (part, exact_truncation(result).rounded),
        "recovery": lambda: (part, exact_reduced(result).rounded),
        "between": lambda: (result.balanced.system, result.balanced.frame.system),
    }
    effect = f"by up to {moved:.2g}" if np.isfinite(moved) else "by more than could be bounded"
    if result.frequency is None and result.projection is None:
        with suppress(np.linalg.LinAlgError, ValueError):
            return f"{_where(*pairs[step]())}, which moves the response {effect}"
    return f"the responses differ {effect}"


def _singular_denominator(factors: CoprimeFactors | None) -> str:
    stages = factors.M.stages if factors else ()
    singular = any(s.D.size and np.linalg.slogdet(s.D)[0] == 0 for s in stages)
    return "M cannot be inverted" if singular else ""


def _holds_directly(result: Claim) -> bool:
    """With no edges or parameters, a Riccati equation can bound the error as it stands."""
    if not result.full.structure.is_temporal:
        return False
    with suppress(np.linalg.LinAlgError, ValueError):
        pairs = [(exact_source(result), exact_reduced(result))]
        if result.factors and result.reduced_factors:
            H, Hred = result.factors.H, result.reduced_factors.H
            pairs.append((EnclosedSystem.of(H), EnclosedSystem.of(Hred)))
        errors = (exact_difference(*pair) for pair in pairs)
        norms = (riccati_norm(error, 1e-7, enough=result.bound) for error in errors)
        return all(norm is not None and norm.gamma <= result.bound for norm in norms)
    return False


def _bound(result: Claim, account: Account) -> str:
    """Why the stated bound is not shown; empty if it is.

    A file from elsewhere may have left too little for rounding. The bound is true all the same if
    the certificate has that much slack, or if the error can be bounded directly.
    """
    balanced, kept, certificate = result.balanced, result.reduced.structure, result.certificate
    stated = result.bound - first_cut_bound(result) * (1 + 4 * EPS)
    left = stated - account.total
    if certificate.kyp is not None:
        errors = [certified_error(result)]
        if result.refined and result.reduced_factors:
            errors.append(reduction_error(balanced.system, exact_reduced(result)))
        if all(is_norm_certificate(error, certificate.kyp, left) for error in errors):
            return ""
        if not all(is_norm_certificate(error, certificate.kyp, stated) for error in errors):
            return f"inequality (4) does not hold for the error system with gamma = {stated:.6g}"
    elif result.refined:
        return "refitted matrices need a solution of (4), and there is none"
    else:
        t = tail(balanced, kept, cover=False)
        least = np.inf if certificate.groups is None else t.theorem(certificate.groups[t.states])
        if left < least:
            least = min(least, t.theorem(best_groups(t)[1]))
        if left >= least:
            return ""
        if stated < least * (1 - 1e-10):
            given = least + result.bound - stated
            return f"the stated {result.bound:.6g} is below the {given:.6g} that Sigma gives"
        if stated < least * (1 - 1e-13):
            return _no_allowance(result, account)
        share = left / least * (1 - 1e-13) if least else 0.0
        if share > 0 and not balanced.with_sigma(share * s for s in balanced.sigma).flaw:
            return ""
    return "" if _holds_directly(result) else _no_allowance(result, account)


def _no_allowance(result: Claim, account: Account) -> str:
    amount = f"{account.total:.1e}" if np.isfinite(account.total) else "more than could be bounded"
    return (
        f"the stated {result.bound:.6g} makes no allowance for rounding, or too little: the steps "
        f"above may add {amount}"
    )


def _checks(result: Claim) -> Iterator[Check]:
    flaw, account = result.whole.flaw or result.balanced.flaw or "", account_of(result)
    unproved = "Sigma is no certificate" if flaw else _bound(result, account)
    blamed = {
        step: _blame(result, step, moved) if unproved else ""
        for step, moved in account._asdict().items()
    }
    whole, part = ("H", "Hred") if result.factors else ("G", "the reduced model")
    if result.factors:
        problem = _singular_denominator(result.factors) or blamed["source"]
        yield Check("H holds right factors of the full model", problem)
    yield Check(f"the balanced realisation is {whole} in the coordinates T", blamed["coordinates"])
    yield Check("Sigma satisfies (5) and (6)", flaw)
    how = "residualisation" if result.match == "dc" else "truncation"
    if result.first_cut:
        yield Check(f"the second balanced realisation is the first one's {how}", blamed["between"])
    yield Check(
        f"{part} fits it" if result.refined else f"{part} is its {how}", blamed["truncation"]
    )
    if result.reduced_factors:
        problem = _singular_denominator(result.reduced_factors) or blamed["recovery"]
        yield Check("Hred holds right factors of the reduced model", problem)
        yield Check(
            "no parameters were found that make the reduced model ill-posed",
            singular_stage(result.reduced),
        )
    yield Check(f"the bound on {result.bound_on} follows", unproved)


def verify(result: Claim) -> Verification:
    """Re-check every inequality of a result, and its bound, with no solver.

    The bound is on the matrices as they are stored. Each rounding between them is measured in
    extra precision, and its effect on the response is bounded.

    Parameters
    ----------
    result : Reduction
        From `reduce` or `load_result`.
    """
    checks = []
    try:
        for check in _checks(result):
            checks.append(check)
    except (NslpvError, np.linalg.LinAlgError) as error:
        checks.append(Check("the remaining checks can be made", str(error)))
    return Verification(tuple(checks))
