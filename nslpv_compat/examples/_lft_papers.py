"""The figures of the three LFT papers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, replace

import numpy as np

from .. import reduction as steps
from ..arrays import Array
from ..systems import BlockDiagonal, System, error_system, ltv_system, simulate
from ._catalogue import example
from ._figure import Figure, beaten, matched, own

_TABLE_1 = {
    "P1": (3080, 1, 4033, 448),
    "P2": (4284, 3193, 3193, 560),
    "P3": (6160, 0, 10920, 448),
    "P4": (2856, 0, 4032, 448),
    "P5": (4732, 0, 6888, 448),
    "P6": (3528, 0, 4368, 560),
}
_BECK_F = [[-0.4218, -0.7233, 0.3335, 1.2690, -3.5277], [0.6882, 0.6235, -0.6582, -1.2906, 2.8093]]


def network() -> Iterator[Figure]:
    """Abou Jaoude and Farhood (2018), Section 7."""
    system = example("network28")
    for name, report in steps.table1(system).items():
        yield matched(
            f"Table 1, ({name}): SDP, linear, constraints, blocks",
            _TABLE_1[name],
            astuple(report.sizes),
        )
    reason = "The paper does not give its matrices; network28 is our own model of the same sizes."
    for number, method, figures in ((1, "ccf1", (0.99, 0.019)), (2, "ccf2", (0.5317, 0.006))):
        result = steps.reduce(system, method, a1=740, quick=True)
        ours = steps.norm_bound(result.balanced.system).gamma, result.bound / 2
        yield Figure(f"Method {number}: gamma, epsilon", figures, ours, "not reproducible", reason)


def _minimum_trace(
    system: System, margin: float | None = None
) -> tuple[BlockDiagonal, BlockDiagonal, steps.Balanced]:
    X = steps.controllability_gramian(system, margin=margin)
    Y = steps.observability_gramian(system, margin=margin)
    return X, Y, steps.balance(system, X, Y)


def two_mass() -> Iterator[Figure]:
    """Farhood and Dullerud (2007), Section V."""
    system = example("two_mass")
    note = "With the masses' rates of change in A, where the text lost a dot."
    yield matched(
        "KYP bound on the norm", 5.1388e-2, steps.norm_bound(system).gamma, rtol=1e-3, note=note
    )
    balanced = _minimum_trace(system, margin=1e-12)[2]
    # The paper adds this much to every singular value, so that the raised ones remain a gramian.
    lifted = (block + 1.5e-7 for block in balanced.sigma)
    raised = steps.raised_gramian(
        replace(balanced, sigma=BlockDiagonal(system.structure, lifted)), (None, None, 0)
    )
    parts = []
    for name, orders, paper in (
        ("delta2", (None, None, [4, 0]), 1.8551e-5),
        ("delta1", (None, None, [0, 4]), 1.7569e-4),
        ("states 3 and 4", 2, 5.3885e-6),
    ):
        parts.append(steps.theorem_20_bound(raised, orders))
        yield matched(f"bound for {name}", paper, parts[-1], rtol=0.05)
    yield matched("their sum", 1.9963e-4, sum(parts), rtol=0.05)
    result = steps.reduce(system, orders=(2, 0, 0))
    yield beaten(
        "the same orders, by reduce",
        1.9963e-4,
        result.bound,
        "The truncated entries are tied to one value.",
    )
    error = error_system(system, steps.truncate(balanced, (2, 0, 0)).system)
    impulses = np.eye(400)[: system.structure.h + 1]
    responses = [simulate(error, impulse, 1.0).ravel() for impulse in impulses]
    responses += [
        np.r_[np.zeros(shift), responses[-1][:-shift]]
        for shift in range(1, 400 - system.structure.h)
    ]
    unknown = (
        "Not reproduced, and we know no reason. For our gramians the KYP bound below excludes it."
    )
    yield matched(
        "error with Delta = I, over 400 steps",
        3.5e-5,
        np.linalg.norm(responses, 2),
        rtol=0.05,
        differs=unknown,
    )
    yield beaten(
        "KYP bound on the error",
        8.2e-5,
        steps.norm_bound(error).gamma,
        "We solve it in coordinates where the margin does not limit it.",
    )


def nine_values() -> Iterator[Figure]:
    """Farhood and Dullerud (2007), end of Section IV-B."""
    values = [1, 0.75, 2, 1.25, 3, 1.75, 4, 2.25, 5]
    # Each state here is written by the input and read by the output, so these are its singular
    # values.
    roots = [np.full((1, 1), value**0.5) for value in values]
    A = [np.zeros((1, 0)), *[np.zeros((1, 1))] * 8, np.zeros((0, 1)), np.zeros((0, 0))]
    system = ltv_system(
        A,
        [*roots, np.zeros((0, 1)), np.zeros((0, 1))],
        [np.zeros((1, 0)), *roots, np.zeros((1, 0))],
        h=10,
    )
    balanced = _minimum_trace(system)[2]
    yield matched("Theorem 13", 42, steps.theorem_13_bound(balanced, 0), rtol=1e-5)
    yield matched("Theorem 17", 65, steps.theorem_17_bound(balanced, 0), atol=0.5)
    runs = values[:4], values[4:8], values[8:]
    yield matched("Theorem 17 on three runs", 29, 2 * sum(map(steps.max_min_ratio, runs)), atol=0.5)
    yield matched(
        "the best split",
        14.5,
        steps.best_bound(balanced, 0).value,
        rtol=1e-5,
        note="Found by search, not supplied.",
    )


def _eigenvalues(operator: BlockDiagonal) -> Array:
    return np.concatenate([np.linalg.eigvalsh(block) for block in operator])


def beck() -> Iterator[Figure]:
    """Beck (2006), Sections 2.3.1 and 3.3.1."""
    system = example("beck2006")
    X, Y, balanced = _minimum_trace(system)
    swapped = (
        "The paper's lists eig(X) and eig(Y) are swapped, "
        "and its matrices are rounded to four decimals."
    )
    yield matched(
        "2.3.1: eig(X)",
        [0, 0.0425, 10.3292, 0.0187, 6.8346],
        _eigenvalues(X),
        rtol=0.01,
        atol=2e-3,
        note=swapped,
    )
    yield matched(
        "2.3.1: eig(Y)",
        [1.3896, 4.4123, 117.3544, 3.6771, 434.0172],
        _eigenvalues(Y),
        rtol=0.01,
        atol=2e-3,
        note=swapped,
    )
    as_lti = ltv_system(*system.stages[0][3:])
    hankel = _minimum_trace(as_lti)[2].sigma.diagonal()
    yield own("2.3.1: Hankel values, both deltas a delay", hankel)
    wrong = (
        "The paper's cannot be right: "
        f"no model with two states comes closer than the third Hankel value, {hankel[2]:.3f}."
    )
    printed = [2.65387576, 0.02750005, 6.1e-7, 1.36124876, 0.00656662]
    yield matched(
        "2.3.1: singular values", printed, balanced.sigma.diagonal(), atol=2e-3, differs=wrong
    )
    yield matched(
        "2.3.1: bound for orders 1 and 1",
        0.06813457,
        steps.theorem_13_bound(balanced, (1, None, 1)),
        rtol=0.01,
        differs=wrong,
    )
    X, Y, balanced = _minimum_trace(steps.coprime_factors(system, _BECK_F).H)
    swapped += " These two lists are sorted across blocks."
    yield matched(
        "3.3.1: eig(X)",
        [0, 0.0212, 0.0305, 2.9871, 3.6051],
        np.sort(_eigenvalues(X)),
        rtol=0.01,
        atol=2e-3,
        note=swapped,
    )
    yield matched(
        "3.3.1: eig(Y)",
        [1.7299, 2.5990, 8.2492, 114.2547, 374.5947],
        np.sort(_eigenvalues(Y)),
        rtol=0.01,
        atol=2e-3,
        note=swapped,
    )
    yield matched(
        "3.3.1: singular values",
        [3.5894, 1.4760, 0, 3.9328, 2.6304],
        balanced.sigma.diagonal(),
        atol=2e-3,
    )
