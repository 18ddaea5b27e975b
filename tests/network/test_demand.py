"""Matrices of trips, and the account of the trips that a plan is and is not for."""

import pandas as pd
import pytest

import chargeplan
from benchmarks.synthetic import road_tables
from chargeplan.errors import InputError
from chargeplan.network import read_network
from chargeplan.studies import corridor, sizing, staging
from tests.network.line import at, plan, road, trips

WANTED = [["Ash", "Cherry", 1500.0], ["Ash", "Damson", 2.5], ["Damson", "Ash", 4.0]]
MATRICES = [
    "origin,Ash,Cherry,Damson\nAsh,0,1500,2.5\nCherry,0,0,0\nDamson,4,0,0\n",
    "Trips a day\n\n;Damson;Cherry;Ash;Total\nDamson;;;4;4\n"
    "Ash;2,5;1.500;-;1502,5\nTotal;2,5;1500;4;\nSource: survey\n",
    "trips\tAsh\tCherry\tDamson\nAsh\t\t1500\t2.5\nDamson\t4\n",
    '"Ash" "Cherry" "Damson"\n"Ash" 0 1500 2.5\n"Cherry" 0 0 0\n"Damson" 4 0 0\n',
    ",,To,,\n,From \\ To,Ash,Cherry,Damson\n,Ash,,1500,2.5\n,Damson,4,,\n",
    "ORIGIN,ASH,CHERRY,DAMSON,Remarks\nAsh,0,1500,2.5,counted\nCherry,0,0,0,\nDamson,4,0,0,\n",
    "Damson,Cherry,Ash,origin\n2.5,1500,0,Ash\n0,0,4,Damson\n",
]


def flows(result):
    return result.tables["routes"][["origin", "destination", "flow"]].to_numpy().tolist()


@pytest.mark.parametrize("text", MATRICES)
def test_a_matrix_is_matched_by_its_labels(folder, text):
    (folder / "m.csv").write_text(text)
    result = plan(road(), "m.csv")
    assert (flows(result), result.measures["rows_read"]) == (WANTED, 3)


def test_a_matrix_with_numbers_for_labels(folder):
    network, matrix = (
        road({"7": 0, "3": 50, "20": 100}),
        pd.DataFrame([[0, 9], [3, 7]], [20, 3], [20, 7]),
    )
    matrix.to_csv("m.csv")
    for demand in (matrix, "m.csv"):
        assert flows(plan(network, demand)) == [["20", "7", 9]]
    (folder / "long.csv").write_text("7,20,3\n20,7,3\n3,7,20\n")
    with pytest.raises(InputError, match="has no column 'flow'"):
        plan(network, "long.csv")


def test_a_wrong_cell_of_a_matrix_is_named(folder):
    for wrong, message in (
        ("2.5", "row 2, column 'Damson': 'x' is not a number"),
        ("Cherry,0", "'x' is not a node"),
    ):
        (folder / "m.csv").write_text(MATRICES[0].replace(wrong, "x" if wrong == "2.5" else "x,1"))
        with pytest.raises(InputError, match=message):
            plan(road(), "m.csv")


def island(**settings):
    edges = pd.DataFrame(
        {"from": ["Ash", "Beech", "Isle"], "to": ["Beech", "Damson", "Key"], "length": [50, 50, 9]}
    )
    return road(
        {"Ash": 0, "Beech": 50, "Damson": 100, "Isle": 110, "Key": 119}, edges=edges, **settings
    )


@pytest.mark.parametrize("by_coordinates", [False, True])
def test_trips_to_an_island_are_told(by_coordinates):
    demand = trips(("Ash", "Damson", 20), ("Ash", "Isle", 150), ("Ash", "Beech", 30))
    if by_coordinates:
        ends = pd.DataFrame(map(at, (100, 110, 50))).add_prefix("destination_")
        demand = demand.drop(columns="destination").join(ends)
    result = plan(island(largest_component=True, snap_km=20), demand)
    account = {
        name: value for name, value in result.measures.items() if name[:5] in ("rows_", "flow_")
    }
    assert account == {
        **{"rows_read": 3, "rows_used": 1, "rows_left_out": 1, "rows_set_aside": 1},
        **{"flow_read": 200, "flow_left_out": 30, "flow_set_aside": 150},
    }
    answer = result._repr_html_().split("<br>")[0]
    assert "150 of 200 trips (75% of the flow) could not be used. The cause: no road" in answer
    assert " all " not in answer


@pytest.mark.parametrize("largest", [False, True])
def test_generated_trips_are_accounted_for(largest):
    network = island(largest_component=largest)
    results = [
        corridor.solve(corridor.Settings(range=100, model="set_cover"), network),
        sizing.solve(sizing.Settings(range=100), network),
        staging.solve(staging.Settings(facilities=2, lane_budget=0), network),
    ]
    for result in results:
        assert (result.measures["flow_read"], result.measures["flow_set_aside"]) == (
            10,
            6 + largest,
        )


def test_an_infeasible_scenario_has_its_account():
    result = plan(road(), range=20)
    assert (result.status, result.measures["rows_read"]) == ("infeasible", 1)


@pytest.mark.parametrize("demand", [None, "gravity"])
def test_top_trips_are_the_same_when_not_all_can_be_held(monkeypatch, demand):
    edges, nodes = road_tables(40, 100, 1)
    network = read_network(edges=edges, nodes=nodes.assign(weight=range(1, 41)))
    given = {"demand": demand, "range": 70, "top_trips": 6}

    def both():
        return [
            corridor.solve(corridor.Settings(**given, model="set_cover"), network),
            sizing.solve(sizing.Settings(**given, max_trip_length=90, flow_scale=0.01), network),
        ]

    held = both()
    monkeypatch.setattr("chargeplan.network.generated.MAX_TRIPS", 10)
    monkeypatch.setattr("chargeplan.network.generated.BLOCK", 300)
    for first, second in zip(held, both()):
        assert flows(first) == flows(second)
        assert first.measures == pytest.approx(second.measures)
        assert len(second.tables["set_aside"]) < 4


@pytest.mark.parametrize(("directed", "back"), [(None, 70), (True, 70), (False, 50)])
def test_each_direction_keeps_its_length(directed, back):
    edges = pd.DataFrame({"from": ["a", "b"], "to": ["b", "a"], "length": [50, 70]})
    result = plan(
        read_network(edges=edges, directed=directed),
        trips(("a", "b", 1), ("b", "a", 1)),
        range=50,
        model="max_cover",
        stations=2,
    )
    assert list(result.tables["routes"]["distance"]) == [50, back]


@pytest.mark.parametrize(
    ("run", "rows"),
    [
        (
            {
                "study": "fixed_routes",
                "stops": pd.DataFrame(
                    {
                        "route": 1,
                        "sequence": [1, 2, 3],
                        "x": [0, 5, 0],
                        "y": 0,
                        "service_minutes": 0,
                    }
                ),
            },
            3,
        ),
        ({"study": "fleet_game", "places": {"builtin": "eight_node"}}, 8),
        ({"study": "ride_hail", "trips": {"synthetic": 20}}, 20),
    ],
)
@pytest.mark.slow
def test_the_fleet_studies_count_their_rows(run, rows):
    summary = chargeplan.run({"runs": {"a": run}})["a"].summary
    assert summary[["rows_read", "rows_used"]].to_numpy().tolist() == [[rows, rows]]
