"""Plans that are passed on, by a table or from run to run."""

import itertools

import pandas as pd
import pytest

import chargeplan
from chargeplan.errors import InputError
from chargeplan.studies import corridor, sizing
from tests.support import network_of

TOWNS = list("ABCDEFG")
ROADS = {
    "edges": pd.DataFrame(
        [(a, b, 55.6) for a, b in itertools.pairwise(TOWNS)], columns=["from", "to", "length"]
    ),
    "nodes": pd.DataFrame({"node": TOWNS, "lat": 0, "lon": [0.5 * k for k in range(7)]}),
}
TRIPS = pd.DataFrame({"origin": ["A", "A"], "destination": ["E", "G"], "flow": [4, 1]})
LONG = {"network": "roads", "demand": TRIPS, "detour": 0}
CARS = LONG | {"study": "corridor", "vehicles": [{"range": 130}], "model": "max_cover"}
SIZES = LONG | {"study": "sizing", "range": 150}


def run(networks=None, **runs):
    return chargeplan.run({"networks": {"roads": ROADS} | (networks or {}), "runs": runs})


def nodes_of(result, query="node == node"):
    return result.tables["stations"].query(query)["node"].tolist()


def test_from_spacing_to_corridor_to_sizing():
    results = run(
        size=SIZES | {"plan": {"run": "more", "scenario": {"stations": 1}}},
        more=CARS | {"built": {"run": "law"}, "sweep": {"stations": [0, 1]}},
        law={"study": "spacing", "network": "roads", "max_km": 112, "budget": 1},
    )
    first = nodes_of(results["law"])
    assert nodes_of(results["more"], "existing") == first * 2
    assert (
        nodes_of(results["size"], "existing")
        == ["C", "E"]
        == nodes_of(results["more"], "scenario == 'stations=1'")
    )
    assert results["size"].summary["stations_built"].tolist() == [0]


def test_a_plan_goes_to_another_network_by_its_places():
    """There, the name C belongs to another place."""
    other = {
        "edges": pd.DataFrame(
            [("A", "E", 222.4), ("E", "C", 55.6), ("C", "G", 55.6)],
            columns=["from", "to", "length"],
        ),
        "nodes": pd.DataFrame({"node": [*"AECG"], "lat": 0, "lon": [0, 2, 2.5, 3]}),
    }
    results = run(
        {"other": other},
        a=CARS | {"stations": 1},
        b=CARS | {"network": "other", "plan": {"run": "a"}},
    )
    assert (
        results["b"].tables["stations"]["lon"].round(3).tolist()
        == results["a"].tables["stations"]["lon"].tolist()
        == [1]
    )
    assert results["b"].summary["objective"].tolist() == [4]


def test_an_empty_plan_is_passed_on():
    results = run(a=CARS | {"stations": 0}, b=CARS | {"plan": {"run": "a"}})
    assert results["b"].summary[["status", "objective"]].to_numpy().tolist() == [["optimal", 0]]


def test_a_saved_plan_scores_as_it_did(tmp_path):
    made = run(a=CARS | {"stations": 1})["a"]
    made.save(tmp_path)
    for name in ("stations.csv", "stations.parquet"):
        scored = run(a=CARS | {"plan": str(tmp_path / name), "stations": 5})["a"].summary
        assert scored[["objective", "stations_built"]].to_numpy().tolist() == [[4, 0]]
    run(a=CARS | {"sweep": {"stations": [1, 2]}})["a"].save(tmp_path)
    with pytest.raises(InputError, match="stations of 2 scenarios"):
        run(a=CARS | {"plan": str(tmp_path / "stations.csv")})


def test_sizing_a_plan_that_serves_only_some_trips():
    network, plan = (
        network_of(ROADS["edges"].to_numpy().tolist()),
        pd.DataFrame({"node": ["C"], "stalls": [1]}),
    )
    refused = sizing.solve(sizing.Settings(range=150, plan=plan), network, TRIPS)
    assert refused.status == "infeasible"
    assert "from A to G" in refused.reason
    assert "leave_unserved" in refused.reason
    result = sizing.solve(
        sizing.Settings(range=150, plan=plan, leave_unserved=True), network, TRIPS
    )
    assert result.measures["covered_share"] == 0.8
    assert result.objective == 75_000 * (result.measures["stalls"] - 1)
    assert result.tables["trips_at_fault"]["destination"].tolist() == ["G"]


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ({"run": "frist"}, "no run 'frist'. Did you mean 'first'"),
        ({"run": "first"}, "has 2 scenarios. Set `scenario` to one, such as 'stations=1'"),
        ({"run": "first", "scenario": "stations=3"}, "no scenario 'stations=3'"),
        ({"run": "second"}, "second → second"),
        ({"run": "taxis"}, "plans no stations on roads"),
        ({"run": "none"}, "the run 'none' has none. Too few stations"),
    ],
)
def test_a_run_that_cannot_be_built_on_is_refused(wanted, message):
    with pytest.raises(InputError, match=message):
        run(
            second=CARS | {"plan": wanted},
            first=CARS | {"sweep": {"stations": [1, 2]}},
            none=CARS | {"model": "set_cover", "stations": 1},
            taxis={"study": "ride_hail", "trips": {"synthetic": 10}},
        )


def test_a_run_is_named_only_in_a_config():
    with pytest.raises(InputError, match="only a config"):
        corridor.solve(corridor.Settings(network="n25", range=15, built={"run": "a"}))


def test_a_plans_stations_count_before_they_are_built():
    table = pd.DataFrame({"node": [*"CEF"], "status": ["planned", "under construction", "closed"]})
    result = run(a=CARS | {"plan": table})["a"]
    assert nodes_of(result) == ["C", "E"]
    assert "1 of 3 existing stations" in result.summary["reason"][0]


def test_stalls_are_passed_on_to_another_network_and_count_once():
    hub = pd.DataFrame({"node": ["C", "C"], "power_kw": [350, 50], "stalls": [12, 5]})
    law = {"study": "spacing", "network": "with_hub", "max_km": 112, "plug_kw": 150}
    results = run(
        {"with_hub": ROADS | {"existing": hub}},
        law=law,
        more=CARS | {"built": {"run": "law"}, "stations": 0},
        size=SIZES | {"built": {"run": "law"}, "plan": {"run": "more"}},
    )
    assert results["more"].tables["stations"]["stalls"].tolist() == [12, 0]
    stations = results["size"].tables["stations"]
    assert (stations["stalls"][0], stations["new_stalls"][0]) == (12, 0)
    assert stations["new_stalls"][1] > 0


def test_the_answer_says_what_a_score_leaves_out():
    years = [{"year": 2030, "stations": 1}, {"year": 2031, "stations": 1}]
    given = {"plan": pd.DataFrame({"node": [*"CE"]}), "vehicles": [{"range": 130, "share": 0.7}]}
    said = str(run(a=CARS | given | {"years": years})["a"])
    assert "count from the first year" in said
    assert "add up to 70% of all flow" in said


def test_given_sites_are_not_listed_as_existing_and_an_audit_has_no_say(tmp_path):
    results = run(
        a=CARS | {"sweep": {"stations": [0, 1, 2]}},
        b=CARS | {"plan": {"run": "a", "scenario": {"stations": 2}}},
    )
    for name, result in results.items():
        result.save(tmp_path / name)
    chosen, given = (
        pd.read_excel(tmp_path / name / "plan.xlsx", "Sites", engine="openpyxl") for name in "ab"
    )
    assert dict(zip(chosen["Name"], chosen.iloc[:, -1])) == {"C": 1, "E": 0.5}
    assert given["Work"].tolist() == ["Given", "Given"]
