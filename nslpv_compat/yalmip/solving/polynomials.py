"""Polynomials in sdpvars, and sums of squares."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import lmi
from ...arrays import Array, Indices, whole_numbers
from ...errors import InputError
from ...lmi.expression import of_scalars
from ...lmi.sos import from_gram
from ...polynomials import Exponents
from ..expressions.algebra import (
    Entry,
    assemble,
    entry_power,
    entry_product,
    entry_sum,
    entrywise,
    split,
)
from ..expressions.calls import Outputs, guarded
from ..expressions.constraints import Relation, flattened
from ..expressions.declarations import sdpvar
from ..expressions.expression import Sdpvar, matrix, operand, wrap
from ..expressions.inspection import variables_in
from ..expressions.matrices import bmat, kron, reshape, vec
from ..expressions.names import Names
from ..expressions.workspace import WORKSPACE
from .lowering import objective_of
from .optimize import announced, convex_model, solve_model
from .settings import as_options
from .squares import DECOMPOSITIONS, Decomposition, as_polynomial


def _entries(value: Any) -> list[Entry]:
    """The entries of an expression, or of a list of expressions of any sizes."""
    if isinstance(value, list | tuple):
        return [entry for part in value for entry in _entries(part)]
    return [row[0] for row in split(matrix(vec(value)))] if operand(value).size else []


def _scalars(variables: Any) -> list[int]:
    """The scalars of plain variables, in the order given."""
    found = []
    for entry in _entries(variables):
        monomial = next(iter(entry), ())
        if len(entry) != 1 or len(monomial) != 1 or (monomial[0][1], entry[monomial]) != (1, 1):
            raise InputError(
                "Expected a list of plain variables, not numbers or expressions in them."
            )
        found.append(monomial[0][0])
    return list(dict.fromkeys(found))


def _column(bases: list[Entry], exponents: list[Exponents]) -> Any:
    rows = []
    for powers in exponents:
        entry: Entry = {(): 1.0}
        for base, power in zip(bases, powers, strict=True):
            entry = entry_product(entry, entry_power(base, power))
        rows.append([entry])
    return wrap(assemble(rows)) if rows else np.zeros((0, 1))


@guarded
def monolist(variables: Any, degree: int, least: int = 0) -> Any:
    """The column of all monomials from degree `least` to `degree`: 1, x, y, x^2, xy, y^2, ..."""
    bases, (high, low) = _entries(variables), whole_numbers([degree, least], "A degree").tolist()
    return _column(bases, lmi.monomials(len(bases), high, low))


@guarded
def polynomial(variables: Any, degree: int, least: int = 0, *, nargout: int | None = None) -> Any:
    """A polynomial with new variables as coefficients: (p, its coefficients, its `monolist`)."""
    basis = monolist(variables, degree, least)
    weights = sdpvar(operand(basis).size, 1, "full")
    return Outputs((weights.T @ basis, weights, basis)).taken(nargout)


@guarded
def coefficients(value: Any, variables: Any = None, *, nargout: int | None = None) -> Any:
    """(c, v) with p = c' v, for the monomials present, in the order 1, y, y^2, x, xy, x^2.

    Without `variables`, all are indeterminates. For a vector of polynomials, c has one row for
    each.
    """
    expression = matrix(vec(value))
    bases = variables_in(expression) if variables is None else _scalars(variables)
    terms = as_polynomial(expression, bases).terms
    weights = lmi.block([[terms[exponents] for exponents in sorted(terms)]])
    basis = _column(_entries(Sdpvar(of_scalars(bases))), sorted(terms))
    return Outputs((wrap(weights.T if expression.shape[0] == 1 else weights), basis)).taken(nargout)


@guarded
def degree(value: Any, variables: Any = None) -> Any:
    """The highest total degree; in one variable; or, as a list, in each of several."""
    monomials = [dict(monomial) for entry in _entries(value) for monomial in entry] or [{}]
    if variables is None:
        return int(max(sum(powers.values()) for powers in monomials))
    degrees = [
        int(max(powers.get(base, 0) for powers in monomials)) for base in _scalars(variables)
    ]
    return degrees[0] if len(degrees) == 1 else degrees


def _derivative(entry: Entry, base: int) -> Entry:
    terms = ({monomial: w * dict(monomial).get(base, 0)} for monomial, w in entry.items())
    return entry_product(entry_sum(terms), {((base, -1),): 1.0})


@guarded
def jacobian(value: Any, variables: Any = None) -> Any:
    """The derivatives of polynomials: one row for each, and one column for each variable."""
    rows, expression = _entries(value), matrix(vec(value))
    bases = variables_in(expression) if variables is None else _scalars(variables)
    if any(
        base in WORKSPACE.definitions
        for entry in rows
        for monomial in entry
        for base, _ in monomial
    ):
        raise InputError("jacobian takes polynomials, not norms or other operators.")
    return wrap(assemble([[_derivative(entry, base) for base in bases] for entry in rows]))


@guarded
def hessian(value: Any, variables: Any = None) -> Any:
    """The second derivatives of a polynomial."""
    variables = Sdpvar(of_scalars(variables_in(matrix(value)))) if variables is None else variables
    return jacobian(jacobian(value, variables), variables)


@guarded
def linearize(value: Any) -> Any:
    """The first-order Taylor expansion of polynomials, around the variables' present values."""
    value = operand(value)
    x = of_scalars(variables_in(value.expression))
    if np.isnan(point := WORKSPACE.value(x)).any():
        raise InputError("linearize needs a value for every variable: assign them, or solve first.")
    if not point.size:
        return wrap(value.expression, value.shape)
    slopes = WORKSPACE.value(matrix(jacobian(value, Sdpvar(x))))
    tangent = WORKSPACE.value(matrix(vec(value))) + slopes @ (x - point)
    return reshape(Sdpvar(tangent), value.shape)


@guarded
def clean(value: Any, tol: float) -> Any:
    """The expression without its terms whose coefficients are at most `tol` in size."""
    value = operand(value)
    return wrap(
        entrywise(lambda entry: {m: w for m, w in entry.items() if abs(w) > tol}, value.expression),
        value.shape,
    )


@guarded
def sdisplay(value: Any) -> Any:
    """A polynomial as text, under your variables' names; for a matrix, nested lists of text."""
    names = Names()

    def text(entry: Entry) -> str:
        terms = []
        for monomial in sorted(
            entry, key=lambda m: (sum(p for _, p in m), [(b, -p) for b, p in m])
        ):
            size = f"{abs(entry[monomial]):.10g}"
            factors = [names.of(monomial)] if monomial else []
            if size != "1" or not monomial:
                factors.insert(0, size)
            terms.append(("-" if entry[monomial] < 0 else "+") + "*".join(factors))
        return "".join(terms).removeprefix("+") or "0"

    grid = [[text(entry) for entry in row] for row in split(matrix(value))]
    return grid[0][0] if operand(value).size == 1 else grid


def _decomposition(constraint: Relation) -> Decomposition:
    if constraint.multiplier not in DECOMPOSITIONS:
        raise InputError(
            "This is no sum-of-squares constraint that has been solved; call solvesos first."
        )
    return DECOMPOSITIONS[constraint.multiplier]


def _basis(found: Decomposition) -> Any:
    column = _column(_entries(Sdpvar(of_scalars(found.indeterminates))), found.squares.basis)
    size = found.polynomial.shape[0]
    return column if size == 1 else kron(column, np.eye(size))


def sos_residual(constraint: Relation) -> float:
    """The largest coefficient that the solved sum of squares misses; NaN before a solve."""
    if constraint.multiplier not in DECOMPOSITIONS:
        return np.nan
    _, target, squares = _decomposition(constraint)
    values = [
        WORKSPACE.value(part)
        for part in (squares.gram, *map(lmi.as_expression, target.terms.values()))
    ]
    if not all(np.isfinite(part).all() for part in values):
        return np.nan
    root = _root(values[0])
    difference = lmi.Polynomial(dict(zip(target.terms, values[1:], strict=True)))
    difference = (
        difference - from_gram(squares.basis, root.T @ root) if squares.basis else difference
    )
    return max(float(abs(coefficient).max()) for coefficient in difference.terms.values())


def _root(gram: Array) -> Array:
    values, vectors = np.linalg.eigh(gram)
    return (vectors * np.sqrt(values.clip(0))).T[::-1]


@guarded
def solvesos(
    constraints: Any,
    objective: Any = None,
    options: Any = None,
    parameters: Any = None,
    *,
    nargout: int | None = None,
) -> Any:
    """Solve a sum-of-squares problem.

    Parameters
    ----------
    constraints, objective, options
        As for `optimize`, which also takes `sos` constraints.
    parameters : variables, optional
        Decision variables, besides those in the objective and in other kinds of constraint. All
        remaining variables are indeterminates.
    nargout : int, optional
        Return only this many outputs.

    Returns
    -------
    diagnostics : Diagnostics
    v, Q : list
        For each sum of squares, its monomials and Gram matrix: p = v' Q v.
    residuals : ndarray
        For each, the largest coefficient by which p misses a true sum of squares.
    """
    options, model, cost = as_options(options), flattened(constraints), objective_of(objective)
    listed = [] if parameters is None else [assemble([[entry]]) for entry in _entries(parameters)]
    decided: Indices = np.array([v for part in listed for v in variables_in(part)], np.intp)
    outcome = announced(solve_model(*convex_model(model, cost, decided), options), options)
    squares = [constraint for constraint in model if constraint.multiplier in DECOMPOSITIONS]
    found = list(map(_decomposition, squares))
    grams = [WORKSPACE.value(part.squares.gram) for part in found]
    residuals = np.array(list(map(sos_residual, squares)))
    return Outputs((outcome, list(map(_basis, found)), grams, residuals)).taken(nargout)


@guarded
def sosd(constraint: Any) -> Any:
    """The column h of polynomials with p = h' h, for one solved `sos` constraint."""
    squares = [c for c in flattened(constraint) if c.cone is None]
    if len(squares) != 1:
        raise InputError(f"sosd takes one sum-of-squares constraint, not {len(squares)}.")
    found = _decomposition(squares[0])
    gram = WORKSPACE.value(found.squares.gram)
    if not np.isfinite(gram).all():
        raise InputError("The constraint has no solution to decompose.")
    return _root(gram) @ operand(bmat([[_basis(found)]]))
