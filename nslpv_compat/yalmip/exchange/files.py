"""SDPs in the files of SeDuMi, SDPT3 and SDPA, so that both sides can solve the same one."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import real_array, whole_numbers
from ...errors import InputError
from ...files import PathLike, replacing
from ...lmi.conic import Cones, ConicForm, from_conic_form
from ...lmi.constraints import Cone
from ...matfile.formats.io import loadmat, savemat
from ...matfile.formats.values import fields, number, required
from ..expressions.constraints import Relation
from ..expressions.declarations import sdpvar
from ..expressions.expression import Sdpvar
from ._sdpa import read_sdpa, sdpa_text
from .solver_data import form_of, require_symmetric_cones, sdpt3_data, sedumi_data


class Sdp(NamedTuple):
    """What `load_sdp` returns: pass the first two to ``yalmip.optimize``, and read ``value(y)``."""

    constraints: list[Relation]
    objective: Sdpvar
    y: Sdpvar


def save_sdp(
    path: PathLike,
    constraints: Any,
    objective: Any = None,
    *,
    format: str | None = None,
    margin: float | None = None,
) -> None:
    """Write a convex model for another solver. Its y is ordered as in ``yalmip.export``.

    Parameters
    ----------
    path : path
    constraints : constraints from `nslpv_compat.yalmip`, or an `lmi.Problem`
    objective : scalar expression, optional
    format : {"sedumi", "sdpt3", "sdpa"}, optional
        By default "sedumi" for a .mat file, and otherwise "sdpa". After ``load``, call
        ``[x, y] = sedumi(At, b, c, K)`` or ``[obj, X, y] = sdpt3(blk, At, C, b)``; our objective is
        then ``offset - b' * y``.
    margin : float, optional
        For strict inequalities, which these formats lack.
    """
    format = format or ("sedumi" if Path(path).suffix.lower() == ".mat" else "sdpa")
    if format not in ("sedumi", "sdpt3", "sdpa"):
        raise InputError(f"Unknown format {format!r}; choose sedumi, sdpt3 or sdpa.")
    form = form_of(constraints, objective, margin)
    require_symmetric_cones(form)
    if format == "sdpa":
        with replacing(path) as scratch:
            scratch.write_text(sdpa_text(form), encoding="ascii")
        return
    data = sedumi_data(form) if format == "sedumi" else sdpt3_data(form)
    names = {"A": "At", "C": "c" if format == "sedumi" else "C"}
    savemat(
        path, {names.get(name, name): value for name, value in data.items()} | {"offset": form.f}
    )


def _read_sedumi(variables: Mapping[str, Any]) -> ConicForm:
    """Maximise b'y with c - A'y in K.

    As in SeDuMi, A is transposed only if its size calls for it, and a scalar 0 stands for b or c.
    """
    if "blk" in variables:
        raise InputError(
            "This is SDPT3 data, which is written but not read; save it in SeDuMi's form."
        )
    K = fields(required(variables, "K"), "K")
    if any(np.any(K[name]) for name in K if "complex" in name):
        raise InputError("K declares complex data, which is not supported.")
    f, linear, q, r, s = (
        [n for n in whole_numbers(K.get(name, ()), f"K.{name}").ravel().tolist() if n]
        for name in "flqrs"
    )
    A = required(variables, "At" if "At" in variables else "A")
    A = sparse.csr_array(A if sparse.issparse(A) else real_array(A, "A"))
    A.data = real_array(A.data, "A")
    b, c = (
        real_array(required(variables, name), name).ravel()
        for name in ("b", "C" if "C" in variables else "c")
    )
    rows = sum(f + linear + q + r) + sum(n * n for n in s)
    if A.shape[0] != rows:
        A = A.T.tocsr()
    b, c = (np.zeros(n) if v.tolist() in ([], [0]) else v for v, n in ((b, A.shape[1]), (c, rows)))
    if A.shape != (rows, b.size) or c.size != rows:
        raise InputError(
            f"K describes {rows} entries and b has {b.size}, "
            f"but A is {A.shape[1]}x{A.shape[0]} and c has {c.size}."
        )
    # A rotated cone, 2 u v >= |x|^2, is a plain one in (u + v, u - v) / sqrt(2).
    turn = sparse.eye_array(rows, format="lil")
    for start in sum(f + linear + q) + np.cumsum([0, *r])[:-1]:
        turn[start : start + 2, start : start + 2] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    cones = Cones(sum(f), sum(linear), (*q, *r), tuple(s))
    return ConicForm(
        sparse.csr_array(-turn @ A),
        turn @ c,
        -b,
        number(variables.get("offset", 0), "offset"),
        cones,
        np.arange(b.size),
    )


def _text(path: PathLike) -> str:
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return raw.decode(
        "utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig",
        errors="replace",
    )


def load_sdp(path: PathLike) -> Sdp:
    """Read SeDuMi data from a .mat file, or SDPA sparse text from any other, as a model in y.

    The objective is to be minimised: c'y for SDPA, and -b'y for SeDuMi.
    """
    form = (
        _read_sedumi(loadmat(path))
        if Path(path).suffix.lower() == ".mat"
        else read_sdpa(_text(path))
    )
    if not form.c.size:
        raise InputError("The problem has no variables.")
    y = sdpvar(form.c.size, 1)
    cones, objective = from_conic_form(form, y.expression)
    kinds = (
        Cone.NONNEGATIVE if c.cone is Cone.SEMIDEFINITE and c.expression.shape == (1, 1) else c.cone
        for c in cones
    )
    return Sdp(
        [Relation(c.expression, kind) for c, kind in zip(cones, kinds, strict=True)],
        Sdpvar(objective),
        y,
    )
