"""Replaying a truck's clock and battery, on distances that are found again."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_figures
from chargeplan.io.store import Tables
from chargeplan.network.audit import road_distances
from chargeplan.network.model import Network
from chargeplan.studies.fixed_routes.settings import Settings

SLACK = 1e-5  # minutes or km
Metric = Callable[[Any, Any], float]


@dataclass
class Day:
    """What a truck does: minutes that count from midnight, and km."""

    clock: float
    battery: float
    km: float = 0.0
    levels: list[tuple[float, float]] = field(default_factory=list)  # at each stop and charge

    def drive(self, km: float, settings: Settings) -> None:
        self.clock += 60 * km / settings.speed_kmh
        self.battery -= km
        self.km += km

    def note(self) -> None:
        self.levels.append((self.clock, self.battery))


def km_per_minute(charger: Any, settings: Settings) -> float:
    return float(charger.km_per_minute or charger.power_kw / (60 * (settings.kwh_per_km or 1)))


def replay(
    stops: list[Any], charges: pd.DataFrame, sites: dict[str, Any], km: Metric, settings: Settings
) -> Day:
    truck = f"route {stops[0].route}"
    planned = {charge.after_sequence: charge for charge in charges.itertuples()}
    require(len(planned) == len(charges), f"{truck} charges twice on one leg")
    day = Day(stops[0].departure_minute, settings.start_charge * settings.range)
    for here, following in itertools.pairwise(stops):
        day.clock += here.service_minutes
        day.note()
        if charge := planned.pop(here.sequence, None):
            site = sites[charge.site]
            day.drive(km(here, site), settings)
            detour = km(here, site) + km(site, following) - km(here, following)
            _charge(day, charge, detour, settings)
            here = site
        day.drive(km(here, following), settings)
    require(not planned, f"{truck} charges on a leg that it does not have")
    day.clock += stops[-1].service_minutes
    day.note()
    return day


def _charge(day: Day, charge: Any, detour: float, settings: Settings) -> None:
    truck, minutes = f"route {charge.route}", charge.end_minute - charge.start_minute
    charger = next(each for each in settings.chargers if each.name == charge.charger)
    require(day.battery >= -SLACK, f"{truck} runs empty on its way to {charge.site}")
    require(charge.start_minute >= day.clock - SLACK, f"{truck} charges before it arrives")
    require(minutes >= 0, f"{truck} charges backwards")
    true = {"wait_minutes": charge.start_minute - day.clock, "detour_km": max(detour, 0)}
    day.clock = charge.start_minute
    day.note()
    day.clock = charge.end_minute
    day.battery += km_per_minute(charger, settings) * minutes
    day.note()
    require(day.battery <= settings.range + SLACK, f"{truck} overfills")
    require_figures(charge._asdict(), true | {"kwh": charger.power_kw * minutes / 60}, math.nan)


def check_day(day: Day, first: Any, battery: pd.DataFrame, settings: Settings) -> None:
    """The rules for an electric truck, and its rows of `battery`."""
    truck, levels = f"route {first.route}", np.array(day.levels)
    require(levels[:, 1].min() >= -SLACK, f"{truck} runs empty")
    require(day.battery >= settings.end_charge * settings.range - SLACK, f"{truck} ends too low")
    hours = (day.clock - first.departure_minute) / 60
    require(hours <= settings.max_route_hours + SLACK, f"{truck} is back too late")
    stated = battery[["minute", "km_left"]].to_numpy(float)
    same = (np.abs(stated[:, None] - levels) < 1e-3).all(axis=2)
    require(same.any(axis=1).all() and same[:, -1].any(), f"{truck} has another battery level")


def metric(places: Tables, network: Network | None, settings: Settings) -> Metric:
    stops = places["stops"]
    if network:
        nodes = list(dict.fromkeys([*stops["node"], *places["sites"]["node"]]))
        table = road_distances(network, nodes, nodes)
        return lambda a, b: table.at[a.node, b.node]
    if "lat" not in stops and settings.travel == "straight":
        return lambda a, b: math.hypot(a.x - b.x, a.y - b.y)
    if "lat" not in stops:
        return lambda a, b: abs(a.x - b.x) + abs(a.y - b.y)
    radius, narrowing = 6371.0088, math.cos(math.radians(sum(stops["lat"]) / len(stops)))

    def on_the_globe(a: Any, b: Any) -> float:
        north, east = math.radians(abs(a.lat - b.lat)), math.radians(abs(a.lon - b.lon))
        if settings.travel == "manhattan":
            return radius * (north + east * narrowing)
        across = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
        return (
            2
            * radius
            * math.asin(math.sqrt(math.sin(north / 2) ** 2 + across * math.sin(east / 2) ** 2))
        )

    return on_the_globe
