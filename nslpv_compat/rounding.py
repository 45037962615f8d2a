"""Printing a bound in few digits."""

from __future__ import annotations

from decimal import ROUND_CEILING, Context


def rounded_up(bound: float, digits: int = 4) -> str:
    """A bound in few digits that is still a bound."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(repr(float(bound)))):.{digits}g}"
