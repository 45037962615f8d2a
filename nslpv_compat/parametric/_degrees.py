"""Polynomial degrees."""

from __future__ import annotations

from dataclasses import astuple, dataclass, fields

from .. import lmi
from ..arrays import whole_numbers
from ..polynomials import Exponents
from ._system import ParametricSystem


@dataclass(frozen=True, kw_only=True)
class Degrees:
    """The degree arguments of Procedure 1 in Farokhi et al. (2013). None picks a default.

    Parameters
    ----------
    A, B, C, D : int, optional
        Of the reduced matrices. By default those of the full model.
    P : int, optional
        Of the Lyapunov matrix. By default the highest that keeps the inequality's degree at 4, and
        at least 2.
    Q0 : int, optional
        Of the free sum of squares. By default the inequality's own, rounded up to even.
    Q : int or tuple of int, optional
        Of the multipliers: one for all, or one per inequality of the set. By default the highest
        that fit.
    """

    A: int | None = None
    B: int | None = None
    C: int | None = None
    D: int | None = None
    P: int | None = None
    Q0: int | None = None
    Q: int | tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        for field, value in zip(fields(self), astuple(self), strict=True):
            whole_numbers(0 if value is None else value, f"The degree of {field.name}")


def reduced_exponents(
    system: ParametricSystem, keep: tuple[int, ...], degrees: Degrees
) -> list[list[Exponents]]:
    """The monomials that each of the reduced A, B, C and D may have."""
    count, result = len(system.parameters.ranges), []
    for name, matrix in zip("ABCD", system.matrices, strict=True):
        degree = matrix.degree if getattr(degrees, name) is None else getattr(degrees, name)
        result.append(
            [e for e in lmi.monomials(count, degree) if sum(e[j] for j in keep) == sum(e)]
        )
    return result
