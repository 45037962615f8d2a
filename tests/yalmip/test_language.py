"""What YALMIP was observed to do when expressions and constraints are built."""

import warnings

import numpy as np
import pytest

import nslpv_compat as nc
from nslpv_compat import yalmip as ym


def exported(constraints):
    K = ym.export(constraints).internalmodel.K
    return {name: getattr(K, name) for name in "flqs" if getattr(K, name)}


@pytest.mark.parametrize(
    ("line", "cones", "warns"),
    [
        *[
            (line, {"s": (2,)}, False)
            for line in (
                "P >= 0",
                "A.T @ P + P @ A <= 0",
                "Q + Q.T >= 0",
                "P >= [[1, 2], [2, 1]]",
                "P >= 1",
                "P >= t",
                "t >= I",
                "I <= P",
                "t * I >= 0",
                "t * ones((2, 2)) >= 0",
                "diag(x) >= 0",
                "sdpvar(2, 2, 'diagonal') >= 0",
                "sdpvar(2, 2, 3)[:, :, 1] >= 0",
                "P + 1e-16 * E * t >= 0",
                "1e8 * P + 1e-8 * E @ P >= 0",
                "[P >= 0, sdpvar(0) >= 0]",
                "[[], P >= 0, True]",
                "[] + (P >= 0)",
            )
        ],
        *[
            (line, {"l": 4}, True)
            for line in (
                "Q >= 0",
                "A @ P >= 0",
                "P >= A",
                "times(P, A) >= 0",
                "t >= A",
                "1e-12 * Q >= 0",
                "1e-9 * Q >= 0",
                "P + 1e-9 * E >= 0",
            )
        ],
        ("bmat([[P, x], [x.T, t]]) >= 0", {"s": (3,)}, False),
        ("blkdiag(P, t) >= 0", {"s": (3,)}, False),
        ("bmat([[P, x], [-x.T, t]]) >= 0", {"l": 9}, True),
        ("bmat([[P, Q], [Q, P]]) >= 0", {"l": 16}, True),
        ("triu(P) >= 0", {"l": 3}, True),
        ("P[0, 1] = 0; P >= 0", {"l": 3}, True),
        ("P[2, 2] = t; P >= 0", {"s": (3,)}, False),
        ("t >= 0", {"l": 1}, False),
        ("x >= 0", {"l": 2}, False),
        ("x >= np.array([1, 2])", {"l": 2}, False),
        ("R >= 0", {"l": 6}, False),
        ("P[:] >= 0", {"l": 4}, False),
        ("sdpvar(2, 2, 3) >= 0", {"l": 12}, False),
        ("[0 <= P, P <= 1]", {"s": (2, 2)}, False),
        ("[P >= 0, P >= 0]", {"s": (2, 2)}, False),
        ("(P >= 0) + (t >= 0) + [u >= 0]", {"l": 2, "s": (2,)}, False),
        ("(P >= 0) & (t >= 0)", {"l": 1, "s": (2,)}, False),
        ("[P >= 0, 1]", {"s": (2,)}, True),
        ("P == I", {"f": 3}, False),
        ("P == 0", {"f": 3}, False),
        ("Q == I", {"f": 4}, False),
        ("P == A", {"f": 4}, False),
        ("bmat([[t], [1]]) >= 0", {"l": 1}, False),
        ("x <= np.array([[inf], [1]])", {"l": 1}, False),
        ("[t >= [], u >= 0]", {"l": 1}, False),
        ("B = blkvar(); B[0, 0] = P; B[0, 1] = x; B[1, 1] = 0; B >= 0", {"s": (3,)}, False),
        (
            "B = blkvar(); B[0, 0] = B[1, 1] = P; B[0, 1] = B[1, 0] = Q; sdpvar(B) >= 0",
            {"l": 16},
            True,
        ),
    ],
)
def test_what_a_comparison_means(run, line, cones, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert exported(run(line)) == cones
    assert bool(caught) is warns


@pytest.mark.parametrize("k", [1, 100, 1e4, 1e8])
def test_rounding_never_turns_an_lmi_into_rows(k):
    rng = np.random.default_rng(0)
    X, T, B = ym.sdpvar(6), k * rng.normal(size=(6, 6)), rng.normal(size=(6, 6))
    assert (T.T @ (B.T @ X + X @ B) @ T + T.T @ (B @ B.T) @ T <= 0).kind == "semidefinite"


def test_nonlinear_symmetric_matrices_are_lmis_too(run):
    assert run("(times(P, P) >= 0).kind") == "semidefinite"
    # YALMIP calls this one an LMI too, and then cannot solve it.
    assert run("(abs(P) <= 1).kind") == "entry-wise"


def test_strict_inequalities_say_how_they_are_treated(run):
    for line in ("P > 0", "t < 1", "x > 0"):
        with pytest.warns(nc.Notice, match="margin of 1e-9"):
            run(line)
    with pytest.warns(nc.Notice):
        assert run("optimize([P > 0, (-A).T @ P + P @ -A < 0], None, ops).problem") == 1


def test_tags(run):
    assert run(
        "F = [t >= 0, (t <= 3).tag('ub'), {'more': [u >= 0, u <= 1]}]; tagged(F, 'ub')[0] is F[1]"
    )
    assert run("len(tagged(F, 'more'))") == 2


@pytest.mark.parametrize(
    ("line", "pattern"),
    [
        ("sdpvar(3)", [[1, 2, 3], [2, 4, 5], [3, 5, 6]]),
        ("sdpvar(3, 3, 'sy')", [[1, 2, 3], [2, 4, 5], [3, 5, 6]]),
        ("sdpvar(2, 3)", [[1, 3, 5], [2, 4, 6]]),
        ("sdpvar(2, 2, 'f')", [[1, 3], [2, 4]]),
        ("sdpvar(3, 3, 'sk')", [[0, 1, 2], [-1, 0, 3], [-2, -3, 0]]),
        ("sdpvar(3, 3, 'diag')", np.diag([1, 2, 3])),
        ("sdpvar(3, 3, 'toeplitz')", [[1, 2, 3], [2, 1, 2], [3, 2, 1]]),
        ("sdpvar(3, 3, 'hankel')", [[1, 2, 3], [2, 3, 0], [3, 0, 0]]),
        ("sdpvar(2, 2, 'hermitian')", [[1, 2], [2, 3]]),
        ("sdpvar(2, 2, 1)", [[1, 2], [2, 3]]),
        ("sdpvar(2, 2, 3)[:, :, 2]", [[7, 8], [8, 9]]),
        ("sdpvar(2, 2, 3, 'full')[:, :, 2]", [[9, 11], [10, 12]]),
        ("sdpvar(2, 3, 2)[1, :, 1]", [[8, 10, 12]]),
        ("sdpvar(2, 2, 2, 2)[:, :, 1, 1]", [[10, 11], [11, 12]]),
        ("sdpvar([2, 3])[1][0, :]", [[4, 5, 6]]),
        ("sdpvar([2, 3], [2, 3])[0]", [[1, 2], [2, 3]]),
        ("sdpvar([2, 3], [2, 1])[0]", [[1, 3], [2, 4]]),
        ("sdpvar([2, 2], [2, 2], 'full')[1]", [[5, 7], [6, 8]]),
    ],
)
def test_declarations_number_their_scalars_as_yalmip_does(run, line, pattern):
    variable = run(f"yalmip('clear'); {line}")
    numbers = np.zeros(variable.shape)
    for at in np.ndindex(variable.shape):
        if isinstance(entry := variable[at], ym.Sdpvar):
            numbers[at] = (
                ym.getvariables(entry)[0] * ym.export([entry >= 0]).internalmodel.F_struc[0, 1]
            )
    assert (numbers == pattern).all()


@pytest.mark.parametrize(
    ("line", "shape", "numeric"),
    [
        ("sdpvar(0)", (0, 0), True),
        ("sdpvar(0, 3)", (0, 3), True),
        ("sdpvar(3, 0, 'full')", (3, 0), True),
        ("sdpvar([2, 0], [2, 0])[1]", (0, 0), True),
        ("sdpvar(1, 1, 'skew')", (), True),
        *[
            (line, (2, 2), False)
            for line in (
                "bmat([P, []])",
                "bmat([[P], []])",
                "bmat([P, Z(2, 0)])",
                "bmat([[P], [Z(0, 2)]])",
                "bmat([P, Z(3, 0)])",
                "bmat([P, Z(0, 3)])",
                "bmat([[P], [Z(0, 5)]])",
                "bmat([[P, Z(2, 0)], [Z(0, 2), Z(0, 0)]])",
                "blkdiag(P, [])",
                "blkdiag([], P)",
                "blkdiag(P, sdpvar(0))",
            )
        ],
        ("blkdiag(P, Z(0, 2))", (2, 4), False),
        ("blkdiag(P, Z(2, 0))", (4, 2), False),
        ("blkdiag(Z(1, 0), P)", (3, 2), False),
        ("P @ Z(2, 0)", (2, 0), True),
        ("Z(0, 2) @ P", (0, 2), True),
        ("t * Z(2, 0)", (2, 0), True),
        ("t + []", (0, 0), True),
        ("t * []", (0, 0), True),
        ("t * eye(0)", (0, 0), True),
        ("P - P", (2, 2), True),
        ("0 * P", (2, 2), True),
        ("mpower(P, 0)", (2, 2), True),
        ("Y = sdpvar(3); Y[0, :] = []; Y", (2, 3), False),
        ("del R[:, 1]; R", (2, 2), False),
    ],
)
def test_sizes_and_empties(run, line, shape, numeric):
    result = run(line)
    assert (np.shape(result), not isinstance(result, ym.Sdpvar)) == (shape, numeric)


VALUES = {
    "P": [[3.0, 1], [1, 2]],
    "Q": [[1.0, -2], [4, 3]],
    "R": [[1.0, -5, 3], [4, 2, -6]],
    "x": [[1.0], [-2]],
    "t": 4.0,
}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("P + 1", "P + 1"),
        ("t + I", "t + I"),
        ("t * A - P / 2", "t * A - P / 2"),
        ("A @ Q.T @ A", "A @ Q.T @ A"),
        ("np.array([1, 2]) @ Q @ np.array([3, 4])", "np.array([1, 2]) @ Q @ np.array([3, 4])"),
        ("mrdivide(P, A)", "P @ la.inv(A)"),
        ("mldivide(A, P)", "la.solve(A, P)"),
        ("kron(A, R)", "np.kron(A, R)"),
        ("kron(R, A)", "np.kron(R, A)"),
        ("kron(P, Q)", "np.kron(P, Q)"),
        ("(A @ P) * t", "A @ P * t"),
        ("P / t", "P / t"),
        ("1 / t", "1 / t"),
        ("1 / (t + 1)", "1 / (t + 1)"),
        ("(t - 1) ** 3", "27"),
        ("mpower(Q, 3)", "Q @ Q @ Q"),
        ("power(P, 2)", "P**2"),
        ("x.T @ P @ x", "(x.T @ P @ x).item()"),
        ("sqrt(t)", "2"),
        ("det(Q)", "11"),
        ("eig(P)", "la.eigvalsh(P)[:, None]"),
        ("geomean(P)", "5**0.5"),
        ("logdet(P)", "np.log(5)"),
        ("trace(R)", "3"),
        ("sum(R)", "[[5, -3, -3]]"),
        ("sum(R, 2)", "[[-1], [0]]"),
        ("sum(x)", "-1"),
        ("sum([P, Q, P])", "2 * P + Q"),
        ("max(R)", "[[4, 2, 3]]"),
        ("min(R, [], 2)", "[[-5], [-6]]"),
        ("max(x, 0)", "[[1], [0]]"),
        ("abs(R)", "np.abs(R)"),
        ("diag(Q)", "[[1], [3]]"),
        ("diag(x, 1)", "np.diag([1, -2], 1)"),
        ("vec(Q)", "[[1], [4], [-2], [3]]"),
        ("reshape(R, 3, [])", "R.reshape(3, 2, order='F')"),
        ("repmat(x, 1, 2)", "np.hstack([x, x])"),
        ("Q[2]", "-2"),
        ("R[-1, :]", "R[-1:]"),
        ("R[[0, 1], [0, 2]]", "R[:, [0, 2]]"),
        ("R[np.array([[1, 0, 1], [1, 0, 0]], bool)]", "[[1], [4], [3]]"),
        ("bmat([[P, x], [x.T, 0]])", "np.block([[P, x], [x.T, 0]])"),
        ("bmat([[R], [x.T, t]])", "np.block([[R], [x.T, t]])"),
        ("np.block([[P, x]]) + np.trace(Q)", "np.block([[P, x]]) + 4"),
        ("Y = zeros(2); Y[1, :] = x; Y[0] = t; Y", "[[4, 0], [1, -2]]"),
        ("x[3] = t; x", "[[1], [-2], [0], [4]]"),
        *[
            (f"norm({a}, {p})", f"la.norm({a}{'.ravel()' * (a == 'x')}, {p})")
            for a in "xR"
            for p in ("1", "2", "np.inf")
        ],
        ("norm(x, 3)", "9 ** (1 / 3)"),
        ("norm(R, 'fro')", "la.norm(R)"),
        ("norm(R, '*')", "la.norm(R, 'nuc')"),
        ("lambda_max(P) - lambda_min(P)", "5**0.5"),
        ("sumk(vec(R), 2)", "7"),
    ],
)
def test_values_match_numpy(run, line, expected):
    arrays = {name: np.array(value) for name, value in VALUES.items()}
    scope = arrays | {"np": np, "la": np.linalg, "A": run("A"), "I": np.eye(2)}
    for name, value in VALUES.items():
        ym.assign(run(name), value)
    found, wanted = ym.value(run(line)), eval(expected, scope)
    assert np.shape(found) == np.shape(wanted)
    assert np.allclose(found, wanted)
    if line.split("(")[0] in ym.__all__ and not line.startswith("sum(["):
        plain = eval(line, {name: getattr(ym, name) for name in ym.__all__} | scope)
        assert np.allclose(plain, wanted), "the helpers take plain arrays too"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x >= np.array([[1, 2]])", "do not agree"),
        ("P >= ones((2, 1))", "do not agree"),
        ("P >= eye(3)", "do not agree"),
        ("P + x", "do not agree"),
        ("x + x.T", "do not agree"),
        ("P + []", "do not agree"),
        ("P >= []", "do not agree"),
        ("0 <= t <= 1", r"\[a <= x, x <= b\]"),
        ("I <= P <= 2 * I", r"\[a <= x, x <= b\]"),
        ("0 <= t >= 1", "a <= x"),
        ("0 <= t == 1", "a <= x"),
        ("A * P", "A @ B.*times"),
        ("P * P", "A @ B.*times"),
        ("P / A", "mrdivide"),
        ("P ** 2", "mpower"),
        ("mpower(P, -1)", "Schur complement"),
        ("t >= np.nan", "NaN"),
        ("t != 1", "not a convex"),
        ("P[2, 0]", "does not fit"),
        ("bmat([[P, 0], [0, 1]])", "does not stretch"),
        ("sdpvar(2, 2, 's')", "could be"),
        ("sdpvar(2, 2, 'Full')", "is none of"),
        ("sdpvar(2, 3, 'symmetric')", "must be square"),
        ("sdpvar(2, 'full')", "rows and columns"),
        ("sdpvar(2.5)", "whole"),
        ("sdpvar(-1)", "whole"),
        ("sdpvar([2, 2], 3)", "equally long"),
        ("sdpvar(2, 2, 'hermitian', 'complex')", "Complex variables"),
        ("intvar(1)", "Integer"),
        ("lambda_max(Q)", "symmetric"),
        ("np.linalg.inv(P)", "numpy.inv"),
        ("np.array([t, u])", "bmat"),
        ("optimize([P])", "no constraint"),
        ("yalmip('clear'); optimize(P >= 0)", "Declare it again"),
    ],
)
def test_mistakes_are_named(run, line, message):
    with pytest.raises(nc.InputError, match=message):
        run(line)


def test_a_false_constraint_is_an_error(run):
    with pytest.raises(nc.InfeasibleError, match="infeasible"):
        run("optimize([P >= 0, False])")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("value(P)", np.full((2, 2), np.nan)),
        ("value(bmat([[t], [1]]))", [[np.nan], [1]]),
        ("value(5)", 5),
        ("value(t**2)", np.nan),
        ("assign(t, 2); value(bmat([t, u, t + u, t + 0 * u]))", [[2, np.nan, np.nan, 2]]),
        ("assign(P, 7); double(P)", np.full((2, 2), 7)),
        ("assign(x, [[1, 2]]); value(x)", [[1], [2]]),
        ("assign(2 * t + 1, 7); value(t)", 3),
        ("replace(P, P, I)", np.eye(2)),
        ("replace(P, P, 0)", np.zeros((2, 2))),
        ("replace(x.T @ x, x, [1, 2])", 5),
        ("replace(t, 2 * t, 1)", 0.5),
        ("replace(P, P, [[1, 2], [4, 1]])", [[1, 4], [4, 1]]),
        ("replace(norm(x) + t, [x, t], [[3, 4], 1])", 6),
        ("assign(P, I); value(replace(t * (A @ P), t, 2))", [[-2, 4], [-6, -8]]),
        ("assign(u, 3); value(replace(t**2 + u, t, u))", 12),
        ("assign(t, 5); value(replace(t, u, 1))", 5),
        ("assign(u, 3); check(replace([u >= t], t, 1)).primal", [2]),
    ],
)
def test_value_assign_and_replace(run, line, expected):
    np.testing.assert_allclose(run(line), expected, strict=False)


@pytest.mark.parametrize(
    "line",
    [
        "assign(P, [[1, 2], [4, 1]])",
        "assign(bmat([[P[0]], [P[0]]]), [1, 3])",
        "assign(P, [1, 2, 3])",
    ],
)
def test_a_bad_assignment_changes_nothing(run, line):
    with pytest.raises(nc.InputError):
        run(f"assign(P, 7); {line}")
    assert (run("value(P)") == 7).all()


def test_settings():
    ops = ym.sdpsettings("Verbose", 0, "sdpt3.gaptol", 1e-3)
    assert (
        ops.verbose,
        ops.sdpt3.gaptol,
        ops.sdpt3.maxit,
        ops.sedumi.eps,
        ops.bisection.relgaptol,
        ops.solver,
    ) == (0, 1e-3, 50, 1e-9, 0.1, "")
    later = ym.sdpsettings(ops, "verb", 2)
    later.sedumi.maxiter = 7
    assert (later.verbose, later.sdpt3.gaptol, later.sedumi.maxiter, ops.sedumi.maxiter) == (
        2,
        1e-3,
        7,
        150,
    )
    for pairs in (("nonsense", 1), ("verbose",), ("relax", 1)):
        with pytest.raises(nc.InputError):
            ym.sdpsettings(*pairs)
    with pytest.warns(nc.Notice, match="obsolete"):
        ym.sdpsettings("shift", 1e-6)
