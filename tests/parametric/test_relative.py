"""The relative error (4), against a sweep that inverts each response by itself."""

import json
from dataclasses import replace

import numpy as np
import pytest

import nslpv_compat as nc
from nslpv_compat import parametric
from nslpv_compat.cli import main

SET = parametric.box([(-1, 1), (0, 2)])
BETA = [0.25, 1.0]


def model(kind):
    if kind == "continuous":
        A = {(0, 0): [[-1, 0.3], [0, -20]], (1, 0): np.diag([0.2, 0]), (0, 1): np.diag([0, 1.0])}
        return parametric.ParametricSystem(
            A, [[1], [2]], [[3, 1]], 0.05, parameters=SET, sample_time=0
        )
    A = {(0, 0): [[0.8, 0.1], [0, 0.2]], (1, 0): np.diag([0.05, 0]), (0, 1): np.diag([0, 0.05])}
    if kind == "delayed":
        return parametric.ParametricSystem(A, [[1], [0.4]], [[1, 0.5]], parameters=SET)
    D = [[1, 0.5], [-0.2, 3]]
    return parametric.ParametricSystem(
        A, [[1, 0], [0.3, 1]], [[0.5, 0], [0.2, 0.4]], D, parameters=SET
    )


def swept(full, reduced):
    points = np.exp(1j * np.linspace(0, np.pi, 400))
    if full.sample_time == 0:
        points = 1j * np.r_[0, np.geomspace(1e-2, 1e5, 400)]

    def response(system, at):
        A, B, C, D = (M(at) for M in system.matrices)
        return C @ np.linalg.solve(points[:, None, None] * np.eye(len(A)) - A, B) + D

    errors = [
        np.linalg.solve(response(full, BETA), response(full, at) - response(reduced, at))
        for at in ([a, b] for a in np.linspace(-1, 1, 21) for b in np.linspace(0, 2, 5))
    ]
    return np.linalg.norm(errors, 2, axis=(2, 3)).max()


@pytest.mark.parametrize("kind", ["continuous", "delayed", "two channels"])
def test_the_bound_is_true_and_close(kind):
    full = model(kind)
    result = parametric.reduce(full.relative_to(BETA), [0], 1)
    error = swept(full, result.reduced)
    assert result.lower_bound <= error <= result.bound <= 1.1 * error
    assert result.measured == pytest.approx(error, rel=5e-3)
    assert parametric.verify(result)
    assert not parametric.verify(replace(result.certificate, bound=0.98 * error))
    assert error < swept(full, parametric.minimax_fit(full, [0], 1))


def test_procedure_1_takes_it_too():
    full = model("continuous")
    degrees = parametric.Degrees(P=1)
    result = parametric.procedure1(full.relative_to(BETA), [0], 1, degrees=degrees, max_rounds=1)
    assert swept(full, result.reduced) <= result.bound < result.history[0]


def test_the_command_and_its_file(tmp_path, capsys):
    source, target = str(tmp_path / "model.mat"), str(tmp_path / "result.mat")
    nc.matfile.save_parametric(source, model("continuous"))
    flags = ["--keep", "1", "--order", "1", "--relative-to", "0.25,1"]
    assert main(["reduce", source, "-o", target, *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["bound_on"] == "G(beta)^-1 (G - Gred)"
    assert main(["verify", target]) == 0 and "G(beta)^-1" in capsys.readouterr().out
    assert nc.matfile.load_parametric_result(target).full.nominal.tolist() == BETA


@pytest.mark.parametrize(
    ("B", "C", "D", "point", "cause"),
    [
        (1, 1, 0, BETA, "not proper"),
        (1, -3, 1, BETA, "zero at 2"),
        ([[1, 1]], 1, [[1, 1]], BETA, "as many outputs"),
        (1, 1, 1, [0, 3], "in the parameter set"),
        (1, 1, 1, [0], "2 values"),
    ],
)
def test_what_has_no_relative_error(B, C, D, point, cause):
    system = parametric.ParametricSystem(-1, B, C, D, parameters=SET, sample_time=0)
    with pytest.raises(nc.InputError, match=cause):
        system.relative_to(point)


def test_the_degree_of_p_gives_way_to_the_memory_limit():
    full = model("delayed")
    with pytest.warns(nc.Notice, match="P gets the degree 0"):
        result = parametric.reduce(full, [0], 1, solver=nc.SolverSettings(memory_limit=2))
    assert result.certificate.P.degree == 0 and result.measured <= result.bound
