"""The methods. Each supplies balanced realisations of G or H; one routine truncates them all."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ...errors import InputError
from ...solvers import SolverSettings
from ...systems import System
from ._stable_bases import Bases, balanced_bases
from .factor_bases import by_method_1, by_method_2, factor_bases, plain


class Variant(NamedTuple):
    title: str
    #: From the plant, and a checked feedback or None.
    bases: Callable[[System, Any, SolverSettings], Bases]
    takes_feedback: bool = False
    #: Whether Y must stay as it is, to keep every truncation contractive.
    is_contractive: bool = False


METHODS = {
    "bt": Variant("balanced truncation", lambda G, _, settings: balanced_bases(G, settings)),
    "cfr": Variant("plain coprime factors", partial(factor_bases, plain), takes_feedback=True),
    "ccf1": Variant(
        "contractive coprime factors, Method 1",
        partial(factor_bases, by_method_1),
        is_contractive=True,
    ),
    "ccf2": Variant(
        "contractive coprime factors, Method 2",
        partial(factor_bases, by_method_2),
        takes_feedback=True,
        is_contractive=True,
    ),
}


def require_method(method: str) -> None:
    if method not in ("auto", *METHODS):
        raise InputError(
            f"There is no method {method!r} for an LFT model; choose from auto, "
            f"{', '.join(METHODS)}."
        )
