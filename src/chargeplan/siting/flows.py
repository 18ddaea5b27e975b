"""One trip's cheapest flow through sites that are partly open: a share y lets y of it through."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, vectorised
from chargeplan.network.routing import Legs
from chargeplan.siting.minima import least_of

OPEN = 1e-7  # a smaller share is closed


@jit
def on_the_way(legs: Legs, trip: int, sites: Ints, ceiling: float) -> Ints:
    ahead, behind = legs.ahead[legs.origin[trip]], legs.behind[legs.destination[trip]]
    return sites[ahead[sites] + behind[sites] <= min(ceiling, legs.longest[trip])]


@jit
def min_cost_flow(
    legs: Legs, trip: int, sites: Ints, capacity: Floats, ceiling: float, per_km: float
) -> tuple[float, Floats, float]:
    """Sends up to one unit by successive shortest paths, none costlier than `ceiling`.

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
        so_far, nearest = least_of(waiting.reshape(-1))
        if so_far >= min(room, distance[0, count]):
            break
        side, node = (0, nearest) if nearest <= count else (1, nearest - count - 1)
        waiting[side, node] = np.inf
        base, across = so_far + potential[side, node], 1 - side
        reach = distance[across]
        queue = waiting[across]
        previous = before[across]
        offset = potential[across]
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
