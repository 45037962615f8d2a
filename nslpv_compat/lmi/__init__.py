"""Linear matrix inequalities: variables, expressions, constraints and checked solutions."""

from ._problem import Problem, Report, Sizes, Solution
from .constraints import (
    Constraint,
    negative_definite,
    nonnegative,
    one_norm,
    positive_definite,
    semidefinite,
    zero,
)
from .expression import Expression, as_expression
from .matrices import block, block_diagonal, diagonal, full, inner, scalar, symmetric, total, trace
from .polynomial import Polynomial, monomials
from .sos import SumOfSquares, sum_of_squares, unknown_sum_of_squares

__all__ = [
    "Constraint",
    "Expression",
    "Polynomial",
    "Problem",
    "Report",
    "Sizes",
    "Solution",
    "SumOfSquares",
    "as_expression",
    "block",
    "block_diagonal",
    "diagonal",
    "full",
    "inner",
    "monomials",
    "negative_definite",
    "nonnegative",
    "one_norm",
    "positive_definite",
    "scalar",
    "semidefinite",
    "sum_of_squares",
    "symmetric",
    "total",
    "trace",
    "unknown_sum_of_squares",
    "zero",
]
