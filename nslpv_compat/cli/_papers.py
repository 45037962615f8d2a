"""The commands for the papers' models and figures: example and reproduce."""

from __future__ import annotations

import textwrap
from argparse import Namespace
from dataclasses import asdict

from ..examples import reproduce
from ..examples.files import write_example
from ..examples.reproduction import REPRODUCTIONS
from ._answer import Answer


def run_example(options: Namespace) -> Answer:
    system = write_example(options.name, options.output, options.format)
    return Answer(
        {"name": options.name, "output": options.output}, [f"Wrote {options.output}: {system}"]
    )


def run_reproduce(options: Namespace) -> Answer:
    results = {
        name: reproduce(name) for name in ([options.name] if options.name else REPRODUCTIONS)
    }
    lines = []
    for name, figures in results.items():
        lines += ["", f"{name}: {REPRODUCTIONS[name].__doc__}"]
        lines += textwrap.indent(str(figures), "  ").splitlines()
    failed = [
        figure.name
        for figures in results.values()
        for figure in figures
        if figure.verdict == "FAILED"
    ]
    data = {name: [asdict(figure) for figure in figures] for name, figures in results.items()}
    return Answer(
        data,
        lines[1:],
        int(bool(failed)),
        f"Not reproduced: {'; '.join(failed)}." if failed else "",
    )
