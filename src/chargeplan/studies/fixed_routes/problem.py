"""The fixed_routes problem as arrays, and a truck's schedule."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.io.store import Tables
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
    minute_cost: Floats  # [kind], for energy and time


class Route(NamedTuple):
    """Only the legs on which the truck may charge are listed. Times and km are those with no detour."""

    stop: Ints  # [leg]: the row of the stop before it
    km: Floats  # [leg], on leaving that stop
    minute: Floats  # [leg], likewise
    out: Floats  # [leg, site]
    detour: Floats  # [leg, site]
    length: float
    spare_minutes: float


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


class Schedule(NamedTuple):
    cost: float  # of energy and time
    charges: tuple[Charge, ...]


@dataclass(frozen=True)
class Problem:
    settings: Settings
    fleet: Fleet
    routes: list[Route]
    site_cost: Floats  # [site], a day
    charger_cost: Floats  # [kind], a day
    power: Floats  # [kind]
    max_kw: Floats  # [site]

    @classmethod
    def build(cls, places: Tables, clusters: Tables, settings: Settings) -> "Problem":
        chargers, sites = settings.chargers, places["sites"]
        power = np.array([charger.power_kw for charger in chargers])
        fleet = Fleet(
            full=settings.range,
            start=settings.start_charge * settings.range,
            end=settings.end_charge * settings.range,
            km_per_minute=settings.speed_kmh / 60,
            time_value=float(settings.time_value_per_minute),
            step=float(settings.step_minutes),
            rate=np.array(
                [c.km_per_minute or c.power_kw / 60 / (settings.kwh_per_km or 1) for c in chargers]
            ),
            minute_cost=settings.energy_price * power / 60 + settings.time_value_per_minute,
        )
        return cls(
            settings,
            fleet,
            _routes(places["stops"], clusters, len(sites), settings),
            np.array(sites["cost_per_day"].fillna(settings.site_cost_per_day), float),
            np.array(
                [settings.charger_cost_factor * c.cost / (365 * c.life_years) for c in chargers]
            ),
            power,
            np.array(sites["max_kw"].fillna(np.inf), float),
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        """Sites, kinds of charger, and steps of the day."""
        return len(self.site_cost), len(self.power), 1440 // self.settings.step_minutes

    @property
    def most_chargers(self) -> Floats:
        """[site, kind]: what the site's power allows, and no more than could ever be in use."""
        return np.floor(self.max_kw[:, None] / self.power + 1e-9).clip(
            max=sum(len(r.km) for r in self.routes)
        )

    @property
    def big_m(self) -> float:
        """Well above the cost of any plan."""
        visits = self.site_cost.max() + self.charger_cost.max()
        each = (
            len(r.km) * visits + r.spare_minutes * self.fleet.minute_cost.max() for r in self.routes
        )
        return 2 * sum(each) + 1

    def held(self, schedule: Schedule) -> list[tuple[int, int, int]]:
        """The site, kind and step of each charger step that a schedule holds."""
        day = 1440 // self.settings.step_minutes
        return [
            (c.site, c.kind, step % day)
            for c in schedule.charges
            for step in c.steps(self.fleet.step)
        ]

    def usage(self, schedules: list[Schedule]) -> Ints:
        trucks = np.zeros(self.shape, np.int64)
        for place in (place for schedule in schedules for place in self.held(schedule)):
            trucks[place] += 1
        return trucks

    def equipment_cost(self, counts: Ints) -> float:
        """Infinite if a site's power does not allow these chargers."""
        if (counts @ self.power > self.max_kw * (1 + 1e-9)).any():
            return np.inf
        return float(self.site_cost @ counts.any(axis=1) + (counts @ self.charger_cost).sum())

    def cost(self, schedules: list[Schedule]) -> float:
        return self.equipment_cost(self.usage(schedules).max(axis=2)) + sum(
            s.cost for s in schedules
        )


def _routes(stops: pd.DataFrame, clusters: Tables, sites: int, settings: Settings) -> list[Route]:
    lengths, cut = clusters["legs"]["km"].to_numpy(), clusters["legs"]["cut"].to_numpy()
    out, back = (clusters["detours"][way].to_numpy().reshape(-1, sites) for way in ("out", "back"))
    leg_of, routes = np.cumsum(cut) - 1, []
    for rows in stops.groupby("route", sort=False).indices.values():
        km = np.r_[0, np.cumsum(lengths[rows[:-1]])]
        minutes = km * 60 / settings.speed_kmh + np.cumsum(
            stops["service_minutes"].to_numpy()[rows]
        )
        legs, chosen = leg_of[rows[cut[rows]]], cut[rows]
        with np.errstate(invalid="ignore"):
            detour = (out[legs] + back[legs] - lengths[rows[chosen], None]).round(10).clip(0)
        leaves = stops["departure_minute"].iloc[rows[0]]
        spare = 60 * settings.max_route_hours - minutes[-1]
        routes.append(
            Route(
                rows[chosen], km[chosen], leaves + minutes[chosen], out[legs], detour, km[-1], spare
            )
        )
    return routes
