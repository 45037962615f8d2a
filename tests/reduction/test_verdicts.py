import numpy as np
import pytest
from support import edited, in_random_coordinates, random_system

import nslpv_compat as nc
from nslpv_compat import Finding
from nslpv_compat.reduction.verdicts.evidence import frozen_instability
from nslpv_compat.systems.enclosed import EnclosedSystem


def scalar_lft(a, spread):
    """x+ = (a + spread delta) x + u is strongly stable exactly when |a| + |spread| < 1."""
    return nc.lft_system([[a, spread], [1, 0]], [[1], [0]], [[1, 0]], parameters=[1])


@pytest.mark.parametrize(
    ("spread", "stable"), [(0.3, True), (0.4 - 1e-8, True), (0.4001, False), (3, False)]
)
def test_the_boundary_of_strong_stability(spread, stable):
    assert bool(nc.strong_stability(scalar_lft(-0.6, spread))) is stable


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("rotate", [False, True])
def test_bad_coordinates_never_make_a_model_unstable(seed, rotate):
    system = in_random_coordinates(
        random_system(seed, gain=0.99), seed, 5 if rotate else 12, rotate
    )
    assert nc.strong_stability(system)


@pytest.mark.parametrize("seed", range(8))
def test_certificates_and_gains_satisfy_their_inequalities(seed):
    system = random_system(seed, unstable=True, ordinary=seed % 2)
    feedback, observer = nc.strong_stabilisability(system), nc.strong_detectability(system)
    for s in system.stages:
        P, closed = feedback.certificate, s.A + s.B @ feedback.gain[s.at]
        assert (np.linalg.eigvalsh(P.written(s) - closed @ P.read(s) @ closed.T) > 0).all()
        Q, closed = observer.certificate, s.A + observer.gain[s.at] @ s.C
        assert (np.linalg.eigvalsh(Q.read(s) - closed.T @ Q.written(s) @ closed) > 0).all()


@pytest.mark.parametrize("parameters", [[], [1]])
@pytest.mark.parametrize("pole", [1.0, 1.5])
def test_a_hidden_unstable_mode_is_found(parameters, pole):
    A = np.array([[pole, 0, 0], [1, 0.5, 0.125], [0, 1, 0]])
    plain = nc.lft_system(A, [[0], [1], [0]], [[1, 1, 0]], parameters=parameters)
    shear = [np.triu(np.ones((size, size))) for size in plain.structure.sizes]
    system = plain.transformed(nc.BlockDiagonal(plain.structure, shear))
    assert f"no input reaches, it has a pole at {pole:g}" in nc.strong_stabilisability(
        system
    ).reason.replace("with delta = [0] ", "")
    assert nc.strong_detectability(system)
    assert not nc.strong_detectability(nc.dual(system))
    # A rotation rounds, and then the stored model no longer hides the mode exactly.
    assert nc.strong_stabilisability(in_random_coordinates(plain)).finding is not Finding.REFUTED


def test_inputs_may_be_redundant():
    system = edited(
        nc.example("network4"),
        B=lambda B, *_: np.hstack([B, B, 0 * B]),
        D=lambda D, *_: np.hstack([D, D, D]),
    )
    assert nc.strong_stability(nc.coprime_factors(system).H)


def test_undecided_is_neither_true_nor_false():
    verdict = nc.strong_stability(
        nc.example("network4"), solver=nc.SolverSettings(max_iterations=1, fallback=False)
    )
    assert verdict.finding is Finding.UNDECIDED
    with pytest.raises(nc.UndecidedError, match="Could not decide"):
        bool(verdict)


def loop(App, parameters):
    return nc.lft_system(App, np.ones((len(App), 1)), np.ones((1, len(App))), parameters=parameters)


@pytest.mark.parametrize(
    ("App", "parameters", "posed"),
    [
        ([[0.99]], [1], True),
        ([[-1.0]], [1], False),
        (2 * np.eye(2), [2], False),
        ([[0, 3], [-3, 0]], [2], True),  # det = 1 + 9 delta^2
        ([[0, 3], [-3, 0]], [1, 1], False),  # det = 1 + 9 delta1 delta2
        (np.eye(4, k=1) * 1e5, [2, 2], True),
        ([[0.5, 0.5], [0.5, 0.4]], [1, 1], True),
        ([[0.5, 0.5], [0.5, 0.6]], [1, 1], False),
    ],
)
def test_well_posedness(App, parameters, posed):
    assert bool(nc.well_posedness(loop(App, parameters))) is posed


@pytest.mark.parametrize("seed", range(12))
def test_well_posedness_agrees_with_a_grid_of_determinants(seed):
    App = np.random.default_rng(seed).normal(size=(4, 4)) * 0.55
    grid = np.linspace(-1, 1, 61)
    least = min(
        np.linalg.det(np.eye(4) - np.repeat([a, b], 2)[:, None] * App) for a in grid for b in grid
    )
    assert bool(nc.well_posedness(loop(App, [2, 2]))) == (least > 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_quick_test_for_growth_never_contradicts_the_inequality(seed):
    assert not frozen_instability(EnclosedSystem.of(random_system(seed, gain=0.999)))
    unstable = random_system(seed, unstable=True)
    assert not (frozen_instability(EnclosedSystem.of(unstable)) and nc.strong_stability(unstable))
