"""Systems whose matrices are polynomials in constant parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import lmi
from ..arrays import Array, frozen, real_array
from ..errors import InfeasibleError, InputError
from ..lti.enclosure import Enclosure
from ..lti.exact import fractions
from ..lti.stability import stability, stability_margins
from ..lti.statespace import StateSpace
from ..systems import System, lti_system
from ._relative import stable_inverse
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

    Attributes
    ----------
    nominal : ndarray or None
        The parameters that were given to `relative_to`.
    """

    A: lmi.Polynomial
    B: lmi.Polynomial
    C: lmi.Polynomial
    D: lmi.Polynomial
    parameters: ParameterSet
    sample_time: float | None
    nominal: Array | None = None
    #: What the error goes through before it is measured, with its rounding accounted for.
    _weight: StateSpace | None = None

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

    def relative_to(self, point: ArrayLike) -> ParametricSystem:
        """The same model, with errors measured as in (4) of Farokhi et al. (2013).

        With it as the full model, every step works on ``G(point)^-1 (G - reduced G)``.

        Parameters
        ----------
        point : array_like
            The paper's beta: one value for each parameter, within the set.

        Raises
        ------
        InputError
            If the model at that point has no stable, proper inverse. Delays do not count.
        """
        nominal = frozen(np.array(real_array(point, "The nominal point").ravel()))
        if nominal.size != len(self.parameters.ranges) or not self.parameters.contains(nominal):
            raise InputError(
                f"The nominal point must be in the parameter set: {len(self.parameters.ranges)} "
                f"values, within {self.parameters.ranges.tolist()}."
            )
        model = self._with(*self.matrices)
        exact = StateSpace(*(_exactly(M, nominal) for M in self.matrices))
        vars(model).update(nominal=nominal, _weight=stable_inverse(exact, self.sample_time == 0))
        return model

    def _weights(self, frequencies: Array) -> NDArray[np.complex128] | None:
        if self._weight is None:
            return None
        A, B, C, D = self._weight.rounded()
        return C @ resolvents(A, frequencies, self.sample_time == 0) @ B + D

    def _weighted(self, errors: NDArray[np.complex128], frequencies: Array) -> Any:
        weights = self._weights(frequencies)
        return errors if weights is None else weights @ errors

    def _error_poles(self, points: Array) -> NDArray[np.complex128]:
        """The poles that this model and its weight give an error."""
        if self._weight is None:
            return self.poles(points)
        zeros = np.linalg.eigvals(self._weight.rounded().A)
        return np.hstack([self.poles(points), np.tile(zeros, (len(points), 1))])

    def poles(self, points: Array) -> NDArray[np.complex128]:
        return np.linalg.eigvals(self.A(points)).astype(complex)

    def _responses(self, points: Array, frequencies: Array) -> NDArray[np.complex128]:
        """G at each point, at that point's row of frequencies; inf is the high-frequency limit."""
        A, B, C, D = (M(points)[:, None] for M in self.matrices)
        return C @ resolvents(A, frequencies, self.sample_time == 0) @ B + D


def _exactly(M: lmi.Polynomial, point: Array) -> Any:
    at = fractions(point)
    return sum(math.prod(at ** np.array(e, object)) * fractions(c) for e, c in M.terms.items())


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
    A = Enclosure.of_fractions(_exactly(system.A, points[margins.argmin()]))
    if stability(A, continuous).stable is False:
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
