"""The paths that cars drive: on their trips, and between each trip end and each site."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.core.sorting import argsort
from chargeplan.io.store import Tables
from chargeplan.network.distances import TOLERANCE, searches
from chargeplan.network.generated import refuse_unmade
from chargeplan.network.limits import at_most, check_sites
from chargeplan.network.model import Network

MAX_PAIRS = 3_000_000


def trace_paths(network: Network, demand: Tables) -> Tables:
    """`links` has the trips' own flow on each arc, and `ends` the flow from or to each trip end.

    An end's paths form a tree of `branches`, each an arc with its `parent` nearer to the end.
    `reach` names the branch at which each site's path begins; -1 is the end itself.
    """
    trips, sites, arcs = demand["trips"], network.sites, network.arcs
    refuse_unmade(network, demand)
    check_sites(len(sites))
    ends = pd.concat(
        trips.groupby(end, sort=False)["flow"]
        .sum()
        .rename_axis("node")
        .reset_index()
        .assign(returns=end == "destination")
        for end in ("origin", "destination")
    ).reset_index(drop=True)
    remedy = "Give the network a `candidate_spacing`, or add up the flows by zone."
    at_most(MAX_PAIRS, len(ends) * len(sites), "pairs of a trip end and a site", remedy)
    nodes, returns = network.positions(ends["node"]), ends["returns"].to_numpy(bool)
    origins, destinations = (network.positions(trips[end]) for end in ("origin", "destination"))
    heads, flows = arcs["head"].to_numpy(copy=True), trips["flow"].to_numpy()
    flow, forest = np.zeros(len(arcs)), _Forest(len(ends), len(sites))
    for target, to_go, onward in _next_arcs(network, np.union1d(sites, nodes)):
        _load(onward, heads, origins[destinations == target], flows[destinations == target], flow)
        for end in np.flatnonzero(~returns & (nodes == target)):
            forest.add(
                np.full(len(sites), end), np.arange(len(sites)), sites, to_go, onward, heads, True
            )
        for site in np.flatnonzero(sites == target):
            back = np.flatnonzero(returns)
            forest.add(back, np.full(len(back), site), nodes[back], to_go, onward, heads, False)
    return {"links": pd.DataFrame({"flow": flow}), "ends": ends, **forest.tables()}


def _next_arcs(network: Network, targets: Ints) -> Iterator[tuple[int, Floats, Ints]]:
    """Each target, every node's distance to it, and the arc by which each node leaves for it."""
    reverse = replace(network, edges=network.edges.rename(columns={"from": "to", "to": "from"}))
    tails, heads, lengths = (
        network.arcs[c].to_numpy(copy=True) for c in ("tail", "head", "length")
    )
    through = network.nodes["through"].to_numpy(copy=True)
    for block, found in searches(reverse, targets):
        for target, to_go in zip(targets[block].tolist(), np.ascontiguousarray(found)):
            yield target, to_go, _first_arcs(tails, heads, lengths, through, to_go, target)


@jit
def _first_arcs(
    tails: Ints, heads: Ints, lengths: Floats, through: Flags, to_go: Floats, target: int
) -> Ints:
    """Ties go to the next node that comes first. A link of no length could then lead in circles,
    so it is taken only if fewer links remain after it."""
    tight = (lengths + to_go[heads] <= to_go[tails] * (1 + TOLERANCE)) & (to_go[tails] < np.inf)
    usable = np.flatnonzero(tight & (through[heads] | (heads == target)) & (tails != target))
    level = lengths[usable] <= 2 * TOLERANCE * to_go[tails[usable]]
    links = np.full(len(to_go), len(to_go))
    links[target], changed = 0, bool(level.any())
    while changed:
        changed = False
        for arc in usable[argsort(to_go[tails[usable]])]:
            if links[heads[arc]] + 1 < links[tails[arc]]:
                links[tails[arc]], changed = links[heads[arc]] + 1, True
    onward = np.full(len(to_go), -1)
    for arc, flat in zip(usable[::-1], level[::-1]):
        if not flat or links[heads[arc]] < links[tails[arc]]:
            onward[tails[arc]] = arc
    return onward


@jit
def _load(onward: Ints, heads: Ints, origins: Ints, flows: Floats, total: Floats) -> None:
    for node, flow in zip(origins, flows):
        while onward[node] >= 0:
            total[onward[node]] += flow
            node = heads[onward[node]]


class _Forest:
    def __init__(self, ends: int, sites: int) -> None:
        self.branch, self.distance = np.full((ends, sites), -1), np.full((ends, sites), np.inf)
        self.known = _no_branches()

    def add(
        self,
        ends: Ints,
        sites: Ints,
        starts: Ints,
        to_go: Floats,
        onward: Ints,
        heads: Ints,
        towards_end: bool,
    ) -> None:
        self.distance[ends, sites] = to_go[starts]
        self.branch[ends, sites] = _grow(self.known, ends, starts, onward, heads, towards_end)

    def tables(self) -> Tables:
        ends, sites = np.nonzero(np.isfinite(self.distance))
        reach = {
            "end": ends,
            "site": sites,
            "distance": self.distance[ends, sites],
            "branch": self.branch[ends, sites],
        }
        branches = pd.DataFrame(_listed(self.known), columns=["end", "parent", "arc"])
        return {"reach": pd.DataFrame(reach), "branches": branches}


Branches = dict[tuple[int, int, int], int]  # from an end, a parent and an arc, to its number


@jit
def _no_branches() -> Branches:
    known = {(0, 0, 0): 0}
    known.clear()
    return known


@jit
def _grow(
    known: Branches, ends: Ints, starts: Ints, onward: Ints, heads: Ints, towards_end: bool
) -> Ints:
    tips, path = np.full(len(ends), -1), np.empty(len(onward), np.int64)
    for at, node in enumerate(starts):
        count = 0
        while onward[node] >= 0:
            path[count], node, count = onward[node], heads[onward[node]], count + 1
        for arc in path[:count][:: -1 if towards_end else 1]:
            tips[at] = known.setdefault((ends[at], tips[at], arc), len(known))
    return tips


@jit
def _listed(known: Branches) -> Ints:
    rows = np.empty((len(known), 3), np.int64)
    for key, branch in known.items():
        rows[branch] = key
    return rows
