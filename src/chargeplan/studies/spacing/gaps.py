"""The gaps that a set of stations leaves, as drives that could not be made longer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.network.distances import TOLERANCE, searches
from chargeplan.network.naming import place_names
from chargeplan.siting.spacing.drives import best_steps, trace
from chargeplan.siting.spacing.problem import Problem
from chargeplan.siting.spacing.roads import Arcs, Roads


class Gap(NamedTuple):
    route: str
    nodes: list[int]
    links: list[int]


def gap_table(problem: Problem, open_sites: Flags, when: str) -> pd.DataFrame:
    """Where roads branch, very many drives share a gap. These are the longest one, and then as few
    more as show every link that fails."""
    network, lengths = problem.network, problem.network.edges["length"].to_numpy()
    unlisted, gaps = problem.in_gap(open_sites), []
    for gap in sorted(_gaps(problem, open_sites), key=lambda gap: -lengths[gap.links].sum()):
        if unlisted[problem.road[gap.links]].any():
            unlisted[problem.road[gap.links]] = False
            gaps.append(gap)
    ends = np.array([[gap.nodes[0], gap.nodes[-1]] for gap in gaps], int).reshape(-1, 2)
    names = place_names(network, ends.ravel())
    columns = {
        "when": [when] * len(gaps),
        "from": network.ids[ends[:, 0]],
        "to": network.ids[ends[:, 1]],
        "from_name": names[::2],
        "to_name": names[1::2],
        "length": np.array([lengths[gap.links].sum() for gap in gaps], float),
        "route": [gap.route for gap in gaps],
        "closable": np.array([_closable(problem, gap) for gap in gaps], bool),
        "nodes": pd.Series([list(network.ids[gap.nodes]) for gap in gaps], dtype=object),
    }
    return pd.DataFrame(columns).astype(
        dict.fromkeys(["when", "from_name", "to_name", "route"], "str")
    )


def _closable(problem: Problem, gap: Gap) -> bool:
    along = np.r_[0, problem.network.edges["length"].to_numpy()[gap.links].cumsum()]
    terms, usable = problem.settings.terms, problem.usable[problem.host[gap.nodes]]
    stretches = np.diff(along[np.r_[True, usable[1:-1], True]]) / (1 + TOLERANCE)
    bare = (problem.ends[gap.nodes] & ~usable)[[0, -1]]
    ends_served = (stretches[[0, -1]][bare] <= (terms.end_km or np.inf)).all()
    return bool(stretches.max() <= terms.max_km and ends_served)


def _gaps(problem: Problem, open_sites: Flags) -> list[Gap]:
    drives, unlisted = problem.drives, problem.in_gap(open_sites)
    if not unlisted.any():
        return []
    through, before, after = problem.least(open_sites)
    witness = best_steps(through, problem.step_road, len(unlisted))[1]
    open_sites = open_sites[problem.host]
    gaps = [
        gap for roads in problem.parts for gap in _longest(problem, roads, open_sites, unlisted)
    ]
    unlisted &= problem.km > 0
    for gap in gaps:
        unlisted[problem.road[gap.links]] = False
    # What is left lies on the second of two equal ways, or at a road's end.
    while unlisted.any():
        steps = trace(drives, before, after, witness[unlisted.argmax()])
        steps = steps[drives.link[steps] >= 0]
        number, backwards = divmod(drives.way[steps[0]], 2)
        roads, states = problem.parts[number], np.r_[drives.tail[steps[0]], drives.head[steps]]
        gap = Gap(roads.route, drives.node[states].tolist(), drives.link[steps].tolist())
        gap = _extended(roads, _turned(gap) if backwards else gap, open_sites)
        gaps.append(_turned(_extended(roads.back, _turned(gap), open_sites)))
        unlisted[problem.road[gaps[-1].links]] = False
    return gaps


def _turned(gap: Gap) -> Gap:
    return Gap(gap.route, gap.nodes[::-1], gap.links[::-1])


def _longest(problem: Problem, roads: Roads, open_sites: Flags, failing: Flags) -> Iterator[Gap]:
    """The longest drive over each road, until those have shown all the roads."""
    arcs, ends = roads.arcs, _ends(roads, open_sites)
    starts = np.unique(np.repeat(np.arange(len(ends)), np.diff(arcs.first))[failing[arcs.link]])
    length, between = np.zeros(len(failing)), np.zeros((len(failing), 2), np.int64)
    road = problem.road[arcs.link]
    for block, distances in searches(roads.network, starts):
        for start, km in zip(starts[block].tolist(), distances):
            _note_longest(arcs, km, start, ends, road, length, between)
    left = failing & (problem.km > 0) & (length > problem.settings.terms.max_km * (1 + TOLERANCE))
    while left.any():
        start, last = between[(length * left).argmax()]
        gap = _extended(roads, Gap(roads.route, [roads.nodes[start]], []), open_sites, last)
        left[problem.road[gap.links]] = False
        yield gap


def _ends(roads: Roads, open_sites: Flags) -> Flags:
    return open_sites[roads.nodes] | ~roads.network.nodes["through"].to_numpy()


def _extended(roads: Roads, gap: Gap, open_sites: Flags, last: int = -1) -> Gap:
    """Driven on to the `last` node, or as far as it stays a shortest path and passes no station."""
    arcs, ends, path = roads.arcs, _ends(roads, open_sites), roads.nodes.searchsorted(gap.nodes)
    if gap.links and ends[path[-1]]:
        return gap
    km = next(searches(roads.network, path[:1]))[1][0]
    reached, came_by, before = _tree(arcs, km, path[-1], ends, np.isin(np.arange(len(ends)), path))
    node = reached[km[reached].argmax()] if last < 0 else last
    nodes, links = [], []
    while node != path[-1]:
        nodes.append(roads.nodes[node])
        links.append(arcs.link[came_by[node]])
        node = before[node]
    return Gap(gap.route, gap.nodes + nodes[::-1], gap.links + links[::-1])


@jit
def _note_longest(
    arcs: Arcs, km: Floats, start: int, ends: Flags, road: Ints, length: Floats, between: Ints
) -> None:
    """Where a drive from `start` is the longest yet over a road, notes its length and its ends."""
    reached, came_by, before = _tree(arcs, km, start, ends, np.zeros(len(km), np.bool_))
    farthest = np.arange(len(km))
    for node in reached[:0:-1]:
        last, over = farthest[node], road[came_by[node]]
        if km[last] > length[over] * (1 + TOLERANCE):
            length[over], between[over, 0], between[over, 1] = km[last], start, last
        if km[last] > km[farthest[before[node]]]:
            farthest[before[node]] = last


@jit
def _tree(arcs: Arcs, km: Floats, start: int, ends: Flags, seen: Flags) -> tuple[Ints, Ints, Ints]:
    """The nodes on the shortest ways on from `start`, each after the one before it; and for each
    node, the arc that led to it and the node before."""
    came_by, before, waiting, reached = np.full(len(km), -1), np.full(len(km), -1), [start], [start]
    seen[start] = True
    while waiting:
        node = waiting.pop()
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            head = arcs.head[arc]
            if not seen[head] and km[node] + arcs.km[arc] <= km[head] * (1 + TOLERANCE):
                seen[head], came_by[head], before[head] = True, arc, node
                reached.append(head)
                if not ends[head]:
                    waiting.append(head)
    return np.array(reached), came_by, before
