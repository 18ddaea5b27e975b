"""The fewest stalls of a station, and registers with a station every few km."""

import pandas as pd
import pytest

import chargeplan
from chargeplan.studies.sizing import Settings, solve
from chargeplan.studies.sizing.methods.response import options
from tests.network.line import trips
from tests.support import network_of


def test_a_site_keeps_the_plugs_that_its_rule_asks_for():
    """A load of 0.5 needs only 2 stalls. The existing station has the rule's 4 already."""
    edges = pd.DataFrame({"from": [*"ABCD"], "to": [*"BCDE"], "length": 70})
    standing = pd.DataFrame({"node": ["B"], "power_kw": 150, "total_kw": 600})
    cars = {"demand": trips(("A", "E", 1)), "range": 250}
    runs = {
        "law": {"study": "spacing", "rule": "nevi"},
        "cover": {"study": "corridor", "model": "set_cover", "built": {"run": "law"}, **cars},
        "size": {"study": "sizing", "plan": {"run": "law"}, **cars},
        "later": {"study": "sizing", "plan": {"run": "cover"}, **cars},
        "capped": {"study": "sizing", "plan": {"run": "law"}, "max_stalls": 3, **cars},
    }
    results = chargeplan.run(
        {
            "networks": {"a": {"edges": edges, "existing": standing}},
            "runs": {name: run | {"network": "a"} for name, run in runs.items()},
        }
    )
    for name in ("size", "later"):
        assert results[name].tables["stations"]["new_stalls"].tolist() == [0, 4, 4]
        assert results[name].summary[["status", "bound"]].iloc[0].tolist() == ["optimal", 600_000]
    assert results["capped"].summary["status"][0] == "infeasible"


def motorway(stalls, every=5, km=600):
    count = km // every
    inner = [False, *[True] * (count - 1), False]
    links = [(k, k + 1, every) for k in range(count)]
    return network_of(links, existing=inner, candidate=False, stalls=stalls), ("0", str(count))


@pytest.mark.parametrize("drivers", ["cooperative", "uncooperative"])
@pytest.mark.parametrize(("stalls", "bought"), [(6, 0), (1, 4 * 3)])
def test_a_station_every_five_km(drivers, stalls, bought):
    """The trip stops 4 times at least, and a load of 2 needs 4 stalls at each."""
    network, ends = motorway(stalls)
    result = solve(Settings(range=180, drivers=drivers), network, trips((*ends, 4)))
    if drivers == "cooperative" or not bought:
        assert result.measures["new_stalls"] == bought
    else:
        assert result.measures["new_stalls"] >= bought
        assert "may have a costlier response" in result.reason
    assert bought or result.status == "optimal"


@pytest.mark.parametrize("drivers", ["cooperative", "uncooperative"])
@pytest.mark.parametrize("stalls", [0, 2, 3])
def test_a_sample_of_the_ties_gives_a_true_bound(drivers, stalls, monkeypatch):
    network, _ = motorway(stalls, every=20, km=200)
    demand = trips(("0", "10", 3), ("10", "1", 2), ("2", "8", 5))
    settings = Settings(range=100, drivers=drivers, solver={"gap": 0})
    exact = solve(settings, network, demand)
    monkeypatch.setattr(options, "MAX_OPTIONS", 2)
    sampled = solve(settings, network, demand)
    assert sampled.bound <= exact.objective
    if drivers == "cooperative":
        assert exact.objective <= sampled.objective <= exact.objective + 75_000
    else:
        assert sampled.objective <= exact.objective
