"""The names that the caller's variables give to scalars, for messages and `sdisplay`."""

from __future__ import annotations

import sys
from types import FrameType

from ...lmi.expression import entries
from .expression import Sdpvar
from .workspace import WORKSPACE, Monomial, Operation, is_affine


class Names:
    def __init__(self) -> None:
        frame: FrameType | None = sys._getframe()
        while frame and frame.f_globals.get("__name__", "").startswith("nslpv_compat."):
            frame = frame.f_back
        scope = [] if frame is None else [*frame.f_globals.items(), *frame.f_locals.items()]
        scope += [
            (f"{name}[{i}]", item)
            for name, value in scope
            if isinstance(value, list)
            for i, item in enumerate(value[:1000])
        ]
        variables = [
            (name, value)
            for name, value in scope
            if isinstance(value, Sdpvar) and name.split("[")[0].isidentifier()
        ]
        self._names: dict[int, str] = {}
        # The smallest holder of a scalar names it best.
        for name, variable in sorted(variables, key=lambda item: item[1].size):
            expression = variable.expression
            if (
                expression.constant.any()
                or not is_affine(expression)
                or any(t.left is not None or t.right is not None for t in expression.terms)
            ):
                continue
            core = entries(expression)
            places = list(zip(core.row.tolist(), core.column.tolist(), strict=True))
            if len(set(places)) == len(places):
                for (i, j), scalar, weight in zip(
                    places, core.scalar.tolist(), core.weight, strict=True
                ):
                    place = f"[{i + j}]" if 1 in expression.shape else f"[{i},{j}]"
                    index = "" if variable.size == 1 else place
                    if weight == 1:
                        self._names.setdefault(scalar, name + index)

    def _base(self, scalar: int) -> str:
        definition = WORKSPACE.definitions.get(scalar)
        if isinstance(definition, Operation):
            if "(" in definition.function.name:
                return definition.function.name
            return f"{definition.function.name}(...)"
        return self._names.get(scalar) or f"internal({WORKSPACE.number(scalar)})"

    def of(self, monomial: Monomial) -> str:
        return "*".join(
            self._base(base) + (f"**{power:g}" if power != 1 else "") for base, power in monomial
        )
