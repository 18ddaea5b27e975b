"""The independent check of a sizing plan: the routes, the queues and the drivers' choice."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, brentq, milp
from scipy.sparse import coo_array

from chargeplan.core.checking import require, require_columns
from chargeplan.equipment.audit import Invoice
from chargeplan.io.store import Tables
from chargeplan.network.audit import close
from chargeplan.network.audit_routes import (
    Driver,
    check_measures,
    check_stations,
    check_trips,
    flow_at_stations,
    late_share,
)
from chargeplan.network.model import Network
from chargeplan.studies.result import Plan
from chargeplan.studies.sizing.settings import Settings

SEARCH_NODES = 2000  # for a costlier response; a count, so that the check is the same everywhere
MAX_WAYS = 5000  # of one trip, among which it is looked for


def check(network: Network, expanded: Tables, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    trips, stations, routes = expanded["trips"], plan.tables["stations"], plan.tables["routes"]
    built = check_stations(network, stations)
    if settings.leave_unserved:
        trips = _check_unserved(network, trips, settings, plan)
    check_trips(trips, routes)
    driver = Driver(
        network, list(stations["node"]), trips, (settings.usable_share * settings.range,) * 3
    )
    for route in routes.itertuples():
        require(driver.check_route(route, settings.detour), "a trip is not served")
        require(
            not _has_needless_stop(driver, route, list(route.stops)), "a trip has a needless stop"
        )
    old = network.nodes[network.nodes["existing"]]
    standing = dict.fromkeys(stations["node"], 0) | dict(zip(old["node"], old.get("stalls", ())))
    fewest = _fewest(network, standing, settings)
    for station, arrivals in zip(stations.itertuples(), flow_at_stations(stations, routes)):
        added = station.stalls - standing[station.node]
        name, risk = f"station {station.node}", 1 - settings.service_level
        require(close(station.arrivals_per_hour, arrivals), f"{name} has other arrivals")
        late = _late_share(station.stalls, arrivals, settings)
        require(late <= risk + 1e-9, f"{name} misses the service level")
        require(0 <= added == station.new_stalls, f"{name} misstates its new stalls")
        require(close(station.wait_probability, late), f"{name} has another wait probability")
        require(station.stalls >= fewest[station.node], f"{name} has too few stalls")
        chosen = station.stalls > fewest[station.node]
        spare = chosen and _late_share(station.stalls - 1, arrivals, settings) < risk - 1e-9
        require(not spare, f"{name} has a stall too many")
        require(
            not added or station.stalls <= (settings.max_stalls or math.inf),
            f"{name} passes `max_stalls`",
        )
    sites = built["cost"].fillna(settings.station_cost).reindex(stations["node"], fill_value=0)
    each = sites.to_numpy() + settings.stall_cost * stations["new_stalls"].to_numpy(float)
    kw = stations["stalls"] * float(settings.stall_kw or math.nan)
    require_columns(stations, {"cost": each, "connection_kw": kw}, "stations")
    invoice, life = Invoice(settings.discount_rate), settings.life_years
    for node, old_site, added in stations[["node", "existing", "new_stalls"]].to_numpy().tolist():
        invoice.bought("site", node, not old_site, sites[node], life)
        invoice.bought("charger", node, added, added * settings.stall_cost, life)
    invoice.require(plan)
    cost = each.sum()
    for name in ("stalls", "new_stalls"):
        require(plan.measures[name] == stations[name].sum(), "its stalls do not add up")
    check_measures(
        {k: v for k, v in plan.measures.items() if k != "covered_share"}, routes, len(built)
    )
    require(close(plan.objective, cost), f"it costs {cost}, not {plan.objective}")
    if settings.drivers == "uncooperative" and not plan.caveat and len(routes):
        _check_worst(
            driver, routes, fewest, sum(stations["stalls"]) - sum(fewest.values()), settings
        )


def _fewest(network: Network, standing: dict[str, int], settings: Settings) -> dict[str, int]:
    fewest = {}
    for node in network.nodes[network.nodes["node"].isin(standing)].to_dict("records"):
        is_new = node.get("planned") or not node["existing"]
        asked = (settings.min_stalls or 0) if is_new else 0
        asked = max(asked, node.get("required") is True and not node["existing"])
        fewest[node["node"]] = max(standing[node["node"]], node.get("min_stalls", 0), asked)
    return fewest


def _check_unserved(
    network: Network, trips: pd.DataFrame, settings: Settings, plan: Plan
) -> pd.DataFrame:
    """The trips that are left are those that no stations could serve. Returns the others."""
    nodes, reach = network.nodes, (settings.usable_share * settings.range,) * 3
    sites = list(nodes["node"][nodes["candidate"] | nodes["existing"]])
    served = Driver(network, sites, trips, reach).served(trips, sites, settings.detour)
    left = trips[~served].sort_values("flow", ascending=False, kind="stable")
    true = left[["origin", "destination", "flow", "distance"]]
    require_columns(plan.tables["trips_at_fault"], true, "trips_at_fault")
    share = np.average(served, weights=trips["flow"]) if len(trips) else 1.0
    require(close(plan.measures["covered_share"], share), f"its covered_share is {share}")
    return trips[served]


def _late_share(stalls: int, arrivals: float, settings: Settings) -> float:
    return late_share(stalls, arrivals, settings.charge_minutes, settings.max_wait_minutes)


def _has_needless_stop(driver: Driver, route: Any, stops: list[str]) -> bool:
    fewer = (stops[:at] + stops[at + 1 :] for at in range(len(stops)))
    return any(driver.can_drive(route.origin, rest, route.destination) for rest in fewer)


def _ties(driver: Driver, route: Any, stops: list[str], km: float) -> Iterator[list[str]]:
    """The ways to end a route that are as short as the planned one."""
    here = stops[-1] if stops else route.origin
    if km + driver.km(here, route.destination) > route.length * (1 + 0.999e-9):
        return
    if driver.can_drive(route.origin, stops, route.destination):
        yield from [] if _has_needless_stop(driver, route, stops) else [stops]
        return
    before = [route.origin, *stops][:-1]
    for station in driver.stations:
        if (
            driver.km(here, station)
            <= driver.middle
            < min((driver.km(b, station) for b in before), default=math.inf)
        ):
            yield from _ties(driver, route, [*stops, station], km + driver.km(here, station))


def _check_worst(
    driver: Driver, routes: pd.DataFrame, standing: dict[str, int], stalls: int, settings: Settings
) -> None:
    """Looks for a response that needs more new stalls, with a model and a solver of its own."""
    row_of = {node: len(routes) + at for at, node in enumerate(driver.stations)}
    gains: list[int] = []
    entries, most = [], dict.fromkeys(row_of, 0.0)
    for trip, route in enumerate(routes.itertuples()):
        ways = list(islice(_ties(driver, route, [], 0.0), MAX_WAYS))
        for way in ways:
            entries += [
                (trip, len(gains), 1.0),
                *((row_of[stop], len(gains), route.flow) for stop in way),
            ]
            gains.append(0)
        for stop in {stop for way in ways for stop in way}:
            most[stop] += route.flow
    edges = _edges(max(most.values()), routes["flow"].min(), settings)
    for node, flow in most.items():
        sizes = int(np.searchsorted(edges, flow, "right"))
        limit = max(settings.max_stalls or math.inf, standing[node])
        require(sizes <= limit, f"drivers can overfill station {node}")
        for size in range(sizes):
            entries += [
                (row_of[node], len(gains), -edges[size]),
                (row_of[node] + len(most), len(gains), 1.0),
            ]
            gains.append(max(size + 1 - standing[node], 0))
    rows, columns, weights = zip(*entries)
    matrix = coo_array((weights, (rows, columns)), shape=(len(routes) + 2 * len(most), len(gains)))
    lower = np.repeat([1, 0, 0], [len(routes), len(most), len(most)])
    upper = np.repeat([1, np.inf, 1], [len(routes), len(most), len(most)])
    costlier = [LinearConstraint(matrix, lower, upper), LinearConstraint([gains], stalls + 0.5)]
    found = milp(
        np.zeros(len(gains)),
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=costlier,
        options={"node_limit": SEARCH_NODES},
    )
    require(found.x is None, "uncooperative drivers have a costlier response")


def _edges(most: float, least: float, settings: Settings) -> list[float]:
    """The flows that surely need 1, 2, … stalls, with a margin for the solver's tolerance."""
    edges, risk = [max(least / 2, 1e-4)], 1 - settings.service_level
    while edges[-1] <= most:
        size = len(edges)
        full = size * 60 / settings.charge_minutes
        edge = brentq(lambda flow, size=size: _late_share(size, flow, settings) - risk, 0, full)
        edges.append(edge * (1 + 1e-5) + 1e-5)
    return edges
