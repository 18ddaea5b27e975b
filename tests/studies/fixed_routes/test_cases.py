"""Hand-solved cases, the reasons for no plan, the data sets, and the check."""

from dataclasses import replace

import pandas as pd
import pytest

from chargeplan.errors import CheckError, InputError
from chargeplan.studies.fixed_routes import Settings, solve
from chargeplan.studies.fixed_routes.check import check
from chargeplan.studies.fixed_routes.inputs.stops import read_stops
from chargeplan.studies.result import Plan
from tests.support import drop, edit, network_of, staged

DEPOT = pd.DataFrame({"site": ["depot"], "x": [0], "y": [0]})
SIMPLE = {
    "chargers": [{"name": "dc", "power_kw": 120, "km_per_minute": 2, "cost": 365 * 10 * 30}],
    "range": 100,
    "speed_kmh": 60,
    "site_cost_per_day": 5,
    "energy_price": 0.5,
    "time_value_per_minute": 1,
}


def out_and_back(*kms, leaves=0):
    rows = [
        (f"r{r}", at, x, 0, 0, leaves)
        for r, km in enumerate(kms)
        for at, x in enumerate((0, km, 0))
    ]
    return pd.DataFrame(
        rows, columns=["route", "sequence", "x", "y", "service_minutes", "departure_minute"]
    )


@pytest.mark.parametrize("method", ["auto", "milp", "genetic", "hybrid"])
@pytest.mark.parametrize("leaves", [0, 1365])
def test_two_trucks_share_a_charger_by_hand(method, leaves):
    """Both are back after 60 minutes and charge for 20. The second waits 30, for the two steps
    that the first holds; that is cheaper than another charger only while time is cheap."""
    for time_value, chargers, waiting in ((0.9, 1, 30), (1.1, 2, 0)):
        settings = Settings(
            **SIMPLE | {"time_value_per_minute": time_value}, method=method, generations=5
        )
        result = solve(settings, out_and_back(30, 30, leaves=leaves), DEPOT)
        assert result.measures["chargers_dc"] == chargers
        assert result.objective == pytest.approx(
            5 + 30 * chargers + 0.5 * 80 + time_value * (40 + waiting)
        )
        assert result.measures["depot_only_cost"] == pytest.approx(5 + 60 + 40 + time_value * 40)


def test_a_charge_that_ends_on_a_boundary_leaves_the_next_step_free():
    result = solve(Settings(**SIMPLE, step_minutes=20), out_and_back(30, 30), DEPOT)
    assert sorted(result.tables["charges"]["start_minute"]) == pytest.approx([60, 80])


def test_a_power_limit_forces_a_queue_or_rules_out_a_plan():
    settings, limited = SIMPLE | {"time_value_per_minute": 5}, DEPOT.assign(max_kw=200)
    assert (
        solve(Settings(**settings), out_and_back(30, 30), limited).tables["load"]["power_kw"].max()
        == 120
    )
    result = solve(Settings(**settings, max_route_hours=1.5), out_and_back(30, 30), limited)
    assert result.status == "infeasible"
    assert "depot would need 240 kW" in result.reason


def test_travel_on_one_way_roads():
    roads = network_of(
        [("a", "b", 30), ("b", "c", 20), ("c", "a", 20)], directed=True, x=[0, 30, 15], y=[0, 0, 13]
    )
    result = solve(Settings(**SIMPLE, travel="roads"), out_and_back(30), DEPOT, roads)
    assert list(result.tables["routes"]["km"]) == [70]


@pytest.mark.parametrize(
    ("settings", "sites", "reason"),
    [
        ({}, DEPOT, "Route r1 runs 20.0 km short on the leg from stop 1 to 2"),
        (
            {},
            DEPOT.assign(x=40),
            "Route r0 ends the leg from stop 1 to 2 20.0 km short of `end_charge`",
        ),
        ({"range": 200, "max_route_hours": 2.5}, DEPOT, "Route r1 is back 10 minutes too late"),
    ],
)
def test_a_route_that_nothing_rescues_is_named(settings, sites, reason):
    result = solve(Settings(**SIMPLE | settings), out_and_back(30, 60), sites)
    assert result.status == "infeasible"
    assert reason in result.reason


def test_such_routes_can_stay_on_diesel():
    result = solve(Settings(**SIMPLE, leave_on_diesel=True), out_and_back(30, 60, 5), DEPOT)
    assert list(result.tables["routes"]["electric"]) == [True, False, True]
    assert (result.status, result.objective) == ("optimal", pytest.approx(5 + 30 + 20 + 20))


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        (out_and_back(30_000), "leg of over 1,500 km"),
        (out_and_back(30).assign(sequence=[0, 1, 1]), "row 3, column 'sequence'.*comes twice"),
        (out_and_back(30)[:1], "has one stop"),
        (out_and_back(0.3).rename(columns={"x": "lon", "y": "lat"}), "must both have"),
    ],
)
def test_bad_stops(stops, message):
    with pytest.raises(InputError, match=message):
        solve(Settings(), stops, DEPOT)


def test_the_synthetic_case_has_the_papers_shape():
    result = solve(
        Settings(stops={"synthetic": 20}, solver={"gap": 0.02}, between_clusters_only=True)
    )
    assert result.tables["routes"]["stop_count"].sum() == 4580
    assert result.measures["clusters"] == pytest.approx(89, abs=5)


@pytest.mark.slow
def test_a_branch_with_too_few_chargers_does_not_hold_up_the_proof():
    settings = Settings(
        stops={"synthetic": 15}, between_clusters_only=True, solver={"max_seconds": 120}
    )
    result = solve(settings)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1637.64, abs=0.2))


def test_data_sets(mirror):
    leuven, amazon = (
        read_stops(Settings(stops={"dataset": d}), None)["stops"] for d in ("leuven1", "amazon")
    )
    assert (leuven["route"].nunique(), len(leuven)) == (203, 3000 + 2 * 203)
    assert (amazon["route"].nunique(), amazon["route"].str[:4].nunique()) == (13, 7)


@pytest.mark.parametrize(
    ("damage", "other", "complaint"),
    [
        (drop("charges"), {}, "ends too low"),
        (drop("chargers"), {}, "too few dc chargers"),
        (edit("charges", "start_minute", lambda _: 59), {}, "before it arrives"),
        (edit("charges", "end_minute", lambda minute: minute + 11), {}, "overfills"),
        (lambda plan: replace(plan, objective=plan.objective - 0.01), {}, "its objective"),
        (lambda plan: plan, {"step_minutes": 60}, "too few dc chargers"),
        (lambda plan: plan, {"start_charge": 0.5}, "runs empty"),
        (lambda plan: plan, {"max_route_hours": 1.5}, "back too late"),
    ],
)
def test_the_check_rejects_a_damaged_plan(damage, other, complaint):
    settings, stops = Settings(**SIMPLE | {"time_value_per_minute": 0.5}), out_and_back(30, 30)
    result = solve(settings, stops, DEPOT)
    plan = damage(Plan(result.objective, result.measures, result.tables))
    with pytest.raises(CheckError, match=complaint):
        check(
            staged("fixed_routes", settings, stops=stops, sites=DEPOT)["places"],
            None,
            settings.model_copy(update=other),
            plan,
        )


@pytest.mark.parametrize("time_value", [0, 0.001])
def test_a_detour_to_a_fast_charger_saves_the_hours(time_value):
    """The slow kind is as cheap by the km, and could give more range than the fast visit leaves."""
    stops = pd.DataFrame(
        {"route": "r", "sequence": range(5), "x": [0, 1, 2, 85, 0], "y": 0, "service_minutes": 0}
    )
    sites = pd.DataFrame(
        {"site": list("ABC"), "x": [0, -25, 70], "y": 0, "max_kw": [30, 600, 30], "cost_per_day": 0}
    )
    chargers = [{"name": str(kw), "power_kw": kw, "cost": 0} for kw in (30, 600)]
    day = {
        "range": 100,
        "start_charge": 0.2,
        "end_charge": 0,
        "speed_kmh": 60,
        "max_route_hours": 7.5,
    }
    settings = Settings(
        **day, chargers=chargers, kwh_per_km=1, time_value_per_minute=time_value, cluster_share=0
    )
    result = solve(settings, stops, sites)
    assert (result.status, result.objective) == ("optimal", pytest.approx(86.86, abs=0.5))
    assert result.tables["charges"]["kwh"].min() > 1e-3
