"""State-space models of matrices of transfer functions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...arrays import Array, block_diagonal
from ...errors import InputError
from ...lti.response import response_gap
from ...lti.statespace import StateSpace, gain
from ..minimal import minimal_realisation
from ..system import System
from .single import lti_system

_IMPROPER = "The transfer function is improper, so it has no state-space form."


def controller_form(numerators: Array, denominator: Array) -> StateSpace:
    """As MATLAB's tf2ss, from falling powers. Each row of the numerators is an output."""
    top, bottom = np.atleast_2d(numerators), np.trim_zeros(denominator, "f")
    top = top[:, top.any(axis=0).argmax() :] if top.any() else top[:, :1]
    if top.shape[1] > bottom.size:
        raise InputError(_IMPROPER)
    top, bottom = (
        np.pad(top, ((0, 0), (bottom.size - top.shape[1], 0))) / bottom[0],
        bottom / bottom[0],
    )
    A = np.eye(bottom.size - 1, k=-1)
    A[:1] = -bottom[1:]
    return StateSpace(A, np.eye(len(A), 1), top[:, 1:] - top[:, :1] * bottom[1:], top[:, :1])


def _real_factors(roots: Array) -> list[Array]:
    """Quadratic factors, from the slowest roots up, and then any linear one that is left."""
    upper, lower = (np.sort_complex(side[side.imag > 0]) for side in (roots, roots.conj()))
    if upper.shape != lower.shape or not np.allclose(upper, lower, rtol=1e-9, atol=0):
        raise InputError("Complex zeros and poles must come with their conjugates.")
    real = np.array(sorted(roots.real[roots.imag == 0], key=abs))
    groups = [np.array([z, z.conjugate()]) for z in upper] + [
        real[i : i + 2] for i in range(0, real.size, 2)
    ]
    return [np.poly(group).real for group in sorted(groups, key=lambda g: (-g.size, abs(g).max()))]


def cascade_form(zeros: Array, poles: Array, factor: float) -> StateSpace:
    """Sections of second order in series, which keep digits that one polynomial would lose."""
    if zeros.size > poles.size:
        raise InputError(_IMPROPER)
    tops, bottoms = _real_factors(zeros), _real_factors(poles)
    tops += [np.ones(1)] * (len(bottoms) - len(tops))
    return reduce(StateSpace.then, map(controller_form, tops, bottoms), gain(np.array([[factor]])))


def matrix_of(entries: Sequence[Sequence[StateSpace]], sample_time: float | None) -> System:
    """The system with these scalar entries, and no more copies of a shared pole than it needs."""
    ny, nu = len(entries), len(entries[0])
    cells = [(i, j, entries[i][j]) for i, j in np.ndindex(ny, nu)]
    used = [(i, j, entry) for i, j, entry in cells if entry.B.any() and entry.C.any()]
    whole = StateSpace(
        block_diagonal([entry.A for *_, entry in used]),
        np.vstack([np.zeros((0, nu)), *(entry.B * np.eye(nu)[j] for _, j, entry in used)]),
        np.hstack([np.zeros((ny, 0)), *(entry.C * np.eye(ny)[:, [i]] for i, _, entry in used)]),
        np.reshape([entry.D.item() for *_, entry in cells], (ny, nu)),
    )
    system = lti_system(*whole, sample_time=sample_time)
    if len(used) < 2:
        return system
    least = minimal_realisation(system, tol=1e-12)
    relative = response_gap(whole, least.stages[0].model, continuous=sample_time == 0)[1]
    return least if relative < 1e-9 else system
