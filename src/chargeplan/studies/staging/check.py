"""The independent check of a staging plan. It drives every car, link by link."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import pandas as pd

from chargeplan.core.checking import require, require_columns, require_figures
from chargeplan.equipment.audit import Invoice
from chargeplan.io.store import Tables
from chargeplan.network.audit import close
from chargeplan.network.audit_routes import check_stations
from chargeplan.network.model import Network
from chargeplan.studies.result import Plan
from chargeplan.studies.staging.settings import Settings

TIE = 1 + 1e-9


class Roads:
    """The links as a graph. It remembers its searches, so that one serves many plans."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.place = {node: at for at, node in enumerate(network.nodes["node"])}
        self.zones = set(network.nodes["node"][~network.nodes["through"]])
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(self.place)
        for edge in network.edges.to_dict("records"):
            cost = edge["length"] if pd.isna(edge.get("lane_cost")) else edge["lane_cost"]
            for tail, head in [(edge["from"], edge["to"]), (edge["to"], edge["from"])][
                : 2 - edge["oneway"]
            ]:
                old = self.graph.get_edge_data(tail, head, {"km": math.inf, "cost": 0})
                if tail != head and (edge["length"], cost) < (old["km"], old["cost"]):
                    self.graph.add_edge(tail, head, km=edge["length"], cost=cost)
        self._to_go: dict[str, dict[str, float]] = {}

    def to_go(self, target: str) -> dict[str, float]:
        if target not in self._to_go:

            def km(node: str, _: str, link: dict[str, float]) -> float | None:
                return None if node in self.zones and node != target else link["km"]

            backwards = self.graph.reverse(copy=False)
            self._to_go[target] = nx.single_source_dijkstra_path_length(
                backwards, target, weight=km
            )
        return self._to_go[target]

    def drive(self, node: str, target: str) -> Iterator[tuple[str, str]]:
        require(node in self.to_go(target), f"no road leads from {node} to {target}")
        while node != target:
            ahead = [n for n in self._shortest_ways(node, target) if self._gains(node, n, target)]
            following = min(ahead, key=self.place.__getitem__)
            yield node, following
            node = following

    def _shortest_ways(self, node: str, target: str) -> list[str]:
        to_go = self.to_go(target)
        return [
            head
            for head, link in self.graph[node].items()
            if link["km"] + to_go.get(head, math.inf) <= to_go[node] * TIE
            and (head == target or head not in self.zones)
        ]

    def _gains(self, node: str, head: str, target: str) -> bool:
        if self.graph[node][head]["km"] > 2e-9 * self.to_go(target)[node]:
            return True
        return self._links_left(head, target) < self._links_left(node, target)

    def _links_left(self, node: str, target: str) -> int:
        count, front = 0, {node}
        while target not in front:
            count, front = count + 1, {n for at in front for n in self._shortest_ways(at, target)}
        return count

    def nearest(self, distances: dict[str, float], end: str) -> str:
        least = min(distances.values(), default=math.inf)
        require(least < math.inf, f"trip end {end} has no facility in reach")
        return min(
            (f for f, km in distances.items() if km <= least * TIE), key=self.place.__getitem__
        )


def check(roads: Roads, demand: Tables, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    built = check_stations(roads.network, plan.tables["facilities"])
    require(len(built) == settings.facilities, "it has the wrong number of facilities")
    flow = _flows(roads, demand["trips"], plan.tables["facilities"])
    table = plan.tables["lanes"]
    lanes = dict(zip(zip(table["from"], table["to"]), table["flow"]))
    require(
        len(lanes) == len(table) and all(lane in roads.graph.edges for lane in lanes),
        "a lane is on no link, or listed twice",
    )
    spent = sum(roads.graph.edges[lane]["cost"] for lane in lanes)
    require(spent <= settings.lane_budget * TIE, "its lanes are over the budget")
    true = {
        "flow": [flow[lane] for lane in lanes],
        "length": [float(roads.graph.edges[lane]["km"]) for lane in lanes],
        "cost": [float(roads.graph.edges[lane]["cost"]) for lane in lanes],
        "two_way": [lane[::-1] in lanes for lane in lanes],
    }
    require_columns(table, true, "lanes")
    invoice = Invoice()
    invoice.bought("lane", "", len(lanes), spent, None)
    invoice.require(plan)
    travel = {link: cars * roads.graph.edges[link]["km"] for link, cars in flow.items()}
    total, on_lanes = sum(travel.values()), sum(travel[lane] for lane in lanes)
    require(close(plan.measures["total_travel"], total), f"its cars travel {total} km")
    require(
        close(plan.measures["lane_travel"], on_lanes), f"its cars travel {on_lanes} km on lanes"
    )
    require(close(plan.measures["lane_cost"], spent), f"its lanes cost {spent}")
    off_lanes = sum(km for link, km in travel.items() if link not in lanes)
    objective = settings.travel_weight * total + (1 - settings.travel_weight) * off_lanes
    require(close(plan.objective, objective), f"its objective is {objective}, not {plan.objective}")
    figures = {"trips": len(demand["trips"]), "lane_share": on_lanes / total if total else 0}
    require_figures(plan.measures, figures, plan.objective)
    if "frontier" in plan.tables:
        _check_frontier(plan.tables["frontier"], [each for _, each in plan.supporting])


def _check_frontier(table: pd.DataFrame, plans: list[Plan]) -> None:
    """Each point is that of a plan, which is checked in its turn."""
    true = {
        name: [float(p.measures[name]) for p in plans] for name in ("total_travel", "lane_travel")
    }
    true["off_lane_travel"] = [a - b for a, b in zip(*true.values())]
    require_columns(table, true, "frontier", within=1e-6 * table["total_travel"].max())
    sites = [list(plan.tables["facilities"]["node"]) for plan in plans]
    require(list(map(list, table["facilities"])) == sites, "a point has other facilities")
    points = list(zip(table["total_travel"], table["off_lane_travel"]))
    falls = all(a < c and b > d for (a, b), (c, d) in itertools.pairwise(points))
    require(falls, "a point of its frontier beats another")
    for at, (x, y) in enumerate(points):
        # How far the point lies above the lines that join points on its two sides.
        lines = itertools.product(points[:at], points[at + 1 :])
        above = max(
            (((y - b) * (c - a) - (d - b) * (x - a)) / (c - a + b - d) for (a, b), (c, d) in lines),
            default=-math.inf,
        )
        marked = table["supported"].iloc[at] == (above < 0)
        require(marked or abs(above) < 1e-7 * x, "a point is wrongly marked as supported or not")


def _flows(roads: Roads, trips: pd.DataFrame, table: pd.DataFrame) -> dict[tuple[str, str], float]:
    """The cars on each link. On the way it checks those that leave and enter each facility."""
    facilities = list(table["node"])
    departures, returns = dict.fromkeys(facilities, 0.0), dict.fromkeys(facilities, 0.0)
    drives: dict[tuple[str, str], float] = defaultdict(float)
    for origin, destination, cars in zip(trips["origin"], trips["destination"], trips["flow"]):
        start = roads.nearest({f: roads.to_go(origin).get(f, math.inf) for f in facilities}, origin)
        stop = roads.nearest(
            {f: roads.to_go(f).get(destination, math.inf) for f in facilities}, destination
        )
        departures[start] += cars
        returns[stop] += cars
        for drive in ((start, origin), (origin, destination), (destination, stop)):
            drives[drive] += cars
    true = {"departures": list(departures.values()), "returns": list(returns.values())}
    require_columns(table, true, "facilities")
    flow: dict[tuple[str, str], float] = defaultdict(float)
    for drive, cars in drives.items():
        for link in roads.drive(*drive):
            flow[link] += cars
    return flow
