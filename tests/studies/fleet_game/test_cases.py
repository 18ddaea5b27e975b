"""Hand-solved games, outside figures, the reasons for no plan, and the check."""

from dataclasses import replace

import pandas as pd
import pytest

from chargeplan.errors import CheckError, InputError
from chargeplan.studies import find
from chargeplan.studies.fleet_game import Settings, solve
from chargeplan.studies.fleet_game.check import check
from chargeplan.studies.fleet_game.methods.routing.labels import LIST
from chargeplan.studies.fleet_game.methods.routing.pricing import MAX_LABELS
from chargeplan.studies.result import Plan
from tests.studies.fleet_game.test_exhaustive import PLAIN
from tests.support import edit, network_of, staged

METHODS = ["auto", "column_generation", "milp"]
SMALL = {
    "name": "small",
    "capacity": 1,
    "battery_kwh": 3,
    "kwh_per_km": 1,
    "cost": 10,
    "cost_per_km": 0,
}
LARGE = SMALL | {"name": "large", "battery_kwh": 4, "cost": 14}


def fork(customers=1, port_cost=1, **settings):
    """A station 1 km from the depot, and customers 1 km beyond it. A small truck needs one kWh."""
    names = list("ab"[:customers])
    places = pd.DataFrame(
        {"place": ["D", "S", *names], "kind": ["depot", "station", *["customer"] * customers]}
    )
    places = places.assign(demand=1, power_kw=1, port_cost=port_cost, max_ports=2)
    places.loc[2:, "latest"] = 2
    links = pd.DataFrame(
        [(name, "S", 1) for name in ("D", *names)], columns=["from", "to", "length"]
    )
    return (
        Settings(
            **PLAIN
            | {"vehicles": [SMALL, LARGE], "horizon_hours": 5, "electricity_price": 0}
            | settings
        ),
        places,
        links,
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("game", "provider", "fleet", "ports"),
    [
        ({"fee": 3}, -2, 13, 1),
        ({"fee": 4}, -3, 14, 1),  # the fleet is indifferent, and does what the provider likes
        ({"fee": 4.5}, 0, 14, 0),
        ({"fee": "best", "max_fee": 9}, -3, 14, 1),
        # The printed cut would cap the fleet's cost at 13, and so lose "build nothing".
        ({"fee": 3, "port_cost": 5, "horizon_hours": 7}, 0, 14, 0),
        # Both trucks can charge only in the same step, so each needs a port.
        ({"fee": 3, "customers": 2}, -4, 26, 2),
        ({"fee": 3, "customers": 2, "horizon_hours": 6}, -5, 26, 1),
        ({"fee": 0.5, "planner": "central"}, 0.5, 10.5, 1),
        ({"fee": 3.5, "planner": "central"}, 0, 14, 0),
        ({"fee": 3.5, "planner": "social"}, -2.5, 13.5, 1),
    ],
)
def test_by_hand(game, provider, fleet, ports, method):
    result = solve(*fork(**game, method=method))
    found = [result.measures[name] for name in ("provider_cost", "fleet_cost", "ports")]
    assert (result.status, found) == ("optimal", pytest.approx([provider, fleet, ports]))


def test_road_distances():
    roads = network_of([("D", "x", 1), ("x", "a", 2), ("a", "D", 1)], directed=True)
    settings, places, _ = fork(network="roads")
    result = solve(settings, places[places["kind"] != "station"].assign(latest=9), network=roads)
    assert result.measures["daily_km"] == 4


@pytest.mark.parametrize(
    ("column", "value", "settings", "cause"),
    [
        ("demand", 2, {}, "its load of 2"),
        ("latest", 1.5, {}, "its window closes"),
        ("max_ports", 0, {"vehicles": [SMALL]}, "between two charges"),
        ("power_kw", 2.5, {"vehicles": [SMALL], "horizon_hours": 4}, "out of range"),
    ],
)
def test_a_customer_whom_no_truck_can_serve(column, value, settings, cause):
    settings, places, links = fork(**settings)
    result = solve(settings, places.assign(**{column: value}), links)
    assert result.status == "infeasible"
    assert "customer a" in result.reason
    assert cause in result.reason


def test_an_unproven_answer_is_never_optimal(monkeypatch):
    monkeypatch.setitem(MAX_LABELS, LIST, 3)
    result = solve(Settings(places={"builtin": "eight_node"}))
    assert (result.status, pd.isna(result.bound)) == ("feasible", True)
    assert "may know a cheaper response" in result.reason


def test_bad_places():
    settings, places, links = fork()
    with pytest.raises(
        InputError, match=r"row 2, column 'place': 'S' is a station with no `power_kw`"
    ):
        solve(settings, places.drop(columns="power_kw"), links)
    with pytest.raises(InputError, match="has 2 values, but there are 5 steps"):
        solve(*fork(electricity_price=[1, 2]))


@pytest.mark.parametrize(
    ("name", "km"), [("C101.25.3", 191.3), ("R101.25.8", 617.1), ("R201.25.4", 463.3)]
)
def test_solomon(mirror, name, km):
    result = solve(Settings(places={"benchmark": mirror / "solomon" / f"{name}.vrptw"}))
    assert (result.status, result.measures["daily_km"]) == ("optimal", pytest.approx(km))


def test_schneider(mirror):
    result = solve(
        Settings(places={"benchmark": mirror / "evrptw" / "c101C5.txt"}, fee=0, electricity_price=0)
    )
    assert (result.measures["trucks"], result.measures["daily_km"]) == (
        2,
        pytest.approx(257.75, abs=0.01),
    )


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (edit("stations", "ports", lambda _: 1), "too few ports"),
        (edit("stations", "ports", lambda _: 3), "may not have 3"),
        (edit("routes", "vehicle", lambda _: "large"), "changes its kind"),
        (
            lambda plan: replace(
                plan,
                tables=plan.tables | {"routes": plan.tables["routes"].query("action != 'charge'")},
            ),
            "cannot be at",
        ),
        (
            lambda plan: replace(
                plan, tables=plan.tables | {"routes": plan.tables["routes"].query("truck == 1")}
            ),
            "exactly once",
        ),
        (lambda plan: replace(plan, objective=-5), "its objective"),
    ],
)
def test_the_check_rejects_a_damaged_plan(damage, complaint):
    settings, places, links = fork(customers=2, fee=3)
    result = solve(settings, places, links)
    with pytest.raises(CheckError, match=complaint):
        check(
            staged("fleet_game", settings, places=places, links=links)["pten"],
            None,
            settings,
            damage(Plan(result.objective, result.measures, result.tables)),
        )


def test_a_labelling_that_is_cut_short_proves_no_infeasibility(monkeypatch):
    for mode in list(MAX_LABELS):
        monkeypatch.setitem(MAX_LABELS, mode, 8)
    assert solve(Settings(places={"builtin": "eight_node"})).status in ("unknown", "feasible")


@pytest.mark.parametrize("source", [{"builtin": "eight_node"}, {"synthetic": 6}])
def test_the_check_does_not_believe_the_solvers_distances(source):
    settings = Settings(places=source)
    pten = staged("fleet_game", settings)["pten"]
    shorter = pten | {"legs": pten["legs"].assign(km=0.9 * pten["legs"]["km"])}
    with pytest.raises(CheckError):
        find("fleet_game").solve(settings, {"pten": shorter})
