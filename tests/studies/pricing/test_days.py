"""Simulated days: their properties, cases solved by hand, and the check."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy import stats

from chargeplan.charging.records import read_sessions
from chargeplan.charging.tariff_files import tariff_tables
from chargeplan.core.settings import validate
from chargeplan.errors import CheckError, InputError
from chargeplan.studies.pricing import Settings, solve
from chargeplan.studies.pricing.check import check, check_gains
from chargeplan.studies.pricing.inputs.drivers import prepare_drivers
from chargeplan.studies.pricing.simulation import _poisson
from chargeplan.studies.pricing.study import MEASURES, STUDY, TABLES
from chargeplan.studies.result import Plan
from tests.support import drop, edit, staged

DAY = pd.Timestamp("2019-06-12")
FLAT_TARIFF = {"seasons": [{"price": 0.2, "demand_charge": 30}]}


def records(*cars):
    """From the hour of arrival, the hours of charge and of idling, and the kWh."""
    hour, charge, idle, energy = np.array(cars, float).T
    ends = {"arrival": hour, "charge_end": hour + charge, "departure": hour + charge + idle}
    times = {name: DAY + pd.to_timedelta(at, "h").round("s") for name, at in ends.items()}
    return pd.DataFrame(times | {"energy_kwh": energy})


BUSY = records(*np.random.default_rng(0).uniform([7, 0.5, 0, 2], [20, 6, 2, 20], (40, 4)))
READ = read_sessions(Settings(sessions=BUSY))
TARIFF = tariff_tables("pge_a10")
DRIVERS = prepare_drivers(READ, Settings(requests_per_day=12))


def simulate(**changes):
    """On records that are read once."""
    settings = Settings(**{"days": 1, "requests_per_day": 12, "chargers": 4} | changes)
    inputs = {"records": READ, "drivers": prepare_drivers(READ, settings)}
    return STUDY.solve(settings, inputs | {"tariff": tariff_tables(settings.tariff)})


@examples(max_examples=24)
@given(
    st.integers(0, 10**6),
    st.sampled_from(list(STUDY.methods)),
    st.sampled_from([None, 5, 9, 15]),
    st.sampled_from([10, 15, 60]),
    st.integers(1, 6),
)
def test_energy_deadlines_the_limit_and_the_money(seed, method, limit, minutes, chargers):
    result = simulate(
        seed=seed, method=method, station_kw=limit, step_minutes=minutes, chargers=chargers
    )
    tables, hours = result.tables, minutes / 60
    cars = tables["requests"].set_index("request")
    served, charges = cars[cars["outcome"].isin(["flex", "asap"])], tables["schedules"]
    got = charges.groupby("request")["kw"].sum() * hours * 0.92
    assert dict(got) == pytest.approx(dict(served["energy_kwh"]))
    during = charges["hour"] - charges["request"].map(served["arrival_hour"])
    assert (during >= 0).all()
    assert (during.to_numpy() < served["stay_hours"][charges["request"]].to_numpy()).all()
    load = charges.groupby("hour")["kw"].sum()
    assert (load <= min(limit or np.inf, 7.2 * chargers) + 1e-6).all()

    quotes = tables["quotes"].set_index("request").loc[served.index]
    price = quotes["flex_price"].where(served["outcome"] == "flex", quotes["asap_price"])
    paid = price @ served["energy_kwh"] / 0.92 + quotes["penalty"] @ served["overstay_hours"]
    clock = load.index.to_numpy()
    periods = [(clock >= 12) & (clock < 18), (clock >= 8.5) & (clock < 21.5)]
    bill = load @ np.select(periods, [0.23223, 0.1771], 0.14903) * hours
    bill += max(load, default=0) * 19.99 / 30
    assert result.measures["profit"] == pytest.approx(paid - bill)
    assert sum(result.measures[name] for name in ("served", "left", "turned_away")) == 12
    assert result.status == ("optimal" if method == "auto" else "feasible")
    assert tables["quotes"].filter(regex="price|penalty|probability").notna().all(axis=None)


def test_a_flat_day_by_hand():
    """Three cars at once for two chargers; each takes 14.4 kWh at 0.4 that cost 0.2."""
    terms = {"days": 2, "requests_per_day": 3, "chargers": 2, "efficiency": 1, "method": "flat"}
    result = solve(Settings(**terms, tariff=FLAT_TARIFF), records((9, 2, 0, 14.4)))
    expected = {"served": 2, "turned_away": 1, "peak_kw": 14.4, "profit": 2 * 2.88 - 14.4}
    assert {name: result.measures[name] for name in expected} == pytest.approx(expected)
    # At a load of 3, Erlang's B is 3 / 4 with one charger and 9 / 17 with two. A stay is 2 hours.
    assert result.measures["blocked_cost"] == pytest.approx(3 * (3 / 4 - 9 / 17) / 2 * 2.88)
    assert np.isnan(result.measures["overstay_change"])
    assert np.isnan(result.bound)


@pytest.mark.parametrize(
    ("share", "stays", "overstays"), [(0, [3, 2], [2, 0]), (0.5, [4, 2], [1, 0])]
)
def test_a_recorded_stay_is_split_once(share, stays, overstays):
    settings = Settings(efficiency=1, stated_idle_share=share)
    cars = records((8, 3, 2, 6), (9, 0.5, 0.5, 14.4), (23, 1, 0, 5))
    drivers = staged("pricing", settings, sessions=cars)["drivers"]
    assert list(drivers["pool"]["stay_hours"]) == stays
    assert list(drivers["pool"]["usual_overstay_hours"]) == overstays
    assert list(drivers["pool"]["soc"]) == pytest.approx([0.8, 0.66])
    assert list(drivers["set_aside"]["row"]) == [3]


def test_twice_the_penalty_halves_the_overstay():
    terms = {"days": 1, "requests_per_day": 20, "chargers": 20, "tariff": FLAT_TARIFF}
    result = solve(Settings(**terms, penalty_bounds=(10, 10)), records((9, 2, 4, 7)))
    cars = result.tables["requests"].query("outcome in ['flex', 'asap']")
    assert cars["overstay_hours"].mean() == pytest.approx(2, abs=0.1)


def test_overstay_is_poisson():
    draws = np.random.default_rng(0).random(200)
    for mean in (0, 0.3, 7, 900, 1e6):
        assert [_poisson(mean, draw) for draw in draws] == list(stats.poisson.ppf(draws, mean))


@pytest.fixture(scope="module")
def checked():
    result, flat, alone = (simulate(days=3, method=m) for m in ("auto", "flat", "single_charger"))
    plans = [Plan(r.objective, r.measures, r.tables) for r in (result, flat, alone)]
    return plans[0], dict(zip(("flat", "single_charger"), plans[1:]))


def test_the_gains_are_against_the_baselines_own_runs(checked):
    plan, baselines = checked
    for gain, measure, name in [
        ("profit", "profit", "flat"),
        ("peak", "peak_kw", "single_charger"),
    ]:
        ratio = plan.measures[measure] / baselines[name].measures[measure]
        assert plan.measures[f"{gain}_change"] == pytest.approx(ratio - 1)
    profit = plan.tables["days"]["profit"]
    _, high = stats.ttest_1samp(profit, 0).confidence_interval()
    assert plan.measures["profit"] + plan.measures["profit_error"] == pytest.approx(high)
    assert {name for name in plan.measures if not name.startswith("rows_")} == set(MEASURES)
    assert {name: list(table) for name, table in plan.tables.items()} == {
        name: list(columns) for name, columns in TABLES.items()
    }


def test_the_seed_fixes_the_days_and_more_days_extend_them(checked):
    first = checked[0].tables["quotes"].query("day == 1")
    cost = checked[0].measures["blocked_cost"]
    pd.testing.assert_frame_equal(simulate(blocked_cost_per_hour=cost).tables["quotes"], first)
    assert not simulate(blocked_cost_per_hour=cost, seed=1).tables["quotes"].equals(first)


def misstate(name):
    return lambda plan: replace(plan, measures=plan.measures | {name: plan.measures[name] + 0.1})


def more(value):
    return value + 1


@pytest.mark.parametrize(
    "damage",
    [
        *map(drop, ("schedules", "quotes", "requests", "days", "power")),
        edit("schedules", "kw", lambda kw: kw / 2),
        edit("schedules", "hour", lambda hour: hour + 12),
        *(
            edit("requests", c, more)
            for c in ("energy_kwh", "paid", "departure_hour", "stay_hours")
        ),
        edit("requests", "outcome", lambda _: "turned_away"),
        *(edit("quotes", c, more) for c in ("flex_price", "penalty", "expected_cost", "bound")),
        edit("quotes", "leave_probability", lambda _: np.nan),
        edit("quotes", "asap_probability", lambda share: share / 2),
        edit("quotes", "asap_supply_cost", more),
        edit("quotes", "reason", lambda _: "No."),
        *(edit("power", column, more) for column in ("kw", "occupied", "cost")),
        *(edit("days", c, more) for c in ("profit", "demand_cost", "served", "flat_profit")),
        edit("coefficients", "value", more),
        *map(misstate, ("profit", "blocked_cost", "peak_change", "profit_change_error")),
        lambda plan: replace(plan, objective=plan.objective - 1),
    ],
)
def test_the_check_finds_damage(checked, damage):
    plan, baselines = damage(checked[0]), checked[1]
    with pytest.raises(CheckError):
        check(
            READ,
            DRIVERS,
            TARIFF,
            Settings(days=3, requests_per_day=12, chargers=4),
            plan,
        )
        check_gains(plan, baselines)


@pytest.mark.parametrize(
    "tighter", [{"chargers": 2}, {"station_kw": 8}, {"price_bounds": (1, 1.5)}]
)
def test_the_check_holds_a_plan_to_its_settings(checked, tighter):
    terms = {"days": 3, "requests_per_day": 12, "chargers": 4}
    check(READ, DRIVERS, TARIFF, Settings(**terms), checked[0])
    with pytest.raises(CheckError):
        check(READ, DRIVERS, TARIFF, Settings(**terms | tighter), checked[0])


def test_a_run_out_of_time_says_so():
    result = simulate(solver={"max_seconds": 1e-9})
    assert (result.status, "lower `days`" in result.reason) == ("unknown", True)


def test_records_that_all_miss_the_opening_hours():
    with pytest.raises(InputError, match="Widen `opening_hours`"):
        simulate(opening_hours=(1, 2))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"price_bounds": [2, 1]}, "lower bound first"),
        ({"penalty_bounds": [0, 1]}, "greater than 0"),
        ({"opening_hours": [22, 7]}, "open before it closes"),
        ({"choice": {"flex_bil": 1}}, "Did you mean 'flex_bill'"),
    ],
)
def test_bad_settings(given, message):
    with pytest.raises(InputError, match=message):
        validate(Settings, given)


def test_on_the_authors_input_the_menu_cuts_overstay_and_peak(mirror):
    measures = solve(Settings(sessions={"dataset": "calpoly"}, days=3)).measures
    assert measures["overstay_change"] + measures["overstay_change_error"] < 0
    assert measures["peak_change"] < 0
