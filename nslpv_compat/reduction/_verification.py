"""Re-check a result from its matrices alone. No solver is involved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._errors import NslpvError
from ..systems import Stage, System
from ..systems._discretisation import from_bilinear
from ..systems._system import Matrices, cell_name
from ._bounds import best_bound, tail
from ._checks import is_positive, kyp_failure
from ._coprime import CoprimeFactors, factors_from
from ._pipeline import Reduction
from ._posedness import singular_stage
from ._selection import truncation_error

# Two ways of computing one matrix may differ by this, relative to the size of the terms summed.
_TOL_ROUNDING = 1e-11


@dataclass(frozen=True)
class Check:
    """One thing that a result must satisfy; `problem` is empty if it does."""

    name: str
    problem: str


@dataclass(frozen=True)
class Verification:
    """The checks of a result. It is true if all of them passed."""

    checks: tuple[Check, ...]

    def __bool__(self) -> bool:
        return not any(check.problem for check in self.checks)


def _mismatch(found: System, expected: System, sizes: System | None = None) -> str:
    """Where two systems' matrices differ by more than rounding in terms of these `sizes`."""
    if found.structure != expected.structure or (found.sample_time == 0) != (
        expected.sample_time == 0
    ):
        return "the sizes or the sample times differ"
    for ours, theirs, terms in zip(
        found.stages, expected.stages, (sizes or expected).stages, strict=True
    ):
        if ours.D.shape != theirs.D.shape:
            return f"{cell_name('D', ours.at)} differs in size"
        size = abs(terms.stacked())
        # This scale follows the units of each entry's row and of its column.
        size = np.minimum(size.max(axis=1, initial=0)[:, None], size.max(axis=0, initial=0))
        wrong = ours.unstacked(abs(ours.stacked() - theirs.stacked()) > _TOL_ROUNDING * size)
        for name, entries in zip("ABCD", wrong, strict=True):
            if entries.any():
                return f"{cell_name(name, ours.at)} differs"
    return ""


def _absolute(system: System) -> System:
    return system._mapped(lambda s: (abs(s.A), abs(s.B), abs(s.C), abs(s.D)))


def _coordinates(result: Reduction) -> str:
    b = result.balanced
    for block, T, inverse in zip(
        b.T.structure.blocks, b.T._matrices, b.T_inverse._matrices, strict=True
    ):
        size = abs(T) @ abs(inverse)
        if (abs(T @ inverse - np.eye(len(T))) > _TOL_ROUNDING * size.max(initial=0)).any():
            return f"Tinv is not the inverse of T for {block}"
    sizes = _absolute(b.original).transformed(b.T._mapped(abs), b.T_inverse._mapped(abs))
    return _mismatch(b.system, b.original.transformed(b.T, b.T_inverse), sizes)


def _factorises(factors: CoprimeFactors, plant: System) -> str:
    """H must be (10) for its own F and M(infinity), so that N = G M."""
    H = factors.H
    if (H.nu != plant.nu).any() or (H.ny != plant.ny + plant.nu).any():
        return "the numbers of inputs or outputs differ"
    if any(s.D.size and np.linalg.slogdet(s.D)[0] == 0 for s in factors.M.stages):
        return "M cannot be inverted"

    def scaled(plain: System, size: bool) -> System:
        def stage(s: Stage) -> Matrices:
            scaling = abs(factors.M.D[s.at]) if size else factors.M.D[s.at]
            return s.A, s.B @ scaling, s.C, s.D @ scaling

        return plain._mapped(stage)

    sizes = factors_from(_absolute(plant), plant._per_stage([abs(F) for F in factors.F.ravel()])).H
    return _mismatch(H, scaled(factors_from(plant, factors.F).H, False), scaled(sizes, True))


def _bound(result: Reduction) -> str:
    balanced, kept, certificate = result.balanced, result.reduced.structure, result._certificate
    if certificate._kyp is not None:
        stages = truncation_error(balanced.system, kept).stages
        if (
            result.bound <= 0
            or not is_positive(certificate._kyp)
            or kyp_failure(stages, certificate._kyp, result.bound)
        ):
            return (
                f"inequality (4) does not hold for the error system with gamma = {result.bound:.6g}"
            )
        return ""
    t = tail(balanced, kept)
    least = np.inf if certificate._groups is None else t.bound(certificate._groups[t.states])
    # The allowance for rounding is itself an estimate, so half of it may be missing.
    claimed = result.bound * (1 + 1e-12) + balanced._rounding / 2
    if claimed < least:
        least = min(least, best_bound(balanced, kept).value)
    if claimed >= least:
        return ""
    if claimed + balanced._rounding >= least:
        return (
            f"the stated {result.bound:.6g} makes no allowance for rounding in the change of "
            f"coordinates: add {balanced._rounding:.1e}"
        )
    return f"the stated {result.bound:.6g} is below the {least:.6g} that Sigma gives"


def _checks(result: Reduction) -> Iterator[Check]:
    balanced, frequency = result.balanced, result._preparation.frequency
    whole, part = ("G", "the reduced model") if result.method == "bt" else ("H", "Hred")
    if result.factors:
        yield Check(
            "H holds right factors of the full model", _factorises(result.factors, result.full)
        )
    yield Check(f"the balanced realisation is {whole} in the coordinates T", _coordinates(result))
    yield Check("Sigma satisfies (5) and (6)", balanced._flaw or "")
    truncated = balanced.system._leading(result.reduced.structure.sizes)
    truncated = from_bilinear(truncated, frequency) if frequency else truncated
    stated = result.reduced_factors.H if result.reduced_factors else result.reduced
    yield Check(f"{part} is its truncation", _mismatch(stated, truncated))
    if result.reduced_factors:
        yield Check(
            "Hred holds right factors of the reduced model",
            _factorises(result.reduced_factors, result.reduced),
        )
        yield Check(
            "no parameters were found that make the reduced model ill-posed",
            singular_stage(result.reduced),
        )
    yield Check(f"the bound on {result.bound_on} follows", _bound(result))


def verify(result: Reduction) -> Verification:
    """Re-check every inequality of a result, and its bound, with no solver.

    This is a floating-point check with an allowance for rounding, not an interval proof.

    Parameters
    ----------
    result : Reduction
        From `reduce` or `load_result`.
    """
    checks = []
    try:
        for check in _checks(result):
            checks.append(check)
    except NslpvError as error:
        checks.append(Check("the remaining checks can be made", str(error)))
    return Verification(tuple(checks))
