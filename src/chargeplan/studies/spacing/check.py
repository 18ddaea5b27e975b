"""The independent check of a spacing plan. It follows the shortest paths from every node."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_columns, require_figures
from chargeplan.equipment.audit import Invoice
from chargeplan.network.audit import SLACK, check_sites, close, road_distances
from chargeplan.network.model import Network
from chargeplan.studies.result import Plan
from chargeplan.studies.spacing.settings import Settings

TIE = 1 + 1e-9
BLOCK = 500  # starts whose distances are held at once


def check(network: Network, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    stations, edges, terms = plan.tables["stations"], network.edges, settings.terms
    stalls, power, offers = _offers(network, settings)
    _check_stations(network, stations, stalls, offers)
    _check_purchase(power, offers, settings, plan)
    standing = set(stalls)
    opened = {"before": standing, "after": set(stations["node"])}
    failing, passed = {when: set[int]() for when in opened}, set[str]()
    gaps, routes = plan.tables["gaps"], dict(_routes(network, settings.turns))
    require(gaps["when"].isin(opened).all(), "a gap is mislabelled")
    unchecked = defaultdict(list)
    for gap in gaps.to_dict("records"):
        unchecked[gap["route"], gap["from"]].append(gap)
    for route, roads in routes.items():
        for start, km in roads.distances():
            for when, stops in opened.items():
                links, inside = roads.too_long(start, km, stops, terms.max_km)
                failing[when] |= links
                passed |= inside if when == "after" else set()
            for gap in unchecked.pop((route, start), ()):
                _check_gap(
                    roads, gap, km, opened[gap["when"]], offers.keys() | standing, terms.max_km
                )
    require(not unchecked, "a gap starts off its roads")
    complies = {f"complies_{when}": ~edges.index.isin(links) for when, links in failing.items()}
    require_columns(
        plan.tables["links"], edges[["from", "to", "length"]].assign(**complies), "links"
    )
    for when, links in failing.items():
        _check_listed(edges.loc[sorted(links)], gaps[gaps["when"] == when])
    once = edges[edges["oneway"] | ~_listed_twice(edges)]["length"]
    after = sum(once.drop(failing["after"], errors="ignore"))
    shares = {
        when: 1 - sum(once[once.index.isin(links)]) / (sum(once) or 1)
        for when, links in failing.items()
    }
    cost = sum(stations["cost"])
    if settings.budget is not None:
        require(cost <= settings.budget * SLACK, "it is over the budget")
    elif terms.min_share == 1 or shares["after"] < terms.min_share - 2e-9:
        require(settings.leave_open or not failing["after"], "it leaves a gap")
        require(not passed & offers.keys(), "it leaves a gap that a candidate would shorten")
    lengths = gaps["length"][gaps["when"] == "before"]
    true = {
        "objective": cost if settings.budget is None else after,
        "road_km": sum(once),
        "stations_counted": len(standing),
        "longest_gap_km": max(lengths, default=nan),
        "stations_built": len(stations) - len(standing) - sum(stations["upgrade"]),
        "stations_upgraded": sum(stations["upgrade"]),
        "cost": cost,
        **{f"compliant_share_{when}": share for when, share in shares.items()},
        **{f"gaps_{when}": sum(gaps["when"] == when) for when in opened},
    }
    require_figures(plan.measures, true, plan.objective)


def _offers(
    network: Network, settings: Settings
) -> tuple[Counter[str], dict[str, float], dict[str, tuple[float, bool]]]:
    """The nodes with a station that counts, with their strong plugs and their kW; and for
    others, the least cost and whether it is a new one."""
    terms, standing, power = settings.terms, Counter[str](), defaultdict[str, float](float)
    offers: dict[str, list[tuple[float, bool]]] = defaultdict(list)
    reach, nodes = terms.exit_km or inf, network.nodes.to_dict("records")
    listed = [own.to_dict("records") for _, own in network.plugs.groupby("station")] or [
        [node | {"kw": node.get("power_kw", nan), "count": node.get("stalls", 0), "moved_km": 0}]
        for node in nodes
        if node["existing"]
    ]
    for plugs in (own for own in listed if not own[0]["moved_km"] > reach):
        if (kw := _power_that_counts(plugs, settings)) is not None:
            power[plugs[0]["node"]] += kw
            strong = (p for p in plugs if not terms.plug_kw or p["kw"] + 1e-9 >= terms.plug_kw)
            standing[plugs[0]["node"]] += sum(plug["count"] for plug in strong)
        prices: list[Any] = [plugs[0].get("upgrade_cost"), settings.upgrade_cost]
        offers[plugs[0]["node"]] += [(price, False) for price in prices if pd.notna(price)][:1]
    for node in nodes:
        if node["candidate"] and (node["existing"] or not node.get("moved_km", 0) > reach):
            offers[node["node"]].append(
                (settings.station_cost if pd.isna(node["cost"]) else node["cost"], True)
            )
    return (
        standing,
        power,
        {node: min(own) for node, own in offers.items() if own and node not in standing},
    )


def _power_that_counts(plugs: list[dict[str, Any]], settings: Settings) -> float | None:
    terms, stated, strong, total = settings.terms, plugs[0].get("total_kw", nan), 0, 0.0
    for plug in plugs:
        fitting = stated / plug["kw"] if plug["kw"] > 0 else nan
        count = plug["count"] or (int(fitting + 1e-9) if fitting >= 1 else 1)
        strong += count * (not terms.plug_kw or plug["kw"] + 1e-9 >= terms.plug_kw)
        total += count * np.nan_to_num(plug["kw"])
    total = total if pd.isna(stated) else stated
    return total if strong >= terms.plugs and total + 1e-9 >= terms.total_kw else None


def _check_purchase(
    power: dict[str, float], offers: dict[str, tuple[float, bool]], settings: Settings, plan: Plan
) -> None:
    nodes, terms = plan.tables["stations"]["node"], settings.terms
    due, invoice = max(terms.plug_kw * terms.plugs, terms.total_kw), Invoice(settings.discount_rate)
    kw = [float(due if node in offers else power[node]) or nan for node in nodes]
    require_columns(plan.tables["stations"], {"connection_kw": kw}, "stations")
    for node in offers.keys() & set(nodes):
        invoice.bought("site", node, 1, offers[node][0], settings.life_years)
    invoice.require(plan)


def _check_stations(
    network: Network,
    stations: pd.DataFrame,
    stalls: Counter[str],
    offers: dict[str, tuple[float, bool]],
) -> None:
    nodes, standing = list(stations["node"]), set(stalls)
    require(len(set(nodes)) == len(nodes), "a station is listed twice")
    require(standing <= set(nodes), "an existing station is missing")
    require(set(nodes) <= standing | offers.keys(), "a station is at no candidate site")
    check_sites(network, stations, "stations")
    true = {
        "existing": [node in standing for node in nodes],
        "upgrade": [node in offers and not offers[node][1] for node in nodes],
        "cost": [float(offers[node][0]) if node in offers else 0.0 for node in nodes],
    }
    if stalls.total():
        true["stalls"] = [stalls[node] for node in nodes]
    require_columns(stations, true, "stations")


class _Roads:
    def __init__(self, network: Network, edges: pd.DataFrame) -> None:
        nodes = network.nodes[network.nodes["node"].isin({*edges["from"], *edges["to"]})]
        self.network, self.zones = Network(nodes, edges), set(nodes["node"][~nodes["through"]])
        self.names = dict(zip(nodes["node"], nodes.get("name", ())))
        self.ways: dict[str, list[tuple[str, float, int]]] = defaultdict(list)
        for link, tail, head, km, oneway in edges[["from", "to", "length", "oneway"]].itertuples():
            self.ways[tail].append((head, km, link))
            self.ways[head] += [] if oneway else [(tail, km, link)]
        self.longest = max(edges["length"], default=0)

    def distances(self) -> Iterator[tuple[str, dict[str, float]]]:
        nodes = list(self.network.nodes["node"])
        for first in range(0, len(nodes), BLOCK):
            starts = nodes[first : first + BLOCK]
            for start, km in zip(starts, road_distances(self.network, starts, nodes).to_numpy()):
                yield start, dict(zip(nodes, km.tolist()))

    def too_long(
        self, start: str, km: dict[str, float], stops: set[str], most: float
    ) -> tuple[set[int], set[str]]:
        """The links of the drives from `start` that break the rule, and the nodes inside them.
        Any longer drive is made of those that end within two links of the limit."""
        waiting, came_from = [start], defaultdict[str, list[tuple[str, float, int]]](list)
        for node in waiting:
            if node == start or not (
                node in stops or node in self.zones or km[node] > most * SLACK + 2 * self.longest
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


def _routes(network: Network, turns: bool) -> Iterator[tuple[str, _Roads]]:
    if turns:
        yield "", _Roads(network, network.edges)
        return
    links = defaultdict(set)
    for link, cell in network.edges["route"].fillna("").items():
        for name in re.findall("[^/;,]+", re.sub(r"\s", "", cell).upper()) or [""]:
            links[name].add(link)
    for name, own in links.items():
        yield name, _Roads(network, network.edges.loc[sorted(own)])


def _check_gap(
    roads: _Roads,
    gap: dict[str, Any],
    km: dict[str, float],
    stops: set[str],
    sites: set[str],
    most: float,
) -> None:
    nodes, name = list(gap["nodes"]), f"the gap from {gap['from']} to {gap['to']}"
    require([nodes[0], nodes[-1]] == [gap["from"], gap["to"]], f"{name} has other ends")
    legs = [
        min((km for to, km, _ in roads.ways[a] if to == b), default=inf) for a, b in pairwise(nodes)
    ]
    require(close(sum(legs), km.get(gap["to"], nan)), f"{name} is no shortest path")
    require(close(sum(legs), gap["length"]) and gap["length"] > most, f"{name} has another length")
    require(not stops & set(nodes[1:-1]), f"{name} passes a station")
    marks = [0, *(km[node] for node in nodes[1:-1] if node in sites), gap["length"]]
    closable = all(b - a <= most * TIE for a, b in pairwise(marks))
    require(gap["closable"] == closable, f"{name} is wrongly marked as closable or not")
    for end in ("from", "to"):
        given, node = gap[f"{end}_name"], gap[end]
        known = roads.names.get(node)
        require(
            given == known if known else given == node or given.startswith(f"{node}, "),
            f"{name} misnames an end",
        )


def _check_listed(failing: pd.DataFrame, gaps: pd.DataFrame) -> None:
    shown = {frozenset(pair) for nodes in gaps["nodes"] for pair in pairwise(nodes)}
    links = map(frozenset, zip(failing["from"], failing["to"]))
    require(shown.issuperset(links), "a link that fails is in none of its gaps")


def _listed_twice(edges: pd.DataFrame) -> pd.Series:
    keys = zip(map(frozenset, zip(edges["from"], edges["to"])), edges["length"], edges["oneway"])
    return pd.Series(list(keys), edges.index).duplicated()
