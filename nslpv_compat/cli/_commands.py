"""Which function does each command."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable

from ._analysis import run_info, run_norm, run_sdp, run_table1
from ._checking import run_compare, run_verify
from ._papers import run_example, run_reproduce
from ._reduce import run_reduce
from ._shared import Answer
from ._sweep import run_sweep

COMMANDS: dict[str, Callable[[Namespace], Answer]] = {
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
