"""Checking range-limited routes by driving them."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from chargeplan.core.checking import require
from chargeplan.network.audit import SLACK, check_required, check_sites, close, road_distances
from chargeplan.network.model import Network


class Driver:
    """Drives trips by way of `stations`, with so many km for the first, middle and last legs."""

    def __init__(
        self, network: Network, stations: list[str], trips: pd.DataFrame, reach: tuple[float, ...]
    ) -> None:
        self.stations = stations
        self.first, self.middle, self.last = (km * SLACK for km in reach)
        sources = list(dict.fromkeys([*stations, *trips["origin"]]))
        targets = list(dict.fromkeys([*stations, *trips["destination"]]))
        table = road_distances(network, sources, targets)
        self._km = table.to_numpy()
        self._row = {node: at for at, node in enumerate(sources)}
        self._column = {node: at for at, node in enumerate(targets)}
        self._arrivals: dict[str, dict[str, float]] = {}

    @cached_property
    def _hops(self) -> Any:
        legs = ((a, b, self.km(a, b)) for a in self.stations for b in self.stations)
        hops = nx.DiGraph()
        hops.add_weighted_edges_from(leg for leg in legs if leg[2] <= self.middle)
        return hops

    def km(self, start: str, end: str) -> float:
        return float(self._km[self._row[start], self._column[end]])

    def arrivals(self, origin: str) -> dict[str, float]:
        """The shortest drive to each station that can be reached."""
        if origin not in self._arrivals:
            home = ("home",)
            self._hops.add_node(home)
            near = [station for station in self.stations if self.km(origin, station) <= self.first]
            self._hops.add_weighted_edges_from((home, s, self.km(origin, s)) for s in near)
            reached = nx.single_source_dijkstra_path_length(self._hops, home)
            self._hops.remove_node(home)
            self._arrivals[origin] = {s: km for s, km in reached.items() if s != home}
        return self._arrivals[origin]

    def shortest(self, origin: str, destination: str) -> float:
        ways = (
            (km, self.km(station, destination)) for station, km in self.arrivals(origin).items()
        )
        return min((km + rest for km, rest in ways if rest <= self.last), default=float("inf"))

    def served(self, trips: pd.DataFrame, stations: list[str], detour: float | None) -> np.ndarray:
        """Which trips could be driven if only these of the stations stood."""
        if trips.empty or not stations:
            return np.zeros(len(trips), bool)
        homes, home = np.unique([self._row[node] for node in trips["origin"]], return_inverse=True)
        rows, columns = ([at[s] for s in stations] for at in (self._row, self._column))
        ends = [self._column[node] for node in trips["destination"]]
        legs = np.full((len(rows) + len(homes),) * 2, np.inf)
        legs[:, : len(rows)] = self._km[np.ix_([*rows, *homes], columns)]
        legs[legs > np.repeat([self.middle, self.first], [len(rows), len(homes)])[:, None]] = np.inf
        graph = csgraph_from_dense(legs, null_value=np.inf)
        reached = dijkstra(graph, indices=len(rows) + np.arange(len(homes)))[home, : len(rows)]
        rest = self._km[np.ix_(rows, ends)].T
        best = np.where(rest <= self.last, reached + rest, np.inf).min(axis=1)
        allowed = np.inf if detour is None else self._km[homes[home], ends] * (1 + detour)
        return np.asarray(np.isfinite(best) & (best <= allowed * (1 + 1e-9)))

    def can_drive(self, origin: str, stops: list[str], destination: str) -> bool:
        return (
            bool(stops)
            and self.km(origin, stops[0]) <= self.first
            and all(self.km(a, b) <= self.middle for a, b in pairwise(stops))
            and self.km(stops[-1], destination) <= self.last
        )

    def check_route(self, route: Any, detour: float | None) -> bool:
        """Checks a row of `routes`, and returns whether its trip is served."""
        trip = f"the trip from {route.origin} to {route.destination}"
        direct, stops = self.km(route.origin, route.destination), list(route.stops)
        best = self.shortest(route.origin, route.destination)
        allowed = float("inf") if detour is None else direct * (1 + detour)
        require(close(route.distance, direct), f"{trip} has the wrong shortest distance")
        if not stops:
            missed = best == float("inf") or best > allowed * (1 + 5e-10)
            require(missed, f"{trip} could be served, but has no route")
            require(
                pd.isna([route.length, route.detour]).all(), f"{trip} has a length, but no route"
            )
            return False
        require(set(stops) <= set(self.stations), f"{trip} stops where there is no station")
        require(
            self.can_drive(route.origin, stops, route.destination), f"{trip} runs out of charge"
        )
        length = sum(self.km(a, b) for a, b in pairwise([route.origin, *stops, route.destination]))
        require(close(route.length, length), f"{trip} is {length} km long, not {route.length}")
        require(close(route.detour, length - direct), f"{trip} has the wrong detour")
        require(length <= allowed * SLACK, f"{trip} passes the detour limit")
        require(close(length, best), f"{trip} has a shorter route")
        return True


def check_stations(network: Network, stations: pd.DataFrame) -> pd.DataFrame:
    """Checks where the stations stand, and returns the node rows of the new ones."""
    nodes = network.nodes.set_index("node")
    require(stations["node"].is_unique, "a station is listed twice")
    require(stations["node"].isin(nodes.index).all(), "a station is at no node")
    check_sites(network, stations, "stations")
    check_required(network, stations)
    placed = nodes.loc[stations["node"]]
    require(placed["existing"].sum() == nodes["existing"].sum(), "an existing station is missing")
    require(list(placed["existing"]) == list(stations["existing"]), "a station is marked wrongly")
    require((placed["existing"] | placed["candidate"]).all(), "a station is at no candidate site")
    return placed[~placed["existing"]]


def check_trips(trips: pd.DataFrame, routes: pd.DataFrame) -> None:
    columns = ["origin", "destination", "flow"]
    same = trips[columns].to_numpy().tolist() == routes[columns].to_numpy().tolist()
    require(same, "its routes are not those of the trips")


def flow_at_stations(stations: pd.DataFrame, routes: pd.DataFrame) -> list[float]:
    flow = dict.fromkeys(stations["node"], 0.0)
    for route in routes.itertuples():
        for stop in route.stops:
            flow[stop] += route.flow
    return list(flow.values())


def check_measures(measures: dict[str, float], routes: pd.DataFrame, built: int) -> None:
    """Those of the summary's figures that the routes decide."""
    served = routes.dropna(subset="length")
    trips = len({*zip(routes["origin"], routes["destination"])})
    true = {"trips": trips, "stations_built": built, "covered_share": float(routes.empty)}
    true |= dict.fromkeys(("mean_recharge", "mean_distance", "mean_detour", "max_detour"), np.nan)
    if flow := sum(served["flow"]):
        true |= {"covered_share": flow / sum(routes["flow"]), "max_detour": max(served["detour"])}
        for name, column in (
            ("recharge", "recharge"),
            ("distance", "length"),
            ("detour", "detour"),
        ):
            true[f"mean_{name}"] = sum(served["flow"] * served.get(column, 0)) / flow
    for name in true.keys() & measures.keys():
        require(close(measures[name], true[name]), f"its {name} is {true[name]}")


def late_share(stalls: int, arrivals: float, charge_minutes: float, wait_minutes: float) -> float:
    """Of the cars at a station: Erlang C, by the Erlang B recursion."""
    load = arrivals * charge_minutes / 60
    if load >= stalls or not load:
        return float(load > 0)
    blocking = 1.0
    for servers in range(1, stalls + 1):
        blocking = load * blocking / (servers + load * blocking)
    waiting = blocking / (1 - load / stalls * (1 - blocking))
    return waiting * math.exp(-(stalls - load) * wait_minutes / charge_minutes)
