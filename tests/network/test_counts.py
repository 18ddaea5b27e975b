"""Trips from traffic counts.

On the road A, B, C with links of 100 km, the counts 30 and 50 mean 8,000 km of driving. With a mean trip
of 125 km those are 64 trips: 16 drive both links, 14 the first and 34 the second.
"""

import re

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
import shapely

import chargeplan
from chargeplan.core.notes import collecting
from chargeplan.errors import InputError
from chargeplan.network import read_network
from chargeplan.network.demand import build_demand
from chargeplan.network.settings import CountedDemand

DEGREE = 100 / 111.19508
NODES = pd.DataFrame({"node": [*"ABC"], "lat": 0.0, "lon": [0, DEGREE, 2 * DEGREE]})
EDGES = pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "length": 100, "AADT": [30, 50]})
TRUE = {"AB": 14, "AC": 16, "BC": 34}


def estimated(counts, edges=EDGES, mean=125, **more):
    network = read_network(edges=edges, nodes=NODES, **more)
    return build_demand(network, CountedDemand(counts=counts, mean_trip_km=mean), 0)


def by_pair(tables):
    trips = tables["trips"]
    return (
        trips["flow"]
        .groupby(["".join(sorted(pair)) for pair in zip(trips["origin"], trips["destination"])])
        .sum()
        .to_dict()
    )


def test_a_count_is_of_both_directions():
    assert by_pair(estimated(EDGES.rename(columns={"AADT": "count"}))) == pytest.approx(
        TRUE, abs=0.3
    )


def test_a_one_way_link_has_its_own_count():
    both = pd.concat([EDGES, EDGES.rename(columns={"from": "to", "to": "from"})]).assign(
        AADT=[20, 30, 10, 20]
    )
    trips = estimated(both, both, directed=True)["trips"]
    assert trips["flow"][trips["origin"] == "A"].sum() == pytest.approx(20, abs=0.5)


def test_counts_by_place_and_on_split_links():
    places = pd.DataFrame(
        {"lat": [0.001, 0, 0, 0, 5], "lon": [0.3, 1.2, 1.3, 1.4, 0], "count": [30, 50, 49, 90, 7]}
    )
    tables = estimated(places)
    assert by_pair(tables) == pytest.approx(TRUE, abs=0.3)
    assert list(tables["set_aside"]["row"]) == [5]
    assert by_pair(estimated(EDGES, site_every_km=40)) == pytest.approx(TRUE, abs=0.3)


def test_basts_layout(tmp_path):
    """Dots for thousands, a counter with no count, and a lesser road beside the motorway."""
    lines = [
        "DZ_Name;Str_Kl;DTV_Kfz_MobisSo_Q;DTV_SV_MobisSo_Q;Koor_WGS84_N;Koor_WGS84_E",
        *(
            "Süd;A;30.000;3.000;0,0;0,3",
            "Ost;A;50.000;5.000;0,0;1,3",
            "Alt;A;;;0,0;1,4",
            "Dorf;B;900;90;0,001;1,2",
        ),
    ]
    (tmp_path / "Jawe.csv").write_text("\n".join(lines), "latin-1")
    assert by_pair(estimated(tmp_path / "Jawe.csv"))["AC"] == pytest.approx(16_000, rel=0.02)
    heavy = {"path": tmp_path / "Jawe.csv", "columns": {"count": "DTV_SV_MobisSo_Q"}}
    assert by_pair(estimated(heavy))["AC"] == pytest.approx(1600, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["edges", "lines", "graphml"])
def test_counts_are_an_attribute_of_the_roads(source, tmp_path):
    path = (
        tmp_path / {"edges": "roads.csv", "lines": "roads.gpkg", "graphml": "roads.graphml"}[source]
    )
    edges = EDGES.rename(columns={"AADT": "trucks"})
    if source == "edges":
        edges.to_csv(path, index=False)
    elif source == "lines":
        lines = [shapely.LineString([(k * DEGREE, 0), ((k + 1) * DEGREE, 0)]) for k in (0, 1)]
        spur = shapely.LineString([(DEGREE, 0), (DEGREE, 0.001)])
        gpd.GeoDataFrame({"trucks": [30, 50, 0]}, geometry=[*lines, spur], crs=4326).to_file(path)
    else:
        nx.write_graphml(nx.from_pandas_edgelist(edges, "from", "to", True), path)
    run = {
        "study": "corridor",
        "network": "road",
        "range": 190,
        "model": "max_cover",
        "stations": 0,
    }
    demand = {"counts": "trucks", "mean_trip_km": 125}
    config = {"networks": {"road": {source: str(path)}}, "runs": {"plan": run | {"demand": demand}}}
    result = chargeplan.run(config)["plan"]
    assert result.tables["routes"]["flow"].sum() == pytest.approx(16, abs=0.5)
    assert "The trips are estimated from counts" in result.summary["reason"][0]


def test_the_error_is_of_counts_that_the_fit_did_not_see():
    """Counts that alternate along a road cannot be told from their neighbours'."""
    edges = pd.DataFrame(
        {"from": range(20), "to": range(1, 21), "length": 10, "count": [100, 300] * 10}
    )
    with collecting() as notes:
        build_demand(read_network(edges=edges), CountedDemand(counts=edges, mean_trip_km=15), 0)
    seen, unseen = map(int, re.findall(r"by (\d+)%", notes[-1].text))
    assert seen < 5 < 25 < unseen


def test_a_mean_that_no_trips_can_have_is_refused():
    with pytest.raises(InputError, match="100 to 200 km"):
        estimated(EDGES, mean=300)
