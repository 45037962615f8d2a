"""The Control System Toolbox's functions."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from ....lti.response import Response
from ....lti.statespace import StateSpace, gain
from ...values import arithmetic
from ...values.calling import SCALAR, define, library
from ...values.data import (
    EMPTY,
    Data,
    MatlabError,
    converted,
    count_of,
    flat,
    is_cell,
    is_text,
    number,
    numeric,
    text,
    whole,
)
from ..elementary import normal, uniform
from .models import Model, realised


def _with_properties(model: Model, rest: tuple[Data, ...]) -> Model:
    if len(rest) % 2:
        model, rest = (
            replace(model, Ts=rest[0].Ts if isinstance(rest[0], Model) else number(rest[0])),
            rest[1:],
        )
    for name, value in zip(rest[::2], rest[1::2], strict=True):
        model = model.with_field(text(name), value)
    return model


@library()
def ss(*arguments: Data) -> Model:
    if isinstance(first := arguments[0], Model):
        return replace(first, given=first.matrices, form="ss")
    if len(arguments) == 1:
        return Model(gain(numeric(first)))
    A, B, C, D = map(numeric, arguments[:4])
    if not A.size:
        return _with_properties(Model(gain(D)), arguments[4:])
    D = np.zeros((len(C), B.shape[1])) if D.size <= 1 and not D.any() else D
    if (A.shape, C.shape[1], D.shape) != ((len(B),) * 2, len(B), (len(C), B.shape[1])):
        raise MatlabError("The sizes of A, B, C and D do not agree.")
    return _with_properties(Model(StateSpace(A, B, C, D)), arguments[4:])


@library()
def tf(first: Data, *rest: Data) -> Model:
    if is_text(first):
        return _with_properties(
            Model((np.array([1.0, 0]), np.ones(1)), 0 if text(first) == "s" else -1, "tf"), rest
        )
    if not rest:
        return replace(first if isinstance(first, Model) else ss(first), form="tf")
    if not is_cell(first):
        return _with_properties(Model((flat(first), flat(rest[0])), form="tf"), rest[1:])
    below = np.broadcast_to(rest[0], first.shape) if is_cell(rest[0]) else None
    rows = [
        [tf(top, rest[0] if below is None else below[i, j], *rest[1:]) for j, top in enumerate(row)]
        for i, row in enumerate(first)
    ]
    return Model.joined([Model.joined(row, 1) for row in rows], 0)


@library()
def zpk(first: Data, *rest: Data) -> Model:
    if len(rest) < 2:
        return replace(tf(first, *rest), form="zpk")
    top, bottom = (np.atleast_1d(np.poly(flat(roots))) for roots in (first, rest[0]))
    return _with_properties(Model((number(rest[1]) * top, bottom), form="zpk"), rest[2:])


@library()
def tfdata(model: Data, kind: Data = None) -> tuple[Any, ...]:
    cells = [tf(model).polynomials(side) for side in (0, 1)]
    return *(cells if kind is None else [cell.item() for cell in cells]), tf(model).Ts


@library()
def ss2tf(A: Data, B: Data, C: Data, D: Data, column: Data = converted(1)) -> tuple[Data, Data]:
    pairs = [ss(A, B, C, D).ratio(row, whole(column) - 1) for row in range(len(C))]
    return np.array([top for top, _ in pairs]), pairs[0][1][None]


def _pair(first: Data, second: Data, name: str) -> tuple[Any, Any]:
    return (
        (first.matrices.A, getattr(first.matrices, name))
        if second is None
        else (numeric(first), numeric(second))
    )


def _krylov(A: Any, B: Any) -> Any:
    return np.hstack([np.linalg.matrix_power(A, k) @ B for k in range(len(A))])


define("ssdata", lambda G: (*ss(G).matrices, ss(G).Ts))
define("tf2ss", lambda top, bottom: tuple(realised((numeric(top), flat(bottom)))))
define("ctrb", lambda A, B=None: _krylov(*_pair(A, B, "B")))
define("obsv", lambda A, C=None: _krylov(*(M.T for M in _pair(A, C, "C"))).T)
define(
    "ss2zp",
    lambda *given: (
        np.roots(np.trim_zeros(top := ss2tf(*given)[0].squeeze(0), "f")),
        np.linalg.eigvals(given[0]),
        np.trim_zeros(top, "f")[:1],
    ),
)
define("isstable", lambda G: G.is_stable(), SCALAR)
define("order", lambda G: len(G.matrices.A), SCALAR)
define("hinfnorm", lambda G, *_: G.norm(np.inf) if G.is_stable() else (np.inf, np.nan), SCALAR)
define("evalfr", lambda G, point: Response(G.matrices)([number(point)])[0])
define("series", lambda G, H: ss(G).operate("times", H, G))
define("parallel", lambda G, H: ss(G).operate("plus", G, H))
define("append", lambda *models: Model.joined(models, None))
define(
    "gram",
    lambda G, kind: (G if text(kind) == "c" else replace(G, given=G.matrices.dual())).gramian(),
)
define(
    "lyap",
    lambda A, B, C=None: (
        linalg.solve_continuous_lyapunov(A, -B) if C is None else linalg.solve_sylvester(A, B, -C)
    ),
)
define("dlyap", lambda A, Q: linalg.solve_discrete_lyapunov(A, Q))


@library()
def dcgain(model: Data) -> Data:
    A, B, C, D = model.matrices
    return D + C @ arithmetic.mldivide((np.eye(len(A)) if model.Ts else 0) - A, B)


@library()
def feedback(forward: Data, backward: Data, sign: Data = converted(-1)) -> Model:
    both = Model.joined([forward, backward], None)
    (A, B, C, D), (ny, nu) = both.matrices, forward.shape
    wiring = np.block(
        [[np.zeros((nu, ny)), number(sign) * np.eye(nu)], [np.eye(ny), np.zeros((ny, nu))]]
    )
    outputs = np.linalg.solve(np.eye(len(D)) - D @ wiring, np.c_[C, D[:, :nu]])
    rates = np.c_[A, B[:, :nu]] + B @ wiring @ outputs
    n = len(A)
    return replace(
        both, given=StateSpace(rates[:, :n], rates[:, n:], outputs[:ny, :n], outputs[:ny, n:])
    )


@library()
def minreal(model: Data, tol: Data = EMPTY, *_: Data) -> Model:
    from ....systems import lti_system, minimal_realisation

    small = minimal_realisation(
        lti_system(*model.matrices), tol=number(tol) if count_of(tol) else 1e-8
    )
    return replace(model, given=small.stages[0].model)


def _sampled(G: StateSpace, step: float, method: str) -> StateSpace:
    from scipy.signal import cont2discrete

    if method not in ("zoh", "foh", "tustin", "bilinear"):
        raise MatlabError(f"c2d has zoh, foh and tustin here, but not {method}.")
    return StateSpace(*cont2discrete(tuple(G), step, method)[:4])


def _held(A: Any, B: Any, step: float) -> tuple[Any, Any]:
    top = linalg.expm(np.vstack([np.c_[A, B], np.zeros((B.shape[1], len(A) + B.shape[1]))]) * step)[
        : len(A)
    ]
    return top[:, : len(A)], top[:, len(A) :]


@library()
def c2d(model: Data, second: Data, third: Data = converted("zoh")) -> Any:
    if not isinstance(model, Model):
        return _held(numeric(model), numeric(second), number(third))
    G, step, method = model.matrices, number(second), text(third).lower()
    found = (
        StateSpace(*_held(G.A, G.B, step), G.C, G.D)
        if method in ("zoh", "z")
        else _sampled(G, step, method)
    )
    return replace(model, given=found, Ts=step)


@library("place acker")
def place(A: Data, B: Data, poles: Data) -> Data:
    if B.shape[1] == 1 and len(set(flat(poles))) < poles.size:
        powers = enumerate(np.poly(flat(poles)).real[::-1])
        return np.linalg.solve(
            _krylov(A, B), sum(c * np.linalg.matrix_power(A, k) for k, c in powers)
        )[-1:]
    from scipy.signal import place_poles

    # SciPy wants the pairs exactly conjugate.
    upper = flat(poles)[flat(poles).imag > 0]
    wanted = np.r_[flat(poles)[flat(poles).imag == 0], upper, upper.conj()]
    if not np.allclose(np.poly(wanted), np.poly(flat(poles))):
        raise MatlabError("Complex poles must come in conjugate pairs.")
    return place_poles(A, B, wanted).gain_matrix


def _regulator(
    A: Data, B: Data, Q: Data, R: Data = converted(1), N: Data = None, *, is_discrete: bool
) -> tuple[Data, ...]:
    """The gain, the Riccati solution and the poles."""
    R = np.eye(B.shape[1]) * R if R.size == 1 else R
    Q, N = (
        np.eye(len(A)) * Q if Q.size == 1 else Q,
        np.zeros(B.shape) if N is None or not N.any() else N,
    )
    X = (linalg.solve_discrete_are if is_discrete else linalg.solve_continuous_are)(A, B, Q, R, s=N)
    K = (
        np.linalg.solve(R + B.T @ X @ B, B.T @ X @ A + N.T)
        if is_discrete
        else np.linalg.solve(R, B.T @ X + N.T)
    )
    return K, X, np.linalg.eigvals(A - B @ K)


@library()
def lqr(first: Data, *rest: Data) -> tuple[Data, ...]:
    if isinstance(first, Model):
        return _regulator(*first.matrices[:2], *rest, is_discrete=bool(first.Ts))
    return _regulator(first, *rest, is_discrete=False)


def _riccati(order: tuple[int, ...], *arguments: Data, is_discrete: bool) -> tuple[Data, ...]:
    found = _regulator(*arguments, is_discrete=is_discrete)
    return tuple(found[k] for k in order)


define("dlqr", partial(_regulator, is_discrete=True))
for _name, _order in {
    "care": (1, 2, 0),
    "dare": (1, 2, 0),
    "icare": (1, 0, 2),
    "idare": (1, 0, 2),
}.items():
    define(_name, partial(_riccati, _order, is_discrete="d" in _name))


def _random(Ts: float, *sizes: Data) -> Model:
    n, outputs, inputs = (*sizes, *[converted(1)] * 3)[:3]
    A = normal(n)
    poles, room = np.linalg.eigvals(A), 0.1 + 0.8 * uniform().item()
    A = A * room / abs(poles).max() if Ts else A - (poles.real.max() + room) * np.eye(len(A))
    return Model(StateSpace(A, normal(n, inputs), normal(outputs, n), normal(outputs, inputs)), Ts)


define("rss", partial(_random, 0))
define("drss", partial(_random, -1))
