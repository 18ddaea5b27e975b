"""The meter of a site whose load repeats, day by day or over a log: its prices and its peaks."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.charging.tariff import Rates
from chargeplan.core.arrays import Flags, Floats
from chargeplan.core.errors import InputError
from chargeplan.equipment.costs import Costs
from chargeplan.io.store import Tables

YEAR = pd.date_range("2025-01-01", "2025-12-31")  # any year that has 365 days would do
WHOLE_YEAR = 358  # the days from which a log has all the seasons


@dataclass(frozen=True)
class Meter:
    price: Floats  # [step]: the year's mean for a kWh
    periods: Flags  # [demand charge, step]: when a peak counts
    kw_cost: Floats  # [demand charge]: a year, for a kW of that peak
    fixed: float = 0.0  # a year, for each meter
    caveat: str = ""

    @classmethod
    def build(cls, settings: Any, tariff: Tables | None) -> "Meter":
        """For `Metered` settings."""
        step = settings.step_minutes
        return cls.of(tariff, step) if tariff else cls.flat(settings.energy_price, step)

    @classmethod
    def flat(cls, price: float, step_minutes: int) -> "Meter":
        steps = 1440 // step_minutes
        return cls(np.full(steps, float(price)), np.empty((0, steps), bool), np.empty(0))

    @classmethod
    def of(cls, tariff: Tables, step_minutes: int) -> "Meter":
        rates = Rates(tariff)
        costs: dict[tuple[bool, ...], float] = defaultdict(float)
        for month in range(1, 13):
            times = _steps(YEAR[YEAR.month == month][:7], step_minutes)
            for row in (rates.demand_rates(times), *rates.timed_rates(times)):
                if row.any():
                    costs[tuple(row.reshape(7, -1).max(axis=0) > 0)] += row.max()
        price = _mean_prices(rates, step_minutes)
        periods = np.array(list(costs), bool).reshape(-1, len(price))
        kw_cost = np.array(list(costs.values()))
        return cls(price, periods, kw_cost, rates.yearly_fixed_cost, rates.caveat)

    @classmethod
    def over(cls, tariff: Tables, dates: pd.DatetimeIndex, step_minutes: int) -> "Meter":
        """For the steps of days that stand for a year. A year of them is billed by its own months.
        Fewer come in every month, with their weekdays, and so each month pays for their peak."""
        rates, times = Rates(tariff), _steps(dates, step_minutes)
        if len(dates) >= WHOLE_YEAR:
            price, charges = rates.energy_prices(times), _by_month(rates, times)
        else:
            price, charges = _in_every_month(rates, times, step_minutes)
        if rates.by_market and rates.has_price(times).all():
            price = rates.energy_prices(times)
        elif rates.by_market:
            price = np.tile(_mean_prices(rates, step_minutes), len(dates))
        costs: dict[bytes, float] = defaultdict(float)
        for row in (row for row in charges if row.any()):
            costs[(row > 0).tobytes()] += row.max()
        periods = np.frombuffer(b"".join(costs), bool).reshape(-1, len(times))
        kw_cost = np.array(list(costs.values()))
        return cls(price.round(12), periods, kw_cost, rates.yearly_fixed_cost, rates.caveat)

    def enter(
        self, costs: Costs, site: Any, kw: Floats, days: float, billed_kw: Floats | None = None
    ) -> None:
        """A year's bill for a load on so many days. `billed_kw` sets the peaks, if that does not."""
        kwh = days * kw * 24 / len(kw)
        costs.pay("energy", float(kwh @ self.price), site, kwh.sum())
        costs.pay(
            "demand", self.demand_cost(np.atleast_2d(kw if billed_kw is None else billed_kw)), site
        )
        costs.pay("meter", self.fixed, site)

    def demand_cost(self, kw: Floats) -> float:
        """A year's, for the kW of each [meter, step]."""
        peaks = (kw[:, None, :] * self.periods).max(axis=2, initial=0)
        return float((peaks @ self.kw_cost).sum())


def _steps(days: pd.DatetimeIndex, step_minutes: int) -> pd.DatetimeIndex:
    starts = np.arange(0, 1440, step_minutes).astype("timedelta64[m]")
    return pd.DatetimeIndex((days.to_numpy()[:, None] + starts).ravel())


def _by_month(rates: Rates, times: pd.DatetimeIndex) -> list[Floats]:
    """Each demand charge's rate by the step. The months weigh as their days do, and twelve in all."""
    month, months = pd.factorize(times.to_period("M"))
    shares = np.bincount(month) / months.days_in_month.to_numpy()
    rows = (rates.demand_rates(times), *rates.timed_rates(times))
    weights = 12 * shares / shares.sum()
    return [row * (month == at) * weight for at, weight in enumerate(weights) for row in rows]


def _in_every_month(
    rates: Rates, times: pd.DatetimeIndex, step_minutes: int
) -> tuple[Floats, list[Floats]]:
    """The year's mean price of each step, and each demand charge's rate."""
    price, charges = np.zeros(len(times)), []
    of_week = ((times.day_of_week * 24 + times.hour) * 60 + times.minute) // step_minutes
    for month in range(1, 13):
        days = YEAR[YEAR.month == month]
        week = _steps(days[days.day_of_week.argmin() :][:7], step_minutes)
        price += rates.energy_prices(week)[of_week] * len(days) / len(YEAR)
        charges += [row[of_week] for row in (rates.demand_rates(week), *rates.timed_rates(week))]
    return price, charges


def _mean_prices(rates: Rates, step_minutes: int) -> Floats:
    """A table of prices gives the mean of all the days that it has."""
    days, market, source = YEAR, rates.tables["prices"], rates.terms["source"]
    if rates.by_market:
        days = pd.date_range(market["time"].min().normalize(), market["until"].max())
    times = _steps(days, step_minutes)
    known = rates.has_price(times).reshape(len(days), -1)
    if not known.any(axis=0).all():
        raise InputError(
            f"{source} does not cover every time of the day. Add a whole day's prices."
        )
    price = (rates.energy_prices(times).reshape(known.shape) * known).sum(0) / known.sum(0)
    if price.min() < 0:
        hour, minute = divmod(int(price.argmin()) * step_minutes, 60)
        raise InputError(
            f"{source} has a mean price below 0 at {hour:02}:{minute:02}, which would pay a plan for"
            " wasting energy. Add the grid's fees as `surcharge`, or give more days."
        )
    return price.round(12)
