"""The check's own grading of the stations, plug by plug."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import asin, cos, inf, isnan, nan, radians, sin, sqrt
from typing import Any

import pandas as pd

from chargeplan.core.checking import require
from chargeplan.network.audit import road_distances
from chargeplan.network.model import Network
from chargeplan.network.rules import Compliance

Record = dict[str, Any]
EPSILON = 1e-9


@dataclass
class Station:
    plugs: list[Record]
    place: tuple[float, float]
    strong: dict[str, float] = field(default_factory=dict)  # at the `least`, `likely` and `best`
    kw: dict[str, float] = field(default_factory=dict)
    stalls: float = 0

    @property
    def node(self) -> str:
        return str(self.plugs[0]["node"])


@dataclass
class Grades:
    standing: dict[str, list[Station]]  # by node, those that count
    offers: dict[str, tuple[float, bool]]  # for other nodes, the least cost and whether it is new
    assumed: int
    stations: list[Station]


def grades(network: Network, settings: Compliance) -> Grades:
    reach, nodes = settings.terms.exit_km or inf, network.nodes.to_dict("records")
    places = {node["node"]: (node.get("lon", nan), node.get("lat", nan)) for node in nodes}
    listed = defaultdict(list)
    for plug in network.plugs.to_dict("records") or [
        node | {"kw": node.get("power_kw", nan), "count": node.get("stalls", 0), "moved_km": 0}
        for node in nodes
        if node["existing"]
    ]:
        listed[plug.get("station", plug["node"])].append(plug)
    near = [_graded(plugs, places, settings) for plugs in listed.values()]
    near = [station for station in near if not station.plugs[0]["moved_km"] > reach]
    standing, assumed = defaultdict[str, list[Station]](list), 0
    offers: dict[str, list[tuple[float, bool]]] = defaultdict(list)
    for pool in _pools(near, network, settings):
        if counts := _enough(pool, "likely", settings):
            standing[pool[0].node] += pool
        assumed += counts != _enough(pool, "least" if counts else "best", settings)
        prices: list[Any] = [pool[0].plugs[0].get("upgrade_cost"), settings.upgrade_cost]
        offers[pool[0].node] += [(price, False) for price in prices if pd.notna(price)][:1]
    for node in nodes:
        if node["candidate"] and (node["existing"] or not node.get("moved_km", 0) > reach):
            price = settings.station_cost if pd.isna(node["cost"]) else node["cost"]
            offers[node["node"]].append((price, True))
    closed = {node["node"] for node in nodes if node.get("forbidden") is True} | standing.keys()
    cheapest = {node: min(each) for node, each in offers.items() if each and node not in closed}
    return Grades(dict(standing), cheapest, assumed, near)


def _graded(plugs: list[Record], places: dict[str, Any], settings: Compliance) -> Station:
    terms, stated = settings.terms, plugs[0].get("total_kw", nan)
    given = plugs[0].get("lon", nan), plugs[0].get("lat", nan)
    station = Station(plugs, places[plugs[0]["node"]] if isnan(given[0]) else given)
    usable = [(plug, kw) for plug in plugs if (kw := _power(plug, terms.connectors)) is not None]
    for case in ("least", "likely", "best"):
        devices, limits, strong = defaultdict[str, float](float), dict[str, float](), 0.0
        for plug, kw in usable:
            count, power = _reading(plug, kw, case, settings)
            strong += count if power + EPSILON >= terms.plug_kw else 0
            device = plug["device"] if plug.get("device_kw", nan) > 0 else ""
            devices[device] += count * power if count and power else 0
            limits[device] = min(limits.get(device, inf), plug["device_kw"] if device else inf)
            slow = plug.get("level") == "slow" or kw + EPSILON < 50
            if case == "likely" and power + EPSILON >= terms.plug_kw and not slow:
                station.stalls += plug["count"]
        total = sum(min(kw, limits[device]) for device, kw in devices.items())
        if not pd.isna(stated):
            total = stated if len(usable) == len(plugs) else min(stated, total)
        station.strong[case], station.kw[case] = strong, total
    return station


def _power(plug: Record, wanted: tuple[str, ...]) -> float | None:
    """Through the wanted connectors; none if it has none of them."""
    if not wanted or not isinstance(plug.get("connector"), str) or not plug["connector"]:
        return plug["kw"] if plug["kw"] > 0 else nan
    cables = zip(plug["connector"].split("/"), map(float, plug["connector_kw"].split("/")))
    fitting = [kw for kind, kw in cables if not kind or kind in wanted]
    return max((kw for kw in fitting if kw > 0), default=nan) if fitting else None


def _reading(plug: Record, kw: float, case: str, settings: Compliance) -> tuple[float, float]:
    """The number of such plugs and their kW."""
    terms, total, level = settings.terms, plug.get("total_kw", nan), plug.get("level")
    doubts = {name for name, basis in plug.items() if "_basis" in name and basis == "assumed"}
    count = plug["count"] or (int(total / kw + EPSILON) if total / kw >= 1 else 1)
    if case == "likely":
        return count, kw if kw > 0 else 50 * (level == "fast")
    if case == "best":
        more = (total - kw) / terms.plug_kw if terms.plug_kw else nan
        most = inf if isnan(more) else max(count, 1 + (more + EPSILON) // 1)
        return plug["count"] or most, kw if kw > 0 else 44 if level == "slow" else inf
    unnamed = not isinstance(plug.get("connector"), str) or not plug["connector"]
    if "status_basis" in doubts or (terms.connectors and (unnamed or "connector_basis" in doubts)):
        return 0, 0
    power = kw if kw > 0 and "power_basis" not in doubts else 0
    return 1 if "count_basis" in doubts else plug["count"] or 1, power


def _enough(pool: list[Station], case: str, settings: Compliance) -> bool:
    strong, kw = sum(each.strong[case] for each in pool), sum(each.kw[case] for each in pool)
    return strong >= settings.terms.plugs and kw + EPSILON >= settings.terms.total_kw


def _pools(stations: list[Station], network: Network, settings: Compliance) -> list[list[Station]]:
    """Each begins with the station at which it stands."""
    pools = [[each] for each in stations if _enough([each], "likely", settings)]
    weak = [each for each in stations if not _enough([each], "likely", settings)]
    weak.sort(key=lambda each: (-round(each.kw["likely"], 6), each.node))
    free = dict(enumerate(weak))
    for number, station in enumerate(weak) if settings.pool_km else ():
        if number not in free:
            continue
        if "lat" in network.nodes:
            km = [straight_km(station.place, other.place) for other in free.values()]
        else:
            km = list(
                road_distances(network, [station.node], [s.node for s in free.values()]).iloc[0]
            )
        limit = (settings.pool_km or 0) + EPSILON
        near = [number, *(at for at, far in zip(free, km) if far <= limit and at != number)]
        if _enough([free[at] for at in near], "likely", settings):
            pools.append([free.pop(at) for at in near])
    return pools + [[each] for each in free.values()]


def straight_km(first: tuple[float, float], second: tuple[float, float]) -> float:
    (lon_a, lat_a), (lon_b, lat_b) = map(radians, first), map(radians, second)
    half = sin((lat_b - lat_a) / 2) ** 2 + cos(lat_a) * cos(lat_b) * sin((lon_b - lon_a) / 2) ** 2
    return 2 * 6371.0088 * asin(sqrt(half))


def hosts(network: Network, found: Grades, settings: Compliance) -> dict[str, str]:
    """The station's node for each node that counts with it, which must be within `exit_km` of it."""
    nodes, reach = network.nodes, 1.01 * (settings.terms.exit_km or 0) + 0.02
    served = nodes[nodes.get("host", nodes["node"]) != nodes["node"]].to_dict("records")
    places = defaultdict(list)
    for station in found.stations:
        places[station.node].append(station.place)
    for node in served:
        if "lat" in node:
            here = node["lon"], node["lat"]
            km = min((straight_km(here, place) for place in places[node["host"]]), default=inf)
        else:
            km = road_distances(network, [node["host"]], [node["node"]]).iloc[0, 0]
        require(km <= reach, f"the station at {node['host']} counts for a road that is too far off")
    return {node["node"]: node["host"] for node in served}
