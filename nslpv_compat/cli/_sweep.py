"""The sweep command."""

from __future__ import annotations

import multiprocessing
import os
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..errors import InputError, NslpvError
from ..log import LOG
from ..matfile import save_result
from ..reduction import SweepItem, sweep
from ..rounding import rounded_up
from ..systems import System
from ._answer import Answer
from ._shared import check_outputs, model_in, read_file, solver_settings


def _in_own_process(task: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(task, *arguments).result()


class _Processes(ThreadPoolExecutor):
    """A process for each task, since in a shared pool one that is killed ends all the others."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **_: Any) -> Future[Any]:
        return super().submit(_in_own_process, fn, *args)

    def __exit__(self, *_: object) -> None:
        self.shutdown(cancel_futures=True)


def _targets(
    options: Namespace, name: str | None, values: list[float]
) -> dict[tuple[str, Any], str]:
    """Where each result goes, checked before any time is spent."""
    suffixes: list[tuple[float | None, str]] = [(v, f"{name}_{v:.12g}") for v in values] or [
        (None, "reduced")
    ]
    pairs = [
        ((file, value), os.path.join(options.output, f"{Path(file).stem}_{suffix}.mat"))
        for file in options.files
        for value, suffix in suffixes
    ]
    target, uses = Counter(path for _, path in pairs).most_common(1)[0]
    if uses > 1:
        raise InputError(
            f"Two results would be written to {target}; give each value once, "
            "and the files different names."
        )
    try:
        os.makedirs(options.output, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {options.output}: {error.strerror}.") from None
    sources = list(filter(os.path.exists, options.files))
    for _, path in pairs:
        check_outputs(sources, path, None)
    return dict(pairs)


def _row(item: SweepItem, target: str, options: Namespace) -> dict[str, Any]:
    if item.result is None:
        return {"error": str(item.error) or type(item.error).__name__}
    try:
        save_result(target, item.result, format=options.format)
    except NslpvError as error:
        return {"error": str(error)}
    row = {name: getattr(item.result, name) for name in ("method", "bound", "bound_on")}
    return row | {
        "states_full": item.result.full.structure.states,
        "states_reduced": item.result.reduced.structure.states,
        "output": target,
    }


def _line(row: dict[str, Any]) -> str:
    label = row["file"] + "".join(
        f", {name} = {row[name]:g}" for name in ("tol", "a1") if name in row
    )
    if "error" in row:
        return f"{label}: FAILED. {row['error']}"
    return (
        f"{label}: {row['states_full']} -> {row['states_reduced']} states, "
        f"||{row['bound_on']}|| <= {rounded_up(row['bound'])}, in {row['output']}"
    )


def run_sweep(options: Namespace) -> Answer:
    if options.jobs < 1:
        raise InputError("--jobs needs a whole number from 1 up.")
    name = next((flag for flag in ("tol", "a1") if getattr(options, flag)), None)
    settings = solver_settings(options)
    targets = _targets(options, name, options.tol or options.a1 or [])
    models: dict[str, System] = {}
    rows: list[dict[str, Any]] = []
    for file in options.files:
        try:
            models[file] = model_in(read_file(file), options).system
        except InputError as error:
            rows.append({"file": file, "error": str(error)})
    rows_of: dict[SweepItem, dict[str, Any]] = {}

    def write(item: SweepItem) -> None:
        file, value = list(models)[item.model], getattr(item, name or "tol")
        asked = {name: value} if name else {}
        rows_of[item] = {"file": file, **asked, **_row(item, targets[file, value], options)}

    LOG.info("reducing %d models", len(models))
    pool: Executor | nullcontext[None] = (
        _Processes(options.jobs) if options.jobs > 1 else nullcontext()
    )
    with pool as executor:
        items = sweep(
            models.values(),
            options.method,
            tol=options.tol,
            a1=options.a1,
            solver=settings,
            executor=executor,
            quick=options.quick,
            refine=options.refine,
            on_item=write,
        )
    rows += [rows_of[item] for item in items]
    failed = sum("error" in row for row in rows)
    return Answer(
        {"items": rows},
        [*map(_line, rows)],
        int(failed > 0),
        f"{failed} of {len(rows)} items failed." if failed else "",
    )
