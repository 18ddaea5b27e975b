"""Cuts on the sites that a trip needs, from flows through sites that are partly open.

A site that is open by a share y lets y of a trip through. The duals of that flow give a
*length cut*, `length >= value - sum(saving * y)`, and its bottleneck gives a *cover cut*, a set of
sites of which every route uses one.
"""

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.compiled import jit, vectorised
from chargeplan.network.routing import NO_LIMIT, Legs

OPEN = 1e-7  # a smaller share is closed
# Lengths are ordered as their bits are, and only a minimum of integers runs in vector registers.
_INFINITE_BITS = np.float64(np.inf).view(np.int64)


@jit
def length_cuts(
    legs: Legs,
    y: Floats,
    live: Flags,
    weight: Floats,
    group: Ints,
    ceiling: Floats,
    expected: Floats,
) -> tuple[Floats, Floats, Flags]:
    """The weighted sum of the trips' cuts for each group, as its value and its savings; and the
    trips that cannot flow in full by routes shorter than their `ceiling`."""
    values, savings = np.zeros(group.max() + 1), np.zeros((group.max() + 1, len(y)))
    short = np.zeros(len(group), np.bool_)
    support = np.flatnonzero(y > OPEN)
    for trip in range(len(group)):
        # Most trips end near their `expected` value, and few sites lie that near their way.
        for cap in (min(1.1 * expected[trip], ceiling[trip]), ceiling[trip]):
            sites = _on_the_way(legs, trip, support, cap)
            value, tolls, sent = _min_cost_flow(legs, trip, sites, y[sites], cap, 1.0)
            if sent >= 1 - 1e-6 or cap == ceiling[trip]:
                break
        expected[trip] = value
        short[trip] = sent < 1 - 1e-6
        values[group[trip]] += weight[trip] * value
        if value > legs.shortest[trip] * (1 + 1e-12):
            to_go = _cost_to_go(legs, trip, sites, tolls)
            _add_savings(legs, trip, live, value, to_go, weight[trip], savings[group[trip]])
    return values, savings, short


@jit
def _on_the_way(legs: Legs, trip: int, sites: Ints, ceiling: float) -> Ints:
    ahead, behind = legs.ahead[legs.origin[trip]], legs.behind[legs.destination[trip]]
    return sites[ahead[sites] + behind[sites] <= min(ceiling, legs.longest[trip])]


@jit
def _min_cost_flow(
    legs: Legs, trip: int, sites: Ints, capacity: Floats, ceiling: float, per_km: float
) -> tuple[float, Floats, float]:
    """Sends up to one unit by successive shortest paths, none dearer than `ceiling`.

    Returns the duals, which are the cost of the last bit and a toll for each full site, and the
    amount sent. Each site has an entry and an exit. The last exit is the origin, and the last
    entry is the destination.
    """
    count = len(sites)
    cost = _leg_costs(legs, trip, sites, per_km)
    flow, used = np.zeros((count + 1, count + 1)), np.zeros(count)  # flow[entry, exit]
    # Starting from the distances to go makes each search an A* search.
    potential = np.zeros((2, count + 1))
    potential[0, :count] = potential[1, :count] = (
        -per_km * legs.behind[legs.destination[trip]][sites]
    )
    potential[1, count] = -per_km * legs.shortest[trip] if per_km else 0.0
    before = np.empty((2, count + 1), np.int64)
    sent = 0.0
    while sent < 1 - OPEN:
        room = ceiling - (potential[0, count] - potential[1, count])
        if not _next_path(cost, flow, used, capacity, potential, before, room):
            break
        sent += _augment(flow, used, capacity, before, 1 - sent)
    tolls = np.maximum(potential[1, :count] - potential[0, :count], 0)
    return potential[0, count] - potential[1, count], tolls, sent


@jit
def _leg_costs(legs: Legs, trip: int, sites: Ints, per_km: float) -> Floats:
    """cost[exit, entry], without the legs that lie on no route short enough."""
    origin, destination, count = legs.origin[trip], legs.destination[trip], len(sites)
    behind, longest = legs.behind[destination][sites], legs.longest[trip]
    cost = np.full((count + 1, count + 1), np.inf)
    for tail in range(count):
        site = sites[tail]
        ahead, hop = legs.ahead[origin, site], legs.hop[site]
        for head in range(count):
            if ahead + hop[sites[head]] + behind[head] <= longest:
                cost[tail, head] = per_km * hop[sites[head]]
        if legs.start[origin, site] < np.inf:
            cost[count, tail] = per_km * legs.start[origin, site]
        if legs.finish[destination, site] < np.inf:
            cost[tail, count] = per_km * legs.finish[destination, site]
    return cost


@jit
def _next_path(
    cost: Floats,
    flow: Floats,
    used: Floats,
    capacity: Floats,
    potential: Floats,
    before: Ints,
    room: float,
) -> bool:
    """Dijkstra's algorithm on the residual graph, over entries (side 0) and exits (side 1)."""
    count = len(used)
    distance = np.full((2, count + 1), np.inf)
    distance[1, count] = 0.0
    waiting = distance.copy()
    while True:
        so_far, nearest = _least(waiting.reshape(-1))
        if so_far >= min(room, distance[0, count]):
            break
        side, node = (0, nearest) if nearest <= count else (1, nearest - count - 1)
        waiting[side, node] = np.inf
        base, across = so_far + potential[side, node], 1 - side
        reach, queue, previous, offset = (
            distance[across],
            waiting[across],
            before[across],
            potential[across],
        )
        if side:
            _relax(reach, queue, previous, offset, cost[node], base, so_far, node)
        elif used[node] > OPEN:  # legs that carry flow can be undone
            for other in range(count + 1):
                if flow[node, other] > OPEN:
                    back = max(base - cost[other, node] - offset[other], so_far)
                    if back < reach[other]:
                        reach[other], queue[other], previous[other] = back, back, node
        if node < count and (used[node] if side else capacity[node] - used[node]) > OPEN:
            through = max(base - offset[node], so_far)
            if through < reach[node]:
                reach[node], queue[node], previous[node] = through, through, node
    potential += np.minimum(distance, min(room, distance[0, count]))
    return bool(distance[0, count] < room)


@vectorised
def _relax(
    reach: Floats,
    queue: Floats,
    previous: Ints,
    offset: Floats,
    cost: Floats,
    base: float,
    so_far: float,
    node: int,
) -> None:
    for other in range(len(reach)):
        onward = max(base + cost[other] - offset[other], so_far)
        if onward < reach[other]:
            reach[other], queue[other], previous[other] = onward, onward, node


@vectorised
def _least(values: Floats) -> tuple[float, int]:
    least, where = _INFINITE_BITS, 0
    for at in range(len(values)):
        least = min(least, np.float64(values[at]).view(np.int64))
    while np.float64(values[where]).view(np.int64) != least:
        where += 1
    return values[where], where


@jit
def _augment(flow: Floats, used: Floats, capacity: Floats, before: Ints, wanted: float) -> float:
    """Walks the path back twice: to find what it can carry, and to send that."""
    count, amount = len(used), wanted
    for sending in (False, True):
        side, node = 0, count
        while not (side == 1 and node == count):
            previous = before[side, node]
            if previous == node and sending:
                used[node] += amount if side else -amount
            elif previous == node:
                amount = min(amount, capacity[node] - used[node] if side else used[node])
            elif side == 0 and sending:
                flow[node, previous] += amount
            elif sending:
                flow[previous, node] -= amount
            elif side == 1:
                amount = min(amount, flow[previous, node])
            side, node = 1 - side, previous
    return amount


@jit
def _cost_to_go(legs: Legs, trip: int, sites: Ints, tolls: Floats) -> Floats:
    """From every site to the destination, by way of `sites` alone and paying their tolls."""
    to_go = legs.finish[legs.destination[trip]].copy()
    done = np.zeros(len(sites), np.bool_)
    for _ in range(len(sites)):
        nearest, least = -1, np.inf
        for at in range(len(sites)):
            if not done[at] and to_go[sites[at]] + tolls[at] < least:
                nearest, least = at, to_go[sites[at]] + tolls[at]
        if nearest < 0:
            break
        done[nearest] = True
        _lower(to_go, legs.hop_back[sites[nearest]], least)
    return to_go


@jit
def _add_savings(
    legs: Legs, trip: int, live: Flags, value: float, to_go: Floats, weight: float, savings: Floats
) -> None:
    """Completes the dual. A car is taken to leave each site no earlier than `value - to_go`, and
    what it gains on that is the site's saving. The cut is valid whatever `to_go` is, so long as it
    is no more than a last leg."""
    ahead, start = legs.ahead[legs.origin[trip]], legs.start[legs.origin[trip]]
    through = ahead + legs.behind[legs.destination[trip]]
    usable = live & (through <= legs.longest[trip])
    leaves = np.where(usable, np.maximum(ahead, value - to_go), np.inf)
    sites = np.flatnonzero(usable & (through < value))
    for site in sites[np.argsort(ahead[sites])]:
        arrives = min(start[site], _least_sum(leaves, legs.hop_back[site]))
        if arrives < leaves[site]:
            savings[site] += weight * (leaves[site] - arrives)
        else:
            leaves[site] = arrives  # which spares the sites after it


@vectorised
def _least_sum(first: Floats, second: Floats) -> float:
    least = _INFINITE_BITS
    for at in range(len(first)):
        least = min(least, np.float64(first[at] + second[at]).view(np.int64))
    return np.int64(least).view(np.float64)


@vectorised
def _lower(labels: Floats, lengths: Floats, offset: float) -> None:
    for at in range(len(labels)):
        labels[at] = min(labels[at], offset + lengths[at])


@jit
def bottleneck(legs: Legs, trip: int, y: Floats, support: Ints) -> Ints:
    """Sites of `support` that together block every route through it, with a small sum of y.

    `support` is sorted by falling y. Without a detour limit the sum is the least, if under 1.
    """
    sites = _on_the_way(legs, trip, support, np.inf)
    _, tolls, sent = _min_cost_flow(legs, trip, sites, y[sites], 1.0, 0.0)
    cut = sites[tolls > 0.5] if sent < 1 - OPEN else sites
    if legs.longest[trip] < NO_LIMIT:
        # With a limit the problem is NP-hard, so two greedy orders are tried.
        for order in (np.concatenate((sites[tolls <= 0.5], sites[tolls > 0.5])), sites):
            found = blockers(legs, trip, order)
            cut = found if y[found].sum() < y[cut].sum() else cut
    return cut


@jit
def blockers(legs: Legs, trip: int, order: Ints) -> Ints:
    """Opens the sites in order, but for each that would complete a route. Returns those."""
    arrival = legs.start[legs.origin[trip]].copy()
    to_go = legs.finish[legs.destination[trip]].copy()
    longest = legs.longest[trip]
    sites = _on_the_way(legs, trip, order, np.inf)
    blocks = np.zeros(len(sites), np.bool_)
    opened, count = np.empty(len(sites), np.int64), 0
    passed_on = np.full((2, len(arrival)), np.inf)
    for at, site in enumerate(sites):
        blocks[at] = arrival[site] + to_go[site] <= longest
        if not blocks[at]:
            opened[count], count = site, count + 1
            # Without a limit it only matters whether a site is reached, not how soon.
            gain = 0.0 if longest < NO_LIMIT else NO_LIMIT
            _pass_on(arrival, passed_on[0], legs.hop, opened[:count], gain)
            _pass_on(to_go, passed_on[1], legs.hop_back, opened[:count], gain)
    return sites[blocks]


@jit
def _pass_on(labels: Floats, passed_on: Floats, hop: Floats, opened: Ints, gain: float) -> None:
    """Spreads the newest site's label, and then each that it lowered by more than `gain`."""
    site = opened[-1]
    while site >= 0 and labels[site] < np.inf:
        passed_on[site] = labels[site]
        _lower(labels, hop[site], labels[site])
        site = -1
        for other in opened:
            if labels[other] + gain < passed_on[other] and (
                site < 0 or labels[other] < labels[site]
            ):
                site = other
