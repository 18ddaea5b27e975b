"""The days to simulate. Every random number is drawn here, so all methods meet the same."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargeplan.charging.tariff import demand_rates, energy_prices
from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.solver.outcome import in_time
from chargeplan.studies.pricing.settings import Settings


@dataclass(frozen=True, eq=False)
class Day:
    number: int
    date: pd.Timestamp
    requests: pd.DataFrame  # in order of arrival
    energy_prices: Floats  # by step from midnight, until the day and every stated stay end
    demand_rate: float  # the day's share


def draw_days(pool: pd.DataFrame, settings: Settings, clock: Clock) -> list[Day]:
    return [_draw(pool, settings, number) for number in in_time(range(1, settings.days + 1), clock)]


def _draw(pool: pd.DataFrame, settings: Settings, number: int) -> Day:
    random, count = np.random.default_rng([settings.seed, number]), settings.requests_per_day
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
    rate = float(demand_rates(settings.tariff, times[:1])[0]) / settings.billing_days
    return Day(number, date, requests, energy_prices(settings.tariff, times), rate)
