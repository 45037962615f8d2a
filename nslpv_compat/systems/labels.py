"""What a system's parameters and signals are called, and the parameters' physical ranges."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, real_array
from ..errors import InputError


class Parameter(NamedTuple):
    """A physical parameter. Its delta runs from -1 to 1 as it runs from `least` to `greatest`."""

    name: str
    least: float
    greatest: float

    def value(self, delta: Any) -> Any:
        """The physical value at this delta."""
        return ((1 - delta) * self.least + (1 + delta) * self.greatest) / 2

    def delta(self, value: Any) -> Any:
        """The delta of this physical value."""
        return (2 * value - self.least - self.greatest) / (self.greatest - self.least or 1.0)

    def __str__(self) -> str:
        return f"{self.name} in [{self.least:.6g}, {self.greatest:.6g}]"


def parameters_from(ranges: Any) -> tuple[Parameter, ...]:
    """From a dict of (least, greatest) pairs, or from the pairs alone for p1, p2 and so on."""
    named = isinstance(ranges, Mapping)
    limits = np.atleast_2d(real_array(list(ranges.values()) if named else ranges, "ranges"))
    if limits.ndim != 2 or limits.shape[1] != 2:
        raise InputError("ranges needs one (least, greatest) pair per parameter.")
    names = map(str, ranges) if named else (f"p{j + 1}" for j in range(len(limits)))
    found = tuple(Parameter(name, *pair) for name, pair in zip(names, limits.tolist(), strict=True))
    if backwards := next((p for p in found if p.least > p.greatest), None):
        raise InputError(f"The range of {backwards} is backwards; give (least, greatest).")
    return found


@dataclass(frozen=True)
class Labels:
    """Names that are carried along and change no result.

    Each attribute holds one tuple for each subsystem, or is empty if nothing is known.

    Attributes
    ----------
    parameters : tuple of tuples of Parameter
    inputs, outputs : tuple of tuples of str
    """

    parameters: tuple[tuple[Parameter, ...], ...] = ()
    inputs: tuple[tuple[str, ...], ...] = ()
    outputs: tuple[tuple[str, ...], ...] = ()

    @property
    def without_signals(self) -> Labels:
        """For a system that is derived from this one, with the same parameters."""
        return Labels(self.parameters)

    def parameters_of(self, subsystem: int) -> tuple[Parameter, ...]:
        """Those of one subsystem, as far as they are known."""
        return self.parameters[subsystem] if subsystem < len(self.parameters) else ()

    def describe(self, delta: Iterable[float], subsystem: int | None = None) -> str:
        """Say "delta = [...]", with the physical values of one subsystem or, if alike, of all."""
        values = [float(value) + 0.0 for value in delta]
        own = self.parameters_of(subsystem or 0)
        if subsystem is None and len(set(self.parameters)) > 1:
            own = ()
        physical = ", ".join(
            f"{p.name} = {p.value(v):.6g}" for p, v in zip(own, values, strict=False)
        )
        plain = f"delta = [{', '.join(f'{value:.6g}' for value in values)}]"
        return f"{plain} ({physical})" if physical else plain

    def deltas(self, values: Mapping[str, Any], shape: tuple[int, ...]) -> Array:
        """The array of this shape, which ends in (K, r), for physical values given by name.

        A parameter that is left out is in the middle of its range.
        """
        known = dict.fromkeys(p.name for own in self.parameters for p in own)
        result = np.zeros(shape)
        for name, given in values.items():
            if name not in known:
                have = f"its parameters are {', '.join(known)}" if known else "it has no named ones"
                raise InputError(f"The model has no parameter {name!r}; {have}.")
            spread = _spread(real_array(given, f"The value of {name}"), name, shape[:-1])
            for k, own in enumerate(self.parameters):
                for j in (j for j, p in enumerate(own) if p.name == name):
                    result[..., k, j] = own[j].delta(spread[..., k])
        return result


def _spread(values: Array, name: str, shape: tuple[int, ...]) -> Array:
    """One value for each time and subsystem. A vector as long as the time is a trajectory."""
    if len(shape) == 2 and values.shape == shape[:1]:
        values = values[:, None]
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        axes = "times, subsystems" if len(shape) == 2 else "subsystems"
        raise InputError(
            f"The value of {name} has shape {values.shape}; expected a number, or {shape} ({axes})."
        ) from None
