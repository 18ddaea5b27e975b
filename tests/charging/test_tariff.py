"""Tariffs."""

import pandas as pd
import pytest

from chargeplan.charging.audit import demand_rate_at, price_at
from chargeplan.charging.settings import SiteSettings
from chargeplan.charging.tariff import demand_rates, energy_prices
from chargeplan.core.settings import validate
from chargeplan.errors import InputError


@pytest.mark.parametrize(
    ("moment", "price", "demand"),
    [
        ("2019-07-01 08:15", 0.14903, 19.99),
        ("2019-07-01 08:30", 0.1771, 19.99),
        ("2019-07-01 12:00", 0.23223, 19.99),
        ("2019-10-31 18:00", 0.1771, 19.99),
        ("2019-07-01 21:30", 0.14903, 19.99),
        ("2019-07-06 13:00", 0.14903, 19.99),
        ("2019-11-01 13:00", 0.1477, 11.66),
        ("2019-04-28 13:00", 0.13064, 11.66),
    ],
)
def test_pge_a10(moment, price, demand):
    times = pd.DatetimeIndex([moment])
    assert energy_prices("pge_a10", times)[0] == price == price_at("pge_a10", times[0])
    assert demand_rates("pge_a10", times)[0] == demand == demand_rate_at("pge_a10", times[0])


def test_a_period_may_run_over_midnight():
    periods = [{"days": "weekends", "price": 2}, {"hours": "22-6:30", "price": 1}]
    tariff = SiteSettings(tariff={"seasons": [{"price": 3, "periods": periods}]}).tariff
    times = pd.DatetimeIndex(
        ["2024-05-03 06:15", "2024-05-03 06:30", "2024-05-04 12:00", "2024-05-04 22:00"]
    )
    assert (
        list(energy_prices(tariff, times)) == [price_at(tariff, t) for t in times] == [1, 3, 2, 1]
    )


@pytest.mark.parametrize(
    ("season", "message"),
    [
        ({"price": 1, "months": [1]}, "month 2 is in 0 seasons"),
        ({"price": 1, "periods": [{"hours": "8 to 9", "price": 1}]}, "such as 08:30-12:00"),
    ],
)
def test_a_faulty_tariff_is_refused(season, message):
    with pytest.raises(InputError, match=message):
        validate(SiteSettings, {"tariff": {"seasons": [season]}})
