"""The two-stage program (2.15) as arrays, a row a day and a column a step."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.charging.tariff import Rates
from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.finance import annuity
from chargeplan.io.store import Tables
from chargeplan.studies.overstay.settings import Settings

SLACK_KWH = 1e-6
EVERY_DAY = slice(None)


@dataclass(frozen=True, eq=False)
class Problem:
    settings: Settings
    rates: Rates
    unmet_price: float
    times: pd.DatetimeIndex
    counted: Flags  # the days that are not missing from the records
    weight: Floats  # π; 0 for a day that only the chance constraint counts
    power_max: Floats  # p+
    energy_min: Floats  # e−
    energy_max: Floats  # e+
    cars: Ints  # pp+, in chargers
    plug_min: Floats  # ep−
    base: Floats
    price: Floats
    demand_rate: Floats  # a day
    timed_rates: Floats  # by day, time-of-use demand charge and step

    @classmethod
    def build(
        cls, demand: Tables, days: Tables, tariff: Tables, defaults: Tables, settings: Settings
    ) -> "Problem":
        bounds, weight = demand["bounds"], days["days"]["weight"].to_numpy()
        times, rates = pd.DatetimeIndex(bounds["time"]), Rates(tariff)
        rates.require_prices(times[bounds["cars"] > 0], ", or set a `period`")

        def by_day(values: pd.Series | Floats) -> Floats:
            return np.asarray(values, float)[: len(times)].reshape(len(weight), -1)

        # A car that is never unplugged needs its charger for the whole stay.
        held = "plug_max_kwh" if settings.interchange_price is None else "plug_min_kwh"
        energy_max = by_day(bounds["energy_max_kwh"])
        return cls(
            settings,
            rates,
            float(defaults["penalty"]["unmet_price"][0]),
            times,
            days["days"]["counted"].to_numpy(),
            weight,
            by_day(bounds["power_max_kw"]),
            np.minimum(by_day(bounds["energy_min_kwh"]), energy_max),
            energy_max,
            by_day(bounds["cars"]).astype(np.int64),
            by_day(bounds[held]),
            by_day(demand["base"]["base_kw"]),
            by_day(rates.energy_prices(times)),
            by_day(rates.demand_rates(times))[:, 0],
            rates.timed_rates(times).reshape(-1, *energy_max.shape).swapaxes(0, 1),
        )

    def without_interchange(self, demand: Tables) -> "Problem":
        settings = self.settings.model_copy(update={"interchange_price": None})
        held = demand["bounds"]["plug_max_kwh"].to_numpy().reshape(self.cars.shape)
        return replace(self, settings=settings, plug_min=held)

    @property
    def step(self) -> float:
        return self.settings.step_minutes / 60

    @property
    def kwh_per_kw(self) -> float:
        """What a kW puts into a battery in a step, ηΔt."""
        return self.settings.efficiency * self.step

    @property
    def yearly_charger_cost(self) -> float:
        settings = self.settings
        return settings.charger_cost * annuity(settings.discount_rate, settings.life_years)

    @cached_property
    def chosen(self) -> Ints:
        """The representative days."""
        return np.flatnonzero(self.weight)

    @cached_property
    def release(self) -> Floats:
        """By how much an unmet kWh lowers (2.15i). A car that is turned away frees the time that it
        would have stood full too, so that any number of chargers has a second stage."""
        return np.maximum(self.plug_min / np.maximum(self.energy_max, SLACK_KWH), 1)

    def plugged(self, chargers: int, day: int | slice = EVERY_DAY) -> Floats:
        """The plug-in power. More of it never costs more, so it is as large as (2.15g, j) allow."""
        return self.settings.charger_kw * np.minimum(self.cars[day], chargers)

    def plug_shortfall(self, chargers: int, day: int | slice = EVERY_DAY) -> Floats:
        short = self.plug_min[day] - self.plugged(chargers, day).cumsum(axis=-1) * self.kwh_per_kw
        return np.where(short > SLACK_KWH, short, 0)

    @cached_property
    def needed(self) -> Ints:
        """The fewest chargers that serve each day."""
        needed = np.zeros(len(self.weight), np.int64)
        for chargers in range(self.cars.max()):
            # Charging as early as possible loses nothing, so it decides (2.15e, f).
            reach = (
                np.minimum(self.power_max, self.plugged(chargers)).cumsum(axis=1) * self.kwh_per_kw
            )
            energy = reach + np.minimum.accumulate((self.energy_max - reach).clip(max=0), axis=1)
            short = (energy < self.energy_min - SLACK_KWH) | (self.plug_shortfall(chargers) > 0)
            if not short.any():
                break
            needed += short.any(axis=1)
        return needed

    @cached_property
    def fewest(self) -> int:
        """The deterministic form of the chance constraint, (2.18)."""
        days = math.ceil((1 - self.settings.risk) * self.counted.sum() - 1e-9)
        return int(np.sort(self.needed[self.counted])[max(days, 1) - 1])

    @property
    def base_demand_cost(self) -> float:
        """A year's demand charges on the base load alone, which no plan changes."""
        return 12 * sum(float(self.weight[d]) * self.demand_charges(d, 0) for d in self.chosen)

    def demand_charges(self, day: int, power: Floats | float) -> float:
        """For a month of such days."""
        load = power + self.base[day]
        return float(
            self.demand_rate[day] * load.max() + (self.timed_rates[day] * load).max(axis=1).sum()
        )


@dataclass(frozen=True)
class Design:
    """The chargers, and the kW of each representative day."""

    chargers: int
    power: Floats
    unmet: Floats
