"""Which function does each command, and which does it for each kind of model."""

from __future__ import annotations

import importlib
from argparse import Namespace
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..log import LOG
from ..matfile.kinds import DIAGRAM, LFT, POLYNOMIAL, kind_of
from ._analysis import run_norm, run_sdp, run_table1
from ._answer import Answer
from ._compare import run_compare
from ._diagram import describe_diagram, reduce_diagram_file, verify_diagram
from ._lft import describe_lft, reduce_lft_file, verify_lft
from ._papers import run_example, run_reproduce
from ._parametric import describe_parametric, reduce_parametric_file, verify_parametric
from ._shared import check_outputs, read_file
from ._sweep import run_sweep

_Handler = Callable[[Namespace, Mapping[str, Any]], Answer]


class _Handlers(NamedTuple):
    reduce: _Handler
    info: _Handler
    verify: _Handler


_HANDLERS = {
    LFT: _Handlers(reduce_lft_file, describe_lft, verify_lft),
    DIAGRAM: _Handlers(reduce_diagram_file, describe_diagram, verify_diagram),
    POLYNOMIAL: _Handlers(reduce_parametric_file, describe_parametric, verify_parametric),
}


def run_reduce(options: Namespace) -> Answer:
    variables = read_file(options.file)
    check_outputs([options.file], options.output, options.plot)
    return _HANDLERS[kind_of(variables, options.var)].reduce(options, variables)


def run_info(options: Namespace) -> Answer:
    variables = read_file(options.file)
    return _HANDLERS[kind_of(variables, options.var)].info(options, variables)


def run_verify(options: Namespace) -> Answer:
    variables = read_file(options.file)
    check_outputs([options.file], None, options.plot)
    LOG.info("checking the certificate")
    return _HANDLERS[kind_of(variables)].verify(options, variables)


def _scripts() -> Any:
    """Only these commands need the translator and its library."""
    return importlib.import_module("._scripts", __package__)


COMMANDS: dict[str, Callable[[Namespace], Answer]] = {
    "run": lambda options: _scripts().run_script(options),
    "port": lambda options: _scripts().run_port_command(options),
    "reduce": run_reduce,
    "sweep": run_sweep,
    "info": run_info,
    "norm": run_norm,
    "sdp": run_sdp,
    "table1": run_table1,
    "example": run_example,
    "reproduce": run_reproduce,
    "verify": run_verify,
    "compare": run_compare,
}
