"""What ``reduce``, ``info`` and ``verify`` do and say for a block diagram."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ..errors import InputError
from ..interconnected import Diagram, extended_system, reduce_diagram
from ..interconnected.components import describe_time_base
from ..interconnected.error import loop_stability
from ..interconnected.results import METHODS
from ..log import LOG
from ..matfile.kinds import DIAGRAM
from ..matfile.models.diagrams import read_diagram, read_options
from ..matfile.results.diagrams import read_diagram_result, save_diagram_result
from ..reduction import Finding
from ..rounding import rounded_up
from ..tables import changes
from ._answer import Answer
from ._shared import (
    LFT_FLAGS,
    POLYNOMIAL_FLAGS,
    refuse_flags,
    solver_settings,
    with_picture,
    write_result,
    written,
)

_METHODS = {
    "iterative": "Algorithm 1 of Sootla and Rantzer",
    "structured": "balanced truncation of the structured coprime factors",
}


def _diagram(options: Namespace, variables: Mapping[str, Any]) -> Diagram:
    return read_diagram(variables, continuous=bool(options.continuous))


def _method(options: Namespace) -> str:
    method = "iterative" if options.method == "auto" else options.method
    if method not in METHODS:
        raise InputError(
            f"--method {method} is for models, and this file is a block diagram; choose auto, "
            f"{' or '.join(METHODS)}."
        )
    if options.a1 is not None:
        raise InputError(
            "--a1 has no meaning for a block diagram; use --tol, --order or --subsystem."
        )
    if method != "iterative" and options.iterations is not None:
        raise InputError("--iterations needs --method iterative.")
    return method


def _orders(
    options: Namespace, diagram: Diagram, stored: dict[str, int] | None
) -> dict[str, int] | list[str]:
    """The orders to keep or, where a tolerance is to choose them, the subsystems to reduce."""
    named: dict[str, int | None] = {}
    for entry in options.subsystem or ():
        name, equals, order = (part.strip() for part in entry.partition("="))
        if (equals and not order.isdecimal()) or name in named:
            raise InputError(f"--subsystem takes NAME or NAME=ORDER, once each, not {entry!r}.")
        named[diagram[name].name] = int(order) if equals else None
    cap, *others = options.order or (None,)
    if any(other is not None for other in others):
        raise InputError(
            "A block diagram has no spatial or parameter states: give --order one number, or "
            "use --subsystem NAME=ORDER."
        )
    if options.tol is not None and all(order is None for order in named.values()):
        return list(named or stored or diagram.orders)
    wanted = {}
    for name in named or stored or diagram.orders:
        choices = (named.get(name), cap, (stored or {}).get(name))
        wanted[name] = next((order for order in choices if order is not None), None)
    orders = {name: order for name, order in wanted.items() if order is not None}
    if orders and len(orders) < len(wanted):
        missing = next(name for name in wanted if name not in orders)
        raise InputError(f"{missing} has no order; write --subsystem {missing}=ORDER.")
    return orders or list(wanted)


def reduce_diagram_file(options: Namespace, variables: Mapping[str, Any]) -> Answer:
    refuse_flags(options, DIAGRAM, "match", *POLYNOMIAL_FLAGS, "horizon", "period", *LFT_FLAGS)
    method, started = _method(options), time.perf_counter()
    diagram, request = _diagram(options, variables), read_options(variables)
    request["orders"] = _orders(options, diagram, request["orders"])
    if options.iterations is not None:
        request["iterations"] = options.iterations
    result = reduce_diagram(
        diagram,
        method=method,
        tol=options.tol,
        solver=solver_settings(options),
        keep_integrators=not options.free_integrators,
        **request,
    )
    drawn = write_result(save_diagram_result, result, options)

    before, after = diagram.orders, result.reduced.orders
    covers = (
        "with the file's weights" if result.Wo or result.Wi else "and so covers that from u to y"
    )
    lines = [
        f"Method  {method} ({_METHODS[method]})",
        f"States  {sum(before.values())} -> {sum(after.values())} ({changes(before, after)})",
        f"Bound   ||{result.bound_on}|| <= {rounded_up(result.bound)}, and the loop is stable",
        f"        This is the error of the extended system, {covers}.",
        f"Wrote   {written(options, drawn)}",
    ]
    if method == "iterative":
        first, passes = rounded_up(result.history[0].bound), len(result.history) - 1
        lines.insert(1, f"Start   {result.start}, with the bound {first}; passes: {passes}")
    data = {
        "method": method,
        "bound": result.bound,
        "bound_on": result.bound_on,
        "states_full": sum(before.values()),
        "states_reduced": sum(after.values()),
        "orders": after,
        "start": result.start,
        "history": [asdict(entry) for entry in result.history],
        "output": options.output,
        "plot": drawn,
    }
    return Answer(data | {"seconds": time.perf_counter() - started}, lines)


def describe_diagram(options: Namespace, variables: Mapping[str, Any]) -> Answer:
    diagram, wanted = _diagram(options, variables), read_options(variables)["orders"] or {}
    extended = extended_system(diagram)
    stable = loop_stability(diagram).stable
    data = {"states": extended.order, "h": 0, "q": 1, "sample_time": diagram.sample_time}
    data |= {"subsystems": len(diagram.subsystems), "loop_stable": stable}
    signals = {"inputs": diagram.inputs, "outputs": diagram.outputs}
    signals |= {"extended_inputs": extended.inputs, "extended_outputs": extended.outputs}

    def arrow(model: Any) -> str:
        return " -> ".join(", ".join(side) or "none" for side in (model.inputs, model.outputs))

    lines = [
        f"Time     {describe_time_base(diagram.sample_time)}",
        f"Diagram  {arrow(diagram)}; {extended.order} states",
        *(
            f"         {part.name}: {arrow(part)}; {part.order} states"
            + (f", to be reduced to {wanted[part.name]}" if part.name in wanted else "")
            for part in diagram.subsystems
        ),
        f"Se       {arrow(extended)}",
        {
            True: "The loop is stable.",
            False: "The loop is not stable, so it cannot be reduced.",
            None: "The loop's stability is undecided: a pole is very close to the boundary.",
        }[stable],
    ]
    lists = {name: list(names) for name, names in signals.items()}
    return Answer(data | lists | {"orders": diagram.orders, "wanted_orders": wanted}, lines)


def verify_diagram(options: Namespace, variables: Mapping[str, Any]) -> Answer:
    result = read_diagram_result(variables)
    LOG.info("checking the result")
    verdict = result.verify()
    verified = verdict.finding is Finding.CERTIFIED
    data: dict[str, Any] = {"verified": verified, "finding": verdict.finding.value}
    data |= {"method": result.method, "bound": result.bound, "bound_on": result.bound_on}
    if not verified:
        return Answer(data, [], 1, f"{options.file} does not verify. {verdict.reason}")
    claim = f"Verified: ||{result.bound_on}|| <= {rounded_up(result.bound)}"
    return with_picture(Answer(data, [verdict.reason, claim]), result, options)
