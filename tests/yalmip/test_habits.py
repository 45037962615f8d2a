"""What a hand port writes without thinking. Right values are Python's, NumPy's or closed forms."""

import builtins
import contextlib
import inspect
import itertools

import numpy as np
import pytest
from scipy import linalg, sparse

import nslpv_compat as nc
from nslpv_compat import yalmip as ym

SOLVED = "assign(P, [[1, 2], [2, 7]]); assign(x, [1, 2]); assign(t, 2); assign(u, 3)"


@pytest.mark.parametrize(
    "line",
    [
        *("max(1, 2, 9)", "min(5, 4, 1, 3)", "max([1, 5], [3, 2])", "max((2, 3))", "max('ab')"),
        *("max(['a', 'bb'], key=len)", "min([], default=4)", "max(k for k in range(3))"),
        *("max({1: 2, 3: 0})", "sum([1, 2], 10)", "sum([[1], [2]], [])", "sum(range(4), start=1)"),
        *("sum([])", "sum([True, True])", "abs(-3)", "abs(3 + 4j)", "max(2, 3.5)"),
    ],
)
def test_pythons_names_keep_their_meaning(run, line):
    assert repr(run(line)) == repr(eval(line, vars(builtins)))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("max(t, u, 1, x)", [[3], [3]]),
        ("min(P, 3, 2 * I)", [[1, 0], [0, 2]]),
        ("max(P, [], 2)", [[2], [7]]),
        ("max([P, 3 * I])", [[3, 2], [2, 7]]),
        ("sum(k * P for k in range(3))", [[3, 6], [6, 21]]),
        ("sum([I, A])", [[0, 2], [-3, -3]]),
        ("max(abs(eig(A)))", 10**0.5),
        ("blkdiag([x, t])", [[1, 0], [2, 0], [0, 2]]),
        ("cumsum(P, 2)", [[1, 3], [2, 9]]),
        ("diff(P)", [[1, 5]]),
        ("toeplitz(x, [t, u, 5])", [[1, 3, 5], [2, 1, 3]]),
        ("power(t, np.arange(3)).conj()", [[1], [2], [4]]),
        ("mpower(np.diag([4, 9]), 0.5)", [[2, 0], [0, 3]]),
        ("mldivide(ones((2, 1)), x)", 1.5),
        ("zeros((1, 2)) + len(x)", [[2, 2]]),
        ("recover(depends(t * u))", [[2], [3]]),
        ("getbase(A @ P + 1) @ bmat([[1], [recover(getvariables(P))]])", [[4], [-10], [13], [-33]]),
        ("B = blkvar(); B[0, 0] = t; B[0, 1] = x.T; B[1, 0] = 2 * x; B[1, 1] = P; B.T[0, 1]", 2),
        ("A[:1] @ polynomial(t, 1, nargout=3)[2]", 3),
        ("A @ coefficients(5 + 7 * t, t)", [[9], [-43]]),
        # These three are YALMIP 20230622's, under Octave.
        ("kyp([[1, 2], [3, 4]], [5, 6], P, eye(3))", [[15, 33, 17], [33, 65, 52], [17, 52, 1]]),
        ("replace(linearize(t**2 * u + t), [t, u], [0, 1])", -20),
        ("getbase(bmat([[2 * t + 1], [u]]))", [[1, 2, 0], [0, 0, 1]]),
    ],
)
def test_values(run, line, expected):
    *first, last = line.split("; ")
    found = run("; ".join([SOLVED, *first, f"value({last})"]))
    assert np.shape(found) == np.shape(expected) and np.allclose(found, expected)


def test_several_outputs_act_as_the_first(run):
    run("F = [t >= 1, u >= 3]; optimize(F + [t == 2, u == 7], None, ops)")
    assert run("min(check(F)), np.max(check(F))") == pytest.approx((1, 4))
    assert run("(check(F) >= 2).tolist()") == [False, True]
    assert run("p, d = check(F); p.shape, check(F).dual.shape") == ((2,), (2,))
    assert run("solvesos(sos(t**2 - 2 * t + u), u, ops).problem") == 0
    assert len(run("solvesos(sos(t**2 + u), u, ops, nargout=2)")) == 2
    run("optimize(coefficients(x[0] + x[1] * t - 3 - 4 * t, t) == 0, None, ops)")
    assert run("value(x)").ravel() == pytest.approx([3, 4])
    found, code = run("optimizer([t >= u, t <= 5], t, ops, u, t).solve(np.array([[1, 4, 9]]))")
    assert found[0, :2] == pytest.approx([1, 4], rel=1e-5) and list(code == 0) == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_sparse_matrices_are_read_as_dense_ones(kind):
    ym.assign(P := ym.sdpvar(2), V := np.array([[1.0, 2], [2, 7]]))
    M = np.array([[0.0, 3], [1, 0]])
    assert np.allclose(ym.value(kind(M) @ P @ kind(M) + kind(M) - (kind(M) - P)), M @ V @ M + V)
    assert np.allclose(ym.value(ym.blkdiag(kind(M), P)), linalg.block_diag(M, V))
    assert (kind(V) <= P).kind == (P >= kind(V)).kind == "semidefinite"


def test_no_raw_error_escapes(run):
    odd = run("[None, 'x', [P, P], P, 0, -1.5, {}, np.ones((2, 3, 2))]")
    for name in set(ym.__all__) - {"Sdpvar", "Constraint", "Diagnostics", "blkvar", "yalmip"}:
        function = getattr(ym, name)
        for arguments in [*zip(odd), *itertools.product(odd[1:5], odd)]:
            try:
                inspect.signature(function).bind(*arguments)
            except TypeError:
                continue
            with np.errstate(all="ignore"), contextlib.suppress(nc.NslpvError, nc.Notice):
                function(*arguments)
    for line in ("t / 0", "2**t", "t**'a'", "P >= 'a'", "P['a']", "len(R)", "trace([P, P])"):
        with pytest.raises(nc.InputError):
            run(line)


@pytest.mark.parametrize("margin", [0, 2.0**-52, 1e-6])
@pytest.mark.parametrize("solver", ["builtin", "clarabel"])
@pytest.mark.parametrize("seed", range(3))
def test_a_feasible_point_is_well_inside_and_gives_a_gain(seed, solver, margin):
    rng, X, Y = np.random.default_rng(seed), ym.sdpvar(4), ym.sdpvar(1, 4)
    A, B = rng.normal(size=(4, 4)), rng.normal(size=(4, 1))
    F = [X >= margin * np.eye(4), A @ X + B @ Y + (A @ X + B @ Y).T <= -margin * np.eye(4)]
    assert ym.optimize(F, None, ym.sdpsettings(verbose=0, solver=solver)).problem == 0
    assert ym.min(ym.check(F)) > 1e-4 and abs(ym.value(X)).max() < 1e5
    assert np.linalg.eigvals(A + B @ ym.mrdivide(ym.value(Y), ym.value(X))).real.max() < 0


@pytest.mark.parametrize("gain", [1, 1e2, 1e4, 1e6])
def test_a_large_point_does_not_excuse_an_infeasible_problem(run, gain):
    """The matrix's entries add up to 0, so it is never negative definite."""
    line = f"k = {gain} * u; M = bmat([[t - k, k], [k, -t - k]])"
    assert run(f"{line}; optimize([u >= 1e-6, M <= -1e-6 * I], None, ops).problem") != 0


@pytest.mark.parametrize(
    ("model", "cost", "least"),
    [
        ("[x.T @ x + 2 <= t * u, t >= 0, u >= 0, x >= 1]", "t + u", 4),
        ("[x.T @ x <= 2 * t**2, t >= 0.1, x >= 1]", "t", 1),
        ("[rcone(x, t, u), x >= 1]", "t + u", 2),
        ("[abs(P) <= 1]", "-sum(vec(P))", -4),
        ("[t >= x[0] + 2 * x[1], -1 <= x, x <= 2, uncertain(x)]", "t", 6),
        ("[t >= 3 * x[0] + x[1], x >= 0, sum(x) == 1, uncertain(x)]", "t", 3),
        ("[t >= 3 * x[0] - 4 * x[1], uncertain([norm(x, 1) <= 2])]", "t", 8),
        ("[abs(u - 2) <= 1, uncertain(u), t * u >= 1]", "t * u", 3),
        ("[P >= (1 + u) * I, 0 <= u, u <= 1e-9, uncertain(u)]", "trace(P)", 2),
    ],
)
def test_optima(run, model, cost, least):
    outcome = run(f"optimize({model}, {cost}, ops)")
    assert (outcome.problem, outcome.report.objective) == (0, pytest.approx(least, rel=1e-5))


def test_what_is_not_robust_or_convex_is_refused(run):
    for model, words in (
        ("[t >= u, u >= 0]", "bounded"),
        ("[t >= u * u, abs(u) <= 1]", "affinely"),
        ("[t >= -abs(u), abs(u) <= 1]", "affinely"),
        ("[t >= u, u * u <= 1]", "polytope"),
    ):
        with pytest.raises(nc.InputError, match=words):
            run(f"optimize({model} + [uncertain(u)], t, ops)")
    with pytest.warns(nc.Notice, match="not linear"):
        assert run("optimize([x.T @ x <= t * u, t >= 0], t, ops).problem") == -4


def test_bisection_steps_over_a_pole(run):
    assert run("bisection([u >= 1, u / t <= 0.5, t >= 0], t, ops); value(t)") == pytest.approx(
        2, abs=1e-4
    )


def test_tuning_options_are_accepted_and_slips_are_not():
    options = ym.sdpsettings("sedumi.cg.refine", 2, "gurobi.TimeLimit", 5, "expand", 0, "verb", 0)
    options.cplex.mip.display = 3
    assert (options.sedumi.cg.refine, options.gurobi.TimeLimit, options.cplex.mip.display) == (
        2,
        5,
        3,
    )
    with pytest.raises(nc.InputError, match="unknown"):
        ym.sdpsettings("sdpt3.maxitt", 1)


@pytest.mark.parametrize("cost", ["c", "C"])
def test_sedumis_square_matrix_is_never_transposed(tmp_path, cost):
    """A y <= c has its corner at (1, 2), where b'y = 5."""
    A, path = np.array([[1.0, 0], [1, 1]]), tmp_path / "lp.mat"
    nc.savemat(path, {"A": A, "b": [3, 1], cost: [1, 3], "K": {"l": 2}})
    model, quiet = nc.load_sdp(path), ym.sdpsettings(verbose=0)
    assert ym.optimize(*model[:2], quiet).report.objective == pytest.approx(-5, rel=1e-6)
    nc.savemat(path, {"A": A[:1], "b": 0, cost: 0, "K": {"l": 2}})
    assert nc.load_sdp(path).y.shape == (1, 1)
