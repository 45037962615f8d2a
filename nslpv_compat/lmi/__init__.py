"""Linear matrix inequalities: variables, expressions, constraints and checked solutions."""

from ._constraints import (
    Constraint,
    negative_definite,
    nonnegative,
    one_norm,
    positive_definite,
    semidefinite,
    zero,
)
from ._expression import Expression, as_expression
from ._matrices import block, block_diagonal, diagonal, full, inner, scalar, symmetric, total, trace
from ._problem import Problem, Report, Sizes, Solution

__all__ = [
    "Constraint",
    "Expression",
    "Problem",
    "Report",
    "Sizes",
    "Solution",
    "as_expression",
    "block",
    "block_diagonal",
    "diagonal",
    "full",
    "inner",
    "negative_definite",
    "nonnegative",
    "one_norm",
    "positive_definite",
    "scalar",
    "semidefinite",
    "symmetric",
    "total",
    "trace",
    "zero",
]
