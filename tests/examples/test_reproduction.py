import pytest

import nslpv_compat as nc

KNOWN_DIFFERENCES = {
    "two_mass": {"error with Delta = I, over 400 steps"},
    "nine_values": set(),
    "beck2006": {"2.3.1: singular values", "2.3.1: bound for orders 1 and 1"},
    "controller_loop": set(),
    "three_subsystems": set(),
}
# Recomputed independently of this package: (value, relative tolerance, absolute tolerance).
INDEPENDENT = {
    "KYP bound on the norm": ([5.13854e-2], 1e-5, 0),
    "error with Delta = I, over 400 steps": ([3.9e-6], 0.02, 0),
    "Theorem 17": ([65.016], 1e-5, 0),
    "Theorem 17 on three runs": ([29.048], 2e-5, 0),
    "2.3.1: Hankel values, both deltas a delay": ([4.403, 1.578, 0.504, 0.018, 7.2e-7], 0, 5e-4),
    "2.3.1: singular values": ([4.414, 2.033, 0, 6.061, 2.355], 0, 2e-3),
    "3.3.1: singular values": ([3.5903, 1.4748, 0, 3.9329, 2.6305], 0, 2e-3),
}


@pytest.mark.parametrize("name", KNOWN_DIFFERENCES)
@pytest.mark.slow
def test_the_papers_figures(name):
    figures = nc.reproduce(name)
    assert [figure for figure in figures if figure.verdict == "FAILED"] == []
    assert {figure.name for figure in figures if figure.verdict == "differs"} == KNOWN_DIFFERENCES[
        name
    ]
    for figure in figures:
        if figure.name in INDEPENDENT:
            values, rel, absolute = INDEPENDENT[figure.name]
            assert figure.ours == pytest.approx(values, rel=rel, abs=absolute)
