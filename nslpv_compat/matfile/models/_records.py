"""The variables of one model under the layout's names, and what had to be assumed on the way."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Array, real_matrix
from ...errors import InputError
from ..formats.limits import Budget
from ..formats.values import is_cell

#: Abou Jaoude and Farhood (2018): T is temporal, S spatial and P parameter.
NETWORK_PARTS = (
    *(f"A{row}{column}" for row in "TSP" for column in "TSP"),
    *(f"{matrix}{letter}" for matrix in "BC" for letter in "TSP"),
)
#: Farhood and Dullerud (2007), where s is the state.
SINGLE_PARTS = ("Ass", "Asp", "Aps", "App", "Bs", "Bp", "Cs", "Cp")
MATRICES = (*"ABCDE", *NETWORK_PARTS, *SINGLE_PARTS)
SETTINGS = ("h", "q", "horizon_period", "edges", "nT", "nS", "nP", "Ts")
DELAYS = ("InputDelay", "OutputDelay", "InternalDelay", "IODelay", "delay")
_ALIASES = {"h": ("horizon",), "q": ("period",), "Ts": ("tsam", "sampletime", "timestep", "dt")}


def folded(name: str) -> str:
    return name.replace("_", "").lower()


def is_whole(value: Any) -> bool:
    """Whether this could be a count: numeric, and whole numbers from 0 up."""
    numeric = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
    return numeric and bool(((value >= 0) & (value == np.floor(value))).all())


def spelling(variables: Mapping[str, Any], name: str, lower: bool = False) -> str | None:
    """The variable that stands for a name: as it is spelt, or else in any case."""
    for exact in (name.lower(), name) if lower else (name,):
        if exact in variables:
            return exact
    for wanted in (folded(name), *_ALIASES.get(name, ())):
        for given in variables:
            # A_ss is Ass, but B_ is no B.
            if folded(given) == wanted and (len(wanted) > 1 or len(given) == 1):
                return given
    return None


def is_blank(value: Any) -> bool:
    """MATLAB's [], which is also what a cell holds where nothing was put."""
    return getattr(value, "shape", None) in ((0, 0), (0,))


def is_nonzero(value: Any) -> bool:
    if is_cell(value):
        return any(map(is_nonzero, value.flat))
    if hasattr(value, "toarray"):
        return bool(value.data.any())
    return isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and bool(value.any())


@dataclass
class Record:
    """One model's variables, while they are being read."""

    #: As they are named in the file.
    variables: Mapping[str, Any]
    #: How messages refer to the model.
    where: str = "The file"
    #: Whether a, b, c, d come before A, B, C, D.
    lower: bool = False
    #: Settings found beside the struct, which count if it has none of its own.
    outer: Mapping[str, Any] = field(default_factory=dict)
    #: For an ss object, whose Ts is beyond doubt.
    is_object: bool = False
    notes: list[str] = field(default_factory=list)
    #: The notes that could make it another model than was meant.
    doubts: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    budget: Budget = field(default_factory=Budget)

    def note(self, sentence: str, doubtful: bool = False) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)
            if doubtful:
                self.doubts.append(sentence)

    def spelt(self, name: str) -> str | None:
        return spelling(self.variables, name, self.lower and name in MATRICES)

    def peek(self, name: str) -> Any:
        """A value, or None, without saying that it was used."""
        if given := self.spelt(name):
            return self.variables[given]
        return self.outer.get(name) if name in SETTINGS else None

    def take(self, name: str, doubtful: bool = False) -> Any:
        """A value, or None. Another spelling is noted, as a doubt if it may mean something else."""
        if given := self.spelt(name):
            self.used.add(given)
            if given != name and not self.is_object:
                self.note(f"{given} was read as {name}.", doubtful)
        elif self.peek(name) is not None:
            self.note(f"{name} was taken from beside the model, which has none of its own.")
        return self.peek(name)

    def matrix(self, value: Any, name: str) -> Array:
        """A dense copy, within the limit on size."""
        if classname := getattr(value, "classname", None):
            raise InputError(f"{name} is a {classname} object, which we do not read as a matrix.")
        self.budget.take(8 * math.prod(getattr(value, "shape", ())))
        return real_matrix(value, name)

    def zeros(self, rows: int, columns: int) -> Array:
        self.budget.take(8 * int(rows) * int(columns))
        return np.zeros((rows, columns))
