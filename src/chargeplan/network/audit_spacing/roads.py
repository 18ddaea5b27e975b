"""The check's own drives along the roads."""

import re
from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from math import inf
from typing import Any

import pandas as pd
import shapely

from chargeplan.core.checking import require
from chargeplan.network.audit import SLACK, close, road_distances
from chargeplan.network.model import Network

TIE = 1 + 1e-9
BLOCK = 500  # starts whose distances are held at once


class Roads:
    def __init__(self, network: Network, edges: pd.DataFrame) -> None:
        nodes = network.nodes[network.nodes["node"].isin({*edges["from"], *edges["to"]})]
        self.network, self.zones = Network(nodes, edges), set(nodes["node"][~nodes["through"]])
        self.names = dict(zip(nodes["node"], nodes.get("name", ())))
        self.ways: dict[str, list[tuple[str, float, int]]] = defaultdict(list)
        self.ways_in: dict[str, list[tuple[str, float, int]]] = defaultdict(list)
        for link, tail, head, km, oneway in edges[["from", "to", "length", "oneway"]].itertuples():
            self.ways[tail].append((head, km, link))
            self.ways[head] += [] if oneway else [(tail, km, link)]
            self.ways_in[head].append((tail, km, link))
            self.ways_in[tail] += [] if oneway else [(head, km, link)]
        self.longest = max(edges["length"], default=0)

    def distances(self) -> Iterator[tuple[str, dict[str, float]]]:
        nodes = list(self.network.nodes["node"])
        for first in range(0, len(nodes), BLOCK):
            starts = nodes[first : first + BLOCK]
            for start, km in zip(starts, road_distances(self.network, starts, nodes).to_numpy()):
                yield start, dict(zip(nodes, km.tolist()))

    def too_long(
        self, start: str, km: dict[str, float], stops: set[str], most: float, far: float = 0
    ) -> tuple[set[int], set[str]]:
        """The links of the drives from `start` that break the rule, and the nodes inside them.
        Any longer drive is made of those that end within two links of the limit, or of `far`."""
        waiting, came_from = [start], defaultdict[str, list[tuple[str, float, int]]](list)
        for node in waiting:
            if node == start or not (
                node in stops
                or node in self.zones
                or km[node] > max(most, far) * SLACK + 2 * self.longest
            ):
                for head, length, link in self.ways[node]:
                    if head not in (start, node) and km[node] + length <= km[head] * TIE:
                        waiting += [] if came_from[head] else [head]
                        came_from[head].append((node, length, link))
        ends = [node for node in waiting if km[node] > most * TIE]
        links, seen, left, entered, passed = set(), set(ends), set(), set(), set()
        for node in ends:
            for tail, length, link in came_from[node]:
                left.add(tail)
                if length:  # a link of no length may lead nowhere and back
                    links.add(link)
                    entered.add(node)
                    passed.add(tail)
                ends += [] if tail in seen else [tail]
                seen.add(tail)
        return links, (passed | (entered & left)) - {start}

    def backwards(self) -> "Roads":
        return Roads(self.network, self.network.edges.rename(columns={"from": "to", "to": "from"}))

    def enclosed(
        self, road: dict[int, int], choices: dict[str, dict[str, str]], most: float
    ) -> dict[str, set[int]]:
        """For each choice of pools, by the nodes that they serve, the roads between two of them."""
        found = {name: set[int]() for name in choices}
        for tail, head, length, link in [
            (a, *way) for a, ways in self.ways.items() for way in ways
        ]:
            if tail == head or all(road[link] in each for each in found.values()):
                continue
            left = most * TIE - length
            behind = self._around(self.ways_in, tail, road, road[link], left)
            ahead = self._around(self.ways, head, road, road[link], left)
            for name, pools in choices.items():
                a, b = (
                    {pools[n]: km for n, km in side[::-1] if n in pools} for side in (behind, ahead)
                )
                drives = ((a[p] + b[q], a.get(q, inf) + b.get(p, inf)) for p in a for q in b)
                if any(km <= left and km + 1e-6 < swapped for km, swapped in drives):
                    found[name].add(road[link])
        return found

    def _around(
        self, ways: dict[str, Any], start: str, road: dict[int, int], closed: int, most: float
    ) -> list[tuple[str, float]]:
        """The nodes within `most` of the start without one road, the nearest first."""
        waiting, done = [(0.0, start)], {}
        while waiting and waiting[0][0] <= most:
            km, node = heappop(waiting)
            if node not in done and node not in self.zones:
                done[node] = km
                for other, length, link in ways[node]:
                    if other not in done and road[link] != closed:
                        heappush(waiting, (km + length, other))
        return list(done.items())


def dead_ends(network: Network) -> set[str]:
    neighbours = defaultdict(set)
    for tail, head in zip(network.edges["from"], network.edges["to"]):
        if tail != head:
            neighbours[tail].add(head)
            neighbours[head].add(tail)
    through = network.nodes["node"][network.nodes["through"]]
    return {node for node in through if len(neighbours[node]) == 1}


def road_of(network: Network, links: pd.DataFrame) -> dict[int, int]:
    """The link that the plan lets stand for each link's road, once that is found to be right."""
    edges = network.edges.to_dict("records")
    require(len(links) == len(edges), "its table `links` has other links")
    road = {at: int(row) - 1 for at, row in enumerate(links["road"])}
    by_ends: dict[frozenset[str], list[dict[str, Any]]] = defaultdict(list)
    for at, link in enumerate(edges):
        require(road.get(road[at]) == road[at], "its table `links` misstates `road`")
        first, ends = edges[road[at]], frozenset([link["from"], link["to"]])
        way_back = link["oneway"] and first["oneway"] and link["from"] == first["to"]
        alike = way_back or link["length"] <= 1.1 * first["length"] * SLACK
        same = ends == {first["from"], first["to"]} and alike and first["length"] <= link["length"]
        require(same and _apart(link, first) < 1e-3, "its table `links` misstates `road`")
        if road[at] == at:
            twins = (e for e in by_ends[ends] if close(e["length"], link["length"]))
            require(all(_apart(link, twin) > 1e-9 for twin in twins), "a road counts twice")
            by_ends[ends].append(link)
    return road


def _apart(first: dict[str, Any], second: dict[str, Any]) -> float:
    """In degrees, between the middles of the two lines."""
    shapes = [link.get("geometry") for link in (first, second)]
    if first is second or not any(isinstance(shape, bytes) for shape in shapes):
        return 0.0
    lines = [shapely.from_wkb(shape) for shape in shapes if isinstance(shape, bytes)]
    straight = shapely.LineString([lines[0].coords[0], lines[0].coords[-1]])
    if len(lines) == 1 and len(lines[0].coords) > 2:
        return inf
    return float(lines[0].centroid.distance([*lines, straight][1].centroid))


def routes_of(network: Network, turns: bool) -> Iterator[tuple[str, Roads]]:
    if turns:
        yield "", Roads(network, network.edges)
        return
    links = defaultdict(set)
    for link, cell in network.edges["route"].fillna("").items():
        for name in re.findall("[^/;,]+", re.sub(r"\s", "", cell).upper()) or [""]:
            links[name].add(link)
    for name, rows in links.items():
        yield name, Roads(network, network.edges.loc[sorted(rows)])
