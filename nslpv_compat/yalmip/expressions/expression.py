"""The object that `sdpvar` makes, with MATLAB's rules for sizes and Python's operators."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np

from ... import lmi
from ...arrays import real_array
from ...errors import InputError
from ...lmi.constraints import Cone
from ...lmi.expression import entries, rearrange, remap
from . import _indexing, algebra
from ._models import ABS, SQRT
from .calls import DivisionByZero, Mistyped, guarded, plain
from .constraints import Relation, inequality
from .workspace import is_affine, scalars_of

Shape = tuple[int, ...]
#: NumPy functions that mean the same as one of ours; filled in where those are defined.
NUMPY_FUNCTIONS: dict[Any, Callable[..., Any]] = {}


class Sdpvar:
    """An expression in decision variables.

    ``@`` is the matrix product and ``*`` needs a scalar on one side. Only scalars broadcast.
    Indices count from 0, and a single index counts down the columns, as in MATLAB. Assigning
    into an expression changes it in place, so take a `copy` first if another name refers to it.
    """

    __array_ufunc__ = None

    def __init__(self, expression: lmi.Expression, shape: Shape | None = None) -> None:
        # With more than two dimensions, the expression holds the slices side by side.
        self.expression, self._shape = expression, shape or expression.shape

    @property
    def shape(self) -> Shape:
        return self._shape

    @property
    def size(self) -> int:
        return self.expression.constant.size

    @property
    def ndim(self) -> int:
        return len(self._shape)

    @property
    def T(self) -> Sdpvar:
        return Sdpvar(matrix(self).T)

    def conj(self) -> Sdpvar:
        """Variables are real, so this is a copy."""
        return self.copy()

    def __len__(self) -> int:
        """A vector's entries, or a matrix's rows if MATLAB's ``length`` agrees."""
        if max(self.shape) not in (self.size, self.shape[0]):
            raise Mistyped(
                f"The length of a {_size(self.shape)} matrix could mean two things. Write "
                "max(X.shape) for MATLAB's length, or X.shape[0] for the rows."
            )
        return max(self.shape)

    def copy(self) -> Sdpvar:
        return Sdpvar(self.expression, self._shape)

    def __repr__(self) -> str:
        kind = "linear" if is_affine(self.expression) else "nonlinear"
        return f"<{kind} {_size(self.shape)} sdpvar in {scalars_of(self.expression).size} scalars>"

    def __float__(self) -> NoReturn:
        raise InputError(
            "An sdpvar is not a number; use value(x). To fill a matrix with variables, start from "
            "yalmip.zeros(rows, columns) instead of a NumPy array."
        )

    def __bool__(self) -> NoReturn:
        raise InputError("An sdpvar is neither true nor false; use value(x).")

    def __array__(self, *_: Any, **__: Any) -> Any:
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse"):
            # SciPy leaves ``sparse @ x`` to x only if x converts to a lone object.
            return np.empty((), object)
        raise InputError(
            "An sdpvar cannot go into a NumPy array; use bmat([[...]]) to join blocks, "
            "or yalmip.zeros."
        )

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function not in NUMPY_FUNCTIONS or options:
            raise InputError(
                f"numpy.{function.__name__} does not take an sdpvar; "
                "use the function in nslpv_compat.yalmip."
            )
        return NUMPY_FUNCTIONS[function](*arguments)

    def __add__(self, other: Any) -> Any:
        first, second, shape = broadcast(self, other)
        total = first + second
        # Seeing that terms cancel is cheap only while none has a factor.
        if len(total.terms) == 1 and first.terms and second.terms and not entries(total).row.size:
            total = lmi.Expression(total.constant)
        return wrap(total, shape)

    __radd__ = __add__

    def __neg__(self) -> Sdpvar:
        return Sdpvar(-self.expression, self._shape)

    def __pos__(self) -> Sdpvar:
        return self.copy()

    def __sub__(self, other: Any) -> Any:
        return self + -operand(other, self.shape)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        other = operand(other, self.shape)
        scalar, rest = (other, self) if other.size == 1 else (self, other)
        if scalar.size != 1:
            raise InputError(
                f"* between a {_size(self.shape)} and a {_size(other.shape)} matrix could "
                "mean two things. "
                "Write A @ B for MATLAB's A*B, or times(A, B) for A.*B."
            )
        if not all(
            part.expression.terms or part.expression.constant.any() for part in (scalar, rest)
        ):
            return wrap(lmi.Expression(np.zeros(rest.expression.shape)), rest.shape)
        return wrap(algebra.scalar_product(scalar.expression, rest.expression), rest.shape)

    __rmul__ = __mul__

    def __matmul__(self, other: Any) -> Any:
        return _product(self, operand(other))

    def __rmatmul__(self, other: Any) -> Any:
        return _product(operand(other, (1, 0)), self)

    def __truediv__(self, other: Any) -> Any:
        other = operand(other)
        if other.size != 1:
            raise InputError(
                "/ needs a scalar divisor. Write mrdivide(A, B) for MATLAB's A/B, "
                "or times(A, 1 / B) for A./B."
            )
        if other.expression.terms:
            return self * other**-1
        if not other.expression.constant.item():
            raise DivisionByZero("An expression is divided by zero.")
        return self * (1 / other.expression.constant.item())

    def __rtruediv__(self, other: Any) -> Any:
        return operand(other) / self

    @guarded
    def __pow__(self, exponent: float) -> Any:
        if self.size != 1:
            raise InputError(
                "** on a matrix could mean two things. Write mpower(A, k) for MATLAB's A^k, "
                "or power(A, k) for A.^k."
            )
        return power(self, exponent)

    def __rpow__(self, base: Any) -> NoReturn:
        raise InputError("An exponent must be a number.")

    def __abs__(self) -> Any:
        return each(self, lambda entry: algebra.operation(ABS, entry))

    @guarded
    def compared(self, other: Any, sign: float, strict: bool = False) -> Relation:
        other = plain(other)
        if not holds(other, Sdpvar) and np.isinf(np.asarray(other, float)).any():
            return self._compared_with_infinity(np.asarray(other, float), sign, strict)
        first, second, shape = broadcast(self, other)
        return inequality(
            first - second if sign > 0 else second - first, strict, matrix=len(shape) == 2
        )

    def _compared_with_infinity(self, bound: Any, sign: float, strict: bool) -> Relation:
        first, second, _ = broadcast(self, np.where(np.isinf(bound), 0, bound))
        infinite = broadcast(self, np.where(np.isinf(bound), np.sign(bound), 0))[1].constant
        finite = np.flatnonzero(infinite == 0)
        return inequality(
            sign * (remap(first - second, finite, finite, first.shape) - infinite),
            strict,
            matrix=False,
        )

    def __ge__(self, other: Any) -> Relation:
        return self.compared(other, 1)

    def __le__(self, other: Any) -> Relation:
        return self.compared(other, -1)

    def __gt__(self, other: Any) -> Relation:
        return self.compared(other, 1, strict=True)

    def __lt__(self, other: Any) -> Relation:
        return self.compared(other, -1, strict=True)

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        first, second, _ = broadcast(self, other)
        return Relation(second - first, Cone.ZERO)

    def __ne__(self, other: Any) -> NoReturn:
        raise InputError("!= is not a convex constraint.")

    __hash__ = object.__hash__

    @guarded
    def __getitem__(self, key: Any) -> Any:
        if (sides := _indexing.rows_and_columns(self.shape, key)) is not None:
            return wrap(self.expression[sides])
        return gathered(self, _indexing.selected(self.shape, key))

    @guarded
    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(value, list) and not value:
            del self[key]
            return
        shape = _indexing.grown(self.shape, key)
        targets = _indexing.selected(shape, key)
        new = operand(value, targets.shape)
        if new.size != 1 and [n for n in new.shape if n != 1] != [
            n for n in targets.shape if n != 1
        ]:
            raise InputError(
                f"Cannot put a {_size(new.shape)} value into {_size(targets.shape)} entries."
            )
        # Each entry's source: the old entries, then the new ones, then a zero.
        sources = np.full(shape, self.size + new.size)
        sources[tuple(map(slice, self.shape))] = _indexing.numbers(self.shape)
        flat = sources.ravel(order="F")
        flat[targets.ravel(order="F")] = self.size + np.arange(targets.size) % new.size
        pool = Sdpvar(lmi.block([[matrix(part[:])] for part in (self, new)] + [[0.0]]))
        self._become(gathered(pool, flat.reshape(shape, order="F")))

    @guarded
    def __delitem__(self, key: Any) -> None:
        self._become(gathered(self, _indexing.remaining(self.shape, key)))

    def _become(self, value: Any) -> None:
        result = operand(value)
        self.expression, self._shape = result.expression, result._shape

    def __iter__(self) -> Iterator[Any]:
        if max(self.shape) < self.size:
            raise InputError(
                "Only a vector can be iterated; use vec(X), or index rows and columns."
            )
        return (self[i] for i in range(self.size))


def _size(shape: Shape) -> str:
    return "x".join(map(str, shape))


def operand(value: Any, like: Shape = (0, 1)) -> Sdpvar:
    """Anything as an Sdpvar. A one-dimensional array or list is a row if `like` is, else a column.

    Nested lists are the rows of a block matrix, and a list of vectors is stacked.
    """
    if isinstance(value, Sdpvar) or isinstance(value := plain(value), Sdpvar):
        return value
    if isinstance(value, list | tuple) and any(map(is_matrix, value)):
        raise InputError(
            "A list of matrices could mean [A B], [A; B] or several arguments. Write "
            "bmat([A, B]), bmat([[A], [B]]) or f(*matrices)."
        )
    if isinstance(value, list | tuple) and _holds_blocks(value):
        rows = [row if isinstance(row, list | tuple) else [row] for row in value]
        joined = lmi.block([[matrix(item) for item in row] for row in rows])
        is_row = like[0] == 1 == joined.shape[1] and not isinstance(value[0], list | tuple)
        return Sdpvar(joined.T if is_row else joined)
    array = real_array(value, "A constant in an expression")
    if array.ndim < 2:
        vector = (1, -1) if like[0] == 1 != like[1] else (-1, 1)
        array = array.reshape(vector if array.size else (0, 0))
    return Sdpvar(
        lmi.Expression(array.reshape(len(array), int(np.prod(array.shape[1:])), order="F")),
        array.shape,
    )


def holds(value: Any, kind: Any) -> bool:
    """Whether the value, or anything in its nested lists, is of this kind."""
    if isinstance(value, list | tuple):
        return any(holds(item, kind) for item in value)
    return isinstance(value, kind)


def _holds_blocks(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_blocks, value))
    return getattr(value, "ndim", 0) > 1


def is_matrix(value: Any) -> bool:
    """Whether it is more than a scalar or a vector."""
    return sum(size > 1 for size in getattr(value, "shape", ())) > 1


def matrix(value: Any) -> lmi.Expression:
    value = operand(value)
    if value.ndim > 2:
        raise InputError(
            f"This needs a matrix, not a {_size(value.shape)} array; take a slice, "
            "as in Z[:, :, 0]."
        )
    return value.expression


def wrap(expression: lmi.Expression, shape: Shape | None = None) -> Any:
    """An Sdpvar or, with no variables left, plain numbers."""
    return Sdpvar(expression, shape) if expression.terms else numbers(expression.constant, shape)


def numbers(values: Any, shape: Shape | None = None) -> Any:
    if values.size == 1:
        return values.item()
    return values.reshape(shape or values.shape, order="F").copy()


def broadcast(first: Any, second: Any) -> tuple[lmi.Expression, lmi.Expression, Shape]:
    """Two operands at one size. Only a scalar stretches."""
    a = operand(first, getattr(second, "shape", (0, 1)) if isinstance(second, Sdpvar) else (0, 1))
    b = operand(second, a.shape)
    if a.shape != b.shape and 1 not in (a.size, b.size):
        raise InputError(
            f"The sizes {_size(a.shape)} and {_size(b.shape)} do not agree; "
            "only a scalar stretches."
        )
    whole = b if a.size == 1 else a
    x, y = (
        part.expression
        if part.shape == whole.shape
        else part.expression * np.ones(whole.expression.shape)
        for part in (a, b)
    )
    return x, y, whole.shape


def _product(first: Sdpvar, second: Sdpvar) -> Any:
    a, b = matrix(first), matrix(second)
    if a.shape[1] == b.shape[0]:
        return wrap(algebra.matrix_product(a, b))
    if 1 in (first.size, second.size):
        return first * second
    raise InputError(f"Cannot multiply a {_size(a.shape)} matrix by a {_size(b.shape)} matrix.")


def gathered(source: Sdpvar, places: Any) -> Any:
    """The array of the entries with these numbers, counted down the columns."""
    shape = _indexing.matlab_shape(places.shape)
    rows, columns = source.expression.shape
    column, row = np.divmod(
        places.reshape(shape[0], int(np.prod(shape[1:])), order="F"), max(rows, 1)
    )
    return wrap(rearrange(source.expression, row * columns + column), shape)


def each(value: Any, function: Callable[[lmi.Expression], lmi.Expression]) -> Any:
    """A scalar function of every entry."""
    value = operand(value)
    return wrap(
        algebra.entrywise(
            lambda entry: algebra.split(function(algebra.assemble([[entry]])))[0][0],
            value.expression,
        ),
        value.shape,
    )


@guarded
def power(value: Any, exponent: Any) -> Any:
    """MATLAB's ``A.^k``. The exponent is a number, or has one for each entry."""
    if holds(exponent, Sdpvar):
        raise InputError("An exponent must be a number.")
    bases, exponents, shape = broadcast(value, exponent)
    if not bases.terms:
        with np.errstate(divide="ignore"):
            return numbers(np.emath.power(bases.constant, exponents.constant), shape)

    def raised(entry: algebra.Entry, order: algebra.Entry) -> algebra.Entry:
        if order == {(): 0.5}:
            return algebra.split(algebra.operation(SQRT, algebra.assemble([[entry]])))[0][0]
        return algebra.entry_power(entry, order.get((), 0))

    return wrap(algebra.entrywise(raised, bases, exponents), shape)
