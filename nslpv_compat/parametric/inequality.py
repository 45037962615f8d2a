"""The bounded real inequality of the error system, in units where it is well conditioned."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .. import lmi
from ..arrays import Array
from ..lti.balancing import lifted_pair, square_root
from ..lti.enclosure import Enclosure, enclosed, rounded
from ..lti.exact import fractions
from ..lti.lyapunov import gramians
from ..lti.statespace import StateSpace
from ..polynomials import Exponents
from ._sets import Rounded, exactly_normalised, normalised
from ._system import ParametricSystem, Polynomials

_FLOOR = 1e-7


@dataclass(frozen=True, eq=False)
class Scaling:
    """States are T x, errors are in units of `gain`, and time runs `speed` times slower."""

    T: Array
    gain: float
    speed: float

    def _slowed(self, weight: StateSpace) -> StateSpace:
        slowing = Enclosure.of_fractions(fractions(np.eye(len(weight.A))) / Fraction(self.speed))
        return weight._replace(A=slowing @ weight.A, B=slowing @ weight.B)

    def error(
        self, full: Polynomials, reduced: Polynomials, weight: StateSpace | None
    ) -> Polynomials:
        """(9) and (10), for matrices in normalised parameters. A weight's states come last."""
        (A, B, C, D), (a, b, c, d), block = full, reduced, lmi.Polynomial.block
        inverse, root = np.linalg.inv(self.T), np.sqrt(self.gain * self.speed)
        A, B = block([[A, None], [None, a]]) * (1 / self.speed), block([[B], [b]]) * (1 / root)
        C, D = block([[C, -c]]) * (1 / root), (D - d) * (1 / self.gain)
        if weight is not None:
            W = self._slowed(weight).rounded()
            A, B = block([[A, None], [W.B @ C, W.A]]), block([[B], [W.B @ D]])
            C, D = block([[W.D @ C, W.C]]), W.D @ D
        return self.T @ A @ inverse, self.T @ B, C @ inverse, D

    def exact_error(
        self, full: ParametricSystem, reduced: ParametricSystem, compact: bool
    ) -> list[Rounded]:
        """`error` of two known models, worked out in extra precision and rounded once.

        For the compact discrete form, A is replaced by A - I, which fast sampling makes small.
        """
        sides = [
            [exactly_normalised(M.terms, full.parameters.ranges) for M in system.matrices]
            for system in (full, reduced)
        ]
        gain, speed = Fraction(self.gain), Fraction(self.speed)
        root = Fraction(np.sqrt(self.gain * self.speed))
        factors = 1 / speed, 1 / root, root / (gain * speed), 1 / gain
        inverse = rounded(np.linalg.solve(enclosed(self.T), np.eye(len(self.T))))
        parts: list[dict[Exponents, Enclosure]] = [{}, {}, {}, {}]
        W = None if full._weight is None else self._slowed(full._weight)
        origin = (0,) * len(full.parameters.ranges)
        for powers in {origin, *(e for side in sides for terms in side for e in terms)}:
            first, second = (
                StateSpace(
                    *(
                        Enclosure.of_fractions(terms[powers] * factor)
                        if powers in terms
                        else np.zeros(M.shape)
                        for terms, factor, M in zip(side, factors, system.matrices, strict=True)
                    )
                ).enclosed()
                for side, system in zip(sides, (full, reduced), strict=True)
            )
            error = first.minus(second)
            if W is not None:
                # The weight is constant, so its A and C belong to the constant term alone.
                direct = W._replace(A=np.zeros(W.A.shape), C=np.zeros(W.C.shape))
                error = error.then(direct if any(powers) else W)
            moved = error.transformed(self.T, inverse)
            if compact and full.sample_time != 0 and not any(powers):
                moved = moved._replace(A=moved.A - np.eye(len(self.T)))
            for terms, matrix in zip(parts, moved, strict=True):
                terms[powers] = matrix
        return [Rounded.of(terms) for terms in parts]


def in_unit_box(system: ParametricSystem, ranges: Array) -> Polynomials:
    A, B, C, D = (normalised(M, ranges) for M in system.matrices)
    return A, B, C, D


def mean_gramians(A: Array, B: Array, C: Array, continuous: bool) -> tuple[Array, Array]:
    """The gramians of a stack of stable models, averaged, and kept clear of singularity."""
    pairs = [gramians(StateSpace(*parts, None), continuous) for parts in zip(A, B, C, strict=True)]
    X, Y = np.mean(pairs, axis=0)
    return lifted_pair(X, Y, share=_FLOOR)


def error_states(full: ParametricSystem, reduced_states: int) -> int:
    return full.states * (1 if full.nominal is None else 2) + reduced_states


def frame_for(full: ParametricSystem, reduced: ParametricSystem, gain: float) -> Scaling:
    region, size = full.parameters, error_states(full, reduced.states)
    points = region.grid(30)
    speeds = abs(np.hstack([full._error_poles(points), reduced.poles(points)]))
    speed = float(np.exp(np.log(speeds).mean())) if full.sample_time == 0 and size else 1.0
    scaling = Scaling(np.eye(size), gain, speed)
    if not size:
        return scaling
    A, B, C, _ = (M(points) for M in scaling.error(full.matrices, reduced.matrices, full._weight))
    return Scaling(square_root(*mean_gramians(A, B, C, full.sample_time == 0)).T, gain, speed)


def bounded_real(
    error: Polynomials,
    P: lmi.Polynomial,
    gamma_squared: Any,
    continuous: bool,
    compact: bool,
    sign: float = -1.0,
) -> lmi.Polynomial:
    """Positive definite, with P, where the error is stable and below gamma.

    The paper's forms, (11) and (13), are linear in the reduced model too. The compact forms are
    their Schur complements, at up to half the size; the discrete one takes A - I for A. With
    `sign` 1 and absolute values throughout, the result bounds the terms' sizes.
    """
    (A, B, C, D), block = error, lmi.Polynomial.block
    (outputs, inputs), states = D.shape, A.shape[0]
    if compact:
        step, seen, now = block([[A, B]]), block([[C, D]]), np.eye(states, states + inputs)
        supply = gamma_squared * np.diag([0.0] * states + [1.0] * inputs) + sign * (seen.T @ seen)
        change = step.T @ P @ now
        first_order = supply + sign * (change + change.T)
        return first_order if continuous else first_order + sign * (step.T @ P @ step)
    last = gamma_squared * np.eye(outputs)
    if continuous:
        drift, drive = sign * (P @ A), sign * (P @ B)
        return block(
            [
                [drift + drift.T, drive, sign * C.T],
                [drive.T, np.eye(inputs), sign * D.T],
                [sign * C, sign * D, last],
            ]
        )
    moved, seen = A @ P, C @ P
    return block(
        [
            [P, moved, B, None],
            [moved.T, P, None, seen.T],
            [B.T, None, np.eye(inputs), D.T],
            [None, seen, D, last],
        ]
    )


def inequality_shape(
    error: Polynomials, degree_of_p: int, continuous: bool, compact: bool
) -> tuple[int, int]:
    """The size and degree of `bounded_real`, without building it."""
    (a, b, c, d) = (M.degree for M in error)
    (outputs, inputs) = error[3].shape
    states = error[0].shape[0]
    if compact:
        return states + inputs, max(
            degree_of_p + max(a, b) * (1 if continuous else 2), 2 * max(c, d)
        )
    if continuous:
        return states + inputs + outputs, max(degree_of_p + max(a, b), c, d)
    return 2 * states + inputs + outputs, max(degree_of_p + max(a, c), b, d)
