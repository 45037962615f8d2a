import pytest

import nslpv_compat as nc
from nslpv_compat.reduction import ErrorBracket, RobustStability


@pytest.fixture(scope="module")
def model():
    return nc.example("beck2006")


def test_a_printed_bound_is_still_a_bound():
    assert str(ErrorBracket(0.25, 0.30001, None)).splitlines() == ["lower  0.25", "upper  0.3001"]
    assert "gamma       2.001" in str(RobustStability(True, 0.1, 2.00001))


def test_results_print_as_short_tables(model):
    result = nc.reduce(model, orders=1)
    for found in (
        result,
        nc.verify(result),
        nc.compare(result, result),
        nc.norm_bound(model),
        nc.solve_problem("P4", model),
        nc.normalising_feedback(model),
        nc.table1(model),
    ):
        lines = str(found).splitlines()
        assert len(lines) <= 9 and max(map(len, lines)) <= 100
        assert "array(" not in str(found) and "Status." not in str(found)


def test_a_sweep_has_a_row_for_each_item(model):
    heads, done, failed = repr(nc.sweep(model, tol=[2.0, -1])).splitlines()
    assert heads.split() == ["model", "asked", "states", "bound"]
    assert "tol=2.0" in done and "->" in done and "failed" in failed
