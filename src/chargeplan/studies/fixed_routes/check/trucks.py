"""Replaying a truck's clock and battery, on distances that are found again."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_figures
from chargeplan.io.store import Tables
from chargeplan.network.audit import road_distances
from chargeplan.network.model import Network
from chargeplan.studies.fixed_routes.settings import Settings

SLACK = 1e-5  # minutes or km
RADIUS = 6371.0088  # of the earth, in km
Metric = Callable[[Any, Any], float]


@dataclass
class Day:
    """What a truck does: minutes that count from midnight, and km."""

    clock: float
    battery: float
    km: float = 0.0
    levels: list[tuple[float, float]] = field(default_factory=list)  # at each stop and charge
    end: int = 0  # how many of those come before the night
    morning: float = 0.0  # the battery after the night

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
    """Its clock and battery stop at the route's end. The night is only noted."""
    truck = f"route {stops[0].route}"
    nights = list(charges[charges["during"] == "night"].itertuples())
    planned = {(c.after_sequence, c.during): c for c in charges.itertuples() if c.during != "night"}
    once = len(planned) + (len(nights) if settings.plans_nights else bool(nights))
    require(once == len(charges), f"{truck} charges twice on one leg")
    require(len({(c.site, c.charger) for c in nights}) <= 1, f"{truck} has two chargers at night")
    day = Day(stops[0].departure_minute, settings.start_charge * settings.range)
    for here, following in itertools.zip_longest(stops, stops[1:]):
        served = day.clock + here.service_minutes
        if settings.charge_during_stops and (charge := planned.pop((here.sequence, "stop"), None)):
            _charge_at(day, charge, here, sites[charge.site], settings)
        day.clock = max(day.clock, served)
        day.note()
        if following and (charge := planned.pop((here.sequence, "drive"), None)):
            site = sites[charge.site]
            day.drive(km(here, site), settings)
            detour = km(here, site) + km(site, following) - km(here, following)
            _charge(day, charge, detour, settings)
            here = site
        day.drive(km(here, following) if following else 0, settings)
    night = replace(day, end=len(day.levels))
    for charge in nights:
        at_home = settings.depot_charging and charge.after_sequence == stops[-1].sequence
        require(at_home, f"{truck} charges in a night that it does not have")
        _charge_at(night, charge, stops[-1], sites[charge.site], settings)
        require(night.clock <= stops[0].departure_minute + 1440 + SLACK, f"{truck} leaves too late")
    require(not planned, f"{truck} charges on a leg that it does not have")
    return replace(day, end=night.end, morning=night.battery)


def is_at(stop: Any, site: Any, settings: Settings) -> bool:
    if hasattr(stop, "lat"):
        return _on_the_globe(stop, site) <= settings.at_stop_km + 1e-6
    return math.hypot(stop.x - site.x, stop.y - site.y) <= settings.at_stop_km + 1e-6


def _charge_at(day: Day, charge: Any, stop: Any, site: Any, settings: Settings) -> None:
    require(is_at(stop, site, settings), f"route {charge.route} does not stop at {charge.site}")
    _charge(day, charge, 0, settings)


def _charge(day: Day, charge: Any, detour: float, settings: Settings) -> None:
    truck, minutes = f"route {charge.route}", charge.end_minute - charge.start_minute
    charger = next(each for each in settings.chargers if each.name == charge.charger)
    require(day.battery >= -SLACK, f"{truck} runs empty on its way to {charge.site}")
    require(charge.start_minute >= day.clock - SLACK, f"{truck} charges before it arrives")
    require(minutes >= 0, f"{truck} charges backwards")
    true = {"wait_minutes": charge.start_minute - day.clock, "detour_km": max(detour, 0)}
    kwh, km = charger.power_kw * minutes / 60, km_per_minute(charger, settings) * minutes
    if settings.plans_nights and charge.during == "night":
        require(0 <= charge.kwh <= kwh + 1e-3, f"{truck} takes more than its charger gives")
        kwh, km = charge.kwh, km_per_minute(charger, settings) * 60 * charge.kwh / charger.power_kw
    day.clock = charge.start_minute
    day.note()
    day.clock = charge.end_minute
    day.battery += km
    day.note()
    require(day.battery <= settings.range + SLACK, f"{truck} overfills")
    require_figures(charge._asdict(), true | {"kwh": kwh}, math.nan)


def check_day(day: Day, first: Any, battery: pd.DataFrame, settings: Settings) -> None:
    """The rules for an electric truck, and its rows of `battery`."""
    truck, levels = f"route {first.route}", np.array(day.levels)
    require(levels[:, 1].min() >= -SLACK, f"{truck} runs empty")
    require(day.battery >= settings.end_charge * settings.range - SLACK, f"{truck} ends too low")
    needed = settings.depot_charging * settings.start_charge * settings.range
    require(day.morning >= needed - SLACK, f"{truck} starts the next day too low")
    hours = (day.clock - first.departure_minute) / 60
    require(hours <= settings.max_route_hours + SLACK, f"{truck} is back too late")
    stated = battery[["minute", "km_left"]].to_numpy(float)
    same = (np.abs(stated[:, None] - levels) < 1e-3).all(axis=2)
    require(
        same.any(axis=1).all() and same[:, day.end - 1].any(), f"{truck} has another battery level"
    )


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
    if settings.travel == "straight":
        return _on_the_globe
    narrowing = math.cos(math.radians(sum(stops["lat"]) / len(stops)))
    return lambda a, b: RADIUS * math.radians(abs(a.lat - b.lat) + narrowing * abs(a.lon - b.lon))


def _on_the_globe(a: Any, b: Any) -> float:
    north, east = math.radians(a.lat - b.lat), math.radians(a.lon - b.lon)
    across = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
    half_chord = math.sqrt(math.sin(north / 2) ** 2 + across * math.sin(east / 2) ** 2)
    return 2 * RADIUS * math.asin(half_chord)
