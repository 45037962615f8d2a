"""Refusing a problem that would not fit, before its memory is taken."""

from __future__ import annotations

from ..errors import InputError


def require_memory(needed: float, limit: float, sizes: str) -> None:
    """`needed` is in bytes, and `limit` in megabytes."""
    if needed > limit * 2**20:
        raise InputError(
            f"The problem is too large: {sizes} would need about {needed / 2**20:.0f} MB, "
            f"and the limit is {limit:g} MB. "
            "Make it smaller, or raise the limit (--memory-limit, "
            "or memory_limit in SolverSettings)."
        )
