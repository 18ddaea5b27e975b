"""One site's year as arrays, and what a design costs in it."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.charging.tariff import Rates
from chargeplan.core.arrays import Floats, Ints
from chargeplan.equipment.assets import Battery, Solar
from chargeplan.equipment.bill import Billing
from chargeplan.equipment.connection import Level, cheapest, options
from chargeplan.equipment.costs import Costs
from chargeplan.equipment.settings import levels_of
from chargeplan.io.store import Tables
from chargeplan.studies.supply.settings import MOST_KW, SLACK, Settings


class Sizes(NamedTuple):
    battery_kwh: float = 0.0
    battery_kw: float = 0.0
    solar_kw: float = 0.0


class Dispatch(NamedTuple):
    """The kW of each step, and the battery's kWh at its end."""

    grid: Floats
    solar: Floats  # used or exported
    export: Floats
    charge: Floats
    discharge: Floats
    level: Floats
    unserved: Floats


class Supply(NamedTuple):
    sizes: Sizes
    level: Level
    connection_kw: float
    dispatch: Dispatch
    bills: dict[str, Floats]
    costs: Costs

    @property
    def cost(self) -> float:
        return self.costs.yearly()


class Answer(NamedTuple):
    """A site's proven supply, and the least cost of some sizes of its connection."""

    supply: Supply
    curve: list[tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Problem:
    """The sites share their steps, their tariff and what is on offer."""

    settings: Settings
    times: pd.DatetimeIndex
    hours: float  # of a step
    sun: Floats
    loads: pd.DataFrame
    rates: Rates
    billing: Billing

    @classmethod
    def build(cls, year: Tables, settings: Settings) -> "Problem":
        times, rates = pd.DatetimeIndex(year["steps"]["time"]), Rates(year)
        minutes = (times[1] - times[0]).seconds // 60
        billing = Billing(times, minutes, rates, whole_months=True, repeat=True)
        sun = year["steps"]["sun"].to_numpy(float, copy=True)
        return cls(settings, times, minutes / 60, sun, year["loads"], rates, billing)

    @property
    def measures(self) -> dict[str, float]:
        return {"site_count": self.loads.shape[1], "load_peak_kw": float(self.loads.max().sum())}

    @property
    def sites(self) -> list["Site"]:
        return [
            Site(self, str(name), kw.to_numpy(float, copy=True)) for name, kw in self.loads.items()
        ]

    @cached_property
    def month(self) -> Ints:
        return np.asarray(self.billing.first_days.searchsorted(self.times, "right") - 1, np.int64)

    @cached_property
    def month_starts(self) -> Ints:
        return np.flatnonzero(np.diff(self.month, prepend=-1))

    @cached_property
    def weight(self) -> float:
        """How often the steps come in a year."""
        return float(12 / (1 / self.billing.scale).sum())

    @cached_property
    def month_weights(self) -> Floats:
        """How often each whole month's bill does."""
        return self.weight / self.billing.scale

    @cached_property
    def demand_period(self) -> Ints:
        """For each step, its time-of-use demand charge counted from 1, or 0 if it has none."""
        charged = [
            k
            for (c, k), tiers in self.billing.tiers.items()
            if c == "timed" and any(t[2] for t in tiers)
        ]
        periods = self.rates.periods("timed", self.times)
        return np.where(np.isin(periods, charged), periods + 1, 0)

    @cached_property
    def levels(self) -> list[Level]:
        return options(levels_of(self.settings.connection), self.settings.discount_rate)

    @property
    def max_kw(self) -> float:
        return max(level.max_kw for level in self.levels)

    @property
    def efficiency(self) -> float:
        return float(self.settings.battery.efficiency if self.settings.battery else 1)

    @property
    def wear(self) -> float:
        return float(self.settings.battery.wear_per_kwh if self.settings.battery else 0)

    @property
    def export_price(self) -> float:
        return float((self.settings.solar and self.settings.solar.export_price) or 0)

    def battery(self, kwh: float, kw: float) -> Battery:
        """So many kWh with so many kW, as one unit."""
        given = self.settings.battery
        price = given.cost_per_kwh * kwh + given.cost_per_kw * kw if given else 0
        return Battery(price, given.life_years if given else 1, self.settings.discount_rate)

    @cached_property
    def panels(self) -> Solar:
        if not (given := self.settings.solar):
            return Solar(0, 1, 0)
        return Solar(
            given.cost_per_kw,
            given.life_years,
            self.settings.discount_rate,
            upkeep=given.upkeep_per_kw,
        )


@dataclass(frozen=True, eq=False)
class Site:
    problem: Problem
    name: str
    load: Floats

    @cached_property
    def peak(self) -> float:
        return float(self.load.max()) or 1.0

    @cached_property
    def largest(self) -> Sizes:
        """What may be built. No battery holds more than all the load."""
        battery, solar, most = (
            self.problem.settings.battery,
            self.problem.settings.solar,
            MOST_KW * self.peak,
        )
        kwh = self.load.sum() * self.problem.hours if battery else 0.0
        if battery and battery.max_kwh is not None:
            kwh = min(kwh, battery.max_kwh)
        solar_kw = 0.0 if not solar else most if solar.max_kw is None else solar.max_kw
        return Sizes(float(kwh), most * bool(kwh), float(solar_kw))

    def supply(self, sizes: Sizes, dispatch: Dispatch, connection_kw: float = 0) -> Supply | None:
        """With the cheapest connection that carries the dispatch, and has at least so many kW."""
        p, costs = self.problem, Costs()
        needed = max(dispatch.grid.max(), dispatch.export.max(), connection_kw)
        if not (found := cheapest(p.levels, needed, SLACK * self.peak)):
            return None
        level, kw = found
        costs.buy(level.asset(kw), level.per_kw.added_kw(kw), self.name)
        if kwh := sizes.battery_kwh:
            costs.buy(p.battery(1, sizes.battery_kw / kwh), kwh, self.name)
        costs.buy(p.panels, sizes.solar_kw, self.name)
        exported = np.add.reduceat(dispatch.export, p.month_starts) * p.hours * p.billing.scale
        bills = p.billing.months(dispatch.grid, p.export_price * exported)
        bills["export_income"] = p.export_price * exported
        year = {name: float(p.month_weights @ values) for name, values in bills.items()}
        costs.pay("energy", year["energy_cost"], self.name, year["energy_kwh"])
        costs.pay("demand", year["demand_cost"], self.name)
        costs.pay("meter", year["fixed_cost"], self.name)
        costs.pay("export", -year["export_income"], self.name, float(p.month_weights @ exported))
        if p.wear:
            given_out = dispatch.discharge.sum() * p.hours * p.weight
            costs.pay("wear", p.wear * given_out, self.name, given_out)
        return Supply(sizes, level, kw, dispatch, bills, costs)

    @cached_property
    def plain(self) -> Supply | None:
        """With a connection alone, if one is large enough."""
        none = np.zeros(len(self.load))
        return self.supply(Sizes(), Dispatch(self.load, none, none, none, none, none, none))


def cost_of(supply: Supply | None) -> float:
    return supply.cost if supply else inf
