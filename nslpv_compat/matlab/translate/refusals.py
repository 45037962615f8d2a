"""What is not translated, and why."""

from __future__ import annotations

_KINDS = {
    "runs text as code": "eval evalc evalin assignin inline str2num",
    "calls the shell": "system unix dos perl pyrun pyrunfile winopen web",
    "deletes or moves files": "delete rmdir movefile unlink",
    "needs Simulink": "sim simset open_system load_system close_system "
    "set_param get_param linmod Simulink",
    "needs the symbolic toolbox": "syms sym subs simplify expand vpa solve coeffs "
    "collect matlabFunction laplace ilaplace int pretty symvar",
    "needs LMI Lab": "setlmis lmivar lmiterm getlmis newlmi feasp mincx gevp dec2mat "
    "decnbr defcx evallmi showlmi",
    "needs CVX": "cvx_begin cvx_end cvx_solver cvx_precision cvx_quiet cvx_status cvx_optval",
}
_REASONS = {name: reason for reason, names in _KINDS.items() for name in names.split()}


class Refused(Exception):
    """The statement at hand cannot be translated. The message is the reason."""


def is_refused(name: str) -> bool:
    return name in _REASONS


def refusal(name: str) -> Refused:
    unknown = "is no variable, no file on the path and no function of the library"
    return Refused(f"{name} {_REASONS.get(name, unknown)}")
