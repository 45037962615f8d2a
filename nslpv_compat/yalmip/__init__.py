"""YALMIP's names and habits, so that a MATLAB script ports line for line.

A star import also brings MATLAB's ``sum``, ``max``, ``min`` and ``abs``, which on Python's own
values act as Python's do.
"""

from .exchange.solver_data import export, to_picos
from .expressions.builtins import abs, max, min, sum
from .expressions.constraints import Relation, tagged
from .expressions.declarations import binvar, blkvar, intvar, sdpvar, yalmip, zeros
from .expressions.expression import Sdpvar, power
from .expressions.inspection import depends, getbase, getvariables, recover
from .expressions.matrices import (
    blkdiag,
    bmat,
    cumsum,
    diag,
    diff,
    kron,
    kyp,
    mldivide,
    mpower,
    mrdivide,
    repmat,
    reshape,
    times,
    toeplitz,
    trace,
    tril,
    triu,
    vec,
)
from .expressions.operators import (
    cone,
    det,
    eig,
    geomean,
    lambda_max,
    lambda_min,
    logdet,
    norm,
    rcone,
    sqrt,
    sumk,
)
from .solving.optimize import Diagnostics, optimize, solvesdp, yalmiperror
from .solving.polynomials import (
    clean,
    coefficients,
    degree,
    hessian,
    jacobian,
    linearize,
    monolist,
    polynomial,
    sdisplay,
    solvesos,
    sosd,
)
from .solving.repeated import bisection, optimizer
from .solving.robust import uncertain
from .solving.settings import sdpsettings
from .solving.squares import sos
from .solving.values import assign, check, checkset, double, dual, replace, value

#: YALMIP's word for a `Relation`, which unlike an ``lmi.Constraint`` need not be convex.
Constraint = Relation

__all__ = [
    "Constraint",
    "Diagnostics",
    "Sdpvar",
    "abs",
    "assign",
    "binvar",
    "bisection",
    "blkdiag",
    "blkvar",
    "bmat",
    "check",
    "checkset",
    "clean",
    "coefficients",
    "cone",
    "cumsum",
    "degree",
    "depends",
    "det",
    "diag",
    "diff",
    "double",
    "dual",
    "eig",
    "export",
    "geomean",
    "getbase",
    "getvariables",
    "hessian",
    "intvar",
    "jacobian",
    "kron",
    "kyp",
    "lambda_max",
    "lambda_min",
    "linearize",
    "logdet",
    "max",
    "min",
    "mldivide",
    "monolist",
    "mpower",
    "mrdivide",
    "norm",
    "optimize",
    "optimizer",
    "polynomial",
    "power",
    "rcone",
    "recover",
    "replace",
    "repmat",
    "reshape",
    "sdisplay",
    "sdpsettings",
    "sdpvar",
    "solvesdp",
    "solvesos",
    "sos",
    "sosd",
    "sqrt",
    "sum",
    "sumk",
    "tagged",
    "times",
    "to_picos",
    "toeplitz",
    "trace",
    "tril",
    "triu",
    "uncertain",
    "value",
    "vec",
    "yalmip",
    "yalmiperror",
    "zeros",
]
