"""Entries as polynomials in the scalars: products, powers and substitution."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ... import lmi
from ...lmi.expression import Term, entries, from_entries, of_scalars, remap
from ...polynomials import collected, product
from .calls import DivisionByZero
from .workspace import WORKSPACE, Function, Monomial, Operation, scalars_of

#: One entry: the coefficient of each monomial.
Entry = dict[Monomial, float]


def monomial_of(scalar: int) -> Monomial:
    definition = WORKSPACE.definitions.get(scalar)
    return definition if isinstance(definition, tuple) else ((scalar, 1),)


def scalar_of(monomial: Monomial) -> int:
    if len(monomial) == 1 and monomial[0][1] == 1:
        return monomial[0][0]
    return WORKSPACE.define(monomial, monomial)


def _nonzero(terms: dict[Any, float]) -> dict[Any, float]:
    return {key: value for key, value in terms.items() if value}


def _joined(first: Monomial, second: Monomial) -> Monomial:
    return tuple(sorted(_nonzero(collected(first + second)).items()))


def entry_sum(parts: Iterable[Entry]) -> Entry:
    return _nonzero(collected(term for part in parts for term in part.items()))


def entry_product(first: Entry, second: Entry) -> Entry:
    return _nonzero(product(first, second, join=_joined))


def entry_power(entry: Entry, exponent: float) -> Entry:
    if exponent >= 0 and exponent == int(exponent):
        result: Entry = {(): 1.0}
        for _ in range(int(exponent)):
            result = entry_product(result, entry)
        return result
    if exponent < 0 and not any(entry.values()):
        raise DivisionByZero("An expression is divided by a variable that is given the value 0.")
    if len(entry) == 1 and exponent == int(exponent):
        ((monomial, weight),) = entry.items()
        return {tuple((base, power * exponent) for base, power in monomial): weight**exponent}
    return split(operation(_POWER, assemble([[entry]]), exponent))[0][0]


_POWER = Function("power", lambda x, exponent: x.flat[0] ** exponent)


def split(expression: lmi.Expression) -> list[list[Entry]]:
    grid: list[list[Entry]] = [
        [{(): value} if value else {} for value in row] for row in expression.constant.tolist()
    ]
    core = entries(expression)
    for row, column, scalar, weight in zip(*(part.tolist() for part in core[:4]), strict=True):
        grid[row][column][monomial_of(scalar)] = weight
    return grid


def assemble(grid: list[list[Entry]]) -> lmi.Expression:
    constant = np.array([[entry.get((), 0.0) for entry in row] for row in grid], float).reshape(
        len(grid), -1
    )
    terms = [
        (i, j, scalar_of(monomial), weight)
        for i, row in enumerate(grid)
        for j, entry in enumerate(row)
        for monomial, weight in entry.items()
        if monomial
    ]
    return from_entries(constant, *(zip(*terms, strict=True) if terms else [()] * 4))


def entrywise(function: Callable[..., Entry], *expressions: lmi.Expression) -> lmi.Expression:
    if 0 in expressions[0].shape:
        return expressions[0]
    return assemble(
        [list(map(function, *rows)) for rows in zip(*map(split, expressions), strict=True)]
    )


def matrix_product(first: lmi.Expression, second: lmi.Expression) -> lmi.Expression:
    if not (first.terms and second.terms):
        return first @ second
    columns = split(second.T)
    return assemble(
        [[entry_sum(map(entry_product, row, column)) for column in columns] for row in split(first)]
    )


def entrywise_product(first: lmi.Expression, second: lmi.Expression) -> lmi.Expression:
    if first.terms and second.terms:
        return entrywise(entry_product, first, second)
    variable, factor = (first, second.constant) if first.terms else (second, first.constant)
    places = np.flatnonzero(factor)
    return remap(variable, places, places, factor.shape, factor.ravel()[places])


def scalar_product(scalar: lmi.Expression, matrix: lmi.Expression) -> lmi.Expression:
    if not (scalar.terms and matrix.terms):
        return scalar * matrix
    factor = split(scalar)[0][0]
    linear = lmi.Expression(np.zeros(matrix.shape), matrix.terms)
    return (
        _mapped(linear, lambda s: entry_product(factor, {monomial_of(s): 1.0}))
        + scalar * matrix.constant
    )


def _mapped(expression: lmi.Expression, image: Callable[[int], Entry]) -> lmi.Expression:
    """Put a polynomial in the place of each scalar, keeping the factors of each term."""
    images = {scalar: image(scalar) for scalar in scalars_of(expression).tolist()}
    constant, terms = expression.constant.copy(), []
    for left, core, right in expression.terms:
        rows, columns = (
            n if side is None else side.shape[1]
            for n, side in zip(expression.shape, (left, right), strict=True)
        )
        grid: list[list[Entry]] = [[{} for _ in range(columns)] for _ in range(rows)]
        for i, j, scalar, weight in zip(*(part.tolist() for part in core[:4]), strict=True):
            grid[i][j] = entry_sum([grid[i][j], {m: weight * w for m, w in images[scalar].items()}])
        inner = assemble(grid)
        fixed = inner.constant if left is None else left @ inner.constant
        constant += fixed if right is None else fixed @ right.T
        terms += [Term(left, term.core, right) for term in inner.terms]
    return lmi.Expression(constant, terms)


def substituted(expression: lmi.Expression, replacements: Mapping[int, Entry]) -> lmi.Expression:
    def base_image(base: int) -> Entry:
        definition = WORKSPACE.definitions.get(base)
        if isinstance(definition, Operation):
            return split(
                operation(
                    definition.function,
                    substituted(definition.argument, replacements),
                    definition.option,
                )
            )[0][0]
        return replacements.get(base, {((base, 1),): 1.0})

    def image(scalar: int) -> Entry:
        result: Entry = {(): 1.0}
        for base, power in monomial_of(scalar):
            result = entry_product(result, entry_power(base_image(base), power))
        return result

    return _mapped(expression, image)


def operation(function: Function, argument: lmi.Expression, option: Any = None) -> lmi.Expression:
    """A function of an expression, as a scalar; the same call gives the same scalar."""
    core = entries(argument)
    if not core.row.size:
        return lmi.as_expression(function.value(argument.constant, option))
    key = (
        function.name,
        option,
        argument.shape,
        (argument.constant + 0.0).tobytes(),
        *(part.tobytes() for part in core[:4]),
    )
    return of_scalars([WORKSPACE.define(key, Operation(function, argument, option))])
