"""Small programmes against a model over all routes."""

import pytest

from chargeplan.studies import programme
from chargeplan.studies.programme.methods import auto
from tests.studies.programme.oracle import case, optimum, roads

pytestmark = pytest.mark.slow


def solved(seed):
    nodes, edges, trips, given = case(seed)
    result = programme.solve(programme.Settings(**given), roads(nodes, edges), trips)
    return result, optimum(nodes, edges, trips, given)


@pytest.mark.parametrize("seed", range(14))
def test_the_optimum_is_that_of_all_routes(seed):
    result, best = solved(seed)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert best is None or result.objective == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("seed", range(14))
def test_the_relaxation_and_the_dives_enclose_it(seed, monkeypatch):
    monkeypatch.setattr(auto, "TINY", -1)
    monkeypatch.setattr(auto, "SMALL", -1)
    monkeypatch.setattr(auto, "FRUITLESS", 6)
    result, best = solved(seed)
    if best is None:
        assert result.status in ("unknown", "infeasible")
        return
    low, high = sorted([result.bound, result.objective])
    assert low - 1e-5 * best <= best <= high + 1e-5 * best
    assert result.objective == pytest.approx(best, rel=0.25)
