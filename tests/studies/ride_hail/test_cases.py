"""Hand-solved cases, the published formulas, and the check."""

import math
from dataclasses import replace

import pandas as pd
import pytest

from chargeplan.errors import CheckError
from chargeplan.pipeline.config import load_config
from chargeplan.studies.result import Plan
from chargeplan.studies.ride_hail import Settings, solve
from chargeplan.studies.ride_hail.check import check
from chargeplan.studies.ride_hail.check.matchings import check_matchings
from chargeplan.studies.ride_hail.formula import formula_chargers
from chargeplan.studies.ride_hail.methods.rematch.queues import queue
from chargeplan.studies.ride_hail.plan.emissions import four_fleets
from chargeplan.studies.ride_hail.plan.savings import health_savings, time_saved
from chargeplan.studies.ride_hail.study import STUDY
from tests.studies.ride_hail.cases import PLAIN, trips_of
from tests.support import drop, edit, staged

BY_HAND = PLAIN | {"battery_kwh": 30, "charger_kw": 60, "rest_kw": 10, "discount_rate": 0}
PAPERS = BY_HAND | {"method": "rematch", "wear": "charges", "taxi_traffic_share": 2 / 7}


@pytest.mark.parametrize(
    ("method", "second", "cars"),
    [("rematch", 40, 1), ("rematch", 39, 2), ("auto", 30, 1), ("auto", 29, 2)],
)
def test_a_car_needs_time_to_charge_for_the_way_back(method, second, cars):
    """The paper's car charges to full, and ours only the 10 kWh that it lacks."""
    trips = trips_of([(0, 20, 0, 20), (second, second + 20, 20, 0)])
    result = solve(Settings(**BY_HAND, method=method), trips)
    assert (result.objective, result.measures["cars_unlimited_range"]) == (cars, 1)
    assert result.measures["chains"] == 1 + (second > 35)
    assert result.status == ("optimal" if cars == 1 else "feasible")


def test_costs_load_and_emissions_by_hand():
    result = solve(Settings(**PAPERS), trips_of([(0, 20, 0, 20), (40, 60, 20, 0)]))
    found, duties = result.measures, result.tables["duties"]
    assert list(duties["activity"]) == ["trip", "charge", "trip", "rest_charge"]
    assert list(duties["end_minute"]) == [20, 40, 60, 180]
    assert list(duties["battery_kwh"]) == pytest.approx([10, 30, 10, 30])
    assert list(result.tables["hours"]["load_kw"]) == pytest.approx([20, 10, 10])
    assert (found["stations"], found["chargers"], found["c_rate"]) == (2, 2, 2)
    assert found["fleet_cost"] == pytest.approx(30_000 / 20 + 30 * 140 * 2 * 365 / 1700)
    assert found["infrastructure_cost"] == pytest.approx((20_000 + 120 * 700) / 20 + 120 * 15)
    assert found["operating_cost"] == pytest.approx(365 * 40 * (0.12 + 0.04 / 1.609344))
    assert found["co2_tonnes"] == pytest.approx(365 * 40 * 211e-6)
    assert found["traffic_cut"] == pytest.approx(2 / 7 * 0.545)
    assert found["speed_gain"] == pytest.approx(1.15 / (1 + 0.15 * (1 - 2 / 7 * 0.545) ** 4) - 1)


def test_co2_follows_the_mix_of_the_hours_of_charging(tmp_path):
    mix = [
        (f"2024-01-01 {h:02}:30", fuel, 10)
        for h in range(24)
        for fuel in ("Wind", "coal")[: 1 + (h == 0)]
    ]
    pd.DataFrame(mix, columns=["time", "fuel", "mw"]).to_csv(tmp_path / "mix.csv", index=False)
    settings = Settings(**PAPERS, fuel_mix=tmp_path / "mix.csv", fuel_co2_g_per_kwh={"Coal": 974})
    result = solve(settings, trips_of([(0, 20, 0, 20), (40, 60, 20, 0)]))
    assert result.measures["co2_tonnes"] == pytest.approx(365 * (20 * 500 + 20 * 26) / 1e6)


def test_equally_small_fleets_drive_to_the_nearer_pickup():
    trips = trips_of([(0, 5, 1, 0), (0, 5, 4, 5), (15, 20, 5, 4), (16, 20, 0, 1)])
    found = solve(Settings(**PLAIN), trips).measures
    assert (found["cars"], found["unlimited_range_empty_km"]) == (2, 0)


def test_a_trip_longer_than_the_battery_is_reported():
    trips = trips_of([(0, 10, 0, 10), (10, 50, 10, 50), (60, 70, 50, 55)])
    result = solve(Settings(**BY_HAND), trips)
    assert result.tables["long_trips"].to_numpy().tolist() == [[2, 40, 40]]
    assert (result.status, result.measures["trips_served"]) == ("feasible", 2)
    assert "trip 2, needs a `battery_kwh` of about 40.0" in result.reason
    assert solve(Settings(**PLAIN, battery_kwh=2), trips).status == "infeasible"


def test_the_duty_of_a_trip_that_is_left_out_is_joined_up_again():
    trips = trips_of([(0, 10, 0, 10), (10, 50, 10, 50), (100, 105, 12, 9)])
    assert solve(Settings(**BY_HAND), trips).objective == 1


def test_a_trip_that_leaves_nothing_for_the_way_to_a_station_gets_its_own():
    trips = trips_of([*[(0, 5, 1, 0)] * 40, (0, 30, 0, 29)])
    stations = solve(Settings(**BY_HAND), trips).tables["stations"]
    assert list(stations["x"]) == [0, 29]


def test_when_time_is_up_there_is_still_a_checked_plan():
    settings = {"trips": {"synthetic": 300}, "battery_kwh": 12}
    hurried = solve(Settings(**settings, solver={"max_seconds": 1e-9}))
    assert hurried.measures["annual_cost"] > solve(Settings(**settings)).measures["annual_cost"]


def test_the_pm25_of_table_5_2():
    unmanaged, managed = 916_110_061 * 1.6, 549_487_373 * 1.6
    fleets = four_fleets(unmanaged, managed, managed, 0, Settings())
    assert list(fleets["pm25_kg"].round(2)) == [24_712.99, 21_986.64, 14_822.97, 13_187.70]


@pytest.mark.parametrize(
    ("hours", "arrivals", "level", "chargers"),
    [(1, 100, 0.8, 109), (0.5, 32, 0.8, 20), (2, 50, 0.5, 100), (1, 100, 0.975, 120)],
)
def test_equation_5_2(hours, arrivals, level, chargers):
    """The normal quantiles are 0.8416, 0 and 1.96."""
    assert formula_chargers(hours, arrivals, level) == chargers


def test_chargers_are_added_until_no_wait_makes_a_car_late():
    charges = pd.DataFrame(
        {"arrives": [0, 1, 2], "seconds": 10, "latest": [0, 1, 10], "rests": False}
    )
    chargers, starts = queue(charges, 1)
    assert (chargers, list(starts)) == (2, [0, 1, 10])


def test_time_saved_is_the_papers_35_million_hours():
    assert time_saved(9.25 / 8.91 - 1, Settings())["time_saved_hours"] == pytest.approx(35e6, 0.01)


def test_health_savings_follow_the_weibull_distribution():
    mean, spread = health_savings(1000, Settings(discount_rate=0))
    scale = 1000 * 48e-6 * 290 * 7.75e6 / 40
    assert mean == pytest.approx(scale * math.gamma(1 + 1 / 1.51), 0.01)
    assert spread["saving"][49] == pytest.approx(scale * math.log(2) ** (1 / 1.51), 0.01)


def test_a_new_battery_or_price_reuses_the_earlier_stages():
    run = {"study": "ride_hail", "trips": {"synthetic": 50}, "travel": "n25"}
    sweep = [{"battery_kwh": [40, 60]}, {"energy_price": [1]}, {"max_rest_minutes": [60]}]
    scenarios = load_config({"runs": {"a": run | {"sweep": sweep}}}).runs["a"].scenarios
    keys = [{name: stage.key for name, stage in s.inputs.items()} for s in scenarios]
    assert keys[0] == keys[1] == keys[2]
    assert {name for name in keys[0] if keys[0][name] != keys[3][name]} == {"matching", "feedback"}


@pytest.fixture(scope="module")
def solved():
    settings = Settings(
        trips={"synthetic": 300}, battery_kwh=20, station_mean_km=3, station_reach_km=7
    )
    ground = staged("ride_hail", settings)
    result = STUDY.solve(settings, ground)
    return ground, settings, Plan(result.objective, result.measures, result.tables)


def whole(table, change):
    return lambda plan: replace(plan, tables=plan.tables | {table: change(plan.tables[table])})


def misstate(name):
    return lambda plan: replace(plan, measures=plan.measures | {name: plan.measures[name] * 1.01})


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (drop("duties"), "exactly once"),
        (drop("stations"), "no station is built|no place of its own"),
        (edit("stations", "x", lambda x: x + 0.1), "no station is built|no place of its own"),
        (edit("duties", "start_minute", lambda minute: minute + 1), "at its time"),
        (edit("duties", "trip_km", lambda km: km + 1), "trip_km"),
        (edit("duties", "battery_kwh", lambda kwh: kwh - 1), "level is misstated"),
        (whole("duties", lambda d: d.assign(charged_kwh=0.0)), "runs empty"),
        (whole("duties", lambda d: d.assign(wait_minutes=0.5)), "wait is misstated"),
        (whole("duties", lambda d: d.assign(start_minute=d["start_minute"] - 1)), "late"),
        (
            whole("stations", lambda s: s.assign(chargers=0, connection_kw=0.0)),
            "more cars than chargers",
        ),
        (whole("cars", lambda c: c.assign(next_duty=1)), "no car on the next day"),
        (whole("cars", lambda c: c.assign(next_duty=c["next_duty"][::-1].array)), "empty_km"),
        *((misstate(name), name) for name in ("cars", "annual_cost", "co2_tonnes", "pm25_kg")),
    ],
)
def test_the_check_refuses_a_damaged_plan(solved, damage, complaint):
    ground, settings, plan = solved
    with pytest.raises(CheckError, match=complaint):
        check(ground["earlier"], ground["travel_times"], None, settings, damage(plan))


@pytest.mark.parametrize(
    ("stricter", "complaint"),
    [
        ({"charger_kw": 45}, "too fast"),
        ({"station_mean_km": 1}, "mean drive"),
        ({"station_reach_km": 1}, "over 5%"),
        ({"service_level": 0.999999}, "misapplies the formula"),
        ({"max_rest_minutes": 5}, "layover"),
    ],
)
def test_the_check_holds_a_plan_to_the_settings(solved, stricter, complaint):
    ground, settings, plan = solved
    with pytest.raises(CheckError, match=complaint):
        check(
            ground["earlier"],
            ground["travel_times"],
            None,
            settings.model_copy(update=stricter),
            plan,
        )


@pytest.mark.parametrize(
    ("name", "measure"), [("chain", "chains"), ("duty", "cars_unlimited_range")]
)
def test_the_check_refuses_a_matching_that_is_not_the_largest(solved, name, measure):
    """One link is cut, and the cover shrinks to fit, so that only a missed connection tells."""
    ground, settings, _ = solved
    matching, totals = ground["earlier"]["matching"].copy(), ground["earlier"]["totals"].copy()
    cut = matching[f"{name}_dropoff"].idxmax()
    matching.loc[cut, [f"{name}_next", f"{name}_dropoff"]] = -1, False
    totals[measure] += 1
    tables = ground["earlier"] | {"matching": matching, "totals": totals}
    with pytest.raises(CheckError, match="misses a connection"):
        check_matchings(tables, ground["travel_times"], settings)
