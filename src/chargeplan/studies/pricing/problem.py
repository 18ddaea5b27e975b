"""What a quote is made from: the station's terms, the cars that are parked, and the newcomer."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from chargeplan.core.arrays import Floats
from chargeplan.studies.pricing.settings import Coefficients, Settings

LEAST_TOP_PRICE = 0.01  # prices are multiples of it, and a penalty of 0 means an endless overstay
USUAL_PENALTY = 1.0  # an hour; drivers then overstay as recorded
SLACK = 1e-9  # for rounding in hours and kW


@dataclass(frozen=True, eq=False)
class Station:
    """What holds for all quotes."""

    settings: Settings
    coefficients: Floats
    blocked_cost: float

    @classmethod
    def build(cls, settings: Settings, coefficients: Coefficients, blocked_cost: float) -> Self:
        return cls(settings, np.array(list(coefficients.model_dump().values())), blocked_cost)

    @property
    def step_hours(self) -> float:
        return self.settings.step_minutes / 60

    @property
    def limit_kw(self) -> float:
        return self.settings.max_kw or np.inf

    def steps(self, hours: float) -> int:
        return max(math.ceil(hours / self.step_hours - SLACK), 1)

    def full_power(self, hours: ArrayLike, steps: int) -> Floats:
        """The mean kW in each step of cars that charge at full power for `hours` from now."""
        covered = np.asarray(hours, float)[..., None] / self.step_hours - np.arange(steps)
        return self.settings.charger_kw * np.where(covered > SLACK, np.minimum(covered, 1), 0)


@dataclass(frozen=True, eq=False)
class Site:
    """The station at one moment. The steps count from it, until the last car is done."""

    energy_prices: Floats
    demand_rate: float  # a day's share, for a kW
    peak_kw: float  # so far today, (3.14)
    timed_rates: Floats  # a day's share of each time-of-use demand charge, by step
    timed_due: Floats  # what each has come to so far today
    fixed_kw: Floats  # of the cars that cannot be planned again
    flex_kw: Floats  # the standing plan of the others, by car and step
    flex_hours: Floats  # until their deadlines

    @cached_property
    def load_kw(self) -> Floats:
        return self.fixed_kw + self.flex_kw.sum(axis=0)

    def demand_cost(self, load: Floats) -> float:
        timed = np.maximum((self.timed_rates * load).max(axis=1), self.timed_due)
        return float(self.demand_rate * max(load.max(), self.peak_kw) + timed.sum())


@dataclass(frozen=True, eq=False)
class Problem:
    """One newcomer at the station."""

    station: Station
    site: Site
    energy_kwh: float
    stay_hours: float
    soc: float
    overstay_hours: float  # what the station expects at the usual penalty

    @property
    def metered_kwh(self) -> float:
        return self.energy_kwh / self.station.settings.efficiency

    @property
    def charge_hours(self) -> float:
        """At full power, (3.7)."""
        return self.metered_kwh / self.station.settings.charger_kw

    @property
    def fits_stay(self) -> bool:
        return self.charge_hours <= self.stay_hours + SLACK

    @cached_property
    def asap_kw(self) -> Floats:
        """For a request that does not fit its stay, as far as the stay goes."""
        hours = min(self.charge_hours, self.stay_hours)
        return self.station.full_power(hours, len(self.site.energy_prices))

    @property
    def top_price(self) -> float:
        """M, the highest tariff price during the stay."""
        during = self.site.energy_prices[: self.station.steps(self.stay_hours)]
        return max(float(during.max()), LEAST_TOP_PRICE)

    def energy_cost(self, kw: Floats) -> float:
        return float(self.site.energy_prices @ kw) * self.station.step_hours

    def added_cost(self, plan: Floats) -> float:
        """The rise in the energy and demand charges, if `plan` replaces the standing one."""
        site, load = self.site, self.site.fixed_kw + plan.sum(axis=0)
        rise = site.demand_cost(load) - site.demand_cost(site.load_kw)
        return self.energy_cost(load - site.load_kw) + rise
