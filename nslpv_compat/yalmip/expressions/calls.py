"""What all public functions share: how arguments are read, and how several outputs come back."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from ...errors import InputError, NslpvError

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Mistyped(InputError, TypeError):
    """An argument is of a kind that the function cannot use."""


class DivisionByZero(InputError, ZeroDivisionError):
    """An expression is divided by a zero."""


class Outputs(tuple[Any, ...]):
    """A function's outputs. They unpack and index as a tuple, and otherwise act as the first."""

    names: ClassVar[tuple[str, ...]] = ()
    # NumPy then leaves ``array @ outputs`` to us.
    __array_priority__ = 1000

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[self.names.index(name)] if name in self.names else getattr(self[0], name)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self[0], dtype)

    def taken(self, nargout: int | None) -> Any:
        """As MATLAB's caller would get them; None leaves the choice open."""
        if nargout is None:
            return self
        if nargout not in range(1, len(self) + 1):
            raise InputError(f"nargout must be from 1 to {len(self)}, not {nargout!r}.")
        return self[0] if nargout == 1 else self[:nargout]


def _on_first(function: Callable[..., Any], *, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Outputs, *others: Any) -> Any:
        operands = [self[0], *map(plain, others)]
        return function(*(operands[::-1] if reflected else operands))

    return method


for _name in ("add", "sub", "mul", "matmul", "truediv", "pow"):
    setattr(Outputs, f"__{_name}__", _on_first(getattr(operator, _name)))
    setattr(Outputs, f"__r{_name}__", _on_first(getattr(operator, _name), reflected=True))
for _name in ("lt", "le", "eq", "ne", "ge", "gt", "neg", "pos", "abs"):
    setattr(Outputs, f"__{_name}__", _on_first(getattr(operator, _name)))
setattr(Outputs, "__float__", _on_first(lambda first: float(np.asarray(first).item())))  # noqa: B010


def plain(value: Any) -> Any:
    """The first of several outputs, a blkvar's matrix, and an array for other kinds of matrix."""
    if isinstance(value, Outputs):
        return plain(value[0])
    if hasattr(value, "toarray"):
        return value.toarray()
    if hasattr(type(value), "assembled"):
        return value.assembled()
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    return np.asarray(value) if isinstance(value, np.matrix) else value


def guarded(function: _Function) -> _Function:
    """Read the arguments with `plain`, and say which function could not use them."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*map(plain, arguments), **{k: plain(v) for k, v in options.items()})
        except NslpvError:
            raise
        except (TypeError, ValueError, ArithmeticError, LookupError, AttributeError) as error:
            kinds = ", ".join(map(_described, [*arguments, *options.values()]))
            name = function.__name__.strip("_")
            kind = Mistyped if isinstance(error, TypeError) else InputError
            raise kind(f"{name} cannot take ({kinds}): {error}. See its help.") from error

    return cast(_Function, call)


def _described(value: Any) -> str:
    shape = "x".join(map(str, getattr(value, "shape", ())))
    return f"{shape} {type(value).__name__}".strip()
