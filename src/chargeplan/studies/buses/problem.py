"""The day to be planned, and the form in which a method gives its answer."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.equipment import assets
from chargeplan.equipment.meter import Meter
from chargeplan.io.store import Tables
from chargeplan.studies.buses.settings import Settings

DAY = 1440
EPS = 1e-7


def up(minute: float) -> int:
    """Chargers are booked in whole minutes."""
    return ceil(minute - EPS)


def down(minute: float) -> int:
    return floor(minute + EPS)


class Battery(NamedTuple):
    """A battery on one kind of charger."""

    full: float
    knee: float  # the kWh above which the power tapers
    fast: float  # kWh a minute below that
    slow: float

    def minutes_to_full(self, kwh: float) -> float:
        return max(self.knee - kwh, 0) / self.fast + (self.full - max(kwh, self.knee)) / self.slow

    def minutes(self, before: float, after: float) -> float:
        return self.minutes_to_full(before) - self.minutes_to_full(after)

    def after(self, kwh: float, minutes: float) -> float:
        """With negative minutes, the charge before."""
        left = max(self.minutes_to_full(kwh) - minutes, 0)
        tapered = min(left, (self.full - self.knee) / self.slow)
        return self.full - tapered * self.slow - (left - tapered) * self.fast


class Equipment(NamedTuple):
    bus: assets.Vehicle
    battery: assets.Battery
    terminal: assets.Site
    terminal_charger: assets.Charger
    depot_charger: assets.Charger


class Stop(NamedTuple):
    """A charge at a terminal, in the layover before a trip."""

    trip: int
    place: int
    start: int
    minutes: int  # with power, after plugging in


class Piece(NamedTuple):
    """Trips of one block that a bus drives between two visits to its depot."""

    block: int
    depot: int  # counted among the depots
    trips: tuple[int, ...]
    stops: tuple[Stop, ...]
    kwh: float = 0.0  # with which it is meant to leave


@dataclass(frozen=True)
class Charge:
    """A charge at the depot, after a piece."""

    bus: int
    piece: int
    window: tuple[int, int]
    kwh: tuple[float, float]  # in the battery, before and after
    start: int = 0
    end: int = 0
    by_step: dict[int, float] = field(default_factory=dict)  # the kWh gained, by first minute


@dataclass(frozen=True)
class Roster:
    problem: "Problem"  # with the blocks that were built
    buses: list[list[Piece]]
    charges: list[Charge]
    chargers: Ints  # at each place
    cost: float
    by_hand: dict[str, "Roster"] = field(default_factory=dict)  # by the setting `terminals`


@dataclass(frozen=True, eq=False)
class Problem:
    """Places are numbered with the terminals first. Every cost is a year's."""

    settings: Settings
    trips: pd.DataFrame
    places: pd.DataFrame
    km: Floats  # [place, place]
    rates: Meter
    blocks: dict[str, Ints]  # each one's trips. Those that the feed puts in none are missing
    start: Floats
    end: Floats
    origin: Ints
    destination: Ints
    keeps_whole: bool = True  # the blocks that fit
    power_cap: float = inf  # the share of `max_kw` that one bus takes. No bound may rest on it

    @classmethod
    def build(cls, settings: Settings, timetable: Tables, tariff: Tables | None) -> "Problem":
        trips, places = timetable["trips"], timetable["places"]
        km = timetable["deadheads"]["km"].to_numpy().reshape(len(places), -1)
        blocks = {str(k): v for k, v in trips.groupby("block", sort=False).indices.items() if k}
        ends = (pd.Index(places["place"]).get_indexer(trips[c]) for c in ("origin", "destination"))
        times = trips["start"].to_numpy(), trips["end"].to_numpy()
        return cls(
            settings, trips, places, km, Meter.build(settings, tariff), blocks, *times, *ends
        )

    def with_terminals(self, terminals: str) -> "Problem":
        return replace(self, settings=self.settings.model_copy(update={"terminals": terminals}))

    @property
    def measures(self) -> dict[str, float]:
        return {"trips": len(self.trips), "service_km": float(self.trips["km"].sum())}

    @cached_property
    def is_free(self) -> bool:
        """Whether some blocks are ours to build."""
        return self.settings.reblock or bool((self.trips["block"] == "").any())

    @cached_property
    def electric_blocks(self) -> int:
        if (wanted := self.settings.electrify or len(self.blocks)) > len(self.blocks):
            raise InputError(f"`electrify` is {wanted}, but the day has {len(self.blocks)} blocks.")
        return wanted

    @cached_property
    def terminals(self) -> int:
        return int((~self.places["depot"]).sum())

    @cached_property
    def depots(self) -> Ints:
        return np.arange(self.terminals, len(self.places))

    @cached_property
    def max_kw(self) -> Floats:
        """Of each depot."""
        return (
            self.places["max_kw"]
            .iloc[self.depots]
            .fillna(self.settings.max_kw or np.inf)
            .to_numpy()
        )

    @property
    def is_limited(self) -> bool:
        return bool(np.isfinite(self.max_kw).any())

    @cached_property
    def batteries(self) -> list[Battery]:
        """At each place."""
        s = self.settings
        knee, found = s.battery_kwh * s.taper_above, []
        kw = [s.terminal_kw or 1] * self.terminals + [s.depot_kw] * len(self.depots)
        for rated, most in zip(
            kw, [inf] * self.terminals + (self.power_cap * self.max_kw).tolist()
        ):
            gains = (min(each, most) * s.efficiency / 60 for each in (rated, rated * s.taper_share))
            found.append(Battery(s.battery_kwh, knee, *gains))
        return found

    def after_stay(self, place: int, kwh: float, start: float, end: float) -> float:
        """The most that a bus can leave with, if it has a charger and any `max_kw` to itself."""
        s, battery, step = self.settings, self.batteries[place], self.settings.step_minutes
        first, last = up(start) + s.plug_minutes, down(end)
        kw = self.max_kw[place - self.terminals] if place >= self.terminals else inf
        if kw >= s.depot_kw or last <= first:
            return battery.after(kwh, max(last - first, 0))
        for edge in range(first // step * step, last, step):
            minutes = min(edge + step, last) - max(edge, first)
            kwh = min(battery.after(kwh, minutes), kwh + kw * s.efficiency * step / 60)
        return kwh

    @cached_property
    def minutes(self) -> Floats:
        """Of a deadhead."""
        return 60 * self.km / self.settings.speed_kmh

    def drain(self, km: Floats, minutes: Floats) -> Floats:
        return km * self.settings.kwh_per_km + minutes * self.settings.heating_kw / 60

    @cached_property
    def trip_kwh(self) -> Floats:
        return self.drain(self.trips["km"].to_numpy(), self.end - self.start)

    @cached_property
    def deadhead_kwh(self) -> Floats:
        return self.drain(self.km, self.minutes)

    def link(self, before: Ints, after: Ints) -> tuple[Floats, Floats, Floats]:
        """The km, the minutes of driving and the minutes of waiting between trips. A deadhead of
        the agency's takes no longer than its timetable allows."""
        ends = (self.destination[before], self.origin[after])
        gap = self.start[after] - self.end[before]
        driving = np.minimum(self.minutes[ends], gap)
        return self.km[ends], driving, gap - driving

    def kwh_of(self, trips: Ints) -> Floats:
        """What a bus from each depot needs for these trips, if it never charges."""
        km, driving, waiting = self.link(trips[:-1], trips[1:])
        out = self.deadhead_kwh[self.depots, self.origin[trips[0]]]
        back = self.deadhead_kwh[self.destination[trips[-1]], self.depots]
        return out + self.trip_kwh[trips].sum() + self.drain(km, driving + waiting).sum() + back

    def times_of(self, first: int, last: int, depot: int) -> tuple[float, float]:
        """When a bus leaves the depot for one trip, and is back from another."""
        place = self.terminals + depot
        leaves = self.start[first] - self.minutes[place, self.origin[first]]
        return float(leaves), float(self.end[last] + self.minutes[self.destination[last], place])

    def fits(self, trips: Ints) -> bool:
        """Whether one battery lasts for these trips, and can be filled again by the next day."""
        left = self.settings.battery_kwh - self.kwh_of(trips)
        return any(self.refills(trips, depot, kwh) for depot, kwh in enumerate(left.tolist()))

    def refills(self, trips: Ints, depot: int, kwh: float) -> bool:
        """Whether a bus that is back from these trips with this much is full for them again."""
        if kwh < -EPS:
            return False
        leaves, back = self.times_of(trips[0], trips[-1], depot)
        morning = self.after_stay(self.terminals + depot, kwh, back, leaves + DAY)
        return morning >= self.settings.battery_kwh - EPS

    def legs_of(self, piece: Piece) -> list[tuple[float, int]]:
        """The kWh that a piece uses before each charge, with its minutes, and after the last."""
        trips, place = np.array(piece.trips), self.terminals + piece.depot
        km, driving, waiting = self.link(trips[:-1], trips[1:])
        links, waits = self.drain(km, driving).tolist(), self.drain(0 * km, waiting).tolist()
        stops, legs = {stop.trip: stop for stop in piece.stops}, []
        used = self.deadhead_kwh[place, self.origin[trips[0]]] + self.trip_kwh[trips[0]]
        for trip, link, wait in zip(piece.trips[1:], links, waits):
            if stop := stops.get(trip):
                first = link * (stop.place == self.origin[trip])
                legs.append((float(used + first), stop.minutes))
                used = -first
            used += link + wait + self.trip_kwh[trip]
        return [*legs, (float(used + self.deadhead_kwh[self.destination[trips[-1]], place]), 0)]

    def by_step(self, place: int, start: int, kwh: float, minutes: float) -> dict[int, float]:
        """What a charge at full power gains in each step, by the step's first minute."""
        battery, step = self.batteries[place], self.settings.step_minutes
        flows = start + self.settings.plug_minutes
        edges = range(flows // step * step, up(flows + minutes) + step, step)
        levels = [battery.after(kwh, min(max(edge - flows, 0), minutes)) for edge in edges]
        return {edge: b - a for edge, a, b in zip(edges, levels, levels[1:]) if b - a > 1e-9}

    def diesel_cost(self, trips: Ints) -> float:
        """Of a block that is run from the nearest depot."""
        ends = (
            self.km[self.depots, self.origin[trips[0]]]
            + self.km[self.destination[trips[-1]], self.depots]
        )
        empty, s = ends.min() + self.link(trips[:-1], trips[1:])[0].sum(), self.settings
        fuel = (empty + self.trips["km"].to_numpy()[trips].sum()) * s.diesel_cost_per_km
        return float(s.days_per_year * (fuel + empty * s.deadhead_cost_per_km))

    @cached_property
    def equipment(self) -> Equipment:
        s = self.settings
        lasting = s.life_years, s.discount_rate
        return Equipment(
            assets.Vehicle(s.vehicle_cost, s.vehicle_years, s.discount_rate),
            assets.Battery(s.battery_cost_per_kwh, s.battery_years, s.discount_rate),
            assets.Site(s.station_cost, *lasting),
            assets.Charger(s.terminal_charger_cost, *lasting, s.terminal_kw),
            assets.Charger(s.depot_charger_cost, *lasting, s.depot_kw),
        )

    @cached_property
    def least_diesel_cost(self) -> float:
        """What every plan pays for the blocks that `electrify` leaves, and so no gap counts."""
        left = len(self.blocks) - self.electric_blocks
        return sum(sorted(map(self.diesel_cost, self.blocks.values()))[:left]) if left else 0.0

    @cached_property
    def bus_cost(self) -> float:
        return self.equipment.bus.yearly + self.settings.battery_kwh * self.equipment.battery.yearly

    @cached_property
    def site_cost(self) -> float:
        """With its meter's fixed charges."""
        return self.equipment.terminal.yearly + self.rates.fixed

    @cached_property
    def charger_costs(self) -> Floats:
        """At each place. One at a terminal pays the demand charges of its full power."""
        fast, slow = self.equipment.terminal_charger, self.equipment.depot_charger
        terminal = fast.yearly + fast.power_kw * self.rates.kw_cost.sum()
        return np.where(self.places["depot"], slow.yearly, terminal)

    @cached_property
    def kwh_costs(self) -> Floats:
        """Of a kWh that a battery gains each day, by the step."""
        return self.rates.price * self.settings.days_per_year / self.settings.efficiency

    @cached_property
    def km_cost(self) -> float:
        return self.settings.deadhead_cost_per_km * self.settings.days_per_year


def obstacle(problem: Problem) -> str:
    """What rules out every plan, whatever the blocks."""
    s, trips = problem.settings, problem.trips
    if s.electrify:
        return ""
    if (too_long := problem.trip_kwh > s.battery_kwh + EPS).any():
        worst = trips.iloc[problem.trip_kwh.argmax()]
        return (
            f"Trip {worst['trip']} of route {worst['route']} needs {problem.trip_kwh.max():,.0f} kWh,"
            f" and the battery holds {s.battery_kwh:g}. In all, {too_long.sum():,} of the trips are too"
            " long. Raise `battery_kwh`, or leave them out with `routes` or `electrify`."
        )
    needed = problem.trip_kwh.sum() / s.efficiency / 24
    if needed > problem.max_kw.sum() and (s.terminals == "none" or not s.terminal_kw):
        return (
            f"The trips alone need {needed:,.0f} kW around the clock, and `max_kw` allows"
            f" {problem.max_kw.sum():,.0f}. Raise it, or allow chargers at terminals."
        )
    return ""
