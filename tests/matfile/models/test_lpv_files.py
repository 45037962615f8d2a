"""Each reader beside the model's own response at frozen parameters, worked out here."""

import numpy as np
import pytest
from matio.utils.matclass import MatlabOpaque

import nslpv_compat as nc
from nslpv_compat.matfile import savemat
from nslpv_compat.matfile.formats.values import cell_array, row_of_cells, scalar_struct
from nslpv_compat.matfile.models.lft import read_model

S = 0.3 + 0.7j
RNG = np.random.default_rng(0)
A0, A1, A2 = 0.2 * RNG.normal(size=(3, 2, 2))
B, C = np.array([[1.0], [0.5]]), np.array([[1.0, -1.0]])
NO_DELAY = scalar_struct({"Input": np.zeros((1, 1))})


def row(*values):
    return np.array([values])


def transfer(A, B=B, C=C, D=0):
    return C @ np.linalg.solve(S * np.eye(len(A)) - A, B) + D


def response(system, delta=0.0):
    return transfer(*nc.frozen_system(system, delta).stages[0].model)


def lti_object(kind, **data):
    inner = MatlabOpaque(data | {"Ts": row(0.0), "Delay": NO_DELAY}, f"ltipack.{kind}data")
    return MatlabOpaque({"Data_": inner}, kind)


def test_a_matrix_of_transfer_functions_shares_its_poles():
    num, den = [row(1.0, 2.0), row(3.0), row(2.0, 4.0), row(6.0)], [row(1.0, -1.0, 5.0)] * 4
    system = read_model(
        {"G": lti_object("tf", num=cell_array(num, (2, 2)), den=cell_array(den, (2, 2)))}
    ).system
    assert response(system) == pytest.approx(np.outer([S + 2, 3], [1, 2]) / (S**2 - S + 5))
    assert system.structure.states == 2


def test_zeros_and_poles_far_apart():
    zeros, poles = (
        np.array([-2 + 1j, -2 - 1j, -7]),
        np.array([-1e-3, -1, -1e3, -1e6, -3 + 40j, -3 - 40j, -5]),
    )
    G = lti_object("zpk", z=row_of_cells([zeros]), p=row_of_cells([poles]), k=row(4e9))
    expected = 4e9 * np.prod(S - zeros) / np.prod(S - poles)
    assert response(read_model({"G": G}).system).item() == pytest.approx(expected, rel=1e-9)
    with pytest.raises(nc.InputError, match="improper"):
        read_model(
            {"G": lti_object("zpk", z=row_of_cells([poles]), p=row_of_cells([zeros]), k=row(1.0))}
        )


def uss(kind="ureal"):
    """Three channels for k, c and k again. The first is normalised about k's nominal value, 2."""

    def block(name, nominal, spread, transform):
        own = {"Name": np.array([name]), "NominalValue_": row(nominal), "PlusMinus_": row(*spread)}
        parts = {"Data_": MatlabOpaque(own, kind), "Offset_": row(nominal), "Transform_": transform}
        return MatlabOpaque(parts, "ltipack.LFTBlockWrapper")

    # x / (1.5 + 0.5 x) takes k - 2 = -1, 0 and 3 to -1, 0 and 1.
    skew, plain = np.array([[0, 1], [2 / 3, -1 / 3]]), np.zeros((0, 0))
    blocks = [
        block("k", 2.0, (-1.0, 3.0), skew),
        block("c", 0.1, (-0.1, 0.1), plain),
        block("k", 2.0, (-1.0, 3.0), plain),
    ]
    M = 0.15 * np.random.default_rng(1).normal(size=(6, 6))
    loop = lti_object("ss", a=M[:2, :2], b=M[:2, 2:], c=M[2:, :2], d=M[2:, 2:]).properties["Data_"]
    data = MatlabOpaque({"IC": loop, "Blocks": cell_array(blocks, (3, 1))}, "ltipack.lftdataSS")
    return MatlabOpaque({"Data_": data}, "uss"), transfer(
        M[:2, :2], M[:2, 2:], M[2:, :2], M[2:, 2:]
    )


@pytest.mark.parametrize("k", [1, 2, 3.7, 5])
def test_a_uss_with_copies_and_a_range_off_centre(k):
    value, M = uss()
    system, gains = read_model({"G": value}).system, [(k - 2) / (1.5 + 0.5 * (k - 2)), 0.05, k - 2]
    expected = M[0, 0] + (M[0, 1:] * gains) @ np.linalg.solve(
        np.eye(3) - M[1:, 1:] * gains, M[1:, 0]
    )
    assert system.labels.parameters[0][0] == ("k", 1, 5)
    assert system.structure.nP.ravel().tolist() == [2, 1]
    assert response(system, {"k": k, "c": 0.15}).item() == pytest.approx(expected)


def test_other_uncertain_blocks_are_refused_by_name():
    with pytest.raises(nc.InputError, match="ultidyn block k"):
        read_model({"G": uss("ultidyn")[0]})


def test_a_ulft_whose_parameter_comes_before_its_state():
    def delta(kind, name, size, **more):
        sizes = {"name": np.array([name]), "dim_in": row(size), "dim_out": row(size)}
        return MatlabOpaque(sizes | more, kind)

    deltas = [
        delta("DeltaSltvRateBnd", "p", 2, lower_bound=row(1.0), upper_bound=row(4.0)),
        delta("DeltaDelayZ", "Z", 2, timestep=row(0.1)),
    ]
    parts = (
        np.block([[0 * A0, np.eye(2)], [A1, A0]]),
        np.vstack([0 * B, B]),
        np.hstack([0 * C, C]),
        row(0.0),
    )
    own = {name: row_of_cells([M]) for name, M in zip("abcd", parts, strict=True)}
    own |= {
        "horizon_period": row(0, 1),
        "delta": MatlabOpaque({"deltas": row_of_cells(deltas)}, "SequenceDelta"),
    }
    with pytest.warns(nc.Notice, match="however fast"):
        system = read_model({"G": MatlabOpaque(own, "Ulft")}).system
    assert system.sample_time == 0.1
    assert response(system, {"p": 3.5}) == pytest.approx(transfer(A0 + 3.5 * A1))


def saved(As, **more):
    savemat("in.mat", {"A": np.dstack(As), "B": B, "C": C, "Ts": 0.1} | more)
    return "in.mat"


def test_affine_coefficients_with_stored_ranges():
    system = nc.load_model(saved([A0, A1, A2], ranges={"m": [1, 2], "c": [-3, 0]}))
    assert response(system, {"m": 1.2, "c": -1}) == pytest.approx(transfer(A0 + 1.2 * A1 - A2))


def test_a_sequence_that_could_be_either_names_each_reading():
    with pytest.raises(nc.InputError, match=r"--period 3.*--family affine.*--family vertices"):
        nc.load_model(saved([A0, A1, A2]))
    with pytest.raises(nc.InputError, match=r"--family affine.*--family vertices"):
        nc.load_model(saved([A0, A1], ranges=[[0, 1]]))
    assert nc.load_model(saved([A0, A1], ranges=[[0, 1]], q=2)).structure.q == 2


def test_the_corners_of_a_box():
    def at(p, q):
        return A0 + p * A1 + p * q * A2

    system = nc.load_model(
        saved([at(p, q) for q in (0, 2) for p in (1, 3)], ranges=[[1, 3], [0, 2]])
    )
    assert response(system, {"p1": 1.5, "p2": 0.4}) == pytest.approx(transfer(at(1.5, 0.4)))


def place_of(system, A):
    """The deltas at which an affine system has this A."""
    count = system.structure.parameters
    centre, *ends = (
        nc.frozen_system(system, d).A[0, 0].ravel() for d in np.eye(count + 1, count, -1)
    )
    delta, missed = np.linalg.lstsq(np.transpose(ends - centre), A.ravel() - centre)[:2]
    assert missed < 1e-20
    return delta


def test_a_parallelogram_in_any_order_is_exact_and_a_triangle_is_covered():
    corners = [A0, A0 + A1 + A2, A0 + A1, A0 + A2]
    exact = nc.load_model(saved(corners), family="vertices")
    assert abs(np.array([place_of(exact, A) for A in corners])) == pytest.approx(np.ones((4, 2)))
    with pytest.warns(nc.Notice, match="covered by a box"):
        cover = nc.load_model(saved(corners[:3]), family="vertices")
    assert max(abs(place_of(cover, A)).max() for A in corners[:3]) <= 1 + 1e-12


def test_a_grid_reports_its_error_apart_from_the_bound(nslpv):
    speeds = np.array([1, 1.5, 3, 4])
    saved([A0 + v * v / 16 * A1 for v in speeds], v=speeds)
    assert response(nc.load_model("in.mat", grid="v"), {"v": 2}) == pytest.approx(
        transfer(A0 + A1 / 4)
    )
    status, answer, errors = nslpv(
        "reduce",
        "in.mat",
        "-o",
        "out.mat",
        "--grid",
        "v=1:1.5:3:4",
        "--fit-degree",
        "1",
        "--order",
        "1",
    )
    assert status == 0 and answer["fit_error"] > 1e-3 and "do not include" in errors
    assert nc.load_result("out.mat").reduced.labels.parameters == ((("v", 1, 4),),)


def test_a_second_order_model():
    M, D, K = np.diag([1.0, 2]), 0.1 * np.eye(2), np.array([[2.0, -1], [-1, 1]])
    savemat("in.mat", {"beam": {"M": M, "D": D, "K": K, "B": B, "C": C}})
    system = nc.load_model("in.mat")
    assert system.sample_time == 0
    assert response(system) == pytest.approx(C @ np.linalg.solve(S * S * M + S * D + K, B))


def test_a_lone_state_space_model_comes_before_other_objects():
    G = lti_object("ss", a=A0, b=B, c=C, d=row(0.0), e=np.zeros((0, 0)))
    weight = lti_object("tf", num=row_of_cells([row(1.0)]), den=row_of_cells([row(1.0, 1.0)]))
    assert read_model({"W": weight, "G": G}).system.structure.states == 2
