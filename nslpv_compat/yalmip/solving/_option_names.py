"""The options of YALMIP 20230622, with their defaults. Most only tune a solver that is not here."""

from __future__ import annotations

from typing import Any

import numpy as np


def _group(name: str, **defaults: Any) -> dict[str, Any]:
    return {f"{name}.{option}": value for option, value in defaults.items()}


def _unset(group: str, names: str) -> dict[str, Any]:
    return dict.fromkeys(f"{group}{name}" for name in names.split())


#: The common ones. A shortened name is looked up among these first.
COMMON: dict[str, Any] = {"solver": "", "verbose": 1, "warning": 1, "debug": 0, "saveduals": 1}
COMMON |= {"warmstart": 0, "usex0": 0, "dualize": 0, "relax": 0, "removeequalities": 0, "shift": 0}
COMMON |= {"radius": np.inf, "cachesolvers": 0, "showprogress": 0, "savesolverinput": 0}
COMMON |= {"savesolveroutput": 0, "convertconvexquad": 1, "allownonconvex": 1}
COMMON |= _group("builtin", tol_gap=1e-7, max_iterations=100, time_limit=None)
COMMON |= _group("sdpt3", gaptol=1e-7, inftol=1e-7, steptol=1e-6, maxit=50)
COMMON |= _group("sedumi", eps=1e-9, maxiter=150, bigeps=1e-3, numtol=5e-7)
COMMON |= _group("lmilab", reltol=1e-3, maxiter=100, feasradius=1e9, L=10)
COMMON |= _group("mosek", MSK_DPAR_INTPNT_CO_TOL_REL_GAP=1e-8, MSK_IPAR_INTPNT_MAX_ITERATIONS=400)
COMMON |= _group("bisection", absgaptol=1e-5, relgaptol=0.1, solver="")
COMMON |= _group("sos", model=0, newton=1, congruence=2, scale=1)

DEFAULTS = dict(COMMON)
DEFAULTS |= _unset("", "savedebug saveyalmipmodel assertgpnonnegativity thisisnotagp debugplot")
DEFAULTS |= _unset("", "expand allowmilp forceglobal dimacs beeponproblem mosektaskfile")
DEFAULTS |= _unset("sos.", "numblkdg numblkiterlimit postprocess csp extlp impsparse sparsetol")
DEFAULTS |= _unset("sos.", "inconsistent clean savedecomposition traceobj reuse")
DEFAULTS |= _unset("sdpt3.", "vers gam predcorr expon stoplevel sw2PC_tol use_corrprim printyes")
DEFAULTS |= _unset("sdpt3.", "scale_data schurfun schurfun_parms randnstate spdensity rmdepconstr")
DEFAULTS |= _unset("sdpt3.", "CACHE_SIZE LOOP_LEVEL cachesize linsys_options smallblkdim")
DEFAULTS |= _unset("sedumi.", "alg beta theta free sdp stepdif w mu vplot stopat denq denf")
DEFAULTS |= _unset("sedumi.", "bignumtol numlvlv maxradius")
DEFAULTS |= _unset("sedumi.chol.", "skip canceltol maxu abstol maxuden")
DEFAULTS |= _unset("sedumi.cg.", "maxiter restol refine stagtol qprec")

_ABSENT = """baron bintprog bmibnb bnb bonmin cbc cdcs cdd clp coneprog copt cplex csdp cutsdp daqp
    dsdp ecos filtersd fmincon fminsearch frlib glpk gurobi intlinprog ipopt kktqp knitro linprog
    lmirank logdetppa lpsolve lsqlin lsqnonneg nomad osqp penbmi penlab pensdp pop qpoases qsopt
    quadprog quadprogbb scip scs sdpa sdplr sdpnal snopt sparsecolo sparsepop vsdp xpress"""
_MODULES = "bilevel default kkt moment mosek mp mpcvx plot refiner robust slayer"
NOT_INSTALLED = frozenset(_ABSENT.split())
#: Groups in which any name is accepted, as it depends on what is installed beside YALMIP.
OPEN_GROUPS = NOT_INSTALLED | frozenset(_MODULES.split())
