"""A model as solver data, without solving it."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from ... import lmi
from ...errors import InputError, give_notice
from ...lmi.conic import ConicForm, conic_form, picos_problem
from ...lmi.constraints import Cone
from ..expressions.calls import Outputs, guarded
from ..expressions.constraints import flattened
from ..expressions.workspace import WORKSPACE
from ..solving.lowering import Unsolvable, lower, objective_of
from ..solving.optimize import Diagnostics, convex_model, yalmiperror
from ..solving.settings import as_options


class Export(Outputs):
    """What `export` returns, under YALMIP's names."""

    names = ("model", "recoverymodel", "diagnostic", "internalmodel")


def form_of(constraints: Any, objective: Any, margin: float | None) -> ConicForm:
    if isinstance(constraints, lmi.Problem):
        cones, cost = list(constraints.constraints), constraints.objective
    else:
        lowered = lower(*convex_model(flattened(constraints), objective_of(objective)))
        cones, cost = list(lowered.pieces), lowered.objective
    if margin is None and any(constraint.strict for constraint in cones):
        give_notice(
            "Other solvers know no strict inequalities, so these go out with no margin. Give one."
        )
    return conic_form(cones, cost, margin or 0.0)


def require_symmetric_cones(form: ConicForm) -> None:
    if form.K.e:
        raise InputError(
            "logdet needs a cone that this format lacks. Maximise geomean instead, or use to_picos."
        )


def sedumi_data(form: ConicForm) -> dict[str, Any]:
    """Maximise b'y with C - A y in K."""
    require_symmetric_cones(form)
    K = {name: np.array(getattr(form.K, name) or 0, float, ndmin=2) for name in "flqs"}
    return {
        "A": sparse.csc_array(-form.matrix),
        "b": -form.c[:, None],
        "C": form.offset[:, None],
        "K": K,
    }


def sdpt3_data(form: ConicForm) -> dict[str, Any]:
    """One row of blk for each cone, in the order u, l, q, s; blocks of A are in svec form."""
    require_symmetric_cones(form)
    parts = form.K.parts()
    blk = np.empty((len(parts), 2), object)
    A = np.empty((len(parts), 1), object)
    C = np.empty((len(parts), 1), object)
    letters = {
        Cone.ZERO: "u",
        Cone.NONNEGATIVE: "l",
        Cone.SECOND_ORDER: "q",
        Cone.SEMIDEFINITE: "s",
    }
    for i, (cone, rows, shape) in enumerate(parts):
        part = -form.matrix[rows]
        if cone is Cone.SEMIDEFINITE:
            below, above = np.tril_indices(shape[0])
            part = part[below * shape[0] + above] * np.where(below == above, 1, np.sqrt(2))[:, None]
        blk[i] = (letters[cone], float(shape[0]))
        A[i, 0] = sparse.csc_array(part)
        C[i, 0] = form.offset[rows].reshape(shape)
    return {"blk": blk, "A": A, "C": C, "b": -form.c[:, None]}


@guarded
def export(
    constraints: Any, objective: Any = None, options: Any = None, *, nargout: int | None = None
) -> Any:
    """``model, recovery, diagnostic, internal = export(F, h, ops)``.

    `model` is SDPT3's data if the options name that solver, and otherwise SeDuMi's. In `internal`,
    ``F_struc @ [1; y]`` lies in the cones ``K`` and the objective is ``c'y + f``.
    ``recovery.used_variables`` numbers the entries of y. If the model is not convex, only
    `diagnostic` is set. To write files, see `nslpv_compat.save_sdp`.
    """
    options = as_options(options)
    try:
        form = form_of(constraints, objective, None)
    except Unsolvable as failure:
        diagnostic = Diagnostics(failure.code, yalmiperror(failure.code, str(failure)))
        return Export((None, None, diagnostic, None)).taken(nargout)
    if "sdpt3" in str(options.solver).lower():
        model = SimpleNamespace(**sdpt3_data(form), ops=options.sdpt3)
    else:
        model = SimpleNamespace(**sedumi_data(form) | {"K": form.K}, pars=options.sedumi)
    F_struc = sparse.hstack([sparse.csc_array(form.offset[:, None]), form.matrix], format="csc")
    recovery = SimpleNamespace(
        used_variables=[WORKSPACE.number(scalar) for scalar in form.scalars.tolist()]
    )
    internal = SimpleNamespace(F_struc=F_struc, K=form.K, c=form.c[:, None], f=form.f)
    return Export((model, recovery, None, internal)).taken(nargout)


@guarded
def to_picos(constraints: Any, objective: Any = None, *, margin: float | None = None) -> Any:
    """Any convex model as a ``picos.Problem``, in one variable "y" that is ordered as in `export`.

    Name the solver when you solve it: left to itself PICOS picks MOSEK, even without a licence.

    Parameters
    ----------
    constraints : constraints, or an `lmi.Problem`
    objective : scalar expression, optional
    margin : float, optional
        For strict inequalities, which PICOS lacks.
    """
    return picos_problem(form_of(constraints, objective, margin))
