"""Algorithm 1 and structured truncation, with every bound checked on a dense grid."""

from dataclasses import replace

import control
import exact_judge
import numpy as np
import pytest
from loops import assert_sound, values
from numpy.testing import assert_allclose

import nslpv_compat as nc
from nslpv_compat import interconnected as ic
from nslpv_compat.examples import _interconnected as examples
from nslpv_compat.interconnected import _iteration
from nslpv_compat.interconnected._step import Step
from nslpv_compat.interconnected.error import Objective


@pytest.mark.parametrize(
    ("seed", "continuous", "orders", "weights"),
    [
        (0, False, {"G1": 3}, {}),
        (1, False, {"G1": 1, "G2": 2}, {}),
        (2, True, {"G1": 2, "G2": 0}, {}),
        (3, False, {"G1": 2}, {"Wo": np.eye(1, 3), "Wi": np.eye(3, 1)}),
        (4, True, {"G2": 1}, {"Wo": (-1, 1, 1, 0.1), "Wi": np.diag([1, 5, 0.2])}),
    ],
)
def test_algorithm_1_is_stable_and_improves_its_start(
    stable_diagram, seed, continuous, orders, weights
):
    diagram = stable_diagram(seed, [(5, 2, 2), (4, 1, 1)], continuous)
    result = ic.reduce_diagram(diagram, orders, iterations=3, **weights)
    assert_sound(result)
    assert result.reduced.orders == diagram.orders | orders
    # No outside figure exists: 1% only tells a real gain from rounding.
    assert result.bound < 0.99 * result.history[0].bound
    for name in diagram.orders.keys() - orders.keys():
        assert np.array_equal(result.reduced[name].A, diagram[name].A)


def test_a_step_is_at_least_as_good_as_the_papers_inequality(stable_diagram):
    """Pose the paper's program as printed, with FIR filters and the whole of P and Q."""
    diagram, lmi = stable_diagram(5, [(2, 1, 1), (4, 1, 1)]), nc.lmi
    first = ic.truncate_alone(diagram, {"G2": 1})
    angles = np.linspace(0, np.pi, 20)
    points, K = np.exp(1j * angles), diagram.wiring[:2, :2]
    same = ic.Diagram(
        diagram.subsystems, np.block([[K, np.eye(2)], [np.eye(2), 0 * K]]), ["a", "b"], ["c", "d"]
    )
    S, N = values(ic.extended_system(same), points), values(diagram["G1"], points)[:, 0, 0]
    a, b, c, d = (getattr(first["G2"], letter).item() for letter in "ABCD")

    def real(M):
        return np.block([[M.real, -M.imag], [M.imag, M.real]])

    def factors(n, z, x0, x1, y0, y1):
        P = np.diag([n, y0 + y1 / z])
        return P, np.diag([1, x0 + x1 / z]) - P @ K

    def matrix(s, n, z, coefficients):
        (P, Q), Qj = factors(n, z, *coefficients), factors(n, z, 1, -a, d, b * c - a * d)[1]
        cross, gap = Qj @ Q.conj().T, Q @ s - P
        return real(
            np.block([[cross + cross.conj().T - Qj @ Qj.conj().T, gap], [gap.conj().T, 0 * K]])
        )

    unknowns, square, constraints = [lmi.scalar() for _ in range(4)], lmi.scalar(), []
    for at in zip(S, N, points, strict=True):
        fixed = matrix(*at, np.zeros(4))
        total = fixed + square * np.diag([0, 0, 1, 1] * 2)
        for unknown, unit in zip(unknowns, np.eye(4), strict=True):
            total = total + unknown * (matrix(*at, unit) - fixed)
        constraints.append(lmi.positive_definite((total + total.T) / 2))
    printed = lmi.Problem(constraints, square).solve().report.objective ** 0.5

    step = Step(
        Objective(same),
        first._models,
        [1],
        ic.loop_error(same, same.replaced({"G2": first["G2"]})),
        1e-6,
    )
    gamma, changes = step.solve(angles, "builtin")
    moved = ic.extended_system(same.replaced({"G2": step.moved(changes, 1)[1]}))
    reached = np.linalg.norm(S - values(moved, points), 2, axis=(1, 2)).max()
    assert reached <= gamma * (1 + 1e-6) and gamma <= printed * (1 + 1e-6) < step.level_on(angles)


def test_a_grid_that_misleads_cannot_spoil_the_result(monkeypatch):
    monkeypatch.setattr(_iteration, "_merged", lambda *grids: np.array([2.0, 2.5, 3.0]))
    result = ic.reduce_diagram(examples.controller_loop(0.01), {"controller": 6}, iterations=2)
    assert result.history[1].gamma < result.bound / 10 and result.history[1].step < 1
    assert_sound(result)


@pytest.mark.parametrize("example", [examples.controller, examples.three_blocks])
def test_the_examples_hold(example):
    assert [figure.verdict for figure in example()] == ["ours"] * 3


def test_a_search_finds_a_start_where_every_truncation_destabilises():
    diagram, orders = examples.controller_loop(0.01), {"controller": 3}
    with pytest.raises(nc.InfeasibleError, match="The reduced loop is not stable"):
        ic.loop_error(diagram, ic.truncate_alone(diagram, orders))
    with pytest.raises(nc.InfeasibleError, match=r"After structured truncation.*iterative"):
        ic.structured_truncation(diagram, orders)
    with pytest.raises(nc.InfeasibleError, match="with the given start is not stable"):
        ic.reduce_diagram(diagram, orders, start=ic.truncate_alone(diagram, orders))
    result = ic.reduce_diagram(diagram, orders, iterations=3)
    assert "search" in result.start
    assert_sound(result)


def test_an_unstable_plant_and_a_controller_with_an_integrator(feedback_loop):
    s = control.tf("s")
    diagram = feedback_loop(1 / (s - 1), (5 + 2 / s) * (s / 10 + 1) / (s / 12 + 1))
    start = {"K": 5 + 1 / s}
    result = ic.reduce_diagram(diagram, {"K": 1}, start=start)
    assert_sound(result)
    assert result.history[0].bound == ic.loop_error(diagram, diagram.replaced(start))
    # A floor on our own progress from the start, as the paper has no example.
    assert result.bound < 0.9 * result.history[0].bound


def test_structured_truncation_is_the_truncation_of_the_joint_factors(stable_diagram):
    diagram = stable_diagram(6, [(5, 1, 2), (4, 1, 1)])
    result = ic.structured_truncation(diagram, {"G1": 3, "G2": 2})
    assert_sound(result)
    joint = ic.coprime_factors(diagram).realisation
    balanced = nc.balance(joint, nc.controllability_gramian(joint), nc.observability_gramian(joint))
    points = np.exp(1j * np.linspace(0, 3, 9))
    PQ = values(nc.truncate(balanced, (3, 2)).system.stages[0], points)
    expected = np.linalg.solve(PQ[:, :, 2:], PQ[:, :, :2])
    assert_allclose(values(ic.extended_system(result.reduced), points), expected, atol=1e-7)


def test_truncating_alone_is_ordinary_balanced_truncation(stable_diagram):
    diagram = stable_diagram(7, [(5, 1, 2), (2, 1, 1)])
    G, points = diagram["G1"].to_system(), np.exp(1j * np.linspace(0, 3, 9))
    balanced = nc.balance(G, nc.controllability_gramian(G), nc.observability_gramian(G))
    expected = values(nc.truncate(balanced, 2).system.stages[0], points)
    assert_allclose(
        values(ic.truncate_alone(diagram, {"G1": 2})["G1"], points), expected, atol=1e-7
    )


def test_a_tolerance_chooses_the_orders():
    diagram = examples.controller_loop()
    result = ic.reduce_diagram(diagram, ["controller"], tol=0.09, iterations=2)
    # Order 4 is our own result, and no known optimum: it guards against needing more states.
    assert result.bound <= 0.09 and result.reduced.orders == {"plant": 8, "controller": 4}
    with pytest.raises(nc.UndecidedError, match="No reduction with a bound within"):
        ic.reduce_diagram(diagram, ["controller"], tol=1e-9, method="structured")
    with pytest.raises(nc.UndecidedError, match="above the tolerance"):
        ic.reduce_diagram(diagram, {"controller": 4}, tol=1e-9, iterations=0)


def test_redundant_states_go_at_no_cost(feedback_loop):
    K = np.diag([0.3, 0.3, 0.2]), [[1], [1], [0]], [[0.1, 0.1, 1]]
    result = ic.reduce_diagram(feedback_loop((0.5, 1, 1), K), {"K": 1})
    assert result.bound < 1e-8 and result.verify()


def test_verify_refutes_a_false_bound_and_an_unstable_loop(feedback_loop, forbid_sdp):
    diagram = feedback_loop((0.5, 1, 1), (0.2, 1, 0.3))
    result = ic.reduce_diagram(diagram, {"K": 0})
    forbid_sdp()
    assert result.verify()
    assert not replace(result, bound=0.999 * result.bound).verify()
    verdict = replace(result, reduced=diagram.replaced({"K": 9}), bound=1e9).verify()
    assert not verdict and "reduced loop is not stable" in verdict.reason


def test_an_order_with_no_stabilising_start(feedback_loop):
    # No gain stabilises a double integrator.
    diagram = feedback_loop(control.tf(1, [1, 0, 0]), control.tf([3, 1], [1, 3]))
    with pytest.raises(nc.UndecidedError, match=r"No stabilising start.*K at order 0.*Raise"):
        ic.reduce_diagram(diagram, {"K": 0})


def test_an_unstable_starting_loop(feedback_loop):
    with pytest.raises(nc.InfeasibleError, match="starting loop is not stable: it has a pole at"):
        ic.reduce_diagram(feedback_loop((2, 1, 1), (0.2, 1, 0.1)), {"K": 0})
    with pytest.raises(nc.UndecidedError, match="within rounding of the boundary"):
        ic.reduce_diagram(feedback_loop((1 - 1e-13, 1, 1), (0.2, 1, 0)), {"K": 0})


@pytest.mark.parametrize(
    ("orders", "options", "message"),
    [
        ({"C": 0}, {}, "no subsystem 'C'; choose from P, K"),
        ({"K": 1}, {}, "remove no state"),
        ({"K": -1}, {}, "whole numbers"),
        (2, {}, "by name"),
        ({"K": 0}, {"method": "bt"}, "Unknown method"),
        ({"K": 0}, {"Wo": np.eye(3)}, "Wo has 3 columns.*y, z:K.u"),
        ({"K": 0}, {"Wi": (2, 1, 1)}, "Wi is not stable"),
        ({"K": 0}, {"Wi": 0}, "Wi is zero"),
        ({"K": 0}, {"Wo": control.tf(1, [1, 1])}, "sample times are mixed"),
        ({"K": 0}, {"start": {"K": (0.1, 1, 0.1)}}, "has 1 states; give at most 0"),
    ],
)
def test_bad_requests_get_a_clear_message(feedback_loop, orders, options, message):
    with pytest.raises(nc.InputError, match=message):
        ic.reduce_diagram(feedback_loop((0.5, 1, 1), (0.2, 1, 0.3)), orders, **options)


def test_fast_sampling_gives_the_continuous_answer(feedback_loop):
    s = control.tf("s")
    parts = control.ss(1 / (s**2 + s + 1)), control.ss(0.1 * (s + 3) / (s * (s + 1) * (s / 9 + 1)))
    continuous, sampled = (
        feedback_loop(*parts),
        feedback_loop(*(control.c2d(G, 1e-5) for G in parts)),
    )
    bounds = [ic.reduce_diagram(diagram, {"K": 2}).bound for diagram in (continuous, sampled)]
    # The reference is the continuous diagram; 2% allows the iteration another path.
    assert bounds[1] == pytest.approx(bounds[0], rel=0.02)
    assert ic.structured_truncation(sampled, {"K": 2}).verify()


@pytest.mark.parametrize("speed", [1e6, 1e10, 1e13])
def test_a_stiff_controller_in_a_loop(feedback_loop, speed):
    K = control.ss(
        control.tf([1, 1], [1, 2]) * control.tf(10, [1, 10]) * control.tf(speed, [1, speed])
    )
    result = ic.reduce_diagram(feedback_loop(control.ss(-1, 1, 1, 0), K), {"K": 2}, iterations=2)
    plant, *controllers = (
        exact_judge.balls(part.to_system())
        for part in (result.full["P"], result.full["K"], result.reduced["K"])
    )
    for frequency in (0, 1, 30):
        g, k, small = (
            exact_judge.response(p, frequency, True)[0, 0] for p in (plant, *controllers)
        )
        assert abs(complex(g * k / (1 + g * k) - g * small / (1 + g * small))) <= result.bound
    assert result.bound < 100 / speed + 1e-9 and result.verify()
