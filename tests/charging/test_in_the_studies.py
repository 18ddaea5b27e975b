"""Tariffs, defaults and the account of the records, as the studies' users meet them."""

from datetime import datetime

import pandas as pd
import pytest

from chargeplan.errors import InputError
from chargeplan.studies import overstay, pricing
from tests.charging.tariffs import write_urdb
from tests.studies.overstay.parks import MONDAY, RATE, cars, random_cars

FLAT = {"seasons": [{"price": 0.2}]}


def park(sessions, **settings):
    return overstay.solve(overstay.Settings(**{"replay": False} | settings), sessions)


def test_fast_charges_under_the_default_power_name_the_key():
    sessions = cars((8, 8.5, 5), (10, 10.5, 5))
    result = park(sessions, tariff=FLAT)
    assert "`charger_kw: 7.2`" in result.reason
    assert [result.measures["kwh_read"], result.measures["kwh_served"]] == pytest.approx(
        [10 * RATE, RATE]
    )
    assert not park(sessions, tariff=FLAT, charger_kw=75).reason
    assert "`charger_kw: 7.2`" in pricing.solve(pricing.Settings(days=1), sessions).reason


def test_a_tariff_in_yen_serves_the_cars():
    yen = {"tariff": {"seasons": [{"price": 31, "demand_charge": 1800}]}, "efficiency": 1}
    result = park(cars((8, 16, 2)), **yen)
    assert result.measures["energy_cost"] == pytest.approx(365 * 31 * 2 * RATE)
    assert "100% of the energy unmet" in park(cars((8, 16, 2)), **yen, unmet_price=2).reason


def test_a_dearer_plan_is_no_saving():
    sessions = cars(*[(24 * day + 7, 24 * day + 19, 0.5) for day in range(12)], (8, 18, 0.2))
    result = park(sessions, tariff=FLAT)
    assert result.objective > park(sessions, tariff=FLAT, interchange_price=None).objective
    assert result.measures["saving"] == 0
    assert "no interchange is cheaper" in result.reason


def test_empty_months_do_not_thin_the_cost():
    apart, together = (cars((8, 12, 2), (24 * day + 8, 24 * day + 12, 2)) for day in (70, 1))
    result = park(apart, tariff=FLAT)
    assert result.objective == pytest.approx(park(together, tariff=FLAT).objective)
    assert "keep_empty_months" in result.reason


def test_pricing_takes_its_traffic_from_the_records():
    sessions = cars(
        *[(24 * day + at, 24 * day + at + 2, 1) for day in (0, 1, 3) for at in (8, 9, 10, 11)]
    )
    assert len(pricing.solve(pricing.Settings(days=2), sessions).tables["requests"]) == 2 * 3


def hourly(prices):
    return {
        "prices": pd.DataFrame(
            {"time": pd.date_range(MONDAY, periods=len(prices), freq="h"), "price": prices}
        )
    }


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "milp"])
def test_no_car_is_overfilled_at_a_negative_price(method):
    tariff = hourly([0.3] * 10 + [-0.1, -0.2, -0.1] + [0.3] * 11)
    result = park(cars((8, 16, 1)), tariff=tariff, method=method, replay=True)
    assert result.measures["energy_cost"] == pytest.approx(-365 * 7.2 * 0.2)
    assert result.tables["cars"]["delivered_kwh"][0] == pytest.approx(RATE)
    with pytest.raises(InputError, match="no price for 2019-06-04 08:00"):
        park(cars((8, 16, 1), (32, 34, 1)), tariff=tariff)


def test_pricing_on_negative_prices():
    settings = pricing.Settings(tariff=hourly([-0.1, -0.3] * 12), days=1, requests_per_day=4)
    assert pricing.solve(settings, cars((8, 12, 2))).tables["days"]["energy_cost"][0] < 0


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_time_of_use_demand_charge_by_hand(folder, method):
    """The car takes two hours' worth before noon, and spreads the third over the dear four."""
    measures = park(cars((10, 16, 3)), tariff=write_urdb(), method=method).measures
    assert measures["demand_cost"] == pytest.approx(12 * (5 * 7.2 + 20 * 7.2 / 4))
    assert measures["fixed_cost"] == 730


@pytest.mark.slow
def test_the_methods_agree_on_an_urdb_tariff(folder):
    site = {"tariff": write_urdb(), "base_load": 3, "solver": {"gap": 0}}
    auto, whole = (
        park(random_cars(4), **site, replay=True),
        park(random_cars(4), **site, method="milp"),
    )
    assert (auto.status, auto.objective) == ("optimal", pytest.approx(whole.objective))


def test_quotes_know_a_time_of_use_demand_charge(folder):
    settings = pricing.Settings(tariff=write_urdb(), blocked_cost_per_hour=0, efficiency=1)
    request = pricing.Request(energy_kwh=7.2, stay_hours=4, usual_overstay_hours=0)
    now = datetime(2025, 6, 11, 13)
    fresh, paid = (pricing.quote(settings, now, request, [], 9, peak) for peak in (0, 9))
    assert fresh.schedules["flex"]["new"].max() == pytest.approx(1.8)
    assert paid.schedules["flex"]["new"].max() == pytest.approx(7.2)
    days = settings.model_copy(update={"days": 2, "requests_per_day": 8})
    assert "fixed charge of 2.00 a day" in pricing.solve(days, random_cars(1)).reason
