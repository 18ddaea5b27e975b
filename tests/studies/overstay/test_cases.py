"""Cases that are solved by hand, and plans that the check must refuse."""

from dataclasses import replace
from functools import wraps
from inspect import signature

import pandas as pd
import pytest

from chargeplan.errors import CheckError, InputError
from chargeplan.studies.overstay import Settings, solve
from chargeplan.studies.overstay import check as checks
from tests.studies.overstay.parks import MONDAY, RATE, cars, most_at_once, random_cars
from tests.support import drop, edit

TEN = cars(*[(8, 16, 2)] * 10)
FLAT = {"seasons": [{"price": 0.2, "demand_charge": 10}]}


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    ("price", "minutes", "chargers"), [(None, 0, 10), (0, 0, 3), (0, 30, 4), (5, 0, 10)]
)
def test_ten_cars_that_stay_eight_hours_and_charge_for_two(method, price, minutes, chargers):
    result = solve(
        Settings(interchange_price=price, interchange_minutes=minutes, tariff=FLAT, method=method),
        TEN,
    )
    assert (result.status, result.measures["chargers"]) == ("optimal", chargers)
    assert result.measures["success_rate"] == 1
    assert result.measures["interchanges_per_day"] == 10 - chargers
    assert result.measures["saving"] == pytest.approx(1 - chargers / 10, abs=1e-6)
    assert result.measures["energy_cost"] == pytest.approx(365 * 20 * 7.2 * 0.2)
    assert result.measures["demand_cost"] == pytest.approx(12 * 10 * 20 * 7.2 / 8)


@pytest.mark.parametrize(
    ("count", "cost"), [(36, 14826.63), (27, 11119.98), (22, 9060.72), (18, 7413.32)]
)
def test_the_capital_costs_of_table_2_1(count, cost):
    result = solve(Settings(interchange_price=None, replay=False), cars(*[(8, 16, 2)] * count))
    assert result.measures["capital_cost"] == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_with_no_interchange_and_no_risk_every_car_has_a_charger(seed):
    sessions = random_cars(seed)
    result = solve(Settings(interchange_price=None, risk=0, days=2), sessions)
    assert result.measures["chargers"] == most_at_once(sessions)
    assert result.measures["success_rate"] == 1


@pytest.mark.parametrize(("risk", "chargers"), [(0, 6), (0.19, 6), (0.2, 2)])
def test_the_risk_lets_the_worst_day_go(risk, chargers):
    week = cars(
        *[(24 * day + 8, 24 * day + 16, 2) for day in range(5) for _ in range(6 if day == 2 else 2)]
    )
    result = solve(
        Settings(
            interchange_price=None, risk=risk, unmet_price=0.3, tariff={"seasons": [{"price": 0.2}]}
        ),
        week,
    )
    assert result.measures["chargers"] == chargers
    # Four cars are turned away on one day of five.
    turned_away = 6 - chargers
    assert result.measures["unmet_cost"] == pytest.approx(
        365 / 5 * turned_away * 2 * 7.2 * 0.3, abs=1e-2
    )
    assert result.measures["success_rate"] == pytest.approx(1 - turned_away / 14)


def test_the_replay_shows_when_the_summed_bounds_are_too_loose():
    """In the sum, the first car charges early for the two that later need a charger at once."""
    sessions = cars((0, 12, 4), (0, 12, 0.1), (6, 8, 2), (6, 8, 2))
    result = solve(Settings(interchange_price=0, interchange_minutes=0, tariff=FLAT), sessions)
    assert (result.measures["chargers"], result.measures["replay_chargers"]) == (1, 2)
    assert "2 chargers would serve 90%" in result.reason


def test_the_transformer_is_shared_with_the_base_load(folder):
    (folder / "base.csv").write_text("hour,power_kw\n6,10\n12,20\n18,5\n")
    result = solve(Settings(interchange_price=None, base_load="base.csv", transformer_kw=25), TEN)
    delivered = 4 * 15 + 4 * 5
    assert result.measures["unmet_cost"] == pytest.approx(365 * 2 * (144 - delivered))
    assert result.tables["cars"]["delivered_kwh"].sum() == pytest.approx(0.92 * delivered)
    refused = solve(Settings(base_load="base.csv", transformer_kw=19), TEN)
    assert refused.status == "infeasible"
    assert "20 kW at 2019-06-03 12:00" in refused.reason


def test_a_metered_base_load_fills_its_missing_days(folder):
    (folder / "base.csv").write_text("time,kW\n2019-06-03 00:00,4\n2019-06-03 12:00,9\n")
    result = solve(Settings(base_load="base.csv", replay=False), cars((8, 16, 2), (32, 40, 2)))
    assert list(result.tables["schedule"]["base_kw"]) == ([4] * 48 + [9] * 48) * 2


def test_a_charge_faster_than_the_charger_is_capped_and_counted():
    result = solve(Settings(), cars((8, 9, 3), (10, 14, 1)))
    assert result.measures["capped_sessions"] == 1
    assert list(result.tables["cars"]["delivered_kwh"]) == pytest.approx([RATE, RATE])


def test_years_are_superimposed_weekday_on_weekday():
    sessions = cars((8, 16, 2), (364 * 24 + 8, 364 * 24 + 16, 2))
    result = solve(Settings(superimpose=True, interchange_price=None, risk=0), sessions)
    assert result.measures["chargers"] == 2
    assert set(result.tables["cars"]["arrival"]) == {MONDAY + pd.Timedelta(hours=8)}


def test_representative_days_keep_each_kind_of_day_its_share():
    result = solve(Settings(sessions={"synthetic": 6}, replay=False))
    days = result.tables["days"]
    kinds = days.groupby([days["day"].dt.month.between(5, 10), days["day"].dt.day_of_week >= 5])[
        "weight"
    ]
    assert (days["weight"] > 0).sum() == 24
    assert list(kinds.sum()) == pytest.approx(list(kinds.size() / 365))


def test_records_without_dates_are_refused(mirror):
    with pytest.raises(InputError, match="has no dates"):
        solve(Settings(sessions={"dataset": "calpoly"}))


def measure(name, value):
    return lambda plan: replace(plan, measures=plan.measures | {name: value})


def earlier(plan):
    plugs = plan.tables["plugs"]
    idle = plugs["power_kw"] == 0
    late = plugs["end"].mask(idle, plugs["start"] + (plugs["end"] - plugs["start"]) / 2)
    return replace(plan, tables=plan.tables | {"plugs": plugs.assign(end=late)})


@pytest.mark.parametrize(
    ("check", "damage", "complaint"),
    [
        ("check", measure("chargers", 3), "more cars are plugged in"),
        ("check", measure("energy_cost", 1), "energy_cost"),
        ("check", edit("days", "weight", lambda _: 0.5), "weights"),
        ("check", edit("days", "served", lambda _: False), "which days are served"),
        ("check", edit("schedule", "power_kw", lambda _: 1), "cannot take that power"),
        ("check", drop("schedule"), "steps are missing"),
        ("check_replay", measure("chargers", 3), "more cars are plugged in"),
        ("check", measure("success_rate", 0.9), "success_rate"),
        (
            "check_replay",
            edit("plugs", "start", lambda t: t - pd.Timedelta(hours=9)),
            "outside its stay",
        ),
        ("check_replay", edit("plugs", "power_kw", lambda _: 8), "charger is overloaded"),
        ("check_replay", edit("cars", "served", lambda _: False), "who is served"),
        ("check_replay", earlier, "unplugged sooner"),
    ],
)
def test_the_check_refuses_a_damaged_plan(monkeypatch, check, damage, complaint):
    true_check = getattr(checks, check)

    @wraps(true_check)  # which is given the arguments that it names
    def damaging(*arguments, **named):
        given = signature(true_check).bind(*arguments, **named).arguments
        given["plan"] = damage(given["plan"])
        if "chargers" in given:
            given["chargers"] = given["plan"].measures["chargers"]
        true_check(**given)

    monkeypatch.setattr(checks, check, damaging)
    with pytest.raises(CheckError, match=complaint):
        solve(Settings(interchange_price=0), TEN)
