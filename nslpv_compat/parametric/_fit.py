"""A direct minimax fit on a grid of parameters and frequencies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError, undecided_on_breakdown
from ..log import LOG
from ..lti.response import largest_gains
from ..lti.stability import stability_margins
from ..polynomials import Exponents
from ._degrees import Degrees, reduced_exponents
from ._start import (
    fitted_coefficients,
    from_coefficients,
    kept_states,
    monomial_values,
    starting_model,
)
from ._system import ParametricSystem, require_comparable, require_stable, resolvents
from .measuring import error_frequencies, error_gains, kept_parameters, peak_errors

# The p-norm of the errors approaches their maximum as p grows, and each p starts from the last.
_EXPONENTS = (8, 32, 128, 512, 2048, 2048)
_ITERATIONS = 120
_MOST_SAMPLES = 1500


class _Objective:
    """The log of the errors' p-norm over samples of (parameters, frequency), and its gradient."""

    def __init__(
        self,
        full: ParametricSystem,
        exponents: list[list[Exponents]],
        coefficients: list[Array],
        guard: Array,
    ) -> None:
        self._full, self._exponents, self._continuous = full, exponents, full.sample_time == 0
        self._shapes = [c.shape for c in coefficients]
        # Each matrix is measured in its own size, so that one step moves them all alike.
        sizes = [float(abs(c).max(initial=0)) for c in coefficients]
        sizes[3] = max(
            sizes[3], sizes[1] * sizes[2] / (sizes[0] if self._continuous and sizes[0] else 1)
        )
        self._units = np.repeat([size or 1.0 for size in sizes], [c.size for c in coefficients])
        self.start = np.concatenate([c.ravel() for c in coefficients]) / self._units
        self.guard(guard)

    def guard(self, points: Array) -> None:
        """Refuse every step that makes the model unstable at one of these points."""
        self._guard = np.unique(monomial_values(self._full, points, self._exponents[0]), axis=0)

    def coefficients(self, x: Array) -> list[Array]:
        parts = np.split(
            x * self._units, np.cumsum([np.prod(shape) for shape in self._shapes])[:-1]
        )
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def sample(self, points: Array, frequencies: Array) -> None:
        self._frequencies = frequencies
        self._target = self._full._responses(points, frequencies[:, None])[:, 0]
        self._weights = self._full._weights(frequencies)
        self._bases = [monomial_values(self._full, points, e) for e in self._exponents]

    def __call__(self, x: Array, p: float) -> tuple[float, Array]:
        coefficients = self.coefficients(x)
        poles = np.linalg.eigvals(np.tensordot(self._guard, coefficients[0], 1)).astype(complex)
        if stability_margins(poles, self._continuous).min() <= 0:
            return 1e3, 0 * x
        A, B, C, D = (
            np.tensordot(basis, c, 1) for basis, c in zip(self._bases, coefficients, strict=True)
        )
        R = resolvents(A, self._frequencies, self._continuous)
        after, before = C @ R, R @ B
        error = after @ B + D - self._target
        if self._weights is not None:
            error = self._weights @ error
        gains = np.maximum(largest_gains(error), 1e-300)
        weights = (gains / gains.max()) ** p
        # The gradient of a largest singular value is u v'; only the largest errors have any weight.
        on = np.flatnonzero(weights > 1e-9)
        left, _, right = np.linalg.svd(error[on], full_matrices=False)
        pull = (left[:, :, :1] @ right[:, :1]).conj() * (weights[on] / gains[on] / weights.sum())[
            :, None, None
        ]
        if self._weights is not None:
            pull = self._weights[on].swapaxes(1, 2) @ pull
        after, before = after[on].swapaxes(1, 2), before[on].swapaxes(1, 2)
        slopes = after @ pull @ before, after @ pull, pull @ before, pull
        gradient = [
            np.tensordot(basis[on].T, slope.real, 1).ravel()
            for basis, slope in zip(self._bases, slopes, strict=True)
        ]
        return float(np.log(gains.max()) + np.log(weights.sum()) / p), np.concatenate(
            gradient
        ) * self._units


def _samples(
    full: ParametricSystem,
    model: ParametricSystem,
    grid: Array,
    peaks: Array,
    rng: np.random.Generator,
) -> Array:
    """Rows of (parameters, frequency): every peak, the largest errors, and a spread of the rest."""
    frequencies = error_frequencies(full, model, grid)
    gains = error_gains(full, model, grid, frequencies)
    rows = np.c_[np.repeat(grid, frequencies.shape[1], axis=0), frequencies.ravel()]
    rows, first = np.unique(rows, axis=0, return_index=True)
    largest = np.argsort(-gains.ravel()[first])[: _MOST_SAMPLES // 2]
    chosen = np.union1d(largest, rng.permutation(len(rows))[: _MOST_SAMPLES // 2])
    return np.vstack([rows[chosen], np.c_[grid, peaks]])


@undecided_on_breakdown()
def minimax_fit(
    system: ParametricSystem,
    keep: Sequence[int],
    states: int | None = None,
    *,
    degrees: Degrees | None = None,
    start: ParametricSystem | None = None,
) -> ParametricSystem:
    """Lower the largest error on a grid directly: (3) or (7) of Farokhi et al. (2013), with no LMI.

    It goes on where Procedure 1 stalls, so it serves as a start or as a polish. The result is a
    local minimum, stable on the grid and no worse there than the start; it is not yet certified.

    Parameters
    ----------
    system, keep, states, degrees
        As for `starting_model`.
    start : ParametricSystem, optional
        By default the `starting_model`.
    """
    from scipy.optimize import minimize

    kept = kept_parameters(system, keep)
    best = start or starting_model(system, kept, states, degrees=degrees)
    require_comparable(system, best)
    exponents = reduced_exponents(system, kept, degrees or Degrees())
    allowed = all(set(M.support) <= set(e) for M, e in zip(best.matrices, exponents, strict=True))
    if not allowed or (states is not None and best.states != kept_states(system, states)):
        raise InputError(
            "The start must have the states asked for, and only the kept parameters, "
            "within the degrees."
        )
    grid = system.parameters.grid(max(50, 5 ** min(len(system.parameters.ranges), 3)))
    guard = system.parameters.grid(2000)
    require_stable(system, guard)
    require_stable(best, guard, "The start")
    coefficients = [
        fitted_coefficients(system, guard, e, M(guard))
        for e, M in zip(exponents, best.matrices, strict=True)
    ]
    objective, rng = _Objective(system, exponents, coefficients, grid), np.random.default_rng(0)
    (errors, peaks), model, x = peak_errors(system, best, grid), best, objective.start
    least, remembered = errors.max(), np.zeros((0, grid.shape[1] + 1))
    for number, p in enumerate(_EXPONENTS, 1):
        LOG.info("fitting, round %d of %d, from the error %.3g", number, len(_EXPONENTS), least)
        remembered = np.vstack([remembered, np.c_[grid, peaks][errors > 0.7 * errors.max()]])
        samples = np.vstack([remembered, _samples(system, model, grid, peaks, rng)])
        objective.sample(samples[:, :-1], samples[:, -1])
        trial = minimize(
            objective, x, args=(p,), jac=True, method="BFGS", options={"maxiter": _ITERATIONS}
        ).x
        candidate = from_coefficients(system, exponents, objective.coefficients(trial))
        margins = stability_margins(candidate.poles(guard), system.sample_time == 0)
        if margins.min() <= 0:
            grid = np.vstack([grid, guard[margins.argmin()]])
            objective.guard(grid)
            errors, peaks = peak_errors(system, model, grid)
            continue
        # A trial that slipped between the samples is dropped, and its peaks are sampled from now
        # on.
        errors, peaks = peak_errors(system, candidate, grid)
        if errors.max() < 1.5 * least:
            model, x = candidate, trial
        if errors.max() < least:
            best, least = candidate, errors.max()
    return best
