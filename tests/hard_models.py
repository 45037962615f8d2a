"""Seeded models with the habits of real ones, and a trial that judges all that is said of each."""

import warnings
from functools import partial
from typing import NamedTuple

import exact_judge
import numpy as np
from scipy import linalg, signal
from support import (
    distance,
    gain,
    in_random_coordinates,
    random_structure,
    random_system,
    response_matrix,
    trajectories,
)

import nslpv_compat as nc


def _modes(rng, speeds, least_damping=0.02):
    blocks = []
    for speed in speeds:
        damping = 10 ** rng.uniform(np.log10(least_damping), 0)
        pair = speed * np.array([[-damping, 1], [-1, -damping]])
        blocks.append(pair if rng.random() < 0.35 else [[-speed]])
    return linalg.block_diag(*blocks)


def _with_signals(rng, A, weights=1.0, sample_time=0):
    ny, nu = rng.integers(1, 3, 2)
    B, C = rng.normal(size=(len(A), nu)), rng.normal(size=(ny, len(A)))
    D = rng.normal(size=(ny, nu)) * (rng.random() < 0.3)
    return nc.lti_system(
        A, B * np.reshape(weights, (-1, 1)), C * weights, D, sample_time=sample_time
    )


def _speeds(rng, least, most):
    decades = rng.uniform(least, most)
    return 10 ** (
        rng.uniform(-3, 1) + np.r_[0, rng.uniform(0, decades, rng.integers(0, 4)), decades]
    )


def _sampled(system, step):
    A, B, C, D = exact_judge.matrices(system)
    n = len(A)
    held = linalg.expm(step * np.block([[A, B], [np.zeros((B.shape[1], n + B.shape[1]))]]))
    return nc.lti_system(held[:n, :n], held[:n, n:], C, D, sample_time=step)


def stiff(rng):
    """Poles 5 to 13 decades apart: modal, coupled one way, or a ladder of resistors."""
    speeds, form = _speeds(rng, 5, 13), rng.integers(3)
    if form == 2:
        links = np.diff(np.eye(speeds.size + 1), axis=0)[:, 1:]
        return _with_signals(rng, -links.T @ (rng.permutation(speeds)[:, None] * links))
    A = _modes(rng, speeds)
    sizes = abs(A).max(axis=1)
    if form == 1:
        A += np.tril(rng.normal(size=A.shape), -2) * sizes[:, None]
    return _with_signals(rng, A, sizes ** rng.choice([0, 0.25, 0.5]))


def rotated(rng):
    """Poles up to 13 decades apart, some unstable, on axes that are turned and skewed."""
    A = _modes(rng, _speeds(rng, 0, 13))
    if rng.random() < 0.25:
        A[0, 0] = abs(A[0, :2]).sum()
    system = _with_signals(rng, A, abs(A).max(axis=1) ** rng.choice([0, 0.5]))
    return in_random_coordinates(system, rng.integers(2**30), rng.uniform(0, 3))


def non_minimal(rng):
    """Copies and hidden states. Unstable ones are hidden exactly; stable ones may be rotated."""
    n, exactly = rng.integers(1, 4), rng.random() < 0.6
    A, B, C = (rng.integers(-8, 9, shape) / 16 for shape in ((n, n), (n, 1), (1, n)))
    A = np.triu(A) + (rng.random() < 0.5 and exactly) * np.diag(rng.choice([0, 1, 1.5], n))
    B[-1], C[0, 0] = 1, 1
    extra = np.diag(rng.choice([0.25, -0.5, 1.25 if exactly else 0.75], 2))
    form = rng.integers(3)
    if form == 0:
        parts = linalg.block_diag(A, A), linalg.block_diag(B, B), np.hstack([C, 3 * C])
    elif form == 1:
        parts = linalg.block_diag(A, A), np.vstack([B, B]), np.hstack([C, C / 2])
    else:
        hidden_b, hidden_c = np.c_[[0, 1.0]], np.array([[1.0, 0]])
        parts = linalg.block_diag(A, extra), np.vstack([B, hidden_b]), np.hstack([C, hidden_c])
    A, B, C = parts
    continuous = rng.random() < 0.5
    system = nc.lti_system(
        A - continuous * np.eye(len(A)), B, C, sample_time=0 if continuous else 1
    )
    if not exactly:
        return in_random_coordinates(system, rng.integers(2**30), rng.uniform(0, 4))
    lower, upper = (np.eye(len(A)) + np.tril(rng.integers(-1, 2, A.shape), -1) for _ in range(2))
    T = lower @ upper.T
    changes = (nc.BlockDiagonal(system.structure, [M]) for M in (T, np.round(np.linalg.inv(T))))
    return system.transformed(*changes)


def marginal(rng):
    """Integrators and undamped modes, on the boundary or within 1e-4 to 1e-10 of it."""
    offset = rng.choice([0, -1, 1]) * 10 ** rng.uniform(-10, -4)
    edge = [[[0.0]], [[0, 1.0], [0, 0]], rng.uniform(0.1, 3) * np.array([[0, 1], [-1, 0]])]
    edge = np.array(edge[rng.integers(3)])
    A = linalg.block_diag(edge + offset * np.eye(len(edge)), _modes(rng, _speeds(rng, 0, 2) * 10))
    system = _with_signals(rng, A)
    system = _sampled(system, 0.05) if rng.random() < 0.4 else system
    return in_random_coordinates(system, rng.integers(2**30), 2, rotate=rng.random() < 0.4)


def companion(rng):
    """Filters and random fractions, as SciPy realises them."""
    order, analog = int(rng.integers(3, 9)), rng.random() < 0.6
    corner = 10 ** rng.uniform(-3, 6) if analog else 10 ** rng.uniform(-1.7, -0.2)
    designs = [
        lambda: signal.butter(order, corner, analog=analog),
        lambda: signal.cheby1(order, 1, corner, analog=analog),
        lambda: signal.ellip(order, 1, 50, corner, analog=analog),
        lambda: signal.butter(order, corner, "high", analog=analog),
    ]
    if analog:
        roots = [rng.choice([-1, -1, -1, 1], k) * 10 ** rng.uniform(-2, 3, k) for k in (2, order)]
        designs.append(lambda: map(np.poly, roots))
    above, below = designs[rng.integers(len(designs))]()
    above = np.pad(above, (below.size - above.size, 0))
    C = (above[1:] - above[0] * below[1:])[None]
    A, B = linalg.companion(below), np.eye(order, 1)
    return nc.lti_system(A, B, C, above[0], sample_time=0 if analog else 1)


def fast_sampled(rng):
    """The slowest pole is 1e-2 to 1e-10 from 1."""
    A = _modes(rng, np.r_[1, 10 ** rng.uniform(0, 2, rng.integers(1, 4))])
    if rng.random() < 0.25:
        A[-1, -1] = abs(A[-1]).sum()
    system = in_random_coordinates(_with_signals(rng, A), rng.integers(2**30), rng.uniform(0, 3))
    return _sampled(system, 10 ** rng.uniform(-10, -2))


class Known(NamedTuple):
    """A model whose verdicts follow from how it was made; None where they do not."""

    system: nc.System
    stable: bool | None
    controllable: bool | None


def cascade(rng, count=None):
    """A string or a tree of stable subsystems, which may amplify or fade along it."""
    count = count or int(rng.integers(3, 13))
    parents = [
        int(rng.integers(max(0, k - 3), k)) if rng.random() < 0.3 else k - 1
        for k in range(1, count)
    ]
    level, everywhere = rng.choice([0.5, 1, 1, 1.5]), rng.random() < 0.5
    nodes = []
    for k in range(count):
        n = rng.integers(1, 4)
        A = linalg.expm(_modes(rng, 10 ** rng.uniform(-3, 0, n), 0.5))
        b, c = rng.uniform(0.5, 1, (len(A), 1)), rng.uniform(0.5, 1, (1, len(A)))
        b = (np.eye(len(A)) - A) @ b / (c @ b)
        parts = {"ATT": A, "AST": dict.fromkeys(range(parents.count(k)), level * c)}
        parts |= {"ATS": b} if k else {}
        parts |= {"BT": b} if everywhere or not k else {}
        parts |= {"CT": c} if everywhere or k not in parents else {}
        nodes.append(nc.subsystem(**parts))
    edges = [(parent, k) for k, parent in enumerate(parents, 1)]
    return Known(nc.network_system(nodes, edges), True, True)


def _in_units(rng, system):
    return in_random_coordinates(system, rng.integers(2**30), rng.uniform(0, 4))


def lpv(rng):
    """Near the boundary of (3) on either side; some are continuous or fast-sampled."""
    if rng.random() < 0.5:
        unstable = rng.random() < 0.3
        near = 1 - 10 ** rng.uniform(-4, -0.5)
        system = random_system(rng.integers(2**30), gain=near, unstable=unstable)
        return Known(_in_units(rng, system), None if unstable else True, True)
    # x' = (A + spread delta v v') x with a symmetric A is strongly stable until a pole reaches 0.
    speeds = 10 ** np.r_[0, rng.uniform(0, rng.choice([1, 6]), rng.integers(1, 4))]
    v, stable = rng.normal(size=(speeds.size, 1)), rng.random() < 0.75
    v *= np.sqrt(
        (1 + (-1 if stable else 1) * 10 ** rng.uniform(-3, -0.3)) / (v[:, 0] ** 2 / speeds).sum()
    )
    B, C = rng.normal(size=(speeds.size + 1, 1)), rng.normal(size=(1, speeds.size + 1))
    A, B[-1] = np.block([[-np.diag(speeds), v], [v.T, np.zeros(1)]]), 0
    system = nc.lft_system(A, B, C, parameters=[1], sample_time=0)
    if rng.random() < 0.5:
        system = nc.discretise(system, 10 ** rng.uniform(-6, -1), method="bilinear")
    return Known(_in_units(rng, system), stable, True if stable else None)


def periodic(rng):
    """Eventually periodic, with sizes and units that change from step to step."""
    unstable, structure = (
        rng.random() < 0.3,
        random_structure(rng, ordinary=True, q=rng.integers(2, 6)),
    )
    near = 1 - 10 ** rng.uniform(-6, -0.5)
    system = random_system(rng.integers(2**30), gain=near, unstable=unstable, structure=structure)
    return Known(_in_units(rng, system), None if unstable else True, True)


#: Each family, and its share of the benchmark.
FAMILIES = {
    stiff: 15,
    rotated: 15,
    non_minimal: 15,
    marginal: 15,
    companion: 15,
    fast_sampled: 15,
    cascade: 1,
    lpv: 4,
    periodic: 5,
}


class Trial(NamedTuple):
    #: What was said and is false.
    false: list[str]
    #: What was left undecided.
    open: list[str]


def _frozen_error(pair):
    """Simulation is too short for slow models, so time-invariant ones are also held still."""
    s = pair[0].structure
    if s.steps > 1 or s.states > 30:
        return 0.0
    errors = []
    for delta in (-1, 1) if s.nP.any() else (0,):
        frozen = [nc.frozen_system(system, delta) for system in pair]
        if s.subsystems == 1 and not len(s.edges):
            grid = exact_judge.frequencies(*frozen)
            errors.append(exact_judge.frozen_distance(*pair, delta, grid))
        else:
            errors.append(exact_judge.distance(*frozen))
    return max(errors)


def _simulated_error(pair, bound):
    """In doubles and then, as their rounding may be all that exceeds the bound, at 400 bits."""
    if pair[0].sample_time == 0 or (error := distance(*pair)) <= bound:
        return 0.0 if pair[0].sample_time == 0 else error
    respond = partial(response_matrix, numbers=exact_judge.entries, solve=exact_judge.solve)
    gaps = (respond(pair[0], d) - respond(pair[1], d) for d in trajectories(pair[0]))
    return max(np.linalg.norm(gap.astype(float), 2) for gap in gaps)


def _judge_reduction(system, rng, is_lti, trial):
    s = system.structure
    orders = int(rng.integers(0, s.states)) if is_lti else tuple(rng.integers(1, 3, 3) - [0, 1, 1])
    match = "dc" if s.steps == 1 and rng.random() < 0.25 else None
    result = nc.reduce(system, orders=orders, match=match)
    if is_lti:
        error = exact_judge.error(result)
    else:
        pair = result.full, result.reduced
        if result.factors:
            pair = result.factors.H, result.reduced_factors.H
        error = max(_frozen_error(pair), _simulated_error(pair, result.bound))
    if not error <= result.bound:
        trial.false.append(f"bound {result.bound:.6g} below the error {error:.6g}")
    if not nc.verify(result):
        trial.false.append("the result fails verify")
    if is_lti and not result.factors and rng.random() < 0.1 and result.balanced.original is system:
        bracket = nc.error_bracket(system, result.reduced, length=30)
        if not (error <= bracket.upper and bracket.lower <= result.bound):
            trial.false.append(f"{bracket} against the error {error:.6g}")


def _judge_norm(system, is_lti, trial):
    if is_lti:
        reached = exact_judge.peak(system)
    elif system.sample_time == 0:
        reached = max(exact_judge.peak(nc.frozen_system(system, delta)) for delta in (-1, 1))
    else:
        reached = gain(system)
    if not reached <= (gamma := nc.norm_bound(system).gamma):
        trial.false.append(f"norm {gamma:.9g} below the gain {reached:.9g}")


def trial(family, seed):
    rng, outcome = np.random.default_rng([list(FAMILIES).index(family), seed]), Trial([], [])
    made = family(rng)
    is_lti = isinstance(made, nc.System)
    if is_lti:
        system, judge = made, exact_judge.is_stabilisable
        truths = exact_judge.is_stable(made), judge(made), judge(made, dual=True)
    else:
        system, truths = made.system, (made.stable, made.controllable, made.controllable)
    tests = nc.strong_stability, nc.strong_stabilisability, nc.strong_detectability
    jobs = [lambda: _judge_reduction(system, rng, is_lti, outcome)]
    jobs += [lambda: _judge_norm(system, is_lti, outcome)] if truths[0] else []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nc.Notice)
        for test, truth in zip(tests, truths, strict=True):
            verdict = test(system)
            if verdict.finding is nc.Finding.UNDECIDED:
                outcome.open.append(verdict.reason)
            elif truth is not None and bool(verdict) != truth:
                outcome.false.append(verdict.reason)
        for job in jobs:
            try:
                job()
            except nc.UndecidedError as error:
                outcome.open.append(str(error))
            except nc.InfeasibleError as error:
                if all(truths[1:]) and "ill-posed" not in str(error):
                    outcome.false.append(str(error))
    return outcome
