"""Hand-solved cases, the laws' terms, and France."""

import itertools

import numpy as np
import pandas as pd
import pytest

from chargeplan.errors import InputError
from chargeplan.network import read_network
from chargeplan.studies.spacing import Settings, solve
from tests.support import network_of


def road(*lengths, **columns):
    return network_of([(k, k + 1, km) for k, km in enumerate(lengths)], **columns)


def built(result):
    return result.tables["stations"].query("not existing")["node"].tolist()


def test_a_drive_of_exactly_the_limit_needs_no_station():
    assert built(solve(Settings(max_km=60), road(20.1, 19.7, 20.2))) == []
    assert built(solve(Settings(max_km=60), road(20, 20, 20.01, cost=[1, 5, 4, 1]))) == ["2"]


def test_a_station_at_the_end_of_a_drive_does_not_count():
    result = solve(Settings(max_km=60), road(40, 40, existing=[True, False, True]))
    assert (built(result), result.measures["compliant_share_before"]) == (["1"], 0)


def test_a_turn_counts_unless_it_is_ruled_out():
    arms = [("w", "x", 40), ("x", "e", 15), ("n", "x", 40), ("x", "s", 15)]
    network = network_of(arms)
    with pytest.raises(InputError, match="column `route`"):
        solve(Settings(max_km=60, turns=False), network)
    network.edges["route"] = ["A 1", "a1", "A2", "A2"]
    assert built(solve(Settings(max_km=60), network)) == ["x"]
    assert built(solve(Settings(max_km=60, turns=False), network)) == []


def test_a_gap_that_nothing_closes_is_named_and_the_rest_can_be_planned():
    network = road(40, 40, 70, 10)
    result = solve(Settings(max_km=60), network)
    assert result.status == "infeasible"
    assert "the gap from 2 to 3 (70.00 km)" in result.reason
    assert result.tables["gaps"][["when", "length", "closable"]].to_numpy().tolist() == [
        ["before", 160, False],
        ["after", 70, False],
    ]
    result = solve(Settings(max_km=60, leave_open=True), network)
    assert (result.status, built(result)) == ("optimal", ["1", "2", "3"])
    assert result.measures["compliant_share_after"] == pytest.approx(90 / 160)


def test_a_grid_of_ties_is_no_burden():
    """Its long shortest paths number in the millions. Every other node leaves no two open neighbours."""
    cells = list(itertools.product(range(14), repeat=2))
    links = [
        (14 * x + y, 14 * (x + dx) + y + 1 - dx, 1)
        for x, y in cells
        for dx in (0, 1)
        if x + dx < 14 > y + 1 - dx
    ]
    result = solve(Settings(max_km=24, budget=0), network_of(links))
    assert (result.measures["longest_gap_km"], result.objective) == (26, 0)


def on_the_equator(stations, **more):
    """A road of 111 km, with a candidate site at 50 km that costs 10."""
    return {
        "edges": pd.DataFrame({"from": ["A"], "to": ["B"], "length": [111.2]}),
        "nodes": pd.DataFrame({"node": ["A", "B"], "lat": [0, 0], "lon": [0, 1]}),
        "candidates": pd.DataFrame({"lat": [0], "lon": [0.48], "cost": [10]}),
        "existing": pd.DataFrame({"lat": 0, "lon": 0.5, **stations}),
        **more,
    }


@pytest.mark.parametrize(
    ("rule", "stations", "counts"),
    [
        ("afir_cars_2025", {"power_kw": [150], "total_kw": [400]}, True),
        ("afir_cars_2025", {"power_kw": [149], "total_kw": [4000]}, False),
        ("afir_cars_2025", {"power_kw": [350], "total_kw": [399]}, False),
        ("afir_cars_2025", {"power_kw": [150, 50], "stalls": [1, 5]}, True),
        (
            "afir_cars_2025",
            {"power_kw": [150, 150], "total_kw": [300, 300], "station": ["a", "b"]},
            True,
        ),
        (
            "afir_cars_2025",
            {"power_kw": [150, 150], "total_kw": [300, 300], "station": ["a", "a"]},
            False,
        ),
        ("afir_cars_2025", {"name": ["no power"]}, False),
        ("afir_cars_2027", {"power_kw": [150, 50], "stalls": [1, 9]}, False),
        ("afir_cars_2027", {"power_kw": [300], "stalls": [2]}, True),
        ("afir_trucks_2030", {"power_kw": [400], "stalls": [9]}, True),
        ("afir_trucks_2030", {"power_kw": [300], "stalls": [20]}, False),
        ("nevi", {"power_kw": [150], "stalls": [4]}, True),
        ("nevi", {"power_kw": [350], "stalls": [3]}, False),
        ("nevi", {"power_kw": [150], "stalls": [4], "lat": [0.016]}, False),  # 1.8 km off the road
        ("afir_cars_2025", {"power_kw": [150], "stalls": [4], "lat": [0.026]}, True),  # 2.9 km
        (
            "afir_cars_2025",
            {"power_kw": [150] * 2, "stalls": [4, 1], "lat": [0.028, 0]},
            False,
        ),  # 3.1 km
    ],
)
def test_which_stations_count(rule, stations, counts):
    import chargeplan

    run = {"study": "spacing", "network": "road", "rule": rule}
    result = chargeplan.run({"networks": {"road": on_the_equator(stations)}, "runs": {"a": run}})[
        "a"
    ]
    assert result.summary["objective"].tolist() == [0 if counts else 10]
    assert counts or len(result.tables["set_aside"])


@pytest.mark.parametrize(
    ("offer", "listed", "cost"),
    [(None, None, 10), (4, None, 4), (12, None, 10), (4, 7, 7), (None, 3, 3)],
)
def test_a_weak_site_is_upgraded_where_that_is_cheaper(offer, listed, cost):
    network = read_network(**on_the_equator({"power_kw": [50], "upgrade_cost": [listed]}))
    result = solve(Settings(rule="afir_cars_2025", upgrade_cost=offer), network)
    assert (result.objective, result.measures["stations_upgraded"]) == (cost, cost < 10)


def test_a_term_of_the_rule_can_be_overridden():
    network = read_network(**on_the_equator({"power_kw": [100], "stalls": [4]}))
    assert solve(Settings(rule="afir_cars_2025", plug_kw=100), network).objective == 0


def test_frances_core_network(mirror):
    result = solve(Settings(network="france_core", rule="afir_trucks_2027"))
    assert result.status == "optimal"
    assert result.measures["road_km"] == pytest.approx(5542, rel=0.005)  # QualiCharge's figure
    assert (
        result.measures["compliant_share_before"] < 0.5 <= result.measures["compliant_share_after"]
    )


def test_two_roads_between_the_same_towns_need_their_own_stations():
    edges = pd.DataFrame({"from": "A", "to": "B", "length": [100, 200], "route": ["E1", "E2"]})
    result = solve(Settings(max_km=50, turns=False), read_network(edges=edges, site_every_km=25))
    assert (result.objective, result.measures["road_km"]) == (1 + 3, 300)


@pytest.mark.parametrize("seed", range(12))
def test_a_budget_is_not_spent_for_nothing(seed):
    random = np.random.default_rng(seed)
    network = road(*random.choice([10, 20, 30], 8), cost=random.choice([100, 200, 900], 9))
    least, ample = (solve(Settings(max_km=60, budget=money), network) for money in (None, 3000))
    assert (ample.measures["cost"], ample.measures["compliant_share_after"]) == (least.objective, 1)
