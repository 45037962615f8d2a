"""sdpsettings, and which of our solvers they choose."""

from __future__ import annotations

from typing import Any

from ...errors import InputError, SolverUnavailableError, give_notice
from ...solvers import SolverSettings
from ...solvers.settings import SOLVERS
from ..expressions.calls import guarded
from ._option_names import COMMON, DEFAULTS, NOT_INSTALLED, OPEN_GROUPS
from .lowering import Unsolvable

#: For each solver's name: its option for the gap, and for the iteration limit.
_LIMITS = {
    "sdpt3": ("sdpt3.gaptol", "sdpt3.maxit"),
    "sedumi": ("sedumi.eps", "sedumi.maxiter"),
    "lmilab": ("lmilab.reltol", "lmilab.maxiter"),
    "mosek": ("mosek.MSK_DPAR_INTPNT_CO_TOL_REL_GAP", "mosek.MSK_IPAR_INTPNT_MAX_ITERATIONS"),
}
#: These would change the model, so they cannot be ignored as the other unused options are.
_REFUSED = ("relax", "radius")
_ANNOUNCED: set[str] = set()


def _full_name(name: Any) -> str:
    if not isinstance(name, str):
        raise InputError(f"sdpsettings takes names and values in turn; {name!r} is no name.")
    wanted = name.lower()
    matches = [name] if name in DEFAULTS else [k for k in DEFAULTS if k.lower() == wanted]
    group, _, rest = name.partition(".")
    if not matches and rest and group.lower() in OPEN_GROUPS:
        return f"{group.lower()}.{rest}"
    for names in (COMMON, DEFAULTS):
        matches = matches or [known for known in names if known.lower().startswith(wanted)]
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
        if full in self._values:
            return self._values[full]
        is_open = full in OPEN_GROUPS or (
            self._prefix.count(".") == 1 and full.partition(".")[0] in OPEN_GROUPS
        )
        if full and (is_open or any(known.startswith(f"{full}.") for known in DEFAULTS)):
            return Options(self._values, f"{full}.")
        raise AttributeError(f"There is no option {name!r}.")

    def __setattr__(self, name: str, value: Any) -> None:
        name = _full_name(self._prefix + name)
        if name in _REFUSED and value != DEFAULTS[name]:
            raise InputError(
                f"The option {name!r} is not supported; write its constraint into the model."
            )
        if name == "shift" and value:
            give_notice(
                "The option 'shift' is obsolete and has no effect; "
                "write the margin as >= eps * eye(n)."
            )
        self._values[name] = value

    def with_option(self, name: str, value: Any) -> Options:
        """A copy with one option changed, or with a group that was changed in this way."""
        changed = Options(
            dict(value._values if isinstance(value, Options) else self._values), self._prefix
        )
        if not isinstance(value, Options):
            setattr(changed, name, value)
        return changed

    def __repr__(self) -> str:
        return "\n".join(
            f"{name} = {value!r}"
            for name, value in self._values.items()
            if name.startswith(self._prefix)
        )


@guarded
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
    result = Options(dict(DEFAULTS if earlier is None else earlier._values))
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
    from ...solvers.libraries.mosek import LicenceError, require_available

    if name not in (*SOLVERS, *_LIMITS):
        code, problem = (
            (-3, "is not available here") if name in NOT_INSTALLED else (-9, "is unknown")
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
        limits[place] = limits[place] if values[option] == DEFAULTS[option] else values[option]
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
