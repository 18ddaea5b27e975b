"""The check's own search for the roads that break a rule. It follows the shortest paths from every node."""

from collections import Counter, defaultdict
from itertools import pairwise
from math import inf, nan
from typing import Any

import pandas as pd

from chargeplan.core.checking import require
from chargeplan.network.audit import close, road_distances
from chargeplan.network.audit_spacing.roads import TIE, Roads, dead_ends, routes_of
from chargeplan.network.model import Network
from chargeplan.network.rules import Rule, Terms

WHEN = ("before", "after")


class Audit:
    """`pools` has, for each choice of sites, the site that each node counts for."""

    def __init__(
        self,
        network: Network,
        settings: Rule,
        road: dict[int, int],
        pools: dict[str, dict[str, str]],
    ) -> None:
        self.edges, self.terms = network.edges.reset_index(drop=True), settings.terms
        self.routes = dict(routes_of(Network(network.nodes, self.edges), settings.turns))
        self.road, self.pools, self.ends = road, pools, dead_ends(network)
        self.no_length = set(self.edges.index[self.edges["length"] == 0])
        self.stops = {name: set(nodes) for name, nodes in pools.items()}
        self.in_gap = {when: set[int]() for when in WHEN}
        self.passed, self.far_ends = set[str](), set[str]()  # with the plan

    def km(self, roads: set[int]) -> float:
        return float(self.edges["length"][sorted(roads)].sum())

    def drive(self, gaps: pd.DataFrame) -> None:
        require(gaps["when"].isin(WHEN).all(), "a gap is mislabelled")
        unchecked, limited = defaultdict(list), self.ends if self.terms.end_km else set()
        for gap in gaps.to_dict("records"):
            unchecked[gap["route"], gap["from"]].append(gap)
        for route, roads in self.routes.items():
            for start, km in roads.distances():
                for when in WHEN:
                    self._note(
                        when, *roads.too_long(start, km, self.stops[when], self.terms.max_km)
                    )
                for gap in unchecked.pop((route, start), ()):
                    stops = self.stops[gap["when"]]
                    _check_gap(roads, gap, km, stops, self.stops["all"], limited, self.terms)
            for way in [roads, *([roads.backwards()] if roads.network.directed else [])]:
                self._drive_from_ends(way)
        require(not unchecked, "a gap starts off its roads")

    def _note(self, when: str, links: set[int], inside: set[str]) -> None:
        self.in_gap[when] |= {self.road[link] for link in links} - self.no_length
        self.passed |= inside if when == "after" else set()

    def _drive_from_ends(self, roads: Roads) -> None:
        nodes, terms = list(roads.network.nodes["node"]), self.terms
        most = terms.end_km or terms.max_km / 2
        distances = road_distances(roads.network, sorted(self.ends & {*nodes}), nodes)
        for end, km in distances.to_dict("index").items():
            for when in (when for when in WHEN if end not in self.stops[when]):
                links, inside = roads.too_long(end, km, self.stops[when], most, terms.max_km)
                if links and when == "after":
                    self.far_ends.add(end)
                if links and terms.end_km:
                    self._note(when, links, inside | {end})

    def not_between_pools(self) -> dict[str, set[int]]:
        failing = {name: {*self.road.values()} - self.no_length for name in self.pools}
        for roads in self.routes.values():
            for name, found in roads.enclosed(self.road, self.pools, self.terms.max_km).items():
                failing[name] -= found
        return failing

    def check_listed(self, failing: set[int], gaps: pd.DataFrame) -> None:
        drives = [frozenset(map(frozenset, pairwise(nodes))) for nodes in gaps["nodes"]]
        links = self.edges.loc[sorted(failing)]
        pairs = [*map(frozenset, zip(links["from"], links["to"]))]
        require(set().union(*drives) >= {*pairs}, "a link that fails is in none of its gaps")
        # Only two different roads between the same nodes can give two gaps the same nodes.
        twins = {pair for pair, count in Counter(pairs).items() if count > 1}
        alone = [drive for drive in drives if not drive & twins]
        require(len(set(alone)) == len(alone), "a gap is listed twice")


def _check_gap(
    roads: Roads,
    gap: dict[str, Any],
    km: dict[str, float],
    stops: set[str],
    sites: set[str],
    ends: set[str],
    terms: Terms,
) -> None:
    """`ends` are those of the roads, if they have a limit."""
    most, end_km = terms.max_km, terms.end_km or inf
    nodes, name = list(gap["nodes"]), f"the gap from {gap['from']} to {gap['to']}"
    require([nodes[0], nodes[-1]] == [gap["from"], gap["to"]], f"{name} has other ends")
    legs = [
        min((km for to, km, _ in roads.ways[a] if to == b), default=inf) for a, b in pairwise(nodes)
    ]
    require(close(sum(legs), km.get(gap["to"], nan)), f"{name} is no shortest path")
    limit = min(most, end_km) if {nodes[0], nodes[-1]} & ends - stops else most
    require(close(sum(legs), gap["length"]) and gap["length"] > limit, f"{name} has another length")
    require(not stops & set(nodes[1:-1]), f"{name} passes a station")
    marks = [0, *(km[node] for node in nodes[1:-1] if node in sites), gap["length"]]
    closable = all(b - a <= most * TIE for a, b in pairwise(marks))
    for end, stretch in ((nodes[0], marks[1]), (nodes[-1], marks[-1] - marks[-2])):
        closable &= end not in ends or end in sites or stretch <= end_km * TIE
    require(gap["closable"] == closable, f"{name} is wrongly marked as closable or not")
    for end in ("from", "to"):
        given, node = gap[f"{end}_name"], gap[end]
        known = roads.names.get(node)
        require(
            given == known if known else given == node or given.startswith(f"{node}, "),
            f"{name} misnames an end",
        )
