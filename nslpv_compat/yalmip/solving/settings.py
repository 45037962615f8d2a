"""sdpsettings, and which of our solvers they choose."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError, SolverUnavailableError, give_notice
from ...solvers import SolverSettings
from ...solvers.settings import SOLVERS
from .lowering import Unsolvable

_DEFAULTS: dict[str, Any] = {
    "solver": "",
    "verbose": 1,
    "warning": 1,
    "debug": 0,
    "saveduals": 1,
    "warmstart": 0,
    "usex0": 0,
    "dualize": 0,
    "relax": 0,
    "removeequalities": 0,
    "shift": 0,
    "radius": np.inf,
    "cachesolvers": 0,
    "showprogress": 0,
    "savesolverinput": 0,
    "savesolveroutput": 0,
    "convertconvexquad": 1,
    "allownonconvex": 1,
    "builtin.tol_gap": 1e-7,
    "builtin.max_iterations": 100,
    "builtin.time_limit": None,
    "sdpt3.gaptol": 1e-7,
    "sdpt3.inftol": 1e-7,
    "sdpt3.steptol": 1e-6,
    "sdpt3.maxit": 50,
    "sedumi.eps": 1e-9,
    "sedumi.maxiter": 150,
    "sedumi.bigeps": 1e-3,
    "sedumi.numtol": 5e-7,
    "lmilab.reltol": 1e-3,
    "lmilab.maxiter": 100,
    "lmilab.feasradius": 1e9,
    "lmilab.L": 10,
    "mosek.MSK_DPAR_INTPNT_CO_TOL_REL_GAP": 1e-8,
    "mosek.MSK_IPAR_INTPNT_MAX_ITERATIONS": 400,
    "bisection.absgaptol": 1e-5,
    "bisection.relgaptol": 0.1,
    "bisection.solver": "",
    "sos.model": 0,
    "sos.newton": 1,
    "sos.congruence": 2,
    "sos.scale": 1,
}
#: For each solver's name: its option for the gap, and for the iteration limit.
_LIMITS = {
    "sdpt3": ("sdpt3.gaptol", "sdpt3.maxit"),
    "sedumi": ("sedumi.eps", "sedumi.maxiter"),
    "lmilab": ("lmilab.reltol", "lmilab.maxiter"),
    "mosek": ("mosek.MSK_DPAR_INTPNT_CO_TOL_REL_GAP", "mosek.MSK_IPAR_INTPNT_MAX_ITERATIONS"),
}
_NOT_INSTALLED = {
    "baron",
    "bmibnb",
    "bnb",
    "cdcs",
    "copt",
    "cplex",
    "csdp",
    "dsdp",
    "ecos",
    "fmincon",
    "glpk",
    "gurobi",
    "ipopt",
    "linprog",
    "osqp",
    "penbmi",
    "penlab",
    "quadprog",
    "scs",
    "sdpa",
    "sdplr",
    "sdpnal",
    "xpress",
}
#: These would change the model, so they cannot be ignored as the other unused options are.
_REFUSED = ("relax", "radius")
_ANNOUNCED: set[str] = set()


def _full_name(name: Any) -> str:
    if not isinstance(name, str):
        raise InputError(f"sdpsettings takes names and values in turn; {name!r} is no name.")
    wanted = name.lower()
    matches = [known for known in _DEFAULTS if known.lower() == wanted]
    matches = matches or [known for known in _DEFAULTS if known.lower().startswith(wanted)]
    if len(matches) != 1:
        problem = (
            f"could be {', '.join(matches)}"
            if matches
            else "is unknown; print sdpsettings() for the list"
        )
        raise InputError(f"The option {name!r} {problem}.")
    return matches[0]


class Options:
    """What `sdpsettings` returns. Read or set ``ops.verbose`` or ``ops.sdpt3.maxit``."""

    _values: dict[str, Any]
    _prefix: str

    def __init__(self, values: dict[str, Any], prefix: str = "") -> None:
        vars(self).update(_values=values, _prefix=prefix)

    def __getattr__(self, name: str) -> Any:
        full = "" if name.startswith("_") else self._prefix + name
        if full in _DEFAULTS:
            return self._values[full]
        if full and any(known.startswith(f"{full}.") for known in _DEFAULTS):
            return Options(self._values, f"{full}.")
        raise AttributeError(f"There is no option {name!r}.")

    def __setattr__(self, name: str, value: Any) -> None:
        name = _full_name(self._prefix + name)
        if name in _REFUSED and value != _DEFAULTS[name]:
            raise InputError(
                f"The option {name!r} is not supported; write its constraint into the model."
            )
        if name == "shift" and value:
            give_notice(
                "The option 'shift' is obsolete and has no effect; "
                "write the margin as >= eps * eye(n)."
            )
        self._values[name] = value

    def __repr__(self) -> str:
        return "\n".join(
            f"{name} = {value!r}"
            for name, value in self._values.items()
            if name.startswith(self._prefix)
        )


def sdpsettings(*pairs: Any, **options: Any) -> Options:
    """Options, as name-value pairs or keywords, optionally after earlier options to copy.

    Names are matched whatever their case, and by an unambiguous start. The solvers "sdpt3",
    "sedumi" and "lmilab" select the built-in one, which takes over their gap and iteration limit.

    Examples
    --------
    >>> ops = sdpsettings("solver", "sdpt3", "sdpt3.maxit", 80, verbose=0)
    >>> ops.sdpt3.maxit
    80
    """
    earlier = pairs[0] if pairs and isinstance(pairs[0], Options) else None
    result = Options(dict(_DEFAULTS if earlier is None else earlier._values))
    pairs = pairs[earlier is not None :]
    if len(pairs) % 2:
        raise InputError(f"The option {pairs[-1]!r} has no value.")
    for name, value in [*zip(pairs[::2], pairs[1::2], strict=True), *options.items()]:
        setattr(result, _full_name(name), value)
    return result


def as_options(options: Any) -> Options:
    if isinstance(options, Options):
        return options
    if options is None or isinstance(options, dict) or options == []:
        return sdpsettings(**(options or {}))
    raise InputError(f"The options must come from sdpsettings, not be {options!r}.")


def _settings_for(name: str, options: Options) -> SolverSettings:
    from ...solvers.picos import LicenceError, require_available

    if name not in (*SOLVERS, *_LIMITS):
        code, problem = (
            (-3, "is not available here") if name in _NOT_INSTALLED else (-9, "is unknown")
        )
        raise Unsolvable(code, f"The solver {name!r} {problem}; choose from {', '.join(SOLVERS)}.")
    try:
        require_available(name)
    except SolverUnavailableError as error:
        raise Unsolvable(-5 if isinstance(error, LicenceError) else -3, str(error)) from None
    if name not in (*SOLVERS, *_ANNOUNCED):
        _ANNOUNCED.add(name)
        give_notice(f"The built-in solver stands in for {name}, with its gap and iteration limit.")
    # Another solver's defaults suit its own method, so only what the script changed is taken over.
    values, limits = options._values, [options.builtin.tol_gap, options.builtin.max_iterations]
    for place, option in enumerate(_LIMITS.get(name, ())):
        limits[place] = limits[place] if values[option] == _DEFAULTS[option] else values[option]
    return SolverSettings(
        name=name if name in SOLVERS else "builtin",
        tol_gap=max(limits[0], 1e-12),
        max_iterations=limits[1],
        time_limit=options.builtin.time_limit,
    )


def chosen_solver(options: Options) -> SolverSettings:
    """The first usable solver in the option's comma-separated list."""
    failures = []
    for name in str(options.solver).lower().split(","):
        try:
            return _settings_for(name.strip(" +*") or "builtin", options)
        except Unsolvable as failure:
            failures.append(failure)
    raise failures[0]
