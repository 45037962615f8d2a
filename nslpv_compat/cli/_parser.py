"""The command line's arguments."""

from __future__ import annotations

import argparse
import re
from typing import Any, NoReturn

from ..arrays import positive_number
from ..errors import InputError, give_notice
from ..examples.files import DESCRIPTIONS
from ..examples.reproduction import REPRODUCTIONS
from ..interconnected.results import METHODS as DIAGRAM_METHODS
from ..matfile.formats.io import FORMATS
from ..matfile.models.families import FAMILIES
from ..reduction.pipeline.as_published import PROBLEMS
from ..reduction.pipeline.reduction import MATCHES
from ..reduction.pipeline.variants import METHODS
from ..solvers.settings import SOLVERS, SolverSettings


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )
        # No flag starts with a digit, so -0.5,1 and -1e3 are values.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def _orders(text: str) -> tuple[int | None, ...]:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) > 3 or not any(parts) or not all(part.isdecimal() or not part for part in parts):
        raise argparse.ArgumentTypeError(
            f"expected T[,S[,P]], whole numbers from 0 up, not {text!r}"
        )
    return tuple(int(part) if part else None for part in parts)


def _parameters(text: str) -> list[int]:
    parts = [] if text.strip() == "none" else [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() for part in parts):
        raise argparse.ArgumentTypeError(f"expected numbers such as 1,3, or none, not {text!r}")
    return [int(part) for part in parts]


def _values(text: str) -> list[float]:
    try:
        return [positive_number(float(part), "Each value") for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected positive numbers with commas between, not {text!r}"
        ) from None


def _point(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 0,0.5, not {text!r}") from None


def _solver_flags(sub: argparse.ArgumentParser) -> None:
    group = sub.add_argument_group("the solver")
    group.add_argument("--solver", choices=SOLVERS, default="builtin", help="default: builtin")
    group.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="for each SDP, which then gives its best certified point",
    )
    group.add_argument(
        "--memory-limit",
        type=float,
        default=SolverSettings.memory_limit,
        metavar="MB",
        help="refuse an SDP estimated to need more (default: %(default)s)",
    )


def _other_kinds_flags(sub: argparse.ArgumentParser) -> None:
    group = sub.add_argument_group("for a polynomial model (method sos)")
    group.add_argument(
        "--keep",
        type=_parameters,
        metavar="J[,J...]",
        help="the parameters to keep, from 1, or none",
    )
    group.add_argument("--degree", type=int, metavar="N", help="of the Lyapunov matrix P")
    group.add_argument(
        "--relative-to",
        type=_point,
        metavar="X[,X...]",
        help="bound the error relative to the model at these parameters",
    )
    group = sub.add_argument_group("for a block diagram (methods iterative and structured)")
    group.add_argument(
        "--subsystem",
        action="append",
        metavar="NAME[=ORDER]",
        help="one to reduce; may be repeated",
    )
    group.add_argument("--iterations", type=int, metavar="N", help="the most passes of Algorithm 1")
    group.add_argument(
        "--free-integrators",
        action="store_true",
        default=None,
        help="let poles at the origin, or at 1, move or go",
    )


def _named_values(text: str) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for j, (name, _, values) in enumerate((part.rpartition("=") for part in text.split(",")), 1):
        if (name := name.strip() or f"p{j}") in found:
            raise argparse.ArgumentTypeError(f"{name} is given twice")
        try:
            found[name] = [float(value) for value in values.split(":")]
        except ValueError:
            raise argparse.ArgumentTypeError(
                "expected values such as mass=1:2,drag=0.1:0.3"
            ) from None
    return found


def _grid(text: str) -> str | dict[str, list[float]]:
    if "=" not in text:
        return text
    axes = _named_values(text)
    for name, values in axes.items():
        if len(values) == 3 and 0 < values[1] < values[0] < values[2]:
            give_notice(
                f"--grid lists every value, so {name} is taken at {values}. It is not MATLAB's "
                "first:step:last."
            )
    return axes


def _reading_flags(sub: argparse.ArgumentParser, two_files: bool) -> None:
    group = sub.add_argument_group("where the file is ambiguous")
    group.add_argument(
        "--var",
        metavar="NAME",
        action="append" if two_files else "store",
        help="which of several models: sys, G.plant or 'Sys{2}'"
        + ("; once for both files, or twice" if two_files else ""),
    )
    time_base = group.add_mutually_exclusive_group()
    for flag, value in (("continuous", True), ("discrete", False)):
        time_base.add_argument(
            f"--{flag}",
            dest="continuous",
            action="store_const",
            const=value,
            help=f"time is {flag}",
        )
    for word, letter in (("horizon", "h"), ("period", "q")):
        group.add_argument(
            f"--{word}",
            f"--{letter}",
            dest=letter,
            type=int,
            metavar=letter.upper(),
            help=f"the {word} {letter}, in steps",
        )
    group = sub.add_argument_group("for several matrices or models that are one LPV model")
    group.add_argument(
        "--family",
        choices=FAMILIES,
        help="coefficients in A0 + p1 A1 + ..., vertices of a box or polytope, or models on a grid",
    )
    group.add_argument(
        "--ranges",
        type=_named_values,
        metavar="NAME=LEAST:GREATEST[,...]",
        help="of the parameters",
    )
    group.add_argument(
        "--grid",
        type=_grid,
        metavar="VARIABLE|NAME=X:X:...[,...]",
        help="a variable that holds the grid, or each parameter's values",
    )
    group.add_argument(
        "--fit-degree", type=int, metavar="N", help="of the polynomial fitted to a grid"
    )


def _format_flag(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "--format",
        type=lambda text: text.removeprefix("v"),
        choices=FORMATS,
        default="7",
        help="the MAT-file version to write (default: 7; Octave cannot read 7.3)",
    )


def _plot_flag(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--plot", metavar="FILE", help="also draw the result, as .png, .pdf or .svg")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="nslpv",
        description="Certified reduction of distributed, nonstationary LPV models in .mat files.",
        epilog="Exit status: 0 done; 1 the mathematics or a check says no; 2 bad input or usage.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(
        name: str,
        summary: str,
        *,
        model: bool = False,
        solves: bool = False,
        epilog: str | None = None,
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", epilog=epilog
        )
        sub.add_argument(
            "--json", action="store_true", help="print one JSON object and nothing else"
        )
        if model:
            _reading_flags(sub, two_files=name == "compare")
        if solves:
            _solver_flags(sub)
        return sub

    def margin(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "--margin",
            type=float,
            metavar="X",
            help="absolute margin, as in a MATLAB script (default: relative)",
        )

    def script(name: str, summary: str) -> argparse.ArgumentParser:
        sub = command(name, summary)
        sub.add_argument("file", metavar="FILE.m")
        sub.add_argument("--path", action="append", metavar="DIR", help="look here too, as addpath")
        return sub

    sub = script("run", "run an unedited MATLAB script")
    sub.add_argument("--save", metavar="OUT.mat", help="write the final workspace's plain values")
    sub.add_argument("--against", metavar="THEIRS.mat", help="compare them with MATLAB's workspace")

    sub = script("port", "translate a MATLAB file, and all that it calls, to Python")
    sub.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write")
    sub.add_argument("--force", action="store_true", help="replace files that are there")

    sub = command("reduce", "reduce a model and certify the error", model=True, solves=True)
    sub.add_argument("file", metavar="FILE")
    sub.add_argument(
        "-o", "--output", required=True, metavar="OUT", help="the result file to write"
    )
    _format_flag(sub)
    _plot_flag(sub)
    sub.add_argument(
        "--method",
        choices=("auto", *METHODS, "sos", *DIAGRAM_METHODS),
        default="auto",
        help="default: bt if strongly stable, else ccf1",
    )
    choice = sub.add_mutually_exclusive_group()
    choice.add_argument(
        "--tol",
        type=float,
        metavar="X",
        help="the largest bound accepted (default: 1%% of the norm)",
    )
    choice.add_argument(
        "--a1", type=float, metavar="X", help="the weight of (P2): roughly the states to keep"
    )
    choice.add_argument(
        "--order",
        type=_orders,
        metavar="T[,S[,P]]",
        help="caps on each temporal, spatial and parameter block",
    )
    sub.add_argument(
        "--match",
        choices=MATCHES,
        help="dc: hold the removed states steady, to keep the steady-state gain in place of D",
    )
    for flag, meaning in {
        "--quick": "bound the error by the theorems alone, which is faster and more cautious",
        "--refine": "refit the reduced matrices, to lower the bound further",
        "--worst-case": "search for the worst error, and show it beside the bound",
    }.items():
        sub.add_argument(flag, action="store_true", default=None, help=meaning)
    _other_kinds_flags(sub)

    sub = command("sweep", "reduce several models, or for several values", model=True, solves=True)
    sub.add_argument("files", metavar="FILE", nargs="+")
    sub.add_argument(
        "-o", "--output", required=True, metavar="FOLDER", help="where the results are written"
    )
    _format_flag(sub)
    sub.add_argument("--method", choices=("auto", *METHODS), default="auto", help="as for reduce")
    choice = sub.add_mutually_exclusive_group()
    for flag in ("--tol", "--a1"):
        choice.add_argument(flag, type=_values, metavar="X[,X...]", help="as for reduce")
    for flag in ("--quick", "--refine"):
        sub.add_argument(flag, action="store_true", help="as for reduce")
    sub.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="processes to run at once (default: 1)"
    )

    sub = command(
        "info", "say how a file was read, its sizes and its stability", model=True, solves=True
    )
    sub.add_argument("file", metavar="FILE")

    sub = command("norm", "bound the l2 gain by (P1)", model=True, solves=True)
    sub.add_argument("file", metavar="FILE")
    margin(sub)

    sub = command("sdp", "solve one of the paper's problems as it stands", model=True, solves=True)
    sub.add_argument(
        "problem", choices=tuple(PROBLEMS), help="P4 and obs are the minimum-trace gramians"
    )
    sub.add_argument("file", metavar="FILE")
    margin(sub)

    sub = command(
        "table1", "build and solve (P1) to (P6), and count their sizes", model=True, solves=True
    )
    sub.add_argument("file", metavar="FILE", nargs="?", help="default: the example network28")
    sub.add_argument(
        "--a1", type=float, metavar="X", help="the weight of (P2) (default: about half the states)"
    )
    margin(sub)

    listing = "\n".join(f"  {name:16} {description}" for name, description in DESCRIPTIONS.items())
    sub = command("example", "write a bundled model", epilog=f"examples:\n{listing}")
    sub.add_argument("name", metavar="NAME", choices=tuple(DESCRIPTIONS))
    sub.add_argument("-o", "--output", required=True, metavar="FILE")
    _format_flag(sub)

    sub = command("reproduce", "compute the papers' figures beside the printed ones")
    sub.add_argument(
        "name",
        metavar="NAME",
        nargs="?",
        choices=tuple(REPRODUCTIONS),
        help=f"one of {', '.join(REPRODUCTIONS)} (default: all)",
    )

    sub = command("verify", "re-check a result file's inequalities and bound, with no solver")
    sub.add_argument("file", metavar="RESULT")
    _plot_flag(sub)

    sub = command(
        "compare", "compare two models or results, whatever their coordinates", model=True
    )
    sub.add_argument("first", metavar="A")
    sub.add_argument("second", metavar="B")
    sub.add_argument(
        "--tol",
        type=float,
        default=1e-6,
        metavar="X",
        help="the largest relative difference accepted (default: 1e-6)",
    )
    return parser
