"""Second-order models, M x'' + D x' + K x = B u, as first-order ones."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ._records import Record, is_blank, spelling

SECOND_ORDER = "second-order model"
_OUTPUTS = ("C", "Cp", "Cv")


def is_second_order(variables: Mapping[str, Any]) -> bool:
    has_output = any(spelling(variables, name) for name in _OUTPUTS)
    return (
        has_output and all(spelling(variables, n) for n in "MKB") and not spelling(variables, "A")
    )


def first_order(record: Record) -> dict[str, Any]:
    """The variables of a descriptor model whose state is the positions and then the velocities."""

    def matrix(*names: str) -> Any:
        name = next((n for n in names if record.spelt(n) and not is_blank(record.peek(n))), None)
        return None if name is None else record.matrix(record.take(name), name)

    M, K, B, damping = matrix("M"), matrix("K"), matrix("B"), matrix("D", "E")
    positions, velocities = matrix("Cp", "C"), matrix("Cv")
    if any(part is None for part in (M, K, B)) or (positions is None and velocities is None):
        raise InputError(f"{record.where} is a second-order model with an empty M, K, B or C.")
    n = len(M)
    if damping is None:
        if positions is not None and positions.shape == (n, n) and n > 1 and not record.spelt("Cp"):
            raise InputError(
                f"In the second-order model, C is {n}x{n}, so it may be the damping or the output "
                "matrix. Save the damping as D, even if it is zero, and the outputs as C."
            )
        damping = record.zeros(n, n)
        record.note("There is no damping, as there is no D.", doubtful=True)
    rows = len(velocities if positions is None else positions)
    C = np.hstack(
        [record.zeros(rows, n) if part is None else part for part in (positions, velocities)]
    )
    C = positions if velocities is None and positions.shape[1] == 2 * n else C
    if {M.shape, K.shape, damping.shape} != {(n, n)} or len(B) != n or C.shape[1] != 2 * n:
        raise InputError(
            f"In the second-order model M, the damping D and K must be {n}x{n}, B must have {n} "
            f"rows, and C {n} columns for the positions, or {2 * n} with the velocities."
        )
    record.note("The model is M x'' + D x' + K x = B u, in continuous time; its state is (x, x').")
    zero, one = record.zeros(n, n), np.eye(n)
    return {
        "A": np.block([[zero, one], [-K, -damping]]),
        "B": np.vstack([0 * B, B]),
        "C": C,
        "D": np.zeros((rows, B.shape[1])),
        "E": np.block([[one, zero], [zero, M]]),
        "Ts": np.zeros((1, 1)),
    }
