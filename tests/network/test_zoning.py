"""`require` and `forbid`, in each study that chooses sites on roads."""

from itertools import combinations, pairwise

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from chargeplan.errors import InputError
from chargeplan.network import read_network
from chargeplan.studies import corridor, sizing, spacing

NAMES, COSTS = "ABCDEFG", [9, 4, 1, 5, 2, 3, 8]
TRIP = pd.DataFrame({"origin": ["A"], "destination": ["G"], "flow": [1.0]})
CAR = [{"range": 125, "end_charge": 0}]


@pytest.fixture(scope="module")
def road():
    """Seven nodes along the equator, 56 km apart."""
    nodes = pd.DataFrame(
        {"node": [*NAMES], "cost": COSTS, "lat": 0.0, "lon": [i / 2 for i in range(7)]}
    )
    edges = pd.DataFrame({"from": [*NAMES[:-1]], "to": [*NAMES[1:]], "length": 56})
    return read_network(edges=edges, nodes=nodes)


def cheapest(require, forbid, extra=0):
    """Of all the sets of sites that leave no three links in a row without one."""
    sets = (chosen for size in range(8) for chosen in combinations(range(7), size))
    return min(
        sum(COSTS[at] + extra for at in chosen)
        for chosen in sets
        if {*require} <= {NAMES[at] for at in chosen} <= {*NAMES} - {*forbid}
        and all(b - a <= 2 for a, b in pairwise([0, *chosen, 6]))
    )


def solved(study, road, **given):
    if study == "spacing":
        return spacing.solve(spacing.Settings(max_km=125, **given), road)
    if study == "corridor":
        settings = corridor.Settings(**{"vehicles": CAR, "model": "set_cover"} | given)
        return corridor.solve(settings, road, TRIP)
    settings = sizing.Settings(range=125, usable_share=1, stall_cost=1, charge_minutes=2, **given)
    return sizing.solve(settings, road, TRIP)


@pytest.mark.parametrize("study", ["spacing", "corridor", "sizing"])
@pytest.mark.parametrize(("require", "forbid"), [("D", ""), ("", "C"), ("AF", "E"), ("BDF", "")])
def test_the_plan_is_the_cheapest_with_them(road, study, require, forbid):
    result = solved(study, road, require=[*require], forbid=[*forbid])
    assert result.status == "optimal"
    assert (
        result.objective
        == result.measures["capital"]
        == cheapest(require, forbid, study == "sizing")
    )
    assert {*require} <= {*result.tables["stations"]["node"]} <= {*NAMES} - {*forbid}


def test_a_required_site_takes_its_part_of_the_limits(road):
    def served(**given):
        return solved("corridor", road, model="max_cover", require="A", **given)

    assert [served(budget=money).objective for money in (11, 12)] == [0, 1]
    assert [served(stations=count).objective for count in (2, 3)] == [0, 1]
    years = served(years=[{"year": 2030, "budget": 10}, {"year": 2031, "budget": 2}])
    assert list(years.tables["years"]["covered_share"]) == [0, 1]
    assert "cost 9, and the budget is 8" in served(budget=8).reason
    assert "3 are needed" in solved("corridor", road, require="A", stations=2).reason
    assert solved("corridor", road, require="A", model="full_cover").measures["cost"] == 12
    assert solved("spacing", road, require="A", budget=12).measures["compliant_share_after"] == 1
    assert solved("spacing", road, require="A", budget=8).status == "infeasible"


def test_areas_and_tables_name_the_same_sites(road, tmp_path):
    gpd.GeoSeries([shapely.box(0.9, -1, 1.1, 1)], crs=4326).to_file(tmp_path / "park.geojson")
    (tmp_path / "sites.csv").write_text("lat;lon\n0,001;1,0\n")
    box = {"west": 0.9, "south": -1, "east": 1.1, "north": 1}
    for given in (box, [str(tmp_path / "park.geojson")], tmp_path / "sites.csv"):
        assert solved("corridor", road, forbid=given).objective == cheapest("", "C")
    between = pd.DataFrame({"lat": [0.0], "lon": [0.25]})
    assert solved("corridor", road, require=between, station_cost=20).objective == 23


def test_a_slip_is_named(road):
    with pytest.raises(InputError, match="'Q' is not a node"):
        solved("spacing", road, forbid=["Q"])
    with pytest.raises(InputError, match="B is in both"):
        solved("sizing", road, require="B", forbid="B")
