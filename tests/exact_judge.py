"""Judges of LTI models that share nothing with the package: FLINT's rationals and 400-bit balls."""

import flint
import numpy as np

flint.ctx.prec = 400


def rational(M):
    M = np.atleast_2d(M)
    return flint.fmpq_mat(*M.shape, [flint.fmpq(*float(x).as_integer_ratio()) for x in M.flat])


def matrices(system):
    return system.stages[0][3:]


def _has_stable_roots(polynomial, continuous):
    """At 400 bits, a root whose ball meets the boundary is on it."""
    roots = [root for root, _ in polynomial.numer().complex_roots()]
    return all(root.real < 0 if continuous else abs(root) < 1 for root in roots)


def is_stable(system):
    return _has_stable_roots(rational(matrices(system)[0]).charpoly(), system.sample_time == 0)


def is_stabilisable(system, dual=False):
    """Whether the poles outside the span of B, AB, ... are stable."""
    A, B, C, _ = matrices(system)
    A, block = (rational(A.T), rational(C.T)) if dual else (rational(A), rational(B))
    rows = []
    for _ in range(A.nrows()):
        rows += block.transpose().tolist()
        block = A * block
    echelon, rank = flint.fmpq_mat(rows).rref()
    polynomial = A.charpoly()
    if rank:
        basis = flint.fmpq_mat(echelon.tolist()[:rank]).transpose()
        inner = (basis.transpose() * basis).solve(basis.transpose() * A * basis)
        polynomial = polynomial // inner.charpoly()
    return _has_stable_roots(polynomial, system.sample_time == 0)


def balls(system):
    return [flint.acb_mat(*M.shape, [float(x) for x in M.flat]) for M in matrices(system)]


def response(parts, frequency, continuous):
    A, B, C, D = parts
    if not A.nrows() or np.isinf(frequency):
        return D
    point = flint.acb(0, float(frequency))
    shifted = -A
    for i in range(A.nrows()):
        shifted[i, i] += point if continuous else point.exp()
    return C * shifted.solve(B, algorithm="approx") + D


def gain_of(M):
    """Below 1e-100 is the judge's own rounding."""
    gain = np.linalg.norm(np.reshape([complex(x) for x in M.entries()], (M.nrows(), -1)), 2)
    return gain if gain > 1e-100 else 0.0


def frequencies(*systems):
    """Both ends, each pole's own frequencies, and a logarithmic grid between them."""
    continuous, poles = systems[0].sample_time == 0, []
    for system in systems:
        roots = rational(matrices(system)[0]).charpoly().numer().complex_roots()
        poles += [complex(r if continuous else r.log()) for r, _ in roots if not r.contains(0)]
    speeds = [abs(p) for p in poles if p] or [1.0]
    near = [abs(abs(p.imag) + k * p.real) for p in poles for k in (-1, 0, 1)]
    grid = np.r_[0, near, np.geomspace(min(speeds) / 3, 3 * max(speeds), 16), np.inf]
    return np.unique(grid if continuous else grid.clip(max=np.pi))


def _peak(gain, grid):
    values = [gain(w) for w in grid]
    top = int(np.argmax(values))
    low, high = grid[max(top - 1, 0)], grid[min(top + 1, grid.size - 1)]
    return max(values + [gain(w) for w in (np.linspace(low, high, 9) if high < np.inf else ())])


def peak(system):
    parts, continuous = balls(system), system.sample_time == 0
    return _peak(lambda w: gain_of(response(parts, w, continuous)), frequencies(system))


def _exact_factors(plant, factors):
    """(10) for the plant's own matrices, with the feedback and scaling that the factors hold."""
    (A, B, C, D), (_, _, F, Z) = balls(plant), balls(factors.M)

    def above(top, bottom):
        entries = top.entries() + bottom.entries()
        return flint.acb_mat(top.nrows() + bottom.nrows(), top.ncols(), entries)

    return A + B * F, B * Z, above(C + D * F, F), above(D * Z, Z)


def _largest_difference(first, second, grid, continuous):
    def gain(w):
        return gain_of(response(first, w, continuous) - response(second, w, continuous))

    return _peak(gain, grid)


def distance(first, second):
    grid = frequencies(first, second)
    return _largest_difference(balls(first), balls(second), grid, first.sample_time == 0)


def error(result):
    """The largest error found, in all that a bound speaks of; infinite if one is unstable."""
    if not result.factors:
        return distance(result.full, result.reduced) if is_stable(result.reduced) else np.inf
    H, Hred = result.factors.H, result.reduced_factors.H
    if not (is_stable(H) and is_stable(Hred)):
        return np.inf
    if H.structure != result.full.structure:
        return distance(H, Hred)
    pair = (
        _exact_factors(result.full, result.factors),
        _exact_factors(result.reduced, result.reduced_factors),
    )
    exact = _largest_difference(*pair, frequencies(H, Hred), H.sample_time == 0)
    return max(exact, distance(H, Hred))


def entries(M):
    return np.array([flint.arb(float(x)) for x in M.flat], object).reshape(M.shape)


def solve(A, B):
    if not B.size:
        return B
    found = flint.arb_mat(A.tolist()).solve(flint.arb_mat(B.tolist()), algorithm="approx")
    return np.array(found.entries(), object).reshape(B.shape)


def frozen_distance(first, second, delta, grid):
    """Of two time-invariant LPV systems of one subsystem, with the loop closed at 400 bits."""

    def frozen(system):
        M, n = entries(system.stages[0].stacked()), system.structure.nT.item()
        loop = np.arange(n, system.structure.states)
        rows, columns = (np.setdiff1d(np.arange(size), loop) for size in M.shape)
        closed = solve(np.eye(loop.size) - delta * M[np.ix_(loop, loop)], M[np.ix_(loop, columns)])
        M = M[np.ix_(rows, columns)] + delta * M[np.ix_(rows, loop)] @ closed
        parts = M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:]
        return [flint.acb_mat(*part.shape, list(part.flat)) for part in parts]

    return _largest_difference(frozen(first), frozen(second), grid, first.sample_time == 0)
