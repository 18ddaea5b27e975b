"""The days to simulate. Every random number is drawn here, so all methods meet the same."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargeplan.charging.tariff import Rates
from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.io.store import Tables
from chargeplan.solver.outcome import in_time
from chargeplan.studies.pricing.settings import Settings


@dataclass(frozen=True, eq=False)
class Day:
    number: int
    date: pd.Timestamp
    requests: pd.DataFrame  # in order of arrival
    energy_prices: Floats  # by step from midnight, until the day and every stated stay end
    demand_rate: float  # the day's share
    timed_rates: Floats  # and that of each time-of-use demand charge, by step


def draw_days(
    drivers: Tables, rates: Rates, settings: Settings, clock: Clock, numbers: range
) -> list[Day]:
    """The seed and a day's number decide all of it."""
    pool, count = drivers["pool"], int(drivers["traffic"]["requests_per_day"][0])
    dates = pd.Timestamp(settings.tariff_date) if settings.tariff_date else pool["date"]
    arrivals = pd.DatetimeIndex(dates + pd.to_timedelta(pool["arrival_hour"], "h"))
    rates.require_prices(arrivals, ", or set a `period` or a `tariff_date`")
    return [_draw(pool, count, rates, settings, number) for number in in_time(numbers, clock)]


def _draw(pool: pd.DataFrame, count: int, rates: Rates, settings: Settings, number: int) -> Day:
    random = np.random.default_rng([settings.seed, number])
    drawn_date = pool["date"].iloc[random.integers(len(pool))]
    date = pd.Timestamp(settings.tariff_date or drawn_date)
    drawn = pool.iloc[random.integers(len(pool), size=count)]
    drawn = drawn.sort_values("arrival_hour", kind="stable")
    step_hours = settings.step_minutes / 60
    step = (drawn["arrival_hour"] / step_hours + 1e-9).astype(int)
    requests = drawn.assign(
        day=number,
        request=np.arange(1, count + 1),
        step=step,
        arrival_hour=step * step_hours,
        choice_draw=random.random(count),
        overstay_draw=random.random(count),
    )
    end = max(24, (requests["arrival_hour"] + requests["stay_hours"]).max())
    steps = math.ceil(end / step_hours) + 2
    times = pd.date_range(date, periods=steps, freq=f"{settings.step_minutes}min")
    rate = float(rates.demand_rates(times[:1])[0]) / settings.billing_days
    timed = rates.timed_rates(times, date.month) / settings.billing_days
    return Day(number, date, requests, rates.energy_prices(times), rate, timed)
