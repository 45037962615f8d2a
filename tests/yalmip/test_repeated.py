"""A prepared model gives what the same model gives when it is written out with numbers."""

import numpy as np
import pytest

from nslpv_compat import yalmip as y
from nslpv_compat.yalmip.solving import lowering

QUIET = y.sdpsettings(verbose=0)
MODELS = {
    "in a constant": lambda x, p: ([x[0] + x[1] == p, y.norm(x) <= 9], x.T @ x + x[0]),
    "in the cost": lambda x, p: ([y.norm(x, 1) <= 1], (x[0] - p) ** 2 + p**2 * x[1] ** 2 + x[1]),
    "in a product": lambda x, p: ([p * x[0] + x[1] >= 1, x <= 3, y.norm(x) <= 4], x[1]),
    "in an operator": lambda x, p: ([y.abs(x[0] - p) <= 1, x[1] >= 0], x[0] + x[1]),
    "in a divisor": lambda x, p: ([x[0] / (p + 5) >= 1, x[1] >= 0], x[0] + x[1]),
    "in a matrix": lambda x, p: ([y.bmat([[x[0], p], [p, 1 + p * x[1]]]) >= 0, x <= 2], x[0]),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_call_is_a_fresh_solve(name):
    x, p = y.sdpvar(2, 1), y.sdpvar(1)
    constraints, cost = MODELS[name](x, p)
    solve = y.optimizer(constraints, cost, QUIET, p, cost)
    for number in (1.5, 0.0, 0.25, 1.5):
        written_out, its_cost = MODELS[name](x, number)
        assert y.optimize(written_out, its_cost, QUIET).problem == 0
        assert solve(number) == pytest.approx(y.value(its_cost), abs=1e-5)
    assert all(np.isnan(y.dual(constraint)).all() for constraint in constraints)


def test_what_no_parameter_touches_is_turned_into_cones_once(monkeypatch):
    x, p, calls = y.sdpvar(2, 1), y.sdpvar(1), []
    quadratic = lowering._Lowering._quadratic
    monkeypatch.setattr(
        lowering._Lowering, "_quadratic", lambda *given: calls.append(1) or quadratic(*given)
    )
    solve = y.optimizer([x[0] + x[1] == p], x.T @ x, QUIET, p, x[0])
    assert [solve(number) for number in (2.0, 4.0, 6.0)] == pytest.approx([1, 2, 3], rel=1e-3)
    assert len(calls) == 1
