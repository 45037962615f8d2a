"""An LTI model with named signals, from arrays, a System or a python-control object."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import companion

from ..arrays import Array, frozen, real_array, real_matrix
from ..errors import InputError
from ..lti.response import Response
from ..lti.statespace import StateSpace, gain, side_by_side
from ..systems import System, lti_system, minimal_realisation
from ..systems.system import fitted

Names = str | Sequence[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class Component:
    """An LTI model with named signals. Build one with `component`.

    Attributes
    ----------
    name : str
    A, B, C, D : ndarray
    inputs, outputs : tuple of str
        One name for each channel.
    sample_time : float or None
        0 is continuous time, and None is discrete time with an unknown step.
    """

    name: str
    A: Array
    B: Array
    C: Array
    D: Array
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    sample_time: float | None

    def __post_init__(self) -> None:
        for letter in "ABCD":
            object.__setattr__(self, letter, frozen(np.array(getattr(self, letter), float)))

    def __repr__(self) -> str:
        sizes = f"{self.order} states, {len(self.inputs)} inputs, {len(self.outputs)} outputs"
        return f"<Component {self.name}: {sizes}>"

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.A)

    def response(self, points: ArrayLike) -> Array:
        """The transfer matrix at these values of z, or of s, as (points, outputs, inputs)."""
        return Response(self.matrices)(points)

    def to_system(self) -> System:
        """The model as a `System`, for the rest of the package."""
        return lti_system(*self.matrices, sample_time=self.sample_time)

    def to_control(self) -> Any:
        """The model as a python-control ``StateSpace``. A dot in a name becomes an underscore."""
        import control

        inputs, outputs = ([n.replace(".", "_") for n in s] for s in (self.inputs, self.outputs))
        dt = True if self.sample_time is None else self.sample_time
        return control.ss(*self.matrices, dt, inputs=inputs, outputs=outputs, name=self.name)

    @property
    def matrices(self) -> StateSpace:
        return StateSpace(self.A, self.B, self.C, self.D)

    def _with(self, model: StateSpace) -> Component:
        return replace(self, A=model.A, B=model.B, C=model.C, D=model.D)


def names_of(given: Names, what: str) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f"{what} must be a name or a list of names, not {given!r}.")
    return tuple(map(str, names))


def channels(base: str, count: int) -> tuple[str, ...]:
    """Name a signal's channels as python-control does."""
    return (base,) if count == 1 else tuple(f"{base}[{k}]" for k in range(count))


def _labels(given: Names, count: int, what: str) -> tuple[str, ...]:
    names = names_of(given, what)
    names = channels(names[0], count) if len(names) == 1 else names
    if len(names) != count:
        raise InputError(f"{what} need {count} names, or one for them all; {len(names)} are given.")
    if len(set(names)) < count:
        raise InputError(f"{what} repeat a name; give each channel its own.")
    return names


def _from_arrays(parts: Sequence[Any], name: str) -> StateSpace:
    A, B, C = (real_matrix(m, f"{n} of {name}") for m, n in zip(parts, "ABC", strict=False))
    absent = len(parts) == 3 or parts[3] is None
    D = np.zeros((0, 0)) if absent else real_matrix(parts[3], f"D of {name}")
    # As in MATLAB's ss, D = 0 and D = [] stand for zeros of any size.
    if D.shape == (0, 0) or (len(A) and D.shape == (1, 1) and not D.any()):
        D = np.zeros((len(C), B.shape[1]))
    n, (p, m) = len(A), D.shape
    return StateSpace(
        fitted(A, (n, n), f"A of {name}", "square"),
        fitted(B, (n, m), f"B of {name}", "the rows of A by the columns of D"),
        fitted(C, (p, n), f"C of {name}", "the rows of D by the columns of A"),
        D,
    )


def _about_one(coefficients: Array) -> Array:
    """The same polynomial in powers of z - 1, worked out exactly because the sums cancel."""
    shifted = [Fraction(c) for c in coefficients]
    for end in range(len(shifted), 1, -1):
        shifted[:end] = accumulate(shifted[:end])
    return np.array(shifted, float)


def _realised(above: Array, below: Array) -> StateSpace:
    # Fast sampling puts the poles near 1, where a companion form in z is hopelessly sensitive.
    n = below.size - 1
    crowded = abs(below[1] / below[0] / n + 1) < 0.3
    if crowded:
        above, below = _about_one(above), _about_one(below)
    # Not SciPy's tf2ss, which drops the small leading coefficients that this shift leaves.
    above, below = np.pad(above, (n + 1 - above.size, 0)) / below[0], below / below[0]
    C = above[1:] - above[0] * below[1:]
    A = companion(below) + crowded * np.eye(n)
    return StateSpace(A, np.eye(n, 1), C[None], above[None, :1]).scaled()


def _from_fractions(numerators: Any, denominators: Any, name: str) -> StateSpace:
    """Realise entry by entry: python-control needs Slycot for more than one channel."""
    p, m, entries = len(numerators), len(numerators[0]), []
    for i, j in np.ndindex(p, m):
        above, below = (
            np.trim_zeros(real_array(side[i][j], f"The transfer function {name}"), "f")
            for side in (numerators, denominators)
        )
        if above.size > below.size:
            raise InputError(f"{name} has more zeros than poles; give a proper transfer function.")
        if below.size == 1 or not above.size:
            entries.append(gain(np.full((1, 1), above.sum() / below[0])))
        else:
            entries.append(_realised(above, below))
    model = side_by_side(entries).between(np.repeat(np.eye(p), m, 1), np.tile(np.eye(m), (p, 1)))
    if p * m == 1 or not len(model.A):
        return model
    return minimal_realisation(lti_system(*model)).stages[0].model


def _read(model: Any, name: str) -> StateSpace:
    if isinstance(model, System):
        s = model.structure
        if s.steps > 1 or s.subsystems > 1 or s.nP.any():
            raise InputError(f"{name} must be LTI: one subsystem, one step and no parameters.")
        return model.stages[0].model
    if all(hasattr(model, letter) for letter in "ABCD"):
        return _from_arrays([getattr(model, letter) for letter in "ABCD"], name)
    if hasattr(model, "num") and hasattr(model, "ninputs"):
        return _from_fractions(model.num, model.den, name)
    if isinstance(model, tuple) and len(model) in (3, 4):
        return _from_arrays(model, name)
    if isinstance(model, list | np.ndarray | np.number | int | float):
        return gain(real_matrix(model, f"The gain {name} (a model is a tuple (A, B, C, D))"))
    raise InputError(
        f"{name} is a {type(model).__name__}; give a tuple (A, B, C, D), a gain matrix, an LTI "
        "System, or a python-control StateSpace or TransferFunction."
    )


def describe_time_base(sample_time: float | None) -> str:
    if sample_time is None:
        return "discrete"
    return f"discrete with sample time {sample_time:g}" if sample_time else "continuous"


def common_time(times: Sequence[tuple[str, float | None]]) -> float | None:
    """The sample time that these named models share. An unknown step fits any discrete one."""
    known = [(name, time) for name, time in times if time is not None]
    if not known:
        return None
    first, shared = known[0]
    for name, time in times:
        if (shared == 0) if time is None else abs(time - shared) > 1e-9 * shared:
            raise InputError(
                f"The sample times are mixed: {first} is {describe_time_base(shared)}, but "
                f"{name} is {describe_time_base(time)}. Give them one sample time, "
                "resampling if need be."
            )
    return shared


def component(
    model: Any,
    *,
    name: str | None = None,
    inputs: Names = None,
    outputs: Names = None,
    sample_time: float | None = None,
) -> Component:
    """Name an LTI model and its signals.

    Parameters
    ----------
    model : tuple (A, B, C[, D]), gain matrix, System, Component or python-control object
        Names and a sample time that it has are kept, unless they are given here.
    name : str, optional
    inputs, outputs : str or sequence of str, optional
        One name for each channel. A single name ``u`` for several gives ``u[0]``, ``u[1]``, ...
    sample_time : float, optional
        0 is continuous time. Arrays are discrete by default.
    """
    name = getattr(model, "name", "G") if name is None else name
    if not (isinstance(name, str) and name) or "." in name:
        raise InputError(f"A subsystem's name must be text without a dot, not {name!r}.")
    matrices = _read(model, name)
    own = getattr(model, "sample_time", getattr(model, "dt", None))
    if type(model).__name__ == "StateSpaceContinuous":
        own = 0  # SciPy marks continuous time with dt=None
    times: list[tuple[str, float | None]] = []
    if own is not None:
        times.append((name, None if own is True else float(own)))
    if sample_time is not None:
        seconds = real_array(sample_time, "The sample time")
        if seconds.size != 1 or seconds.item() < 0:
            raise InputError(f"The sample time must be one number from 0 up, not {sample_time}.")
        times = [*times[: len(matrices.A)], ("the sample time given for it", seconds.item())]
    known: tuple[Names, Names]
    if isinstance(model, Component):
        known = model.inputs, model.outputs
    else:
        known = getattr(model, "input_labels", "u"), getattr(model, "output_labels", "y")
    p, m = matrices.D.shape
    return Component(
        name,
        *matrices,
        _labels(known[0] if inputs is None else inputs, m, f"The inputs of {name}"),
        _labels(known[1] if outputs is None else outputs, p, f"The outputs of {name}"),
        common_time(times),
    )
