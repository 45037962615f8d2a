"""Matrices known to about 30 digits, with a proved radius around every entry.

An `Enclosure` stands for an exact matrix within `radius` of ``value + low``. Sums, products and
solutions enclose the exact result, so rounding is measured and never estimated. Products are split
into slices that BLAS multiplies with no error (Ozaki, Ogita, Oishi and Rump, 2012).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays import EPS, Array, block_diagonal

# Covers the rounding in working out a radius, for inner sizes up to a million.
_UP = 1 + 2.0**-30
# Up to this inner size a product's radius is found entry by entry; above it, from norms.
_ENTRYWISE = 100
# Definiteness is not trusted so near to underflow.
_SMALLEST = 1e-280

_quietly = np.errstate(all="ignore")


def _two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(a: Array) -> tuple[Array, Array]:
    spread = 134217729.0 * a
    high = spread - (spread - a)
    return high, a - high


def _two_product(a: Array, b: Array) -> tuple[Array, Array]:
    (a1, a2), (b1, b2), product = _halves(a), _halves(b), a * b
    return product, a2 * b2 - (((product - a1 * b1) - a2 * b1) - a1 * b2)


def power_of_two(sizes: Array) -> Array:
    """The least power of two above each size; 1 for a size of 0."""
    return np.ldexp(1.0, np.frexp(sizes)[1])


def _slices(M: Array, axis: int, bits: int) -> tuple[Array, Array, Array]:
    """M as a sum of three. The first two have `bits` bits, on one scale along the axis."""
    shift = 1.5 * 2.0 ** (52 - bits) * power_of_two(abs(M).max(axis=axis, keepdims=True))
    first = (M + shift) - shift
    rest, shift = M - first, shift * 2.0**-bits
    second = (rest + shift) - shift
    return first, second, rest - second


class Enclosure:
    """An exact matrix, within `radius` of ``value + low``. Plain arrays mix in as exact."""

    __slots__ = ("low", "radius", "value")
    __array_ufunc__ = None

    def __init__(self, value: Any, low: Array | None = None, radius: Array | None = None) -> None:
        self.value: Array = np.asarray(value, float)
        self.low: Array = np.zeros(self.value.shape) if low is None else low
        self.radius: Array = np.zeros(self.value.shape) if radius is None else radius

    @classmethod
    def of_fractions(cls, exact: Any) -> Enclosure:
        """Enclose a Fraction, or an object array of them."""
        as_fractions = np.vectorize(Fraction, otypes=[object])
        value = np.array(exact, float)
        low = np.array(exact - as_fractions(value), float)
        inexact = exact != as_fractions(value) + as_fractions(low)
        return cls(value, low, EPS * abs(low) * inexact)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    @property
    def size(self) -> int:
        return self.value.size

    @property
    def T(self) -> Enclosure:
        return self._each(np.transpose)

    @property
    def error(self) -> Array:
        """How far the exact matrix may be from `value`."""
        return (abs(self.low) + self.radius) * _UP

    @property
    def magnitude(self) -> Array:
        """A bound on the size of each entry."""
        return (abs(self.value) + abs(self.low) + self.radius) * _UP

    def _each(self, move: Callable[[Array], Array]) -> Enclosure:
        return Enclosure(move(self.value), move(self.low), move(self.radius))

    @_quietly
    def rescaled(self, powers_of_two: Array) -> Enclosure:
        """The product, entry by entry, with factors that cause no rounding."""
        return self._each(lambda part: part * powers_of_two)

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> Enclosure:
        return self._each(lambda part: part[index])

    def __neg__(self) -> Enclosure:
        return Enclosure(-self.value, -self.low, self.radius)

    @_quietly
    def __add__(self, other: Any) -> Enclosure:
        other = enclosed(other)
        total, lost = _two_sum(self.value, other.value)
        lows = abs(self.low) + abs(other.low)
        radius = self.radius + other.radius + 2 * EPS * (lows + abs(lost) * (lows > 0))
        return Enclosure(*_two_sum(total, lost + (self.low + other.low)), radius * _UP)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Enclosure:
        return self + -enclosed(other)

    def __rsub__(self, other: Any) -> Enclosure:
        return -self + other

    @_quietly
    def __mul__(self, other: Any) -> Enclosure:
        """Entry by entry, with broadcasting."""
        other = enclosed(other)
        product, lost = _two_product(self.value, other.value)
        lows = abs(self.value * other.low) + abs(self.low * other.value)
        radius = 3 * EPS * (lows + abs(lost) * (lows > 0)) + abs(self.low * other.low)
        radius = radius + self.magnitude * other.radius + self.radius * other.magnitude
        lost = lost + (self.value * other.low + self.low * other.value)
        return Enclosure(*_two_sum(product, lost), radius * _UP)

    __rmul__ = __mul__

    @_quietly
    def __matmul__(self, other: Any) -> Enclosure:
        other, inner = enclosed(other), self.shape[1]
        if not (self.size and other.size):
            return Enclosure(self.value @ other.value)
        # Slices follow the largest entry of a row or column, so even out the inner units first.
        columns, rows = abs(self.value).max(axis=0), abs(other.value).max(axis=1)
        units = power_of_two(np.sqrt(columns) / np.sqrt(np.where(rows > 0, rows, np.inf)))
        left, right = self.value / units, other.value * units[:, None]
        bits = (53 - (inner - 1).bit_length()) // 2
        (a1, a2, a3), (b1, b2, b3) = _slices(left, 1, bits), _slices(right, 0, bits)
        a3, b3 = a3 + self.low / units, b3 + other.low * units[:, None]
        rest = (a1, b3), (a2, b2 + b3), (a3, right)
        total, lost = _two_sum(a1 @ b1, a1 @ b2 + a2 @ b1)
        small = sum(a @ b for a, b in rest)
        if inner <= _ENTRYWISE:
            sizes = sum(abs(a) @ abs(b) for a, b in rest)
        else:
            sizes = sum(
                np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=0)) for a, b in rest
            )
        radius = (inner + 8) * EPS * sizes + EPS * abs(lost) * (sizes > 0)
        if self.radius.any():
            radius += self.radius @ other.magnitude
        if other.radius.any():
            radius += self.magnitude @ other.radius
        return Enclosure(*_two_sum(total, lost + small), radius * _UP)

    def __rmatmul__(self, other: Any) -> Enclosure:
        return enclosed(other) @ self

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        """Let code that is written for arrays stack and solve with enclosures too."""
        if function is np.linalg.solve:
            return _solve(*map(enclosed, arguments))
        if function in (np.hstack, np.vstack, np.block, np.pad):
            return _arranged(lambda parts: function(parts, *arguments[1:], **options), arguments[0])
        return NotImplemented


def enclosed(matrix: Any) -> Any:
    """An Enclosure. It is typed loosely, as NumPy's stubs do not know what it can stand in for."""
    return matrix if isinstance(matrix, Enclosure) else Enclosure(matrix)


def rounded(matrix: Any) -> Array:
    return matrix.value if isinstance(matrix, Enclosure) else matrix


def _arranged(arrange: Callable[[Any], Array], nested: Any) -> Enclosure:
    def picked(item: Any, name: str) -> Any:
        if isinstance(item, list | tuple):
            return [picked(part, name) for part in item]
        return getattr(enclosed(item), name)

    return Enclosure(*(arrange(picked(nested, name)) for name in ("value", "low", "radius")))


def diagonal_blocks(blocks: Sequence[Any]) -> Any:
    """`block_diagonal`, for arrays or enclosures."""
    if any(isinstance(block, Enclosure) for block in blocks):
        return _arranged(block_diagonal, list(blocks))
    return block_diagonal(blocks)


@_quietly
def rough_product(left: Any, right: Any) -> Enclosure:
    """The product in ordinary precision, at a third of the cost, for where nothing cancels."""
    left, right = enclosed(left), enclosed(right)
    radius = ((left.shape[1] + 2) * EPS * abs(left.value) + left.error) @ right.magnitude
    if (error := right.error).any():
        radius += abs(left.value) @ error
    return Enclosure(left.value @ right.value, None, radius * _UP)


@_quietly
def corrected(product: Enclosure, guess: Enclosure) -> Enclosure:
    """``inverse(product) @ guess``, for a product that is close to the identity.

    With E = I - product, any x is off by at most the sum of |E|^k |guess - (I - E) x|.
    """
    if not guess.size:
        return guess
    E = np.eye(len(product)) - product
    size = E.magnitude
    if not (np.isfinite(size).all() and np.isfinite(guess.value).all()):
        raise np.linalg.LinAlgError("overflow")
    # For a tiny E, leaving the guess as it is costs less than its own last digit.
    if size.sum(axis=1).max() < EPS**1.5:
        step, residual = np.zeros(guess.shape), size @ guess.magnitude
    else:
        step = np.linalg.solve(product.value, E.value @ guess.value)
        residual = (rough_product(E, guess + step) - step).magnitude
    weights = guess.magnitude.max(axis=1)
    weights = np.maximum(weights, 1e-30 * weights.max() + _SMALLEST)
    for _ in range(3):
        weights = weights + 4 * size @ weights
    spread = size @ weights * _UP
    if not (ratio := (spread / weights).max()) < 0.9:
        raise np.linalg.LinAlgError("singular to working precision")
    further = np.outer(spread, (residual / weights[:, None]).max(axis=0)) / (1 - ratio)
    return guess + Enclosure(step, None, (residual + further) * _UP)


def _solve(A: Enclosure, B: Enclosure) -> Enclosure:
    inverse = np.linalg.inv(A.value)
    return corrected(inverse @ A, inverse @ B)


@_quietly
def is_positive(matrix: Any) -> bool:
    """Whether the symmetric part of every matrix in the enclosure is positive definite.

    A Cholesky factorisation that ends is exact for a matrix within (n + 1) eps sqrt(m_ii m_jj) of
    the given one. That much, and the enclosure's own error, are first taken off the diagonal.
    """
    M, n = enclosed(matrix), len(matrix)
    if not (M.value.diagonal() > _SMALLEST).all():
        return False
    root = power_of_two(np.sqrt(M.value.diagonal()))
    units = 2 * np.outer(root, root)
    value, error = (M.value + M.value.T) / units, M.error
    error = (error + error.T) / units + EPS * abs(value)
    shift = (n * (n + 3) * EPS * value.diagonal() + error.sum(axis=1)) * _UP
    if not np.isfinite(shift).all():
        return False
    try:
        np.linalg.cholesky(value - np.diag(shift))
    except np.linalg.LinAlgError:
        return False
    return True


@_quietly
def diagonal_below(matrix: Enclosure) -> Array | None:
    """Positive entries n, nearly as large as can be, with ``matrix - diag(n)`` definite."""
    diagonal = matrix.value.diagonal()
    if not diagonal.size:
        return diagonal
    if not (np.isfinite(matrix.value).all() and (diagonal > _SMALLEST).all()):
        return None
    if is_positive(matrix - np.diag(diagonal / 2)):
        return diagonal / 2
    root = np.sqrt(diagonal)
    values, vectors = np.linalg.eigh(matrix.value / np.outer(root, root))
    if values[0] <= 0:
        return None
    # Each row gets room in proportion to what it would have alone.
    halves = vectors / np.sqrt(values)
    alone = np.linalg.norm(halves, axis=1)
    room = diagonal / alone**2 / np.linalg.norm(halves / alone[:, None], 2) ** 2
    shares = (share * room for share in (0.9, 0.1))
    return next((n for n in shares if is_positive(matrix - np.diag(n))), None)


@_quietly
def norm_above(matrix: Any) -> float:
    """A bound on the spectral norm."""
    size = enclosed(matrix).magnitude
    if not (largest := size.max(initial=0)):
        return 0.0
    size = size / largest
    square = min((size**2).sum(), size.sum(axis=0).max() * size.sum(axis=1).max())
    return float(largest * np.sqrt(square) * _UP) if np.isfinite(largest) else np.inf
