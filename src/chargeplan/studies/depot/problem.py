"""The depots, what each of their vehicles could become, and the form of a method's answer."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.equipment.connection import options
from chargeplan.equipment.meter import Meter
from chargeplan.equipment.settings import levels_of
from chargeplan.io.store import Tables
from chargeplan.scheduling.booking import most_at_once
from chargeplan.scheduling.stays import DAY, Charging, Stays, fastest
from chargeplan.scheduling.yard import Yard
from chargeplan.studies.depot.settings import Settings
from chargeplan.studies.depot.terms import Terms

DIESEL = NO_PLUG = -1


class Choice(NamedTuple):
    """A model, with the kinds of charger that it may use. The arrays are for every vehicle."""

    model: int
    kinds: tuple[int, ...]
    stays: Stays  # each from the arrival, on the fastest of those kinds
    public: Floats  # [shift]: the kWh that are bought on the road
    missing: Floats  # [shift]: the kWh that the depot cannot give
    fits: Flags  # [vehicle]: by its class
    cost: Floats  # [vehicle]: a year, without the depot's; infinite if it cannot be


@dataclass(frozen=True, eq=False)
class Depot:
    """Shift k is followed by stay k."""

    name: str
    terms: Terms
    yard: Yard
    vehicles: pd.DataFrame
    shifts: pd.DataFrame

    @cached_property
    def owner(self) -> Ints:
        """[shift]"""
        return pd.Index(self.vehicles["vehicle"]).get_indexer(self.shifts["vehicle"])

    @cached_property
    def following(self) -> Ints:
        """[stay]: the shift after it."""
        found = np.arange(len(self.owner)) + 1
        found[np.diff(self.owner, append=-1) != 0] = np.flatnonzero(np.diff(self.owner, prepend=-1))
        return found

    @cached_property
    def windows(self) -> Floats:
        """[stay]: the arrival and the departure."""
        laps = self.following <= np.arange(len(self.owner))
        leaves = self.shifts["departure"].to_numpy()[self.following] + laps * self.yard.minutes
        back = self.shifts["return"].to_numpy() + self.terms.settings.delay_minutes
        return np.c_[np.minimum(back, leaves), leaves]

    def by_vehicle(self, amounts: Any) -> Floats:
        return np.bincount(self.owner, amounts, len(self.vehicles)).astype(float)

    def days_with(self, amounts: Floats) -> Floats:
        """[vehicle]: the days on which a shift has some."""
        days = self.shifts["departure"].to_numpy() // DAY
        pairs = np.unique(np.c_[self.owner, days][amounts > 0], axis=0).astype(np.int64)
        return np.bincount(pairs[:, 0], minlength=len(self.vehicles)).astype(float)

    @cached_property
    def yearly_km(self) -> Floats:
        return (
            self.by_vehicle(
                self.terms.km(self.shifts, self.vehicles["class"].to_numpy()[self.owner])
            )
            * self.terms.repeats
        )

    def by_class(self, key: str) -> Floats:
        return self.terms.by_class(key, self.vehicles["class"])

    @cached_property
    def diesel(self) -> Floats:
        """[vehicle]: what it costs a year to stay so."""
        owning = self.by_class("diesel_vehicle_cost") * self.terms.diesel_vehicle(1).yearly
        return owning + self.yearly_km * self.by_class("diesel_cost_per_km")

    @cached_property
    def choices(self) -> list[Choice]:
        """Over a log a vehicle keeps to one kind of charger."""
        s, kinds = self.terms.settings, range(len(self.terms.chargers))
        groups = [(kind,) for kind in kinds] if self.terms.is_log else [tuple(kinds)]
        return [self._choice(model, each) for model in range(len(s.models)) for each in groups]

    def _choice(self, at: int, kinds: tuple[int, ...]) -> Choice:
        t, s, model = self.terms, self.terms.settings, self.terms.settings.models[at]
        used, lines = t.kwh(self.shifts, model), t.tapers[at]
        stays = self._stays(at, t.kw[at, list(kinds)].max(), used, lines)
        missing = np.empty(len(used))
        missing[self.following] = fastest(
            stays.within(self.windows, s.plug_minutes), self.yard.step
        ).missing
        public = missing * (s.public_price is not None)
        allowed = s.public_days * (s.public_price is not None)
        fits = np.isin(self.vehicles["class"], t.classes_of(model))
        able = fits & (self.days_with(missing) * t.repeats <= allowed + 1e-9)
        cost = t.vehicle(at).yearly + model.cost_per_km * self.yearly_km
        cost += self.by_vehicle(public) * (s.public_price or 0) * self.yard.repeats
        stays = self._stays(at, stays.kw[0], used - public, lines)
        return Choice(at, kinds, stays, public, missing, fits, np.where(able, cost, inf))

    def _stays(self, model: int, kw: float, used: Floats, lines: Floats) -> Stays:
        full, before = self.terms.settings.models[model].battery_kwh, np.ones(len(used))
        low = self.terms.settings.reserve * full + used[self.following]
        taper = np.tile(lines, (len(self.vehicles), 1, 1))
        start, end = self.windows.T.copy()
        return Stays(self.owner, start, end, kw * before, used, low, full * before, taper)

    @cached_property
    def costs(self) -> Floats:
        """[vehicle, choice]"""
        return np.column_stack([choice.cost for choice in self.choices])

    @cached_property
    def able(self) -> Flags:
        return self.costs.min(axis=1) < inf

    def chosen(self, choice: Ints, values: list[Any]) -> Any:
        """[shift]: of one array for each choice, the value of its vehicle's."""
        return np.stack(values)[choice[self.owner], np.arange(len(self.owner))]

    def stays(self, choice: Ints, kind: Ints, spans: Floats, plug_minutes: float) -> Stays:
        """Those of the electric vehicles, which hold a charger of that `kind` for these `spans`."""
        models = np.array([each.model for each in self.choices])[choice]
        fields = {
            name: self.chosen(choice, [getattr(each.stays, name) for each in self.choices])
            for name in ("used", "low", "high")
        }
        whole = self.choices[0].stays._replace(
            kw=self.terms.kw[models[self.owner], kind], taper=self.terms.tapers[models], **fields
        )
        held = np.where((kind == NO_PLUG)[:, None], self.windows[:, [1, 1]], spans)
        return whole.within(held, plug_minutes).only(choice[self.owner] != DIESEL)

    def counts(self, kind: Ints, spans: Floats) -> Ints:
        """[kind]: the chargers that these stays need."""
        kinds = range(len(self.terms.chargers))
        return np.array([most_at_once(spans[kind == k], self.yard.minutes) for k in kinds])

    def vehicles_cost(self, choice: Ints) -> float:
        electric = self.costs[np.arange(len(choice)), choice]
        return float(np.where(choice == DIESEL, self.diesel, electric).sum())

    @cached_property
    def standing_cost(self) -> float:
        """Of the meter's fixed charges and the base load's energy."""
        kwh = self.yard.base_kw * self.yard.step / 60 * 365 / len(self.terms.dates)
        return self.yard.meter.fixed + float(kwh @ self.yard.meter.price)


@dataclass(frozen=True, eq=False)
class Design:
    """A depot's plan."""

    depot: Depot
    choice: Ints  # [vehicle]
    kind: Ints  # [stay]
    spans: Floats  # [stay]: when it holds its charger
    charging: Charging  # of the electric vehicles' stays

    @cached_property
    def counts(self) -> Ints:
        return self.depot.counts(self.kind, self.spans)

    @cached_property
    def kw(self) -> Floats:
        return self.depot.yard.load(self.charging)

    @cached_property
    def cost(self) -> float:
        d = self.depot
        own = d.vehicles_cost(self.choice) + self.counts @ d.terms.charger_costs
        return float(own + d.standing_cost + d.yard.cost(self.kw))


@dataclass(frozen=True, eq=False)
class Problem:
    terms: Terms
    depots: list[Depot]
    tariff: Tables | None
    count: int | None  # of the electric vehicles, unless the cost decides

    @classmethod
    def build(
        cls,
        settings: Settings,
        fleet: Tables,
        base: Tables,
        tariff: Tables | None,
        curves: Tables | None,
    ) -> "Problem":
        terms = Terms.of(settings, fleet, curves)
        meter, shifts, depots = _meter(terms, tariff), fleet["shifts"], []
        levels = options(levels_of(settings.connection), settings.discount_rate)
        for name, own in fleet["vehicles"].groupby("depot", sort=False):
            base_kw, repeats = base["base"][name].to_numpy(), terms.energy_repeats
            yard = Yard(settings.step_minutes, meter, repeats, settings.efficiency, base_kw, levels)
            rows = shifts[shifts["vehicle"].isin(own["vehicle"])]
            depots.append(Depot(str(name), terms, yard, own, rows))
        return cls(terms, depots, tariff, None).counted()

    def counted(self) -> "Problem":
        wanted = self.terms.settings.electrify
        return replace(self, count={"all": self.able, "best": None}.get(str(wanted), wanted))  # type: ignore[arg-type]

    def first(self, days: int) -> "Problem":
        """As it would be if the log ended after so many days."""
        terms, depots = self.terms.first(days), []
        meter = _meter(terms, self.tariff)
        for depot in self.depots:
            shifts = depot.shifts[depot.shifts["departure"] < days * DAY]
            starts = shifts.groupby("vehicle")["departure"].transform("min")
            shifts = shifts[shifts["return"] <= starts + days * DAY]
            seen = depot.vehicles[depot.vehicles["vehicle"].isin(shifts["vehicle"])]
            base_kw = depot.yard.base_kw[: len(meter.price)]
            yard = replace(depot.yard, meter=meter, repeats=terms.energy_repeats, base_kw=base_kw)
            depots += [Depot(depot.name, terms, yard, seen, shifts)] * bool(len(seen))
        part = replace(self, terms=terms, depots=depots).counted()
        return replace(part, count=part.count and min(part.count, part.able))

    def parts(self) -> list["Problem"]:
        """Only a number of vehicles ties the depots together."""
        if isinstance(self.terms.settings.electrify, int):
            return [self]
        return [replace(self, depots=[depot]).counted() for depot in self.depots]

    @property
    def able(self) -> int:
        return sum(int(depot.able.sum()) for depot in self.depots)

    @property
    def measures(self) -> dict[str, float]:
        vehicles = sum(len(depot.vehicles) for depot in self.depots)
        return {"fleet_vehicles": vehicles, "days": len(self.terms.dates)}

    def choose(self, values: list[Floats], most: float = inf) -> tuple[list[Ints], float]:
        """Each vehicle's best choice by these values of each [vehicle, choice], and their sum."""
        diesel = np.concatenate([depot.diesel for depot in self.depots])
        gain = diesel - (electric := np.vstack(values)).min(axis=1)
        count = min(int((gain > 0).sum()) if self.count is None else self.count, most)
        choice, chosen = np.full(len(gain), DIESEL), (-gain).argsort(kind="stable")[: int(count)]
        choice[chosen] = electric.argmin(axis=1)[chosen]
        ends = np.cumsum([len(depot.vehicles) for depot in self.depots])
        return np.split(choice, ends[:-1]), float(diesel.sum() - gain[chosen].sum())

    @property
    def fixed(self) -> float:
        """The least that the vehicles can cost, and the sites' bills without them."""
        sites = (d.standing_cost + d.yard.cost(np.zeros(d.yard.steps)) for d in self.depots)
        return self.choose([depot.costs for depot in self.depots])[1] + sum(sites)


def _meter(terms: Terms, tariff: Tables | None) -> Meter:
    if terms.is_log and tariff:
        return Meter.over(tariff, terms.dates, terms.settings.step_minutes)
    meter = Meter.build(terms.settings, tariff)
    if not terms.is_log:
        return meter
    price = np.tile(meter.price, len(terms.dates))
    return Meter(price, np.empty((0, len(price)), bool), meter.kw_cost)
