"""Systems whose matrices are polynomials in constant parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import lmi
from ..arrays import Array
from ..errors import InfeasibleError, InputError
from ..lti.enclosure import Enclosure
from ..lti.exact import fractions
from ..lti.stability import stability, stability_margins
from ..systems import System, lti_system
from ._sets import ParameterSet, as_polynomial

Polynomials = tuple[lmi.Polynomial, lmi.Polynomial, lmi.Polynomial, lmi.Polynomial]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ParametricSystem:
    """Equation (1) or (5) of Farokhi, Sandberg and Johansson (2013).

    The parameters are unknown but **constant**, unlike those of a `System`.

    Parameters
    ----------
    A, B, C, D : dict, Polynomial or matrix
        A dict maps exponents to coefficients: ``{(0, 0): A0, (2, 1): A21}`` is A0 + a1^2 a2 A21.
        D defaults to zero.
    parameters : ParameterSet
    sample_time : float, optional
        0 for continuous time; by default discrete.
    """

    A: lmi.Polynomial
    B: lmi.Polynomial
    C: lmi.Polynomial
    D: lmi.Polynomial
    parameters: ParameterSet
    sample_time: float | None

    def __init__(
        self,
        A: Any,
        B: Any,
        C: Any,
        D: Any = None,
        *,
        parameters: ParameterSet,
        sample_time: float | None = None,
    ) -> None:
        if not isinstance(parameters, ParameterSet):
            raise InputError("parameters must be a ParameterSet, from box, ball or semialgebraic.")
        count = len(parameters.ranges)
        A, B, C = (
            as_polynomial(value, count, name) for value, name in zip((A, B, C), "ABC", strict=True)
        )
        D = as_polynomial(np.zeros((C.shape[0], B.shape[1])) if D is None else D, count, "D")
        n, (outputs, inputs) = A.shape[0], D.shape
        for name, found, expected in (
            ("A", A, (n, n)),
            ("B", B, (n, inputs)),
            ("C", C, (outputs, n)),
        ):
            if found.shape != expected:
                raise InputError(
                    "{} is {}x{}; expected {}x{}, from A's rows and D's size.".format(
                        name, *found.shape, *expected
                    )
                )
        if not (inputs and outputs):
            raise InputError("The model has no inputs or no outputs.")
        vars(self).update(A=A, B=B, C=C, D=D, parameters=parameters, sample_time=sample_time)
        vars(self)["sample_time"] = self.at(parameters.inside).sample_time

    def __repr__(self) -> str:
        return (
            f"<ParametricSystem, {'continuous' if self.sample_time == 0 else 'discrete'}: "
            f"{self.states} states, "
            f"in parameters {list(self.used)} of {len(self.parameters.ranges)}>"
        )

    @property
    def states(self) -> int:
        return self.A.shape[0]

    @property
    def used(self) -> tuple[int, ...]:
        """The parameters on which the matrices depend, counted from 0."""
        return tuple(
            sorted(
                {
                    j
                    for M in self.matrices
                    for powers in M.support
                    for j, power in enumerate(powers)
                    if power
                }
            )
        )

    @property
    def matrices(self) -> Polynomials:
        return self.A, self.B, self.C, self.D

    def _with(self, *matrices: lmi.Polynomial) -> ParametricSystem:
        return ParametricSystem(*matrices, parameters=self.parameters, sample_time=self.sample_time)

    def at(self, point: ArrayLike) -> System:
        """The LTI model at one value of all the parameters."""
        A, B, C, D = (M(np.ravel(point)) for M in self.matrices)
        return lti_system(A, B, C, D, sample_time=self.sample_time)

    def poles(self, points: Array) -> NDArray[np.complex128]:
        return np.linalg.eigvals(self.A(points)).astype(complex)

    def _responses(self, points: Array, frequencies: Array) -> NDArray[np.complex128]:
        """G at each point, at that point's row of frequencies; inf is the high-frequency limit."""
        A, B, C, D = (M(points)[:, None] for M in self.matrices)
        return C @ resolvents(A, frequencies, self.sample_time == 0) @ B + D


def resolvents(A: Array, frequencies: Array, continuous: bool) -> NDArray[np.complex128]:
    finite = np.isfinite(frequencies)[..., None, None]
    s = 1j * np.where(finite, frequencies[..., None, None], 1.0)
    return (
        np.linalg.inv((s if continuous else np.exp(s)) * np.eye(A.shape[-1]) - A * finite) * finite
    )


def require_stable(system: ParametricSystem, points: Array, name: str = "The model") -> None:
    """Refuse a model that is shown to be unstable at one of these points."""
    continuous = system.sample_time == 0
    margins = stability_margins(system.poles(points), continuous)
    if margins.min() > 0:
        return
    point = fractions(points[margins.argmin()])
    A = sum(
        math.prod(point ** np.array(e, object)) * fractions(M) for e, M in system.A.terms.items()
    )
    if stability(Enclosure.of_fractions(A), continuous).stable is False:
        where = ", ".join(f"{value + 0.0:.6g}" for value in points[margins.argmin()])
        time_base = "continuous" if system.sample_time == 0 else "discrete"
        raise InfeasibleError(
            f"{name} is unstable at the parameters [{where}], in {time_base} time, "
            "so its error has no bound. "
            "Shrink the parameter set, or check the sample time (0 is continuous)."
        )


def require_comparable(full: ParametricSystem, reduced: ParametricSystem) -> None:
    if not (isinstance(full, ParametricSystem) and isinstance(reduced, ParametricSystem)):
        raise InputError("Expected two ParametricSystems.")
    same = [(s.D.shape, s.A.indeterminates, s.sample_time == 0) for s in (full, reduced)]
    if same[0] != same[1]:
        raise InputError(
            "The reduced model needs the full one's inputs, outputs, "
            "kind of time and number of parameters. "
            "A dropped parameter keeps its place, with exponent 0."
        )
