"""YALMIP's names and habits, so that a MATLAB script ports line for line.

A star import also brings MATLAB's ``sum``, ``max``, ``min`` and ``abs``, which hide Python's.
"""

from .exchange.solver_data import export, to_picos
from .expressions.constraints import Relation, tagged
from .expressions.declarations import binvar, blkvar, getvariables, intvar, sdpvar, yalmip, zeros
from .expressions.expression import Sdpvar, power
from .expressions.matrices import (
    blkdiag,
    bmat,
    diag,
    kron,
    mldivide,
    mpower,
    mrdivide,
    repmat,
    reshape,
    sum,
    times,
    trace,
    tril,
    triu,
    vec,
)
from .expressions.operators import (
    abs,
    cone,
    det,
    eig,
    geomean,
    lambda_max,
    lambda_min,
    logdet,
    max,
    min,
    norm,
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
    monolist,
    polynomial,
    sdisplay,
    solvesos,
    sosd,
)
from .solving.repeated import bisection, optimizer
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
    "degree",
    "det",
    "diag",
    "double",
    "dual",
    "eig",
    "export",
    "geomean",
    "getvariables",
    "hessian",
    "intvar",
    "jacobian",
    "kron",
    "lambda_max",
    "lambda_min",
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
    "trace",
    "tril",
    "triu",
    "value",
    "vec",
    "yalmip",
    "yalmiperror",
    "zeros",
]
