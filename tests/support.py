"""Random models, and a reference simulation that shares no code with the package."""

from pathlib import Path

import numpy as np

import nslpv_compat as nc

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"


def stage_sizes(s, t, k):
    """Row and column sizes of a stage, straight from the description of format 1."""
    following = t + 1 if t + 1 < s.h + s.q else s.h
    outgoing = [s.nS[following, e] for e, (source, _) in enumerate(s.edges) if source == k]
    incoming = [s.nS[t, e] for e, (_, target) in enumerate(s.edges) if target == k]
    return [s.nT[following, k], *outgoing, *s.nP[t, k]], [s.nT[t, k], *incoming, *s.nP[t, k]]


def random_structure(rng, *, ordinary=False, h=None, q=None, subsystems=None):
    h = rng.integers(0, 3) if h is None else h
    q = rng.integers(1, 4) if q is None else q
    K = subsystems or rng.integers(1, 4)
    E, r = (0, 0) if ordinary else (rng.integers(0, 4), rng.integers(0, 3))
    nT = rng.integers(0, 5, (h + q, K))
    nT[:, 0] = rng.integers(2, 5, h + q)
    edges = rng.integers(0, K, (E, 2))
    return nc.Structure(
        h, q, nT, edges, rng.integers(0, 3, (h + q, E)), rng.integers(0, 3, (h + q, K, r))
    )


def random_system(seed, *, gain=0.85, unstable=False, structure=None, signals=None, **shape):
    """Strongly stable by small gain or, if `unstable`, a stable one under output feedback."""
    rng = np.random.default_rng(seed)
    s = structure or random_structure(rng, **shape)
    grids = np.empty((4, s.steps, s.subsystems), object)
    for t, k in np.ndindex(s.steps, s.subsystems):
        rows, columns = map(sum, stage_sizes(s, t, k))
        ny, nu = signals or rng.integers(0 if k else 1, 3, 2)
        A = rng.normal(size=(rows, columns))
        A *= gain / max(np.linalg.svd(A, compute_uv=False), default=1)
        B, C, D = (
            rng.normal(size=(rows, nu)),
            rng.normal(size=(ny, columns)),
            rng.normal(size=(ny, nu)),
        )
        if unstable:
            # Feedback through the delayed rows alone leaves the parameter loop well-posed.
            B[rows - s.nP[t, k].sum() :] = 0
            A = A + B @ rng.normal(size=(nu, ny)) @ C * 0.6
        grids[:, t, k] = _boxed(A, B, C, D)
    return nc.System(s, *grids)


def _boxed(*matrices):
    box = np.empty(len(matrices), object)
    for i, matrix in enumerate(matrices):
        box[i] = matrix
    return box


def response_matrix(system, delta, numbers=np.asarray, solve=np.linalg.solve):
    """The map from all inputs to all outputs over len(delta) steps, from equation (1).

    `numbers` and `solve` may give it another arithmetic.
    """
    s, K = system.structure, system.structure.subsystems
    steps = [t if t < s.h else s.h + (t - s.h) % s.q for t in range(len(delta))]
    total = sum(system.D[t, k].shape[1] for t in steps for k in range(K))
    x = [np.zeros((n, total)) for n in s.nT[0]]
    wires = [np.zeros((n, total)) for n in s.nS[0]]
    outputs, used = [], 0
    for time, t in enumerate(steps):
        following = list(wires)
        for k in range(K):
            A, B, C, D = (numbers(getattr(system, name)[t, k]) for name in "ABCD")
            u = np.eye(D.shape[1], total, used)
            used += D.shape[1]
            known = np.vstack([x[k], *(wires[e] for e in range(len(wires)) if s.edges[e, 1] == k)])
            Delta = np.diag(np.repeat(delta[time, k, : s.parameters], s.nP[t, k]))
            n, m = len(A) - len(Delta), len(known)
            beta = solve(
                np.eye(len(Delta)) - Delta @ A[n:, m:], Delta @ (A[n:, :m] @ known + B[n:] @ u)
            )
            phi = np.vstack([known, beta])
            x[k], *sent = np.split(A @ phi + B @ u, np.cumsum(stage_sizes(s, t, k)[0]))
            for e, value in zip(np.flatnonzero(s.edges[:, 0] == k), sent, strict=False):
                following[e] = value
            outputs.append(C @ phi + D @ u)
        wires = following
    return np.vstack(outputs)


def trajectories(system, length=24, seed=0):
    """Both constant extremes, an alternating one, a random extreme one and a random one."""
    rng = np.random.default_rng(seed)
    ones = np.ones((length, system.structure.subsystems, system.structure.parameters))
    if not system.structure.nP.any():
        return [ones]
    alternating = ones * (-1.0) ** np.arange(length)[:, None, None]
    return [
        ones,
        -ones,
        alternating,
        rng.choice([-1.0, 1.0], ones.shape),
        rng.uniform(-1, 1, ones.shape),
    ]


def gain(system, length=24):
    return max(np.linalg.norm(response_matrix(system, d), 2) for d in trajectories(system, length))


def distance(first, second, length=24):
    return max(
        np.linalg.norm(response_matrix(first, d) - response_matrix(second, d), 2)
        for d in trajectories(first, length)
    )


def simulated_error(result, length=24):
    if result.factors:
        return distance(result.factors.H, result.reduced_factors.H, length)
    return distance(result.full, result.reduced, length)


def assert_close(found, expected, tol=1e-9):
    assert np.shape(found) == np.shape(expected)
    assert np.linalg.norm(np.subtract(found, expected)) <= tol * max(
        np.linalg.norm(expected), 1e-300
    )


def edited(system, **changes):
    """The system with each named matrix M replaced by change(M, t, k)."""
    grids = {name: getattr(system, name).copy() for name in "ABCD"}
    for name, change in changes.items():
        for t, k in np.ndindex(grids[name].shape):
            grids[name][t, k] = change(grids[name][t, k].copy(), t, k)
    return nc.System(system.structure, **grids, sample_time=system.sample_time)


def in_random_coordinates(system, seed=0, decades=0.0, rotate=True):
    rng = np.random.default_rng(seed)
    blocks = []
    for size in system.structure.sizes:
        turn = np.linalg.qr(rng.normal(size=(size, size)))[0] if rotate else np.eye(size)
        blocks.append(turn * 10 ** rng.uniform(-decades / 2, decades / 2, size))
    return system.transformed(nc.BlockDiagonal(system.structure, blocks))


def frequency_response(system, points):
    _, _, _, A, B, C, D = system.stages[0]
    return np.array([C @ np.linalg.solve(z * np.eye(len(A)) - A, B) + D for z in points])


def minimum_trace_balancing(system, **options):
    X, Y = (
        nc.controllability_gramian(system, **options),
        nc.observability_gramian(system, **options),
    )
    return nc.balance(system, X, Y)
