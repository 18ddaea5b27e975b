"""Trips and sites: by id, by coordinates, thinned, and beyond the limits."""

import itertools

import numpy as np
import pandas as pd
import pytest

from benchmarks.synthetic import road_tables
from chargeplan.errors import InputError
from chargeplan.network import read_network
from chargeplan.network.demand import build_demand
from chargeplan.network.settings import RandomDemand
from chargeplan.studies.corridor import Settings, solve
from tests.network.test_sources import tables
from tests.support import all_distances, network_of


def test_trips_by_coordinates(folder):
    rows = [
        [50.001, 8, 50.1, 8.099, 2],
        [50, 8.001, 50.1, 8.1, 3],
        [50, 8, 50.2, 8, 1],
        [50, 8, 51, 8, 7],
    ]
    columns = ["Origin Latitude", "origin_lon", "destination_lat", "destination_lon", "flow"]
    built = build_demand(tables(folder), pd.DataFrame(rows, columns=columns), 0)
    assert built["trips"].iloc[:, :3].to_numpy().tolist() == [["a", "c", 5], ["a", "d", 1]]
    assert built["set_aside"][["row", "reason"]].to_numpy().tolist() == [
        [4, "more than 2 km (`snap_km`) from the network"]
    ]
    with pytest.raises(InputError, match="look swapped"):
        build_demand(
            tables(folder), pd.DataFrame(rows, columns=[columns[k] for k in (1, 0, 3, 2, 4)]), 0
        )


def test_sites_by_coordinates_and_by_id(folder):
    (folder / "sites.csv").write_text("name;lat;lon;cost\nx;50,1;8,01;9\ny;50,1;8,0;7\nz;53;8;1\n")
    (folder / "existing.csv").write_text("node\nd\n")
    network = tables(folder, candidates="sites.csv", existing="existing.csv")
    assert list(network.ids[network.sites]) == ["b", "d", "b-c km 0.75"]
    assert (network.nodes["cost"][1], list(network.set_aside["row"])) == (7, [4])


def test_unusable_trips_are_counted():
    rows = [["a", "b", 1], ["a", "b", 2], ["a", "a", 1], ["b", "a", 0]]
    built = build_demand(
        network_of([("a", "b", 1)]),
        pd.DataFrame(rows, columns=["origin", "destination", "flow"]),
        0,
    )
    assert list(built["trips"]["flow"]) == [3]
    assert list(built["set_aside"]["reason"]) == ["no flow", "starts and ends at the same node"]


def test_generated_trips():
    network = network_of([("a", "b", 2), ("b", "c", 3)], weight=[4, 0, 10])
    assert build_demand(network, "gravity", 0)["trips"].iloc[:, :4].to_numpy().tolist() == [
        ["a", "c", 8, 5]
    ]
    n25 = read_network(builtin="n25")
    first, again, other = (
        build_demand(n25, RandomDemand(random=50), s)["trips"] for s in (1, 1, 2)
    )
    assert len(first.drop_duplicates(["origin", "destination"])) == 50
    assert first.equals(again)
    assert not first.equals(other)


def test_thinning(folder):
    edges, _ = road_tables(400, 100, 0)
    edges.to_csv("edges.csv")
    network = read_network(edges="edges.csv", candidate_spacing=20)
    km = all_distances(edges.itertuples(index=False), False)
    sites = [int(site) for site in network.ids[network.sites]]
    assert all(km[a][b] > 20 for a, b in itertools.combinations(sites, 2))
    assert all(min(km[node][site] for site in sites) <= 20 for node in km)
    result = solve(Settings(range=90, top_trips=20, model="set_cover"), network)
    assert (result.status, result.measures["trips"]) == ("optimal", 20)
    assert {int(node) for node in result.tables["routes"]["origin"]} <= set(sites)


def test_sizes_beyond_the_limits_are_refused():
    chain = network_of([(node, node + 1, 1) for node in range(6000)])
    with pytest.raises(InputError, match=r"18,003,000 default trips.*`candidate_spacing`"):
        solve(Settings(range=10), chain)
    one_trip = pd.DataFrame({"origin": [0], "destination": [99], "flow": np.ones(1)})
    with pytest.raises(InputError, match=r"6,001 candidate sites.*`candidate_spacing`"):
        solve(Settings(range=10), chain, one_trip)
