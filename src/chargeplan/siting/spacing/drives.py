"""All the shortest paths that pass no existing station and are just too long, as one acyclic graph.

A state is a node as reached from one start, and a step leads from state to state along a link. Paths
that tie share their states, so a grid of equal links needs no more room than any other network.
"""

import heapq
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.network.distances import TOLERANCE, searches
from chargeplan.network.limits import at_most
from chargeplan.siting.spacing.roads import Arcs, Roads

MAX_STEPS = 20_000_000
FEWER_ROADS = "Keep only the roads that the rule is for, as the network's `where` does."


class Drives(NamedTuple):
    node: Ints  # [state]
    far: Flags  # [state]: it is too far from the start
    tail: Ints  # [step], after all the steps that lead to it
    head: Ints
    link: Ints  # or -1
    way: Ints  # [step]: twice the number of its roads, and one more where they are driven backwards


class Least(NamedTuple):
    """For each step, the drive through it that passes the least of the open sites."""

    through: Floats  # [step]
    before: Ints  # [state]: the step that leads to it on such a drive; -1 at a start
    after: Ints  # [state]: the step that follows


def all_drives(
    parts: list[Roads], stations: Flags, max_km: float, ends: Flags, end_km: float | None
) -> Drives:
    """With `end_km`, also those that are too long from one of the `ends` of the roads."""
    found = _drives(parts, stations, np.ones(len(ends), bool), max_km, max_km)
    if end_km:
        from_ends = _drives(parts, stations, ends & ~stations, end_km, max_km)
        found = chain(found, map(_with_start_inside, from_ends))
    steps, states, moved = 0, 0, [Drives(*(np.empty(0, kind) for kind in (int, bool, *[int] * 4)))]
    for each in found:
        at_most(MAX_STEPS, steps := steps + len(each.link), "links of long drives", FEWER_ROADS)
        moved.append(each._replace(tail=each.tail + states, head=each.head + states))
        states += len(each.node)
    drives = Drives(*map(np.concatenate, zip(*moved)))
    long = np.isfinite(least(drives, np.zeros(len(stations))).through)
    return Drives(*drives[:2], *(steps[long] for steps in drives[2:]))


def far_ends(parts: list[Roads], stations: Flags, ends: Flags, km: float) -> Ints:
    """The ends from which, or to which, a drive of more than `km` passes no station."""
    found = [np.empty(0, np.int64)]
    for drives in _drives(parts, stations, ends & ~stations, km, km):
        long = np.isfinite(least(drives, np.zeros(len(ends))).through)
        found.append(drives.node[np.setdiff1d(drives.tail[long], drives.head)])
    return np.unique(np.concatenate(found))


def _drives(
    parts: list[Roads], stations: Flags, starting: Flags, too_far: float, follow: float
) -> Iterator[Drives]:
    """A link at the far end of a gap is on no drive that is just too long, but on one that is so
    when driven backwards."""
    follow = max(follow, too_far)
    for number, part in enumerate(parts):
        for backwards, roads in enumerate(dict.fromkeys([part, part.back])):
            ends = stations[roads.nodes] | ~roads.network.nodes["through"].to_numpy()
            longest, starts = roads.arcs.km.max(initial=0), np.flatnonzero(starting[roads.nodes])
            for block, km in searches(
                roads.network, starts, 1.001 * (max(follow, longest) + longest)
            ):
                node, away, tail, head, link = _unfold(roads.arcs, km, starts[block], ends, follow)
                far, way = (
                    away > too_far * (1 + TOLERANCE),
                    np.full(len(link), 2 * number + backwards),
                )
                yield Drives(roads.nodes[node], far, tail, head, link, way)


def _with_start_inside(drives: Drives) -> Drives:
    """A station at a road's end is its first, so a step along no link leads to each start."""
    starts = np.setdiff1d(drives.tail, drives.head)
    before, none = len(drives.node) + np.arange(len(starts)), np.full(len(starts), -1)
    steps = zip((before, starts, none, drives.way[: len(starts)]), drives[2:])
    states = np.r_[drives.node, drives.node[starts]], np.r_[drives.far, none > 0]
    return Drives(*states, *map(np.concatenate, steps))


@jit
def _unfold(
    arcs: Arcs, distances: Floats, starts: Ints, ends: Flags, max_km: float
) -> tuple[Ints, Floats, Ints, Ints, Ints]:
    """A drive goes on until it is too long, and for two links in any case. A link of no length
    leads to a state of its own, since such links can run in a circle."""
    node, away, parent, first_hop = [0][:0], [0.0][:0], [0][:0], [True][:0]
    tail, head, link = [0][:0], [0][:0], [0][:0]
    state_of = np.full(len(ends), -1)
    for row in range(len(starts)):
        km, root, waiting = distances[row], len(node), [(0.0, len(node))]
        node.append(starts[row])
        away.append(0.0)
        parent.append(-1)
        first_hop.append(True)
        while waiting and len(link) <= MAX_STEPS:
            here, state = heapq.heappop(waiting)
            at = node[state]
            far = away[state] > max_km * (1 + TOLERANCE)
            if state != root and (ends[at] or (far and not first_hop[state])):
                continue
            for arc in range(arcs.first[at], arcs.first[at + 1]):
                onward = arcs.head[arc]
                if km[onward] == np.inf or here + arcs.km[arc] > km[onward] * (1 + TOLERANCE):
                    continue
                level, reached = km[onward] <= here, state
                while level and reached >= 0 and node[reached] != onward:
                    reached = parent[reached]
                if level and (reached >= 0 or arcs.km[arc] > here * TOLERANCE):
                    continue
                reached = state_of[onward]
                if level or reached < root:
                    reached = len(node)
                    node.append(onward)
                    away.append(km[onward])
                    parent.append(state if level else -1)
                    first_hop.append(False)
                    heapq.heappush(waiting, (max(km[onward], here), reached))
                if not level:
                    state_of[onward] = reached
                first_hop[reached] |= state == root
                tail.append(state)
                head.append(reached)
                link.append(arcs.link[arc])
    return np.array(node), np.array(away), np.array(tail), np.array(head), np.array(link)


def least(drives: Drives, y: Floats) -> Least:
    """`y` says how far each node is open."""
    return Least(*_least(drives, y))


@jit
def _least(drives: Drives, y: Floats) -> tuple[Floats, Ints, Ints]:
    states = len(drives.node)
    passed, before = np.zeros(states), np.full(states, -1)  # with the state's own share
    for step in range(len(drives.tail)):
        head = drives.head[step]
        total = passed[drives.tail[step]] + y[drives.node[head]]
        if before[head] < 0 or total < passed[head]:
            passed[head], before[head] = total, step
    to_go, after, through = np.full(states, np.inf), np.full(states, -1), np.empty(len(drives.tail))
    for step in range(len(drives.tail) - 1, -1, -1):
        tail, head = drives.tail[step], drives.head[step]
        rest = 0.0 if drives.far[head] else y[drives.node[head]] + to_go[head]
        through[step] = passed[tail] + rest
        if rest < to_go[tail]:
            to_go[tail], after[tail] = rest, step
    return through, before, after


@jit
def best_steps(through: Floats, owner: Ints, count: int) -> tuple[Floats, Ints]:
    """For each of `count` owners, the least value of its steps, and that step; -1 owns nothing."""
    value, best = np.full(count, np.inf), np.full(count, -1)
    for step in range(len(through)):
        if owner[step] >= 0 and through[step] < value[owner[step]]:
            value[owner[step]], best[owner[step]] = through[step], step
    return value, best


@jit
def trace(drives: Drives, before: Ints, after: Ints, step: int) -> Ints:
    """The steps of the least drive through one."""
    steps = [step]
    while before[drives.tail[steps[-1]]] >= 0:
        steps.append(before[drives.tail[steps[-1]]])
    steps.reverse()
    while not drives.far[drives.head[steps[-1]]]:
        steps.append(after[drives.head[steps[-1]]])
    return np.array(steps)
