"""Building diagrams, S_e and its factors, against python-control and the paper's formulas."""

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nslpv_compat as nc
from nslpv_compat import interconnected as ic
from nslpv_compat.examples._interconnected import three_subsystems

CIRCLE, AXIS = np.exp(1j * np.linspace(0, np.pi, 25)), 1j * np.geomspace(0.01, 100, 25)


def values(model, points=CIRCLE):
    A, B, C, D = (np.asarray(getattr(model, letter)) for letter in "ABCD")
    return np.array([D + C @ np.linalg.solve(z * np.eye(len(A)) - A, B) for z in points])


def checked_factors(diagram, points=CIRCLE):
    """inv(Q) P, after checking the Bezout identity and that all four factors are stable."""
    f = ic.coprime_factors(diagram)
    P, Q, X, Y = (values(part, points) for part in (f.P, f.Q, f.X, f.Y))
    assert abs(P @ X + Q @ Y - np.eye(Q.shape[1])).max() < 1e-9
    for part in (f.P, f.Q, f.X, f.Y):
        poles = np.linalg.eigvals(part.A)
        assert (poles.real < 0).all() if diagram.sample_time == 0 else (abs(poles) < 1).all()
    return np.linalg.solve(Q, P)


@pytest.mark.parametrize("seed", range(20))
def test_factors_of_random_diagrams_match_python_control(seed, random_model):
    rng, continuous = np.random.default_rng(seed), seed % 3 == 0
    parts = [
        control.ss(
            *random_model(rng, *rng.integers(1, 4, 3), continuous, rng.choice([0.7, 1.3])),
            0 if continuous else 0.1,
            name=f"S{k}",
        )
        for k in range(rng.integers(2, 5))
    ]
    # python-control takes no algebraic loops, so only the first part has a D, and no self-loop.
    for part in parts[1:]:
        part.D[:] = 0
    ins = [f"{p.name}.{label}" for p in parts for label in p.input_labels]
    outs = [f"{p.name}.{label}" for p in parts for label in p.output_labels]

    def some(names):
        return rng.choice(names, rng.integers(1, min(len(names), 2) + 1), replace=False).tolist()

    connections = [
        [
            name,
            *(rng.choice(["", "-"]) + o for o in some(outs[parts[0].noutputs * ("S0" in name) :])),
        ]
        for name in ins
    ]
    u, y = [some(ins), some(ins)], [some(outs), some(outs)]
    diagram = ic.interconnect(parts, connections, inputs=u, outputs=y, ignore_outputs=outs)
    extended = ic.extended_system(diagram)
    theirs = control.interconnect(
        parts,
        connections,
        inplist=u + [name[2:] for name in extended.inputs[2:]],
        outlist=y + [name[2:] for name in extended.outputs[2:]],
        check_unused=False,
    )
    points = AXIS if continuous else CIRCLE * np.exp(0.01j)
    expected = values(theirs, points)
    assert_allclose(checked_factors(diagram, points), expected, rtol=1e-9, atol=1e-9)
    assert_allclose(extended.response(points), expected, rtol=1e-9, atol=1e-9)
    assert_allclose(values(ic.closed_loop(diagram), points), expected[:, :2, :2], atol=1e-9)


def test_lft_loop_has_the_displayed_extended_system_and_the_factors_3(random_model):
    rng = np.random.default_rng(1)
    N, G = (ic.component(random_model(rng, *shape)) for shape in ((4, 3, 4), (3, 2, 1)))
    diagram = ic.lft_loop(N, G)
    n, g = values(N), values(G)
    N11, N12, N21, N22 = n[:, :2, :2], n[:, :2, 2:], n[:, 2:, :2], n[:, 2:, 2:]
    Theta, Xi = np.linalg.inv(np.eye(2) - N22 @ g), np.linalg.inv(np.eye(1) - g @ N22)
    displayed = np.block(
        [
            [N11 + N12 @ g @ Theta @ N21, N12 @ Xi, N12 @ Xi @ g],
            [Theta @ N21, N22 @ Xi, N22 @ Xi @ g],
            [g @ Theta @ N21, g @ Theta @ N22, g @ Theta],
        ]
    )
    assert_allclose(values(ic.extended_system(diagram)), displayed, atol=1e-9)
    assert_allclose(checked_factors(diagram), displayed, atol=1e-9)

    factors = ic.coprime_factors(diagram)
    P, Q = values(factors.P), values(factors.Q)
    for zero in (P[:, :4, 3:], P[:, 4:, :3], Q[:, 4:, :2]):
        assert abs(zero).max() < 1e-12
    assert_allclose(Q[:, :4, 4:], -P[:, :4, 2:3], atol=1e-12)
    assert_allclose(Q[:, 4:, 2:4], -P[:, 4:, 3:], atol=1e-12)
    joint = factors.realisation.stages[0]
    assert factors.realisation.structure.sizes.tolist() == [4, 3]
    assert not joint.A[:4, 4:].any() and not joint.A[4:, :4].any()
    assert_allclose(values(joint), np.concatenate([P, Q], axis=2), atol=1e-12)


def test_the_papers_three_subsystems_lose_z1_and_w3_and_have_full_rank():
    diagram = three_subsystems()
    extended = ic.extended_system(diagram)
    assert extended.inputs == ("u", "w:G1.v", "w:G2.v")
    assert extended.outputs == ("y", "z:G2.z", "z:G3.z")
    G1, G2, G3 = (values(part)[..., 0] for part in diagram.subsystems)
    S = values(extended)
    (y, z2, z3), (u, w1, w2) = S.swapaxes(0, 1), np.eye(3)
    assert_allclose(y, z3 + G1 * (u + y + w1 + z2), atol=1e-12)
    assert_allclose(z2, G2 * (w2 + y - z3), atol=1e-12)
    assert_allclose(z3, G3 * (u + y), atol=1e-12)
    assert (np.linalg.matrix_rank(S) == 3).all()


def test_repeated_and_direct_outputs_still_have_coprime_factors(feedback_loop):
    loop = feedback_loop((1.2, 1, 1), (0.1, 1, 0.2, 0.7))
    wiring = np.vstack([loop.wiring, 3 * loop.wiring[-1], [0, 0, 1], [-1, 0, 1]])
    diagram = ic.Diagram(loop.subsystems, wiring, "r", ["y", "thrice", "r", "e"])
    assert_allclose(checked_factors(diagram), values(ic.extended_system(diagram)), atol=1e-9)


def test_signals_connect_by_name_as_in_python_control(random_model):
    rng = np.random.default_rng(2)
    A, B, C, _ = random_model(rng, 3, 2, 2)
    vector = {name: [f"{name}[0]", f"{name}[1]"] for name in "uye"}
    P = control.ss(A, B, C, 0, True, inputs=vector["u"], outputs=vector["y"], name="P")
    K = control.ss(*random_model(rng, 2, 2, 2), True, inputs=vector["e"], outputs=vector["u"])
    junction = control.summing_junction(["r", "-y"], "e", dimension=2)
    theirs = control.interconnect([P, K, junction], inputs="r", outputs=["y", "u"])
    for block in (junction, ic.summing_junction(["r", "-y"], "e", width=2)):
        diagram = ic.interconnect([P, K, block], inputs="r", outputs=["y", "u"])
        assert len(diagram.subsystems) == 2
        assert_allclose(values(ic.closed_loop(diagram).to_control()), values(theirs), atol=1e-10)
    assert ic.extended_system(diagram).to_control().ninputs == 4


def test_a_solvable_algebraic_loop_with_a_gain():
    G = ic.component((0.5, 1, 1, 2), inputs="v", outputs="z")
    diagram = ic.interconnect([G], [["G.v", ("G", "z", -3)]], inputs="v", outputs="z")
    assert_allclose(values(ic.closed_loop(diagram)), values(G) / (1 + 3 * values(G)))


def test_transfer_functions_and_systems_are_accepted():
    G = control.tf([[[1], [1e-20, 0]], [[0], [2]]], [[[1, 0.5], [1, 0.2]], [[1], [1]]], 0.1)
    part = ic.component(G)
    assert part.sample_time == 0.1
    assert_allclose(values(part)[:, 0, 0], 1 / (CIRCLE + 0.5))
    assert_allclose(values(part), np.moveaxis(G(CIRCLE), 2, 0), atol=1e-12)
    assert_allclose(values(ic.component(part.to_system())), values(part))


def test_a_fast_sampled_transfer_function_keeps_its_poles():
    poles = 1 - np.array([0, 1, 2, 4, 8]) / 2**9  # their polynomial has no rounding
    part = ic.component(control.tf([1, -0.5], np.poly(poles), True))
    assert_allclose(np.sort(np.linalg.eigvals(part.A - np.eye(5))), poles[::-1] - 1, atol=1e-13)
    z = np.exp(0.003j)
    assert_allclose(part.response(z).item(), (z - 0.5) / np.prod(z - poles), rtol=1e-10)


def test_partition_of_the_papers_four_blocks():
    rng, S = np.random.default_rng(3), [2.0, 3.0, 5.0, 7.0]
    U3, U4, V1, V2 = rng.normal(size=(4, 3, 1))
    A = np.kron(np.eye(4), np.ones((3, 3))) * rng.normal(size=(12, 12)) / 4
    A[6:, :6] = np.block(
        [[S[0] * U3 @ V1.T, S[2] * U3 @ V2.T], [S[1] * U4 @ V1.T, S[3] * U4 @ V2.T]]
    )
    B, C = (np.kron(np.eye(4), np.ones((3, 1))) * rng.normal(size=(12, 4)) for _ in range(2))
    whole = ic.component((A, B, C.T, np.diag(S)))
    diagram = ic.partition(whole, [3, 3, 3, 3])
    assert [part.D.shape for part in diagram.subsystems] == [(2, 1), (2, 1), (1, 2), (1, 2)]
    for part in diagram.subsystems:
        assert (np.linalg.matrix_rank(part.C), np.linalg.matrix_rank(part.B)) == part.D.shape
    assert_allclose(ic.closed_loop(diagram).A, A, atol=1e-12)
    assert_allclose(checked_factors(diagram)[:, :4, :4], values(whole), atol=1e-9)


def test_partition_of_a_dense_model_gives_it_back(random_model):
    model = random_model(np.random.default_rng(4), 7, 2, 3)
    loop = ic.closed_loop(ic.partition(model, [1, 4, 2], names=["a", "b", "c"]))
    for ours, given in zip((loop.A, loop.B, loop.C, loop.D), model, strict=True):
        assert_allclose(ours, given, atol=1e-12)


def block(inputs="a", outputs="b", D=0, name="G", **options):
    return ic.component((0.5, 1, 1, D), name=name, inputs=inputs, outputs=outputs, **options)


def ring(*parts, **options):
    return ic.interconnect(list(parts), inputs="a", outputs="b", **options)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ring(block(D=2), block("b", "a", 0.5, "H")), "algebraic loop through G.b, H.a"),
        (
            lambda: ring(block(D=1e9), ic.component(1e-9, name="k", inputs="b", outputs="a")),
            "algebraic loop",
        ),
        (
            lambda: ring(block(sample_time=1), block("b", "a", name="H", sample_time=2)),
            "mixed.*H is",
        ),
        (lambda: ring(block(sample_time=0), block("b", "a", name="H")), "G is continuous, but H"),
        (lambda: ic.component(control.tf(1, [1, 1]), sample_time=1), "mixed"),
        (lambda: ring(block(), block("typo", "a", name="H")), "nothing drives H.typo"),
        (lambda: ring(block(outputs="c")), "'b' is unconnected"),
        (lambda: ring(block(), block()), "Two subsystems are called G"),
        (lambda: ring(block(), connections=["G.a"]), "Each connection is a list"),
        (lambda: ic.component(([[1, 0], [0, 1]], 1, 1)), "B of G is 1x1; expected 2x1"),
        (lambda: ic.component((np.nan, 1, 1)), "NaN"),
        (lambda: ic.component(control.tf([1, 0], 1)), "more zeros than poles"),
        (lambda: ic.component(nc.example("beck2006")), "must be LTI"),
        (lambda: ic.lft_loop((0.5, 1, 1), np.ones((2, 2))), "N needs at least"),
        (lambda: ic.partition((0.5, 1, 1), [2]), "add up to 1"),
        (lambda: ic.Diagram([block()], np.eye(3), "u", "y"), "wiring is 3x3; expected 2x2"),
    ],
)
def test_bad_diagrams_get_a_clear_message(build, message):
    with pytest.raises(nc.InputError, match=message):
        build()


def test_open_signals_can_be_allowed():
    parts = block(), block("open", "spare", name="H")
    with pytest.warns(nc.Notice, match="nothing reads H.spare"):
        ring(*parts, ignore_inputs="open")
    assert ring(*parts, ignore_inputs="open", ignore_outputs="spare").orders == {"G": 1, "H": 1}


def test_a_hidden_unstable_mode_has_no_factors():
    G = ic.component((np.diag([2, 0.5]), [[1], [1]], [[0, 1]]), inputs="a", outputs="b")
    with pytest.raises(nc.InfeasibleError, match="no output sees"):
        ic.coprime_factors(ring(G))
