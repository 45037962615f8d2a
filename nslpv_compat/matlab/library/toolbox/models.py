"""The objects that ``ss``, ``tf`` and ``zpk`` make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
from scipy import linalg

from ....errors import InputError
from ....lti.response import Response
from ....lti.statespace import StateSpace, gain, side_by_side
from ....systems.builders.transfer import controller_form
from ...values import display
from ...values.data import EMPTY, Data, MatlabError, converted, count_of, number, numeric, whole

#: A numerator and a denominator, by falling powers.
Ratio = tuple[Any, Any]


def realised(ratio: Ratio) -> StateSpace:
    """The controller form, as in MATLAB's tf2ss. Each row of the numerator is an output."""
    try:
        return controller_form(*ratio)
    except InputError as error:
        raise MatlabError(str(error)) from None


def _characteristic(A: Any) -> Any:
    return np.atleast_1d(np.poly(np.linalg.eigvals(A))).real


@dataclass(frozen=True, eq=False)
class Model:
    """State-space matrices or, for one input and output, a ratio, which may be improper."""

    given: StateSpace | Ratio
    Ts: float = 0.0
    form: str = "ss"
    #: Names and the like, which change nothing.
    labels: dict[str, Data] = field(default_factory=dict)

    @property
    def matrices(self) -> StateSpace:
        return self.given if isinstance(self.given, StateSpace) else realised(self.given)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.given.D.shape if isinstance(self.given, StateSpace) else (1, 1)

    @property
    def T(self) -> Model:
        A, B, C, D = self.matrices
        if self.Ts:
            raise MatlabError("The adjoint of a discrete model is not supported.")
        return replace(self, given=StateSpace(-A.T, -C.T, B.T, D.T))

    def ratio(self, row: int = 0, column: int = 0) -> Ratio:
        if not isinstance(self.given, StateSpace):
            return self.given
        A, B, C, D = self.channels([row], [column]).matrices
        bottom = _characteristic(A)
        top = _characteristic(A - B @ C) + (D.item() - 1) * bottom
        return np.where(abs(top) < 1e-13 * abs(top).max(), 0, top), bottom

    def polynomials(self, side: int) -> Any:
        """A cell of the numerators, or the denominators, each as long as the longer of its pair."""
        cell = np.empty(self.shape, object)
        for place in np.ndindex(self.shape):
            pair = self.ratio(*place)
            cell[place] = np.pad(pair[side], (max(map(len, pair)) - len(pair[side]), 0))[None]
        return cell

    def channels(self, rows: Any, columns: Any) -> Model:
        A, B, C, D = self.matrices
        return replace(self, given=StateSpace(A, B[:, columns], C[rows], D[np.ix_(rows, columns)]))

    def field(self, name: str) -> Any:
        word = name.lower()
        if word in ("a", "b", "c", "d"):
            return getattr(self.matrices, name.upper())
        if word.startswith(("num", "den")):
            return self.polynomials(0 if word.startswith("num") else 1)
        return self.Ts if word == "ts" else self.labels.get(word, EMPTY)

    def with_field(self, name: str, new: Data) -> Model:
        word = name.lower()
        if word in ("a", "b", "c", "d"):
            return replace(self, given=self.matrices._replace(**{name.upper(): numeric(new)}))
        if word == "ts":
            return replace(self, Ts=number(new))
        if not word.endswith(("name", "unit", "notes", "variable")) and word not in ("u", "y"):
            raise MatlabError(f"The property {name} of a model is not supported.")
        return replace(self, labels=self.labels | {word: new})

    def is_stable(self) -> bool:
        poles = np.linalg.eigvals(self.matrices.A)
        return bool((abs(poles) < 1).all() if self.Ts else (poles.real < 0).all())

    def gramian(self) -> Any:
        A, B, _, _ = self.matrices
        return (
            linalg.solve_discrete_lyapunov(A, B @ B.T)
            if self.Ts
            else linalg.solve_continuous_lyapunov(A, -B @ B.T)
        )

    def norm(self, order: float) -> tuple[float, float]:
        """With the frequency of the peak, for the infinity norm."""
        _, _, C, D = self.matrices
        if order == np.inf:
            where, gains = Response(self.matrices, not self.Ts).peaks()
            return gains[0], where[0] / (abs(self.Ts) or 1)
        if not self.is_stable() or (D.any() and not self.Ts):
            return np.inf, np.nan
        return np.sqrt(np.trace(C @ self.gramian() @ C.T + D @ D.T)), np.nan

    def operate(self, name: str, a: Data, b: Data) -> Model:
        if name == "power":
            base = a if whole(b) >= 0 else self.operate("rdivide", converted(1), a)
            return reduce(
                lambda G, _: self.operate("times", G, base),
                range(abs(whole(b))),
                replace(a, given=(np.ones(1), np.ones(1))),
            )
        parts, Ts, form = _alike([a, b])
        if name not in ("plus", "minus", "times", "rdivide"):
            raise MatlabError(f"{name} does not take a model.")
        if form != "ss" and count_of(a) == count_of(b) == 1:
            (p, q), (r, s) = (part.ratio() for part in parts)
            r, s = {"rdivide": (s, r), "minus": (-r, s)}.get(name, (r, s))
            top = (
                np.polymul(p, r)
                if name in ("times", "rdivide")
                else np.polyadd(np.polymul(p, s), np.polymul(r, q))
            )
            return Model((top, np.polymul(q, s)), Ts, form)
        G, H = (part.matrices for part in parts)
        H = _inverse(H) if name == "rdivide" else H
        if name in ("plus", "minus"):
            rows, columns = np.broadcast_shapes(G.D.shape, H.D.shape)
            G, H = (
                M.between(np.ones((rows, 1)), np.ones((1, columns))) if M.D.size == 1 else M
                for M in (G, H)
            )
            return Model(G.plus(H) if name == "plus" else G.minus(H), Ts, form)
        G = side_by_side([G] * len(H.D)) if G.D.size == 1 else G
        H = side_by_side([H] * G.D.shape[1]) if H.D.size == 1 else H
        # MATLAB puts the left factor's states first.
        return Model(G.dual().then(H.dual()).dual(), Ts, form)

    @staticmethod
    def joined(blocks: Sequence[Data], axis: int | None) -> Model:
        """Side by side, one above the other, or with no axis along the diagonal."""
        parts, Ts, form = _alike(blocks)
        whole_model = side_by_side([part.matrices for part in parts])
        left, right = (np.eye(size) for size in whole_model.D.shape)
        if axis == 1:
            left = np.tile(np.eye(parts[0].shape[0]), len(parts))
        elif axis == 0:
            right = np.tile(np.eye(parts[0].shape[1]), len(parts)).T
        return Model(whole_model.between(left, right), Ts, form)

    def __repr__(self) -> str:
        if self.form == "ss":
            shown = [display.named(name, M) for name, M in zip("ABCD", self.matrices, strict=True)]
        else:
            shown = [
                f"{np.poly1d(self.ratio(*at)[0]).c} / {self.ratio(*at)[1]}"
                for at in np.ndindex(self.shape)
            ]
        return "\n".join([*shown, f"Sample time {self.Ts:g}" if self.Ts else "Continuous time"])


def _inverse(G: StateSpace) -> StateSpace:
    D = np.linalg.inv(G.D)
    return StateSpace(G.A - G.B @ D @ G.C, G.B @ D, -D @ G.C, D)


def _alike(values: Sequence[Data]) -> tuple[list[Model], float, str]:
    models = [value for value in values if isinstance(value, Model)]
    # A static gain fits any sample time.
    times = {
        m.Ts
        for m in models
        if (m.given.A.size if isinstance(m.given, StateSpace) else max(map(len, m.given)) > 1)
    }
    if len(times - {-1}) > 1 or {0, -1} <= times:
        raise MatlabError("The models' sample times must agree.")
    Ts, form = (
        max(times or {model.Ts for model in models}),
        min((model.form for model in models), key=["ss", "zpk", "tf"].index),
    )
    return [v if isinstance(v, Model) else Model(gain(numeric(v)), Ts) for v in values], Ts, form
