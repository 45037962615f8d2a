"""The kinds of model that a file can hold, and how each is recognised."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from .models.diagrams import is_diagram
from .models.parametric import is_parametric


class Kind(NamedTuple):
    noun: str
    is_in: Callable[[Mapping[str, Any]], bool]


DIAGRAM = Kind("a block diagram", is_diagram)
POLYNOMIAL = Kind("a polynomial model", is_parametric)
LFT = Kind("an LFT model", lambda variables: True)
KINDS = (DIAGRAM, POLYNOMIAL, LFT)


def kind_of(variables: Mapping[str, Any], var: str | None = None) -> Kind:
    """The kind of a model or result file. Only an LFT model can be picked by `var`."""
    return next(kind for kind in KINDS if kind.is_in(variables)) if var is None else LFT
