"""The game as arrays, with all money by the year."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.errors import InputError, near_miss
from chargeplan.equipment.assets import Charger, Connection, Vehicle
from chargeplan.io.store import Tables
from chargeplan.studies.fleet_game.settings import Settings

TIE = 1e-7  # plans whose costs differ by less than this share are equal to the fleet


class Route(NamedTuple):
    """Each visit is a node, with the step in which the truck charges there, or -1."""

    vehicle: int
    visits: tuple[tuple[int, int], ...]
    kwh: tuple[float, ...] = ()  # for each of those steps


@dataclass(frozen=True, eq=False)
class Problem:
    """Node 0 is the depot, the customers follow, and the stations come last."""

    settings: Settings
    places: pd.DataFrame
    vehicles: list[Any]
    km: Floats  # [node, node]
    speed: float
    step: float
    horizon: float  # when the trucks must be back
    price: Floats  # [step], of a kWh

    @classmethod
    def build(cls, pten: Tables, settings: Settings) -> "Problem":
        places, legs, terms = pten["places"].copy(), pten["legs"], pten["terms"].iloc[0]
        stations = places["place"][places["kind"] == "station"]
        for name, values in settings.grid_kw.items():
            if name not in set(stations):
                raise InputError(
                    f"`grid_kw` names '{name}', which is no station.{near_miss(name, stations)}"
                )
            places.loc[places["place"] == name, "grid_kw"] = min(values)
        places["power_kw"] *= settings.power_factor
        km = np.full((len(places), len(places)), np.inf)
        km[legs["tail"], legs["head"]] = legs["km"]
        steps = max(pten["slots"]["step"].nunique(), 1)
        price = np.array(settings.energy_price, float)
        if price.ndim and len(stations) and len(price) != steps:
            raise InputError(
                f"`energy_price` has {len(price)} values, but there are {steps} steps. Match them."
            )
        back = min(terms["horizon_hours"], places["latest"][0])
        times = terms["speed_kmh"], terms["step_hours"], float(back)
        return cls(
            settings,
            places,
            list(pten["vehicles"].itertuples()),
            km,
            *times,
            np.resize(price, steps),
        )

    @cached_property
    def stations(self) -> pd.DataFrame:
        return self.places[self.places["kind"] == "station"].reset_index(drop=True)

    @cached_property
    def customers(self) -> int:
        return len(self.places) - len(self.stations) - 1

    @cached_property
    def operators(self) -> Ints:
        """[customer node - 1]"""
        return pd.factorize(self.places["operator"][1 : self.customers + 1])[0]

    @cached_property
    def step_kwh(self) -> Floats:
        return np.array(self.stations["power_kw"] * self.step, float)

    @cached_property
    def opens(self) -> float:
        """When the trucks may leave."""
        return float(self.places["earliest"][0])

    @cached_property
    def open_steps(self) -> Flags:
        """[station, step]: those within the station's own hours."""
        starts = self.step * np.arange(len(self.price))
        first, last = (self.stations[[end]].to_numpy(float) for end in ("earliest", "latest"))
        return np.asarray((starts >= first - 1e-9) & (starts + self.step <= last + 1e-9))

    @cached_property
    def windows(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each node's demand, the earliest and the latest start of its service, and its hours."""
        served = self.places["kind"] == "customer"
        demand, earliest, service = (
            np.array(self.places[name].where(served, 0), float)
            for name in ("demand", "earliest", "service_hours")
        )
        latest = self.places["latest"].where(served, np.inf).clip(upper=self.horizon)
        return demand, earliest, np.array(latest, float), service

    @cached_property
    def levels(self) -> list[Ints]:
        """The numbers of ports that each station may have. No more are of use than trucks."""
        levels = []
        for station in self.stations.itertuples():
            there = int(station.existing_ports)
            least = int(max(station.min_ports, station.existing_ports + 1))
            most = int(
                min(station.max_ports, max(self.customers, least if there < self.customers else 0))
            )
            levels.append(np.array([there, *range(least, most + 1)]))
        return levels

    @cached_property
    def equipment(self) -> list[tuple[Charger, Connection]]:
        """Of each station."""
        lasting = self.settings.life_years, self.settings.discount_rate
        return [
            (
                Charger(s.port_cost, *lasting, s.power_kw),
                Connection(s.upgrade_cost_per_kw, *lasting, s.grid_kw),
            )
            for s in self.stations.itertuples()
        ]

    @cached_property
    def trucks(self) -> list[Vehicle]:
        lasting = self.settings.vehicle_years, self.settings.discount_rate
        return [Vehicle(kind.cost, *lasting) for kind in self.vehicles]

    @cached_property
    def outlays(self) -> list[Floats]:
        """What each of the `levels` costs."""
        return [
            (ports - ports[0]) * port.yearly
            + grid.added_kw(port.connection_kw(ports)) * grid.yearly
            for ports, (port, grid) in zip(self.levels, self.equipment)
        ]

    @property
    def most_ports(self) -> Ints:
        return np.array([levels[-1] for levels in self.levels], np.int64)

    def investment(self, ports: Ints) -> float:
        return float(
            sum(o[levels.searchsorted(n)] for o, levels, n in zip(self.outlays, self.levels, ports))
        )

    def truck_cost(self, vehicle: int) -> float:
        return float(self.trucks[vehicle].yearly)

    def km_cost(self, vehicle: int) -> float:
        return float(self.settings.days_per_year * self.vehicles[vehicle].cost_per_km)

    @cached_property
    def own_fees(self) -> Floats:
        return np.array(self.stations["fee"], float)

    def kwh_revenue(self, fee: float) -> Floats:
        """[station], from one kWh a day."""
        return self.settings.days_per_year * np.where(np.isnan(self.own_fees), fee, self.own_fees)

    def kwh_cost(self, fee: float) -> Floats:
        """[station, step], to the fleet."""
        return self.kwh_revenue(fee)[:, None] + self.settings.days_per_year * self.price

    def step_revenue(self, fee: float) -> Floats:
        """[station], from one whole step a day."""
        return self.step_kwh * self.kwh_revenue(fee)

    def step_cost(self, fee: float) -> Floats:
        return self.step_kwh[:, None] * self.kwh_cost(fee)

    def slots(self, routes: list[Route]) -> list[tuple[int, int]]:
        """The station and step of each charging step."""
        return [
            (node - self.customers - 1, step)
            for route in routes
            for node, step in route.visits
            if step >= 0
        ]

    def length(self, route: Route) -> float:
        nodes = [0, *(node for node, _ in route.visits), 0]
        return float(sum(self.km[a, b] for a, b in itertools.pairwise(nodes) if a != b))

    def fleet_cost(self, routes: list[Route], fee: float) -> float:
        driving = sum(
            self.truck_cost(r.vehicle) + self.km_cost(r.vehicle) * self.length(r) for r in routes
        )
        prices = self.kwh_cost(fee)
        return float(driving + sum(prices[slot] * kwh for slot, kwh in self.charges(routes)))

    def charges(self, routes: list[Route]) -> Iterator[tuple[tuple[int, int], float]]:
        return zip(self.slots(routes), (kwh for route in routes for kwh in route.kwh), strict=True)

    def revenue(self, routes: list[Route], fee: float) -> float:
        fees = self.kwh_revenue(fee)
        return float(sum(fees[slot[0]] * kwh for slot, kwh in self.charges(routes)))

    def peaks(self, routes: list[Route]) -> Ints:
        peaks = np.zeros(len(self.stations), np.int64)
        for (station, _), trucks in Counter(self.slots(routes)).items():
            peaks[station] = max(peaks[station], trucks)
        return peaks

    def ports_for(self, routes: list[Route]) -> Ints:
        """The least design that has room for these routes."""
        return np.array(
            [levels[levels >= n][0] for levels, n in zip(self.levels, self.peaks(routes))], np.int64
        )

    def big_m(self, fee: float) -> float:
        """More than any routes cost the fleet, or earn the provider, with every port built."""
        vehicles = range(len(self.vehicles))
        each = max(
            self.truck_cost(v) + self.km_cost(v) * self.speed * self.horizon for v in vehicles
        )
        charging = self.step_cost(fee).max(axis=0, initial=0).sum()
        return 1.01 * self.customers * (each + charging) + self.investment(self.most_ports) + 1
