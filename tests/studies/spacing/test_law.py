"""Roads that count once, stations that serve two roads, AFIR's sections, ends and pools."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import chargeplan
from chargeplan.errors import CheckError
from chargeplan.network import read_network
from chargeplan.studies.result import Plan
from chargeplan.studies.spacing import Settings, solve
from chargeplan.studies.spacing.check import check
from tests.network.line import at
from tests.support import network_of

VERDICT = ("road_km", "compliant_share_before", "gaps_before", "stations_counted", "far_ends")
HUB = {"power_kw": 400, "stalls": 8}


def links(*rows):
    return pd.DataFrame(rows, columns=["from", "to", "length", "route"][: len(rows[0])])


def layer(*lines):
    """Each line is its route, and then points as km north and km east."""
    shapes = [shapely.LineString([(at(*p)["lon"], at(*p)["lat"]) for p in ps]) for _, *ps in lines]
    return gpd.GeoDataFrame({"route": [line[0] for line in lines]}, geometry=shapes, crs=4326)


def today(network, **settings):
    return solve(Settings(budget=0, **settings), network).measures


@pytest.mark.parametrize("back", [70, 70.4])
@pytest.mark.parametrize("directed", [None, True])
def test_a_road_listed_from_both_ends_counts_once(back, directed):
    edges = links(("a", "b", 70), ("b", "a", back), ("b", "c", 130), ("c", "b", 130))
    stations = pd.DataFrame({"node": ["b"]})
    network = read_network(edges=edges, existing=stations, site_every_km=9, directed=directed)
    found = today(network, max_km=80)
    assert [found[name] for name in VERDICT[:3]] == pytest.approx([200, 0.35, 1])


@pytest.mark.parametrize("turns", [True, False])
def test_routes_that_share_a_stretch(turns):
    """The shared 100 km run east, where a straight line in degrees is a curve on the ground."""
    lines = layer(
        ("A1", (-30, 0), (0, 0), (0, 100)), ("A2", (0, 100), (0, 37), (0, 12), (0, 0), (20, 0))
    )
    stations = pd.DataFrame([at(0.1, 45)])
    network = read_network(lines=lines, existing=stations, site_every_km=7)
    found = today(network, max_km=80, turns=turns)
    assert [found[name] for name in VERDICT[:3]] == pytest.approx([151, 1, 0], abs=0.3)
    assert (
        today(read_network(lines=lines.iloc[[0, 0]], site_every_km=7), max_km=80, turns=turns)[
            "gaps_before"
        ]
        == 1
    )


def test_the_check_rejects_a_road_that_counts_twice():
    network, settings = network_of([("a", "b", 5), ("b", "a", 5)]), Settings(max_km=9)
    result = solve(settings, network)
    plan = Plan(result.objective, result.measures, result.tables)
    twice = plan.tables | {"links": plan.tables["links"].assign(road=[1, 2])}
    with pytest.raises(CheckError, match="counts twice"):
        check(network, settings, replace(plan, tables=twice))


TEE = layer(("A1", (0, 0), (55, 0), (110, 0)), ("B2", (55, 0), (55, 50)))


@pytest.mark.parametrize(("east", "share"), [(0.4, 1), (2.8, 1), (3.3, 0)])
def test_a_station_counts_for_every_road_in_reach(east, share):
    network = read_network(lines=TEE, existing=pd.DataFrame([at(55, east) | HUB]), snap_km=3)
    result = solve(Settings(rule="afir_cars_2025", budget=0), network)
    main = result.tables["links"].query("length > 54")
    assert main["complies_before"].mean() == share


def test_also_when_it_is_upgraded_or_there_is_no_map():
    weak = pd.DataFrame([at(55, 1) | {"power_kw": 50, "stalls": 1}])
    settings = Settings(rule="afir_cars_2025", upgrade_cost=0.5)
    assert solve(settings, read_network(lines=TEE, existing=weak)).objective == 0.5
    edges = links(("s", "x", 55), ("x", "n", 55), ("x", "hub", 2))
    network = read_network(edges=edges, existing=pd.DataFrame([{"node": "hub"} | HUB]))
    assert solve(settings, network).objective == 0


def test_a_junction_does_not_move_a_station_along_its_own_road():
    """From the south the station is 61 km away, though the junction before it is only 59."""
    lines = layer(("A1", (0, 0), (59, 0), (100, 0)), ("A1", (59, 0), (59, 20)))
    network = read_network(lines=lines, existing=pd.DataFrame([at(61) | HUB]))
    assert today(network, rule="afir_cars_2025")["longest_gap_km"] == pytest.approx(61, abs=0.1)


def test_a_station_beside_one_carriageway_does_not_serve_the_other():
    lines = layer(("A1", (0, 0), (100, 0)), ("A1", (100, 0.1), (0, 0.1)))
    stations = pd.DataFrame([at(50, -0.1) | HUB])
    network = read_network(lines=lines, existing=stations, directed=True, largest_component=False)
    found = today(network, rule="afir_cars_2025")
    assert found["compliant_share_before"] == pytest.approx(0.5, abs=0.001)


def pools(edges, *nodes, **more):
    listed = pd.DataFrame({"node": list(nodes), **HUB})
    return read_network(edges=links(*edges), existing=listed, **more)


@pytest.mark.parametrize(
    ("edges", "km"),
    [
        ([("end", "p", 90), ("p", "q", 120), ("q", "far", 30)], 120),
        ([("p", "q", 121)], 0),
        ([("p", "x", 40), ("x", "q", 50), ("x", "spur", 5)], 90),
        ([("p", "x", 40), ("x", "q", 50), ("x", "branch", 300)], 90),
        ([("p", "q", 70), ("p", "x", 50), ("x", "q", 60)], 180),  # both sides of a ring
        ([("p", "x", 9), ("x", "q", 9), ("x", "y", 5), ("y", "z", 5), ("z", "x", 5)], 18),
    ],
)
def test_afirs_share_counts_the_sections_between_two_pools(edges, km):
    found = today(pools(edges, "p", "q"), rule="afir_trucks_2025")
    assert found["compliant_share_before"] * found["road_km"] == pytest.approx(km)


def test_one_pool_makes_no_section():
    network = pools([("a", "p", 110), ("p", "b", 390)], "p", site_every_km=10)
    result = solve(Settings(rule="afir_trucks_2027"), network)
    assert (result.measures["compliant_share_before"], result.objective) == (0, 3)
    assert today(network, max_km=120)["compliant_share_before"] == pytest.approx(0.22)


def test_a_share_that_no_plan_reaches():
    network = pools([("a", "p", 100), ("p", "b", 400)], "p")
    assert solve(Settings(rule="afir_trucks_2027"), network).status == "infeasible"
    result = solve(Settings(rule="afir_trucks_2027", leave_open=True), network)
    assert (result.objective, result.measures["compliant_share_after"]) == (1, 0.2)
    assert "cannot reach" in result.reason


def test_the_ends_of_a_road():
    network = read_network(edges=links(("w", "e", 116)), site_every_km=2)
    free, held = (solve(Settings(max_km=60, end_km=km), network) for km in (None, "15 mi"))
    assert (free.objective, free.measures["far_ends"]) == (1, 2)
    assert "2 of the 2 ends" in free.reason
    assert (held.objective, held.measures["far_ends"]) == (3, 0)


@pytest.mark.parametrize(("pool_km", "kw"), [(None, []), (0.2, []), (0.35, [650])])
def test_stations_close_together_may_be_one_pool(pool_km, kw):
    rows = [at(55 + north) | {"power_kw": p, "stalls": 1} for north, p in ((0, 300), (0.3, 350))]
    network = read_network(lines=TEE[:1], existing=pd.DataFrame(rows))
    result = solve(Settings(rule="afir_cars_2027", pool_km=pool_km, budget=0), network)
    assert result.tables["stations"]["connection_kw"].tolist() == kw


def test_a_site_is_named_by_its_road_in_every_run():
    edges = links(("Ash", "Damson", 150, "A 7"))
    nodes = pd.DataFrame({"node": ["Ash", "Damson"], "candidate": False})
    demand = pd.DataFrame({"origin": ["Ash"], "destination": ["Damson"], "flow": [1]})
    runs = {
        "law": {"study": "spacing", "max_km": 60},
        "size": {"study": "sizing", "plan": {"run": "law"}, "range": 70, "demand": demand},
    }
    results = chargeplan.run(
        {
            "networks": {"a": {"edges": edges, "nodes": nodes, "site_every_km": 50}},
            "runs": {name: run | {"network": "a"} for name, run in runs.items()},
        }
    )
    names = ["A7, 50 km from Ash towards Damson", "A7, 50 km from Damson towards Ash"]
    assert [results[run].tables["stations"]["name"].tolist() for run in runs] == [names, names]


@pytest.mark.parametrize("seed", range(8))
def test_how_the_input_is_drawn_changes_no_verdict(seed):
    random = np.random.default_rng(seed)
    corners = np.array([(0, 0), (90, 5), (170, -10), (95, 80), (10, 70), (100, -60)], float)
    corners += random.uniform(-9, 9, corners.shape)
    roads = [corners[list(pair)] for pair in ((0, 1), (1, 2), (1, 3), (3, 4), (4, 0), (1, 5))]
    ring = (
        seed > 3
    )  # a long drive round a ring ends at any node, so its gaps can be told in several ways
    roads = roads if ring else [*roads[:4], roads[5]]
    places = [a + random.uniform(0.1, 0.9) * (b - a) for a, b in roads for _ in range(2)]
    rows = [
        at(*place) | {"power_kw": random.choice([150, 350]), "stalls": random.integers(2, 7)}
        for place in [*places, corners[1] + random.uniform(-1.5, 1.5, 2)]
    ]
    rule = ["afir_cars_2027", "afir_cars_comprehensive_2027", "nevi", "afir_trucks_2025"][seed % 4]

    def verdict(lines, stations):
        drawn = layer(*((f"A{n}", *line) for n, line in enumerate(lines)))
        network = read_network(lines=drawn, existing=pd.DataFrame(stations), snap_km=3)
        found = today(network, rule=rule, end_km=40)
        return [found[name] for name in VERDICT if name != "gaps_before" or not ring]

    def split(line):
        middle = line[0] + random.uniform(0.01, 0.99) * (line[1] - line[0])
        return [[line[0], middle], [middle, line[1]]]

    twice = [*roads, roads[seed % 5][::-1], *split(roads[(seed + 1) % 5])]
    for lines, stations in (
        (twice, rows),
        ([line[::-1] for line in roads[::-1]], rows[::-1]),
        ([piece for line in roads for piece in split(line)], rows),
        (roads, rows + rows[::2]),
    ):
        assert verdict(lines, stations) == pytest.approx(verdict(roads, rows), abs=0.003)
