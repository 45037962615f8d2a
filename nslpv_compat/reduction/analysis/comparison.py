"""Whether two models or results agree, whatever their coordinates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, positive_number
from ...errors import InputError
from ...lti.bilinear import central_frequency
from ...systems import Structure, System, minimal_realisation
from ...systems.enclosed import EnclosedSystem
from ...systems.simulation import run
from ...systems.system import signal_columns
from ...tables import Tabular
from ..pipeline.reduction import Reduction

_SETTLING_STEPS = 40
_MOST_STEPS = 3000


@dataclass(frozen=True)
class Comparison(Tabular):
    """The outcome of `compare`. It is true if the two agree.

    Attributes
    ----------
    agree : bool
    reason : str
        One sentence for a person, counting from 1.
    difference : float
        The largest relative difference measured; infinite if the two do not fit together.
    part : str or None
        Which part of two results differs, such as "reduced model" or "bound".
    step, subsystem : int or None
        The stage at which they first part, counted from 0.
    block : str or None
        What that stage writes differently.
    """

    agree: bool
    reason: str
    difference: float
    part: str | None = None
    step: int | None = None
    subsystem: int | None = None
    block: str | None = None

    def __bool__(self) -> bool:
        return self.agree


def _differ(reason: str, difference: float = np.inf, part: str | None = None) -> Comparison:
    return Comparison(agree=False, reason=reason, difference=difference, part=part)


def _parting(step: int, subsystem: int, block: str, what: str, difference: float) -> Comparison:
    reason = f"They first part at step {step + 1}, subsystem {subsystem + 1}, in {block}: {what}."
    return replace(_differ(reason, difference), step=step, subsystem=subsystem, block=block)


def _written_blocks(
    structure: Structure, step: int, k: int
) -> dict[tuple[object, ...], tuple[str, int]]:
    """A stage's blocks, under keys that do not depend on the order of the edge list."""
    blocks: dict[tuple[object, ...], tuple[str, int]] = {}
    for number in structure.slots(step, k)[1]:
        kind, _, owner, parameter, _ = structure.blocks[number]
        target = structure.edges[owner, 1] if kind == "spatial" else parameter
        twin = sum(key[:2] == (kind, target) for key in blocks)
        names = {"temporal": "the temporal state", "parameter": f"parameter {parameter + 1}"}
        blocks[kind, target, twin] = (
            names.get(kind, f"edge {owner + 1} (to subsystem {target + 1})"),
            number,
        )
    return blocks


def _experiments(
    first: System, second: System, length: int
) -> Iterator[tuple[int, Array, Array, Array, Array]]:
    """Drive both with the same random inputs and parameters: (time, outputs and states of each)."""
    a, b, rng = first.structure, second.structure, np.random.default_rng(0)
    count = 2 * int(max(a.sizes.max(), b.sizes.max())) + 20
    u = rng.standard_normal((length, count, signal_columns(first.nu)[-1]))
    delta = rng.uniform(-1, 1, (length, count, a.subsystems, max(a.parameters, b.parameters)))
    for time, (mine, theirs) in enumerate(
        zip(run(first, u, delta), run(second, u, delta), strict=True)
    ):
        yield time, *mine, *theirs
        if max(abs(state).max(initial=0) for _, state in (mine, theirs)) > 1e100:
            return


def _output_differences(first: System, second: System, length: int) -> Array:
    """For each time and subsystem, the outputs' difference relative to their size so far."""
    differences, sizes, start = [], [], signal_columns(first.ny)
    for _, y, _, z, _ in _experiments(first, second, length):
        differences.append(np.diff(np.r_[0, np.cumsum(((y - z) ** 2).sum(axis=0))][start]).clip(0))
        sizes.append(max((y**2).sum(), (z**2).sum()))
    # An output that is zero so far is measured against what it soon becomes.
    ahead = np.minimum(np.arange(len(sizes)) + first.structure.subsystems + 2, len(sizes) - 1)
    scale = np.maximum.accumulate(sizes)[ahead]
    return np.sqrt(
        np.array(differences)
        / np.maximum(scale, 1e-24 * scale[min(_SETTLING_STEPS, scale.size - 1)] + 1e-300)[:, None]
    )


def _unexplained(x: Array, z: Array) -> float:
    """The share of either block's values that no change of coordinates makes from the other's."""
    worst = 0.0
    for mine, theirs in ((x, z), (z, x)):
        mine, theirs = (v / np.maximum(np.linalg.norm(v, axis=0), 1e-300) for v in (mine, theirs))
        fit = theirs @ np.linalg.lstsq(theirs, mine, rcond=1e-9)[0] if theirs.size else 0
        worst = max(worst, float(np.linalg.norm(mine - fit, axis=0).max(initial=0)))
    return worst


def _first_block(
    first: System, second: System, until: int, threshold: float
) -> tuple[int, int, str] | None:
    """The first block whose contents stop being the same in other coordinates."""
    a, b = first.structure, second.structure
    for time, _, x, _, z in _experiments(first, second, until + 1):
        for k in range(a.subsystems):
            mine, theirs = _written_blocks(a, a.step(time), k), _written_blocks(b, b.step(time), k)
            # A stage works out its parameter channels before its next states.
            for key in sorted(mine | theirs, key=lambda key: key[0] != "parameter"):
                contents = [
                    values[:, s.positions([blocks[key][1]] if key in blocks else [])]
                    for values, s, blocks in ((x, a, mine), (z, b, theirs))
                ]
                if _unexplained(*contents) > threshold:
                    return time, k, (theirs | mine)[key][0]
    return None


def _compare_models(first: System, second: System, tol: float) -> Comparison:
    a, b = first.structure, second.structure
    if a.subsystems != b.subsystems:
        return _differ(f"They have {a.subsystems} and {b.subsystems} subsystems.")
    times = first.sample_time, second.sample_time
    known = [seconds for seconds in times if seconds is not None]
    if times.count(0) == 1 or (len(known) == 2 and not math.isclose(*known)):
        return _differ("Their sample times differ: {} and {} (0 is continuous).".format(*times))
    if first.sample_time == 0:
        exact = EnclosedSystem.of(first), EnclosedSystem.of(second)
        frequency = central_frequency(exact[0].poles(), np.concatenate([e.poles() for e in exact]))
        first, second = (e.to_discrete(frequency).rounded for e in exact)
    h, q = max(a.h, b.h), math.lcm(a.q, b.q)
    for time, k in np.ndindex(h + q, a.subsystems):
        shapes = first.D[a.step(time), k].shape, second.D[b.step(time), k].shape
        if shapes[0] != shapes[1]:
            return _parting(
                a.step(time),
                k,
                "D",
                "its size is {}x{} and {}x{}".format(*shapes[0], *shapes[1]),
                np.inf,
            )
    # Long enough for an input to pass through every state of both, or nearly so.
    through = max((s.nT.sum(axis=1) + s.nS.sum(axis=1)).max() for s in (a, b))
    differences = _output_differences(
        first, second, h + 2 * q + min(_SETTLING_STEPS + 2 * through, _MOST_STEPS)
    )
    worst = float(differences.max())
    if worst <= tol:
        note = "" if a == b else " Their sizes or timing differ, without effect."
        reason = f"They agree: the responses differ by {worst:.1e} at most.{note}"
        return Comparison(agree=True, reason=reason, difference=worst)
    seen, k = map(int, np.argwhere(differences > tol)[0])
    source = _first_block(
        minimal_realisation(first), minimal_realisation(second), seen, max(tol, 1e-7)
    )
    # A block that parts together with its own stage's output is an effect, not the cause.
    time, k, block = source if source and source[:2] != (seen, k) else (seen, k, "the output")
    return _parting(
        a.step(time),
        k,
        block,
        f"the responses differ by up to {worst:.1e}, first at time {seen}",
        worst,
    )


def _compare_results(first: Reduction, second: Reduction, tol: float) -> Comparison:
    if first.method != second.method:
        return _differ(f"The methods differ: {first.method} and {second.method}.", part="method")
    parts = {"full model": (first.full, second.full)}
    if first.factors and second.factors and first.reduced_factors and second.reduced_factors:
        parts["factors H"] = first.factors.H, second.factors.H
        parts["reduced factors Hred"] = first.reduced_factors.H, second.reduced_factors.H
    parts["reduced model"] = first.reduced, second.reduced
    worst = 0.0
    for part, models in parts.items():
        if not (outcome := _compare_models(*models, tol)):
            return replace(outcome, part=part, reason=f"The {part}: {outcome.reason}")
        worst = max(worst, outcome.difference)
    apart = abs(first.bound - second.bound) / max(abs(first.bound), abs(second.bound), 1e-300)
    if apart > tol:
        return _differ(
            f"The models agree, but the bounds differ: {first.bound:.6g} and {second.bound:.6g}.",
            apart,
            part="bound",
        )
    reason = f"They agree: responses and bounds differ by {max(worst, apart):.1e} at most."
    return Comparison(agree=True, reason=reason, difference=max(worst, apart))


def compare(
    first: System | Reduction, second: System | Reduction, *, tol: float = 1e-6
) -> Comparison:
    """Tell whether two models, or two results, agree; and if not, where they first part.

    Both get the same seeded random inputs and parameter trajectories, so coordinates, redundant
    states and the order of the edge list make no difference. This is a test, not a bound; see
    `error_bracket` for one.

    Parameters
    ----------
    first, second : System or Reduction
        Two results are compared by method, full model, factors, reduced model and bound. Beside
        a System, a result stands for its reduced model.
    tol : float
        The largest relative difference accepted. Results of two SDP solvers need about 1e-3.
    """
    tol = positive_number(tol, "tol")
    if isinstance(first, Reduction) and isinstance(second, Reduction):
        return _compare_results(first, second, tol)
    models = [item.reduced if isinstance(item, Reduction) else item for item in (first, second)]
    if not all(isinstance(model, System) for model in models):
        raise InputError("compare takes Systems or Reductions; see load_model and load_result.")
    return _compare_models(models[0], models[1], tol)
