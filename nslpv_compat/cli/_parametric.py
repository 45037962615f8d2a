"""reduce, info and verify for a model that is polynomial in constant parameters."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from .. import parametric
from ..errors import InputError
from ..log import LOG
from ..lti.stability import stability_margins
from ..matfile.kinds import POLYNOMIAL
from ..matfile.models.parametric import read_parametric
from ..matfile.results.parametric import read_parametric_result, save_parametric
from ..rounding import rounded_up
from ._answer import Answer
from ._shared import (
    DIAGRAM_FLAGS,
    LFT_FLAGS,
    refuse_flags,
    solver_settings,
    verdict_on,
    with_picture,
    write_result,
    written,
)


def reduce_parametric_file(options: Namespace, variables: Mapping[str, Any]) -> Answer:
    refuse_flags(
        options,
        POLYNOMIAL,
        *LFT_FLAGS,
        "match",
        *DIAGRAM_FLAGS,
        "horizon",
        "period",
    )
    system = read_parametric(variables, bool(options.continuous))
    if options.relative_to is not None:
        system = system.relative_to(options.relative_to)
    count, order = len(system.parameters.ranges), options.order or (None,)
    unusable = (
        options.tol is not None or options.a1 is not None or options.method not in ("auto", "sos")
    )
    if unusable or len(order) > 1 or (options.keep is None and order[0] is None):
        raise InputError(
            "A polynomial model is reduced with --keep (its parameters) and --order (one "
            "number of states) alone."
        )
    keep = range(count) if options.keep is None else [number - 1 for number in options.keep]
    if not set(keep) <= set(range(count)):
        raise InputError(f"--keep takes parameters from 1 to {count}.")
    result = parametric.reduce(
        system,
        keep,
        order[0],
        degrees=parametric.Degrees(P=options.degree),
        solver=solver_settings(options),
    )
    drawn = write_result(save_parametric, result, options)
    kept = [j + 1 for j in result.keep]
    data = {
        "method": "sos",
        "bound_on": result.bound_on,
        "bound": result.bound,
        "measured": result.measured,
        "lower_bound": result.lower_bound,
    }
    data |= {
        "keep": kept,
        "states_full": system.states,
        "states_reduced": result.reduced.states,
        "output": options.output,
        "plot": drawn,
    }
    lines = [
        "Method    sos (minimax fit, certified by sums of squares)",
        f"Kept      {result.reduced.states} of {system.states} states; "
        f"parameters {kept} of {count}",
        f"Bound     ||{result.bound_on}|| <= {rounded_up(result.bound)}, "
        "for CONSTANT parameters in the set",
        f"Measured  {result.measured:.4g} on a grid",
        f"Limit     no model without the dropped parameters beats about {result.lower_bound:.4g}",
        f"Wrote     {written(options, drawn)}",
    ]
    return Answer(data, lines)


def describe_parametric(options: Namespace, variables: Mapping[str, Any]) -> Answer:
    system = read_parametric(variables, bool(options.continuous))
    ranges, (outputs, inputs) = system.parameters.ranges, system.D.shape
    stable = bool(
        stability_margins(system.poles(system.parameters.grid(2000)), system.sample_time == 0).min()
        > 0
    )
    data = {
        "kind": "polynomial",
        "states": system.states,
        "h": 0,
        "q": 1,
        "parameters": len(ranges),
    }
    lines = [
        (
            f"A {'continuous' if system.sample_time == 0 else 'discrete'} model, "
            "polynomial in constant parameters"
        ),
        f"Sizes       {system.states} states, {inputs} inputs, {outputs} outputs",
        f"Parameters  within {', '.join(f'[{low:.6g}, {high:.6g}]' for low, high in ranges)}",
        f"It is {'stable at every point' if stable else 'unstable at some point'} of a grid.",
    ]
    return Answer(data | {"sample_time": system.sample_time, "stable_on_grid": stable}, lines)


def verify_parametric(options: Namespace, variables: Mapping[str, Any]) -> Answer:
    result = read_parametric_result(variables)
    LOG.info("checking the result")
    answer = verdict_on(
        parametric.verify(result),
        "sos",
        result.bound,
        result.bound_on,
        ", for constant parameters",
    )
    return with_picture(answer, result, options)
