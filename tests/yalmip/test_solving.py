"""What YALMIP was observed to do when models are solved and exported."""

from dataclasses import astuple

import by_hand
import numpy as np
import pytest
from scipy import linalg
from support import assert_close

import nslpv_compat as nc
from nslpv_compat import yalmip as ym
from nslpv_compat.yalmip.solving import settings

QUIET = ym.sdpsettings(verbose=0)


@pytest.mark.parametrize(
    ("model", "code"),
    [
        ("P >= I, 5", 0),
        ("[], t**2 + t", 0),
        ("[], []", 0),
        ("[P >= I, x.T @ x <= 1], trace(P) + (t - 1)**2", 0),
        ("[P >= I, P <= 0], None", 1),
        ("[P >= 1e-8 * I, P <= -1e-8 * I], None", 1),
        ("bmat([[t], [-1]]) >= 0, t", 1),
        ("P >= 0, -trace(P)", 2),
        ("[P >= 0, t >= 0], u", 2),
        ("[P >= I, P <= 0], t", 1),
        ("Q + Q.T >= I, trace(Q)", 0),
        ("[P >= 1e-10 * I, A.T @ P + P @ A >= 1e-10 * I], None", 1),
        ("[P >= 1e-6 * I, A.T @ P + P @ A >= 1e-6 * I], None", 1),
        ("[P <= -I], -logdet(P)", 1),
    ],
)
def test_codes(run, model, code):
    outcome = run(f"optimize({model}, ops)")
    assert outcome.problem == code
    assert outcome.info.startswith(ym.yalmiperror(code))
    assert outcome.solvertime >= 0 and outcome.yalmiptime >= 0


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("optimize(t * P >= I, None, ops)", -4, r"Constraint 1 .* P\[0,0\]\*t"),
        ("optimize(mpower(P, 2) <= I, None, ops)", -4, r"P\[0,0\]\*\*2"),
        ("optimize(t >= 0, -(t**2), ops)", -4, r"objective .* t\*\*2"),
        ("optimize((t * u <= 1).tag('area'), t, ops)", -4, r"'area' .* t\*u"),
        ("optimize(P >= I, max(eig(P)), ops)", -4, "eig"),
        ("optimize(norm(x) >= 1, None, ops)", 14, "norm is convex"),
        ("optimize(P >= I, -norm(P), ops)", 14, "bounded from above"),
        ("optimize(abs(P) >= 1, None, ops)", 14, "vec"),
        ("optimize(t >= 0, t, sdpsettings(solver='gurobi'))", -3, "not available"),
        ("optimize(t >= 0, t, sdpsettings(solver='nonsense'))", -9, "unknown"),
    ],
)
def test_refusals_name_their_cause(run, line, code, words):
    namespace = run("globals()")
    with pytest.warns(nc.Notice, match=words):
        exec(f"outcome = {line}", namespace)
    assert (namespace["outcome"].problem, namespace["outcome"].solvertime) == (code, 0)


@pytest.mark.filterwarnings("ignore::nslpv_compat.Notice")
def test_a_weakly_infeasible_model_is_not_called_solved(run):
    assert run("optimize([bmat([[t, 1], [1, u]]) >= 0, u == 0], None, ops).problem") in (1, 3, 4)


def test_other_solvers_names_select_ours_and_say_so_once(run, monkeypatch):
    monkeypatch.setattr(settings, "_ANNOUNCED", set())
    model = "optimize([P >= I, A.T @ P + P @ A <= -I], trace(P), sdpsettings(ops, 'solver', {}))"
    for name, limit in (("sdpt3", "maxit"), ("sedumi", "maxiter"), ("lmilab", "maxiter")):
        with pytest.warns(nc.Notice, match=f"stands in for {name}"):
            assert run(model.format(f"'gurobi,{name}'")).problem == 0
        assert run(model.format(f"'{name}', '{name}.{limit}', 2")).problem == 3
    loose, tight = (
        run(model.format(f"'sdpt3', 'sdpt3.gaptol', {gap}")).report for gap in (1e-2, 1e-9)
    )
    assert loose.iterations < tight.iterations


def test_mosek_without_a_licence_gives_yalmips_code(run, monkeypatch):
    mosek = pytest.importorskip("mosek")

    def refuse(*_):
        raise mosek.Error(mosek.rescode.err_missing_license_file, "no licence")

    monkeypatch.setattr(mosek.Env, "checkoutlicense", refuse)
    with pytest.warns(nc.Notice, match="no valid licence"):
        assert run("optimize(t >= 0, t, sdpsettings(solver='mosek')).problem") == -5
    assert run("optimize(t >= 0, t, sdpsettings(ops, 'solver', 'mosek,clarabel')).info").endswith(
        "(clarabel)"
    )


def test_an_lmi_that_only_zero_solves_warns(run):
    with pytest.warns(nc.Notice, match="proves nothing"):
        assert run("optimize([P >= 0, A.T @ P + P @ A >= 0], None, ops).problem") == 0
    assert run("optimize([P >= 0, A.T @ P + P @ A <= 0], None, ops).problem") == 0
    assert run("check([P >= 0, A.T @ P + P @ A <= 0]).primal").min() > 1e-3


def test_which_values_a_solve_changes(run):
    run("optimize(u >= 5, u, ops); optimize(R[0] >= 1, R[0], ops)")
    np.testing.assert_allclose(run("value(bmat([u, R[0], R[1]]))"), [[5, 1, np.nan]], rtol=1e-6)
    assert np.isfinite(run("optimize([P >= I, P <= 0], None, ops); value(P)")).all()
    assert run("optimize(x >= 1, x, ops).problem") == [0, 0]
    assert run("optimize(P >= 1, trace(P), ops); value(P)") == pytest.approx(
        np.ones((2, 2)), abs=1e-6
    )


@pytest.mark.parametrize(
    ("constraint", "objective", "expected"),
    [
        ("P >= I", "trace((I + 0.3 * (E + E.T)) @ P)", [[1, 0.3], [0.3, 1]]),
        ("t >= 1", "2 * t", 2),
        ("t <= 3", "-2 * t", 2),
        ("bmat([[t - 1], [2 - t]]) >= 0", "-3 * t", [[0], [3]]),
        (
            "R >= ones((2, 3))",
            "sum(sum(times([[1, 2, 3], [4, 5, 6]], R)))",
            [[1], [4], [2], [5], [3], [6]],
        ),
        ("u == 2", "5 * u", -5),
        ("0 * t + 2 - u == 0", "5 * u", 5),
        ("P == I", "sum(sum(P))", [[-1], [-2], [-1]]),
        ("Q == A", "sum(sum(times(A, Q)))", [[1, -2], [3, 4]]),
        ("norm(x) <= 1", "3 * x[0] + 4 * x[1]", 5),
        ("cone(x, 2)", "3 * x[0] + 4 * x[1]", [[5], [3], [4]]),
    ],
)
def test_duals(run, constraint, objective, expected):
    assert np.isnan(run(f"F = {constraint}; dual(F)")).all() and np.isnan(run("check(F)")).all()
    assert run(f"optimize(F, {objective}, ops).problem") == 0
    assert_close(run("dual(F)"), expected, 1e-4)
    primal, dual = run("checkset(F)")
    assert abs(primal[0]) < 1e-5 and dual[0] > -1e-7


def test_check_and_dual_of_a_list(run):
    run("assign(P, [[2, 1], [1, 2]]); assign(x, [3, -4]); assign(t, 7)")
    assert run("check([P >= 0, x >= 0, x == 0, cone(x, t)]).primal") == pytest.approx(
        [1, -4, -4, 2]
    )
    assert "primal residual" in run("repr(check(P >= 0))")
    with pytest.raises(nc.InputError, match="one constraint"):
        run("dual([P >= 0, t >= 0])")


@pytest.mark.parametrize(
    ("objective", "constraints", "sizes"),
    [
        ("norm(x, 1)", "", (5, 9, (), ())),
        ("norm(bmat([[x], [0], [2]]), 1)", "", (5, 9, (), ())),
        ("norm(bmat([[x], [x]]), 1)", "", (9, 17, (), ())),
        ("norm(x, inf)", "", (1, 8, (), ())),
        ("norm(x, 2)", "", (1, 0, (5,), ())),
        ("norm(R)", "", (1, 0, (), (5,))),
        ("norm(P)", "", (1, 0, (), (6,))),
        ("norm(R, 1)", "", (7, 15, (), ())),
        ("norm(R, inf)", "", (7, 14, (), ())),
        ("norm(P, 1)", "", (7, 21, (), ())),
        ("norm(diag(x), 1)", "", (11, 36, (), ())),
        ("norm(R, 'fro')", "", (1, 0, (7,), ())),
        ("norm(P, 'fro')", "", (1, 0, (10,), ())),
        ("norm(R, 'nuclear')", "", (10, 1, (), (5,))),
        ("abs(t)", "", (1, 2, (), ())),
        ("max(t, 0)", "", (1, 2, (), ())),
        ("sum(abs(x))", "", (4, 8, (), ())),
        ("sum(sum(abs(P)))", "", (6, 12, (), ())),
        ("max(x)", "", (1, 4, (), ())),
        ("-min(x)", "", (1, 4, (), ())),
        ("lambda_max(P)", "", (1, 0, (), (3,))),
        ("-lambda_min(P)", "", (1, 0, (), (3,))),
        ("sumk(P, 2)", "", (8, 1, (), (3, 3))),
        ("-geomean(P)", "", (9, 0, (3, 3, 3), (6,))),
        ("-geomean(x)", "", (3, 0, (3, 3, 3), ())),
        ("-sqrt(t)", "", (1, 0, (3,), ())),
        ("x.T @ x", "", (1, 0, (6,), ())),
        ("None", "x.T @ x <= 1", (0, 0, (5,), ())),
        ("None", "cone(x, t)", (0, 0, (5,), ())),
        ("None", "norm(x) <= t", (1, 1, (5,), ())),
        ("None", "norm(R) <= 1", (1, 1, (), (5,))),
        ("None", "norm(x, 1) <= t", (5, 10, (), ())),
        ("None", "norm(x, 1) <= 1, norm(x, 1) <= t", (5, 11, (), ())),
        ("None", "abs(x) <= 1", (4, 12, (), ())),
    ],
)
def test_operators_export_with_yalmips_sizes(run, objective, constraints, sizes):
    declared = run("x = sdpvar(4, 1); P = sdpvar(3); getvariables(P)[-1]")
    _, recovery, _, internal = run(f"export([{constraints}], {objective})")
    assert (
        sum(n > declared for n in recovery.used_variables),
        internal.K.l,
        internal.K.q,
        internal.K.s,
    ) == sizes


@pytest.mark.parametrize(
    "objective",
    [
        "norm(R, 1)",
        "norm(R, inf)",
        "norm(R)",
        "norm(R, 'fro')",
        "norm(R, '*')",
        "norm(vec(R), 1)",
        "norm(vec(R), inf)",
        "norm(vec(R), 3)",
        "norm(vec(R), 1.5)",
        "norm(repmat(vec(R), 30, 1))",
        "norm(x) ** 2",
        "max(abs(vec(R)))",
        "-min(min(R))",
        "lambda_max(P)",
        "-lambda_min(P)",
        "sumk(P, 1)",
        "sumk(vec(R), 3)",
        "-geomean(P)",
        "-geomean(bmat([[diag(P)], [t]]))",
        "-sqrt(t)",
        "-logdet(P)",
        "max(t**2, x.T @ x)",
        "(x.T @ (A.T @ A)) @ x",
    ],
)
def test_each_model_reaches_its_operators_value(run, objective):
    outcome = run(
        f"h = {objective}; optimize([P == [[3, 1], [1, 2]], R == [[1, -5, 3], [4, 2, -6]], "
        "x == [1, -2], t == 4], h, ops)"
    )
    assert outcome.problem == 0
    assert outcome.report.objective == pytest.approx(run("value(h)"), rel=1e-5)


def test_logdet_goes_to_a_solver_with_its_cone(run):
    assert run("optimize(trace(S) <= t, t - logdet(S), ops).info").endswith("(clarabel)")
    assert run("value(t)") == pytest.approx(2, rel=1e-3)
    with pytest.raises(nc.InputError, match="logdet"):
        run("export([], -logdet(S))")


def test_export_conventions(run):
    model, recovery, _, internal = run(
        "export([P >= I, cone(x, t), u >= 1, t + u == 3], 2 * u + 5)"
    )
    assert (astuple(internal.K), internal.f) == ((1, 1, (3,), (2,), 0), 5)
    assert recovery.used_variables == run("getvariables(bmat([P, x, bmat([[t], [u]])]))")
    assert internal.F_struc.toarray()[0].tolist() == [3, 0, 0, 0, 0, 0, -1, -1]
    assert (model.b == -internal.c).all() and (
        np.hstack([model.C, -model.A.toarray()]) == internal.F_struc.toarray()
    ).all()
    model = run(
        "export([P >= I, cone(x, t), u >= 1, t + u == 3], u, sdpsettings(solver='sdpt3')).model"
    )
    assert model.blk.tolist() == [["u", 1], ["l", 1], ["q", 3], ["s", 2]]
    assert model.A[3, 0].toarray()[:, :3] == pytest.approx(-np.diag([1, 2**0.5, 1]))
    assert run("export(t * P >= I).diagnostic.problem") == -4


def test_bisection_finds_the_decay_rate(run):
    for margin in ("I", "0"):
        assert (
            run(f"bisection([P >= {margin}, A.T @ P + P @ A <= -2 * t * P], -t, ops).problem") == 0
        )
        assert run("value(t)") == pytest.approx(2.5, abs=1e-4)
        assert run("check(A.T @ P + P @ A <= -2 * t * P).primal")[0] > -1e-7
    assert run(
        "bisection([P >= I, t * P >= 900 * P, t >= 5, t <= 1e3], t, ops); value(t)"
    ) == pytest.approx(900, abs=1e-4)
    assert run("bisection([P >= I, t * P >= 9 * P, t <= 5], t, ops).problem") == 21


def test_optimizer(run):
    solve = run(
        "optimizer([P >= I, Q.T @ P + P @ Q <= -t * I], trace(P), ops, [Q, t], [P, trace(P)])"
    )
    A = run("A")
    P, trace = solve(A, 100)
    assert_close(P, linalg.solve_continuous_lyapunov(A.T, -100 * np.eye(2)), 1e-5)
    assert trace == pytest.approx(np.trace(P))
    outputs, outcome = solve.solve([-A, 1])
    assert outcome.problem == 1 and np.isnan(outputs[0]).all() and np.isnan(run("value(P)")).all()


def control_problem(seed):
    """State feedback with a structured gain, a redundant variable, and sometimes no optimum."""
    rng, kind = np.random.default_rng(seed), seed % 4
    A, B = rng.normal(size=(3, 3)), rng.normal(size=(3, 2))
    if kind == 2:
        A[0], B[0] = [1, 0, 0], 0
    half, Y, t = ym.sdpvar(3, 3, "full"), ym.sdpvar(2, 3), ym.sdpvar(1)
    X = half + half.T if kind == 1 else ym.sdpvar(3)
    closed = A @ X + B @ Y
    F = [
        closed + closed.T <= -np.eye(3),
        ym.bmat([[X, Y.T], [Y, t * np.eye(2)]]) >= 0,
        X >= 0.1 * np.eye(3),
        Y[0, 0] == Y[1, 1],
    ]
    return F, ym.trace(X) + (-t if kind == 3 else t), (0, 0, 1, 2)[kind]


@pytest.mark.parametrize("seed", range(12))
def test_three_back_ends_agree(seed):
    F, objective, code = control_problem(seed)
    found = []
    for solver in ("builtin", "clarabel", "cvxopt"):
        assert ym.optimize(F, objective, ym.sdpsettings(QUIET, "solver", solver)).problem == code
        found.append(
            (ym.value(objective), np.concatenate([np.ravel(ym.dual(c)) for c in F]))
            if code == 0
            else None
        )
    for other in found[1:] if code == 0 else ():
        assert other[0] == pytest.approx(found[0][0], rel=1e-6)
        assert_close(other[1], found[0][1], 2e-3)  # duals converge like the square root of the gap


def mixed_model():
    F, objective, _ = control_problem(0)
    z = ym.sdpvar(3, 1)
    return [F, z >= [1, -1, 2]], objective + ym.norm(z) + 7


@pytest.mark.parametrize("name", ["model.mat", "model.dat-s"])
def test_files_hold_the_same_problem(name, tmp_path):
    F, objective = mixed_model()
    optimum = ym.optimize(F, objective, QUIET).report.objective
    nc.save_sdp(tmp_path / name, F, objective)
    constraints, cost, _ = nc.load_sdp(tmp_path / name)
    assert ym.optimize(constraints, cost, QUIET).report.objective == pytest.approx(
        optimum, rel=1e-6
    )


def test_picos_gets_the_same_problem():
    F, objective = mixed_model()
    problem = ym.to_picos(F, objective)
    problem.solve(solver="cvxopt")
    assert problem.value == pytest.approx(
        ym.optimize(F, objective, QUIET).report.objective, rel=1e-6
    )
    S = ym.sdpvar(2)
    assert (
        sum(
            "Exp" in type(c).__name__
            for c in ym.to_picos([S <= np.eye(2)], -ym.logdet(S)).constraints.values()
        )
        == 2
    )


SDPA = """* minimise y1 + 4 y2 with y1 y2 >= 1 and y1 <= 10
2 = mDIM
2 = nBLOCK
(2, -1) = bLOCKsTRUCT
{1.0, 4.0D0}
0 1 1 2 -1
0 2 1 1 -10
1 1 1 1 1
1 2 1 1 -1
2 1 2 2 1
"""


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_sdpa_text_as_people_write_it(encoding, tmp_path):
    (tmp_path / "p.dat-s").write_text(SDPA, encoding=encoding, newline="\r\n")
    constraints, cost, y = nc.load_sdp(tmp_path / "p.dat-s")
    assert ym.optimize(constraints, cost, QUIET).problem == 0
    assert_close(ym.value(y), [[2], [0.5]], 1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SDPA[:60], "cut short"),
        (SDPA + "3 1 1 1 1", "Line 11"),
        (SDPA + "1 1 1 1 2", "second"),
        ("hello", "Line 1"),
    ],
)
def test_bad_sdpa_text_is_named(text, message, tmp_path):
    (tmp_path / "p.dat-s").write_text(text)
    with pytest.raises(nc.InputError, match=message):
        nc.load_sdp(tmp_path / "p.dat-s")


@pytest.mark.slow
def test_method_1_by_hand_gives_table_1_and_the_steps_optima():
    system, margin = nc.example("network28"), 1e-6
    reports = {}
    reports["P3"], P = by_hand.p3(system, margin)
    P = nc.BlockDiagonal(system.structure, P)
    H = nc.method1_factors(system, P).H
    reports["P4"], X = by_hand.p4(H, margin)
    balanced = nc.balance(H, nc.BlockDiagonal(system.structure, X), P.inverse())
    reports["P1"], reports["P2"] = (
        by_hand.p1(H, margin)[0],
        by_hand.p2(balanced.system, 740, margin)[0],
    )
    reports["P5"], reports["P6"] = (
        by_hand.p5(system, margin)[0],
        by_hand.p6(nc.coprime_factors(system).H, margin)[0],
    )
    for name, theirs in nc.table1(system, margin=margin).items():
        assert reports[name].sizes == theirs.sizes
        assert reports[name].objective == pytest.approx(
            theirs.objective, rel=1e-5 if name == "P3" else 1e-4
        )
