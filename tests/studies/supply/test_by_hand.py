"""Sites that can be worked out by hand, and random ones against one plain linear program."""

import numpy as np
import pandas as pd
import pytest

import chargeplan
from chargeplan.errors import InputError
from tests.charging.tariffs import write_urdb
from tests.studies.supply.cases import FREE, HOURS, by_one_program, day, solved

RUSH = day((0, 0), (8, 300), (10, 0))  # 600 kWh in two hours
NOON = pd.DataFrame({"time": range(24), "share": [float(10 <= hour < 14) for hour in range(24)]})
BATTERY = {"cost_per_kwh": 100, "cost_per_kw": 50, "efficiency": 1, "life_years": 10}
SIZES = ("connection_kw", "battery_kwh", "battery_kw", "solar_kw")


def sizes(result):
    assert result.status == "optimal"
    return pytest.approx([result.measures[name] for name in SIZES], abs=1e-3)


def test_what_is_not_given_is_not_built():
    connection = {"existing_kw": 100, "cost": 5000, "cost_per_kw": 100, "life_years": 10}
    tariff = {"seasons": [{"price": 0.2, "demand_charge": 10}]}
    result = solved(
        RUSH,
        connection=connection | {"cost_per_km": 1000, "distance_km": 2},
        tariff=tariff,
        discount_rate=0,
    )
    assert sizes(result) == [300, 0, 0, 0]
    assert result.measures["capital"] == 27_000
    assert result.objective == pytest.approx(2700 + 600 * 365 * 0.2 + 12 * 3000)
    assert result.measures["plain_cost"] == result.objective


def test_a_battery_levels_a_dear_peak():
    """With the loss, 22 hours at g kW must give two hours of 300 - g."""
    grid = 600 / (2 + 22 * 0.9)
    tariff = {"seasons": [{"price": 0, "demand_charge": 20}]}
    result = solved(RUSH, battery=BATTERY | {"efficiency": 0.9}, tariff=tariff, discount_rate=0)
    assert result.objective == pytest.approx(240 * grid + 25 * (300 - grid), rel=1e-3)
    assert result.measures["plain_cost"] == 72_000
    capital, saved = result.measures["capital"], 72_000 - result.measures["bill"]
    assert result.measures["payback_years"] == pytest.approx(capital / saved)


@pytest.mark.parametrize(
    ("cost", "built"), [(60_000, [100, 400, 200, 0]), (40_000, [300, 0, 0, 0])]
)
def test_a_battery_spares_the_works_only_if_they_cost_more(cost, built):
    connection = {"existing_kw": 100, "cost": cost, "life_years": 10}
    assert sizes(solved(RUSH, battery=BATTERY, connection=connection, **FREE)) == built


def test_one_voltage_level_is_chosen():
    low = {"name": "low", "max_kw": 200, "cost_per_kw": 10, "life_years": 10}
    high = {"name": "high", "cost": 30_000, "cost_per_kw": 5, "life_years": 10}
    result = solved(RUSH, battery=BATTERY, connection=[low, high], **FREE)
    assert (sizes(result), result.tables["sites"]["level"][0]) == ([200, 200, 100, 0], "low")
    assert solved(RUSH, connection=[low, high], **FREE).objective == pytest.approx(3150)


@pytest.mark.parametrize(("wear", "kwh"), [(0, 600), (0.2, 0)])
def test_wear_can_eat_the_gain_from_a_cheap_night(wear, kwh):
    tariff = {"seasons": [{"price": 0.3, "periods": [{"hours": "0-6", "price": 0.1}]}]}
    result = solved(RUSH, battery=BATTERY | {"wear_per_kwh": wear}, tariff=tariff, discount_rate=0)
    assert result.measures["battery_kwh"] == pytest.approx(kwh)


@pytest.mark.parametrize(
    ("export", "kw", "cost"), [(None, 50, 50 * 100 + 73_000), (0.1, 80, 8000 + 73_000 - 4380)]
)
def test_solar_is_curtailed_unless_exports_are_paid(export, kw, cost):
    solar = {
        "profile": NOON,
        "cost_per_kw": 1000,
        "life_years": 10,
        "max_kw": 80,
        "export_price": export,
    }
    result = solved(day((0, 50)), solar=solar, energy_price=0.2, discount_rate=0)
    assert (result.measures["solar_kw"], result.objective) == pytest.approx((kw, cost))


def test_solar_that_always_pays_needs_a_limit():
    solar = {"profile": NOON, "cost_per_kw": 100, "export_price": 0.1}
    with pytest.raises(InputError, match="`max_kw`"):
        solved(day((0, 50)), solar=solar)


def test_a_meter_never_sells_what_it_buys():
    solar = {
        "profile": NOON,
        "cost_per_kw": 1000,
        "life_years": 10,
        "max_kw": 80,
        "export_price": 0.3,
    }
    result = solved(day((0, 50)), solar=solar, energy_price=0.2, discount_rate=0)
    assert result.objective == pytest.approx(8000 + 73_000 - 30 * 4 * 365 * 0.3)
    assert result.bound <= result.objective


def urdb(**parts):
    plain = {
        "energyratestructure": [[{"rate": 0}]] * 2,
        "demandratestructure": [],
        "fixedchargefirstmeter": 0,
    }
    return write_urdb(**plain | parts)


@pytest.mark.parametrize(
    ("tiers", "peak"),
    [
        ([{"rate": 1, "max": 120}, {"rate": 5}], 120),
        (
            [{"rate": 5, "max": 40}, {"rate": 1}],
            300,
        ),  # its dear kW do not repay the cheap ones above
        ([{"rate": 5, "max": 200}, {"rate": 1}], 25),
    ],
)
def test_it_plans_on_the_tiers_of_a_demand_charge(folder, tiers, peak):
    """A kW less takes 25 a year of battery."""
    result = solved(
        RUSH, battery=BATTERY, tariff=urdb(flatdemandstructure=[tiers]), discount_rate=0
    )
    assert (result.status, result.measures["peak_kw"]) == ("optimal", pytest.approx(peak, rel=0.01))


def test_it_plans_on_a_ratchet(folder):
    """One hour in July sets 80% of each month's charge, so shaving it pays down to 125 kW."""
    load = pd.DataFrame(
        {"time": HOURS, "power_kw": np.where(HOURS == "2025-07-15 12:00", 300, 100)}
    )
    charge = {"flatdemandstructure": [[{"rate": 5}]]}
    assert (
        solved(load, battery=BATTERY, tariff=urdb(**charge), discount_rate=0).measures["peak_kw"]
        == 300
    )
    result = solved(
        load,
        battery=BATTERY,
        tariff=urdb(**charge, lookbackpercent=0.8, lookbackrange=11),
        discount_rate=0,
    )
    assert result.measures["plain_cost"] == pytest.approx(5 * (300 + 11 * 240))
    assert result.measures["peak_kw"] == pytest.approx(125, abs=0.1)
    bills = chargeplan.monthly_bill(load, {"urdb": "rate.json"})
    assert list(bills["demand_cost"]) == [500] * 6 + [1500] + [1200] * 5


@pytest.mark.parametrize("rates", [(0.05, 0.3), (0.3, 0.05)])
def test_energy_tiers_are_billed_and_bounded(folder, rates):
    tiers = [{"rate": rates[0], "max": 1050, "unit": "kWh daily"}, {"rate": rates[1]}]
    tariff = urdb(energyratestructure=[tiers] * 2, flatdemandstructure=[])
    solar = {"profile": NOON, "cost_per_kw": 2000, "life_years": 10, "max_kw": 50}
    result = solved(day((0, 50)), solar=solar, tariff=tariff, discount_rate=0)
    costs = [
        200 * kw
        + 365 * (min(kwh := 1200 - 4 * kw, 1050) * rates[0] + max(kwh - 1050, 0) * rates[1])
        for kw in (0, 37.5, 50)
    ]
    assert result.bound <= min(costs) + 1e-6 <= result.objective + 1e-5
    assert result.objective <= min(costs[0], costs[2]) + 1e-6
    assert result.status == "feasible" or result.objective == pytest.approx(min(costs))


def test_what_max_kw_cannot_serve():
    result = solved(RUSH, connection={"max_kw": 250})
    assert result.status == "infeasible"
    assert "36,500 kWh a year are missing in 730 hours, and at worst 50 kW" in result.reason
    assert set(result.tables["shortfall"]["time"].dt.hour) == {8, 9}
    result = solved(RUSH, connection={"max_kw": 20}, battery=BATTERY)
    assert result.status == "infeasible"
    assert "43,800 kWh" in result.reason
    assert "`max_kw` to 25." in result.reason
    assert solved(RUSH, connection={"max_kw": 25}, battery=BATTERY).status == "optimal"


def test_sites_are_solved_apart_and_totalled():
    loads = [RUSH.assign(site="north"), day((0, 10), (18, 90), (19, 10)).assign(site="south")]
    given = {"battery": BATTERY, "connection": {"cost_per_kw": 400}}
    both, alone = solved(pd.concat(loads), **given), [solved(load, **given) for load in loads]
    assert list(both.tables["sites"]["yearly_cost"]) == pytest.approx([r.objective for r in alone])
    assert both.measures["battery_kwh"] == pytest.approx(
        sum(r.measures["battery_kwh"] for r in alone)
    )


def test_prices_below_zero_fill_the_battery_and_burn_nothing():
    prices = pd.DataFrame({"time": HOURS[:24], "price": np.where(HOURS[:24].hour < 4, -0.05, 0.2)})
    result = solved(
        RUSH, battery=BATTERY | {"efficiency": 0.8}, tariff={"prices": prices}, discount_rate=0
    )
    assert result.objective == pytest.approx(6000 + 1500 - 365 * 750 * 0.05)
    assert result.bound <= result.objective


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_against_one_linear_program(seed, folder):
    random = np.random.default_rng(seed)
    load = (random.gamma(0.7, 60, 8760) * (abs(HOURS.hour - random.integers(8, 18)) < 5)).round(3)
    sun = (
        np.cos((HOURS.hour - 12) / 3.8).to_numpy().clip(0) * random.uniform(0.1, 1, 365).repeat(24)
    ).round(3)
    afternoon = (HOURS.hour >= 12) & (HOURS.hour < 18) & (HOURS.day_of_week < 5)
    demand, ratchet = random.uniform(0, 15), 0.9 * (seed % 2)
    battery = {
        "cost_per_kwh": random.uniform(15, 60),
        "cost_per_kw": 20,
        "efficiency": 0.88,
        "wear_per_kwh": 0.01 * seed,
    }
    solar = {"cost_per_kw": 80, "max_kw": 150} | ({"export_price": 0.06} if seed > 2 else {})
    levels = [
        {"existing_kw": 90, "max_kw": 90},
        {"existing_kw": 90, "max_kw": 400, "cost": 900 * seed, "cost_per_kw": 12},
    ]
    best = by_one_program(
        load, sun, np.where(afternoon, 0.3, 0.1), demand, levels, battery, solar, ratchet
    )
    tariff = write_urdb(
        demandratestructure=[],
        fixedchargefirstmeter=0,
        flatdemandstructure=[[{"rate": demand}]],
        lookbackpercent=ratchet,
    )
    once = {"life_years": 1}
    result = solved(
        pd.DataFrame({"time": HOURS, "power_kw": load}),
        tariff=tariff,
        connection=levels[1] | once,
        battery=battery | once,
        solar=solar | once | {"profile": pd.DataFrame({"time": HOURS, "share": sun})},
        discount_rate=0,
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=2e-5))
    assert result.bound <= best * (1 + 1e-7)
    assert result.objective <= result.measures["recommended_cost"] * (1 + 1e-5)


def test_a_german_bill():
    """Its header has the unit in the middle, and its peak is the year's."""
    spot = pd.DataFrame({"Datum von": HOURS, "DE/LU [€/MWh] Berechnet": 100})
    prices = {"path": spot, "columns": {"price": 2}}
    tariff = {"prices": prices, "surcharge": "5 ct", "demand_charge": "48 per kW a year"}
    load = pd.DataFrame({"time": HOURS, "power_kw": np.where(HOURS.month == 3, 20, 10)})
    result = solved(load, tariff=tariff, yearly_peak=True)
    assert result.objective == pytest.approx(0.15 * load["power_kw"].sum() + 48 * 20)
