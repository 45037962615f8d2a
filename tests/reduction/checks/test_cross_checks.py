"""`verify` and `compare` must catch what can go wrong in a port."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import edited, in_random_coordinates, random_system

import nslpv_compat as nc


@cache
def result():
    return nc.reduce(nc.example("network4"), "ccf1", orders=(3, 2, 2))


def transposed_block(system, at=(2, 1)):
    def change(A, *where):
        if where == at:
            n = system.structure.nT[at]
            A[:n, :n] = A[:n, :n].T.copy()
        return A

    return edited(system, A=change)


def swapped_edges(system):
    s = system.structure
    structure = nc.Structure(s.h, s.q, s.nT, s.edges[[1, 0, 2, 3, 4]], s.nS, s.nP)
    return nc.System(structure, system.A, system.B, system.C, system.D)


def shifted_in_time(system):
    return nc.System(
        system.structure,
        *(np.roll(grid, 1, axis=0) for grid in (system.A, system.B, system.C, system.D)),
    )


@pytest.mark.parametrize("seed", range(8))
def test_coordinates_and_redundancy_make_no_difference(seed):
    system = random_system(seed, unstable=seed % 2)
    padded = nc.parallel(system, edited(system, C=lambda C, *_: 0 * C, D=lambda D, *_: 0 * D))
    assert nc.compare(system, in_random_coordinates(padded, seed, decades=2))


@pytest.mark.parametrize("at", [(2, 1), (0, 3), (3, 0)])
def test_a_transposed_block_is_located(at):
    system = nc.example("network4")
    outcome = nc.compare(system, in_random_coordinates(transposed_block(system, at), decades=1))
    assert not outcome
    assert ((outcome.step, outcome.subsystem), outcome.block) == (at, "the temporal state")


def test_swapped_edges_and_a_shifted_step_are_located():
    system = nc.example("network4")
    outcome = nc.compare(system, swapped_edges(system))
    assert (outcome.agree, outcome.subsystem, outcome.block[:4]) == (False, 0, "edge")
    outcome = nc.compare(system, shifted_in_time(system))
    assert (outcome.agree, outcome.subsystem) == (False, 0)


def test_models_that_do_not_fit_together():
    one = nc.lti_system(0.5, 1, 1, sample_time=1)
    assert "subsystems" in nc.compare(one, nc.example("network4")).reason
    assert "sample times" in nc.compare(one, nc.lti_system(0.5, 1, 1, sample_time=2)).reason
    assert "1x1 and 1x2" in nc.compare(one, nc.lti_system(0.5, [[1, 1]], 1)).reason


@pytest.mark.parametrize("fault", [transposed_block, swapped_edges, shifted_in_time])
@pytest.mark.parametrize("part", ["full", "reduced", "factors", "reduced_factors", "balanced"])
def test_a_fault_anywhere_fails_verification(fault, part, forbid_sdp):
    good = result()
    forbid_sdp()
    value = getattr(good, part)
    if part == "balanced":
        broken = replace(value, system=fault(value.system))
    else:
        broken = fault(value) if isinstance(value, nc.System) else nc.CoprimeFactors(fault(value.H))
    assert nc.verify(good)
    assert not nc.verify(replace(good, **{part: broken}))


@pytest.mark.parametrize(
    "make", [result, lambda: nc.reduce(random_system(2, ordinary=True, q=3), orders=1)]
)
def test_a_halved_bound_is_caught(make):
    halved = replace(make(), bound=make().bound / 2)
    assert [check.name for check in nc.verify(halved).checks if check.problem] == [
        f"the bound on {halved.bound_on} follows"
    ]
    assert nc.compare(make(), halved).part == "bound"


def test_a_halved_sigma_is_caught():
    good = result()
    sigma = nc.BlockDiagonal(good.full.structure, (s / 2 for s in good.balanced.sigma))
    assert not nc.verify(
        replace(good, bound=good.bound / 2, balanced=replace(good.balanced, sigma=sigma))
    )
