"""The fixed_routes problem as arrays, and a truck's schedule."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.equipment.assets import Charger, Site
from chargeplan.equipment.meter import Meter
from chargeplan.io.store import Tables
from chargeplan.studies.fixed_routes.routes import Route, build_routes
from chargeplan.studies.fixed_routes.settings import Settings

TOUCH = 1e-6  # minutes of a step that a charge may use without holding it


class Fleet(NamedTuple):
    """Batteries are measured in km."""

    full: float
    start: float
    end: float
    km_per_minute: float  # of driving
    time_value: float
    step: float
    rate: Floats  # [kind], km a minute
    minute_cost: Floats  # [kind], for time and the cheapest energy
    kwh: Floats  # [kind], a minute
    price: Floats  # [step], of a kWh; or just one, if it never changes


class Charge(NamedTuple):
    leg: int
    site: int
    kind: int
    start: float
    end: float

    def steps(self, step: float) -> range:
        """Counted from the first midnight; the caller wraps them."""
        first = int((self.start + TOUCH) // step)
        return range(first, max(int((self.end - TOUCH) // step), first) + 1)


class Flow(NamedTuple):
    """A part of a night's charge that has one power."""

    start: float
    end: float
    share: float  # of the charger's power


class Schedule(NamedTuple):
    cost: float  # of energy and time
    charges: tuple[Charge, ...]
    overnight: bool = False  # the last charge is the night's
    flows: tuple[Flow, ...] = ()  # of the night's charge, once the scheduler has planned its power

    @classmethod
    def on(cls, route: Route, cost: float, charges: tuple[Charge, ...]) -> "Schedule":
        return cls(cost, charges, route.night and any(c.leg + 1 == len(route.km) for c in charges))

    @property
    def by_day(self) -> "Schedule":
        """Without a night whose power is planned."""
        return Schedule(self.cost, self.charges[:-1]) if self.flows else self

    def parts(self, charge: Charge) -> list[tuple[Charge, float]]:
        """One of its charges, cut wherever the power changes, with each part's share of full power."""
        if not self.flows or charge != self.charges[-1]:
            return [(charge, 1.0)]
        return [(charge._replace(start=f.start, end=f.end), f.share) for f in self.flows]


def on_offer(settings: Settings) -> list[Charger]:
    factor, rate = settings.charger_cost_factor, settings.discount_rate
    return [Charger(factor * c.cost, c.life_years, rate, c.power_kw) for c in settings.chargers]


def rented(sites: pd.DataFrame, settings: Settings) -> list[Site]:
    rents = sites["cost_per_day"].fillna(settings.site_cost_per_day)
    return [Site(0, 1, 0, upkeep=365 * rent) for rent in rents]


@dataclass(frozen=True)
class Problem:
    settings: Settings
    fleet: Fleet
    routes: list[Route]
    site_cost: Floats  # [site], a day
    charger_cost: Floats  # [kind], a day
    power: Floats  # [kind]
    max_kw: Floats  # [site]
    rates: Meter

    @classmethod
    def build(
        cls, places: Tables, clusters: Tables, settings: Settings, tariff: Tables | None = None
    ) -> "Problem":
        chargers, sites = settings.chargers, places["sites"]
        power = np.array([charger.power_kw for charger in chargers], float)
        rates = Meter.build(settings, tariff)
        fleet = Fleet(
            full=float(settings.range),
            start=settings.start_charge * settings.range,
            end=settings.end_charge * settings.range,
            km_per_minute=settings.speed_kmh / 60,
            time_value=float(settings.time_value_per_minute),
            step=float(settings.step_minutes),
            rate=np.array(
                [c.km_per_minute or c.power_kw / 60 / (settings.kwh_per_km or 1) for c in chargers]
            ),
            minute_cost=rates.price.min() * power / 60 + settings.time_value_per_minute,
            kwh=power / 60,
            price=rates.price if np.ptp(rates.price) else rates.price[:1],
        )
        return cls(
            settings,
            fleet,
            build_routes(places, clusters, settings),
            np.array([site.yearly + rates.fixed for site in rented(sites, settings)]) / 365,
            np.array([charger.yearly for charger in on_offer(settings)]) / 365,
            power,
            np.array(sites["max_kw"].fillna(np.inf), float),
            rates,
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        """Sites, kinds of charger, and steps of the day."""
        return len(self.site_cost), len(self.power), 1440 // self.settings.step_minutes

    @property
    def is_timed(self) -> bool:
        """Whether the bill depends on when power is drawn."""
        return bool(self.rates.kw_cost.any() or np.ptp(self.rates.price))

    @property
    def most_chargers(self) -> Floats:
        """[site, kind]: what the site's power allows, and no more than could ever be in use."""
        return np.floor(self.max_kw[:, None] / self.power + 1e-9).clip(
            max=sum(len(r.km) for r in self.routes)
        )

    @property
    def big_m(self) -> float:
        """Well above the cost of any plan."""
        fleet, peak = self.fleet, self.rates.kw_cost.sum() / 365 * self.power.max()
        visits = self.site_cost.max() + self.charger_cost.max() + peak
        minute = fleet.time_value + fleet.price.max() * fleet.kwh.max()
        each = (
            len(r.km) * visits + (r.spare_minutes + r.dwell.sum()) * minute for r in self.routes
        )
        return 2 * sum(each) + 1

    def held(self, schedule: Schedule) -> list[tuple[int, int, int]]:
        """The site, kind and step of each charger step that a schedule holds. Two charges of
        one truck that touch a step hold it once. A truck that keeps its plug for the night also holds
        the step after the day's last, which draws no power."""
        day = 1440 // self.settings.step_minutes
        touched = (
            (c.site, c.kind, step % day)
            for c in schedule.charges
            for step in c.steps(self.fleet.step)
        )
        kept = schedule.charges[-1:] if schedule.overnight and self.settings.keeps_plugs else ()
        return [*dict.fromkeys(touched), *((c.site, c.kind, day) for c in kept)]

    def usage(self, schedules: list[Schedule]) -> Ints:
        trucks = np.zeros(np.add(self.shape, (0, 0, 1)), np.int64)
        for place in (place for schedule in schedules for place in self.held(schedule)):
            trucks[place] += 1
        return trucks

    def equipment_cost(self, counts: Ints) -> float:
        """Infinite if a site's power does not allow these chargers."""
        if (counts @ self.power > self.max_kw * (1 + 1e-9)).any():
            return np.inf
        return float(self.site_cost @ counts.any(axis=1) + (counts @ self.charger_cost).sum())

    def load(self, usage: Ints) -> Floats:
        """[site, step]: a charger counts with its full power in each step that a charge holds it."""
        return self.power @ usage[:, :, :-1]

    def demand_cost(self, usage: Ints) -> float:
        return self.rates.demand_cost(self.load(usage)) / 365 if len(self.rates.kw_cost) else 0.0

    def cost(self, schedules: list[Schedule], usage: Ints | None = None) -> float:
        usage = self.usage(schedules) if usage is None else usage
        running = self.demand_cost(usage) + sum(schedule.cost for schedule in schedules)
        return self.equipment_cost(usage.max(axis=2)) + running

    def planned_load(self, schedules: list[Schedule]) -> Floats:
        """[site, step]: as `load`, but a night with flows counts with its mean power in each step,
        unless its truck holds that charger by day in that step too."""
        kw = self.load(self.usage([schedule.by_day for schedule in schedules]))
        for schedule in (schedule for schedule in schedules if schedule.flows):
            counted = set(self.held(schedule.by_day))
            for part, share in schedule.parts(schedule.charges[-1]):
                for step, minutes in zip(*self._by_step(part)):
                    if (part.site, part.kind, step) not in counted:
                        mean = share * minutes / self.fleet.step
                        kw[part.site, step] += mean * self.power[part.kind]
        return kw

    def planned_cost(self, schedules: list[Schedule]) -> float:
        """As `cost`, with the demand charges on the `planned_load`."""
        demand = self.rates.demand_cost(self.planned_load(schedules)) / 365
        running = demand + sum(schedule.cost for schedule in schedules)
        return self.equipment_cost(self.usage(schedules).max(axis=2)) + running

    def energy_cost(self, charge: Charge) -> float:
        """At full power."""
        steps, minutes = self._by_step(charge)
        return float(self.fleet.kwh[charge.kind] * (minutes @ self.rates.price[steps]))

    def _by_step(self, charge: Charge) -> tuple[Ints, Floats]:
        """The steps of the day that it touches, and its minutes in each."""
        steps = np.array(charge.steps(self.fleet.step))
        edges = np.r_[charge.start, steps[1:] * self.fleet.step, charge.end]
        return steps % self.shape[2], np.diff(edges)
