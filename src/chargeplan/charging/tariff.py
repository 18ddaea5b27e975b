"""A tariff's prices at local times. A step pays the price of its start."""

import numpy as np
import pandas as pd

from chargeplan.charging.settings import Tariff, seasons_of
from chargeplan.core.arrays import Floats, Ints


def season_numbers(tariff: Tariff | str, times: pd.DatetimeIndex) -> Ints:
    by_month = np.zeros(13, np.int64)
    for number, season in enumerate(seasons_of(tariff)):
        by_month[list(season.months)] = number
    return by_month[times.month]


def energy_prices(tariff: Tariff | str, times: pd.DatetimeIndex) -> Floats:
    """For a kWh."""
    minute, weekend = np.asarray(60 * times.hour + times.minute), times.day_of_week >= 5
    days = {"all": True, "weekdays": ~weekend, "weekends": weekend}
    prices, numbers = np.empty(len(times)), season_numbers(tariff, times)
    for number, season in enumerate(seasons_of(tariff)):
        prices[numbers == number] = season.price
        for period in season.periods:
            start, end = (60 * int(at[:2]) + int(at[3:]) for at in period.hours.split("-"))
            inside = (minute - start) % 1440 < ((end - start) % 1440 or 1440)
            prices[(numbers == number) & days[period.days] & inside] = period.price
    return prices


def demand_rates(tariff: Tariff | str, times: pd.DatetimeIndex) -> Floats:
    """For a kW of the month's peak."""
    rates = np.array([season.demand_charge for season in seasons_of(tariff)], float)
    return rates[season_numbers(tariff, times)]
