"""One truck's routes by labelling (Algorithm 2), with the dominance rules corrected."""

import heapq
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, now

QUICK, EXACT, LIST = range(3)  # good routes; the best route; every route that a plan may need
TIME, LOAD, BATTERY, REDUCED, COST, REVENUE = range(6)
NODE, STEP, PARENT, SERVED, BARRED, NEXT, DEAD, SLOTS = range(8)
SLACK = 1e-7


class Graph(NamedTuple):
    km: Floats  # [node, node]
    soonest: Floats  # [node, node]: the fewest hours by any way
    demand: Floats  # [node]
    earliest: Floats
    latest: Floats
    service: Floats
    customers: int
    speed: float
    step: float
    horizon: float
    step_kwh: Floats  # [station]


class Truck(NamedTuple):
    capacity: float
    battery: float
    kwh_per_km: float
    barred: int  # the bits of other operators' customers
    fixed: float  # reduced costs, down to `slot`
    per_km: float
    reward: Floats  # [node]
    slot: Floats  # [station, step]; infinite where it cannot charge
    true_per_km: float  # true costs and revenues, which decide what a listing may leave out
    true_slot: Floats
    revenue: Floats  # [station]
    contested: Flags  # [station]: its ports may bind
    cost_first: bool  # revenue counts only between equal costs


class Rest(NamedTuple):
    """Lower bounds on finishing from a node, by how late the truck may leave it."""

    table: Floats  # [bound, node, time cell]
    per_kwh: Floats  # [bound]: what each kWh in the battery takes off
    by_set: Floats  # [node, customers not barred, as bits]; empty unless the customers are few


@jit
def label(
    graph: Graph, truck: Truck, rest: Rest, mode: int, below: float, most: int, seconds: float
) -> tuple[Floats, Ints, Ints, bool]:
    """The labels' resources and links; those that end at the depot for less than `below`; and
    whether the search was exhaustive within `most` labels and the time."""
    values, links = np.empty((1024, 6)), np.empty((1024, 8), np.int64)
    values[0] = 0.0, 0.0, truck.battery, truck.fixed, 0.0, 0.0
    links[0] = 0, -1, -1, 0, truck.barred, -1, 0, -1
    count, heap, ends, buckets = 1, [(0.0, 0)], [0][:0], {0: -1}
    usable = np.array([row.min() < np.inf for row in truck.slot], np.bool_)
    # More charge is better only if the surplus can stand in for whole steps that cost something.
    sizes = graph.step_kwh[usable]
    quantum = (
        0.0
        if not len(sizes)
        else sizes[0]
        if sizes.min() == sizes.max() and truck.slot.min() >= 0
        else np.inf
    )
    deadline = now() + seconds
    while heap and count < most and now() < deadline:
        _, old = heapq.heappop(heap)
        if links[old, DEAD]:
            continue
        node, cheapest = links[old, NODE], np.inf
        station = node - graph.customers - 1
        first = int(np.ceil(values[old, TIME] / graph.step - SLACK))
        steps = truck.slot.shape[1] - first if station >= 0 and usable[station] else 0
        for move in range(len(graph.km) + max(steps, 0)):
            if count == len(values):
                values, links = np.concatenate((values, values)), np.concatenate((links, links))
            if move < len(graph.km):
                if not _drive(graph, truck, values, links, old, count, move):
                    continue
            else:
                step = first + move - len(graph.km)
                # A later step is of use only if it is cheaper, or if another truck may need this one.
                if truck.slot[station, step] >= cheapest and not (
                    mode == LIST and truck.contested[station]
                ):
                    continue
                cheapest = min(cheapest, truck.slot[station, step])
                if not _charge(graph, truck, values, links, old, count, step):
                    break
            if links[count, NODE] == 0:
                if values[count, REDUCED] < below and not _beaten(
                    truck, values, links, count, buckets, mode, 0.0
                ):
                    ends.append(count)
                    count += 1
            elif _least(
                graph, rest, values[count], links[count, NODE], links[count, BARRED]
            ) < below and not _beaten(truck, values, links, count, buckets, mode, quantum):
                heapq.heappush(heap, (values[count, TIME], count))
                count += 1
    finished = np.array(ends, np.int64)
    return values[:count], links[:count], finished[links[finished, DEAD] == 0], len(heap) == 0


@jit
def _drive(
    graph: Graph, truck: Truck, values: Floats, links: Ints, old: int, new: int, node: int
) -> bool:
    km = graph.km[links[old, NODE], node]
    bit = 1 << node if 0 < node <= graph.customers else 0
    if km == np.inf or links[old, BARRED] & bit or (node == 0 and not links[old, SERVED]):
        return False
    start = max(values[old, TIME] + km / graph.speed, graph.earliest[node])
    leaves, load = start + graph.service[node], values[old, LOAD] + graph.demand[node]
    battery = values[old, BATTERY] - km * truck.kwh_per_km
    late = (
        start > graph.latest[node] + SLACK
        or leaves + graph.soonest[node, 0] > graph.horizon + SLACK
    )
    if late or battery < -SLACK or load > truck.capacity + SLACK:
        return False
    reduced = values[old, REDUCED] + km * truck.per_km - truck.reward[node]
    values[new] = (
        leaves,
        load,
        battery,
        reduced,
        values[old, COST] + km * truck.true_per_km,
        values[old, REVENUE],
    )
    barred = links[old, BARRED] | bit
    # Those out of reach count as served (Feillet et al.).
    for other in range(1, graph.customers + 1):
        if (
            leaves + graph.soonest[node, other] > graph.latest[other] + SLACK
            or load + graph.demand[other] > truck.capacity + SLACK
        ):
            barred |= 1 << other
    links[new] = node, -1, old, links[old, SERVED] | bit, barred, -1, 0, links[old, SLOTS]
    if node == 0:
        values[new, TIME] = values[new, BATTERY] = 0.0
    return True


@jit
def _charge(
    graph: Graph, truck: Truck, values: Floats, links: Ints, old: int, new: int, step: int
) -> bool:
    node = links[old, NODE]
    station = node - graph.customers - 1
    values[new], links[new] = values[old], links[old]
    values[new, TIME] = (step + 1) * graph.step
    values[new, BATTERY] += graph.step_kwh[station]
    values[new, REDUCED] += truck.slot[station, step]
    values[new, COST] += truck.true_slot[station, step]
    values[new, REVENUE] += truck.revenue[station]
    links[new, STEP], links[new, PARENT] = step, old
    if truck.contested[station]:
        links[new, SLOTS] = new
    in_time = values[new, TIME] + graph.soonest[node, 0] <= graph.horizon + SLACK
    return bool(in_time and values[new, BATTERY] <= truck.battery + SLACK)


@jit
def _least(graph: Graph, rest: Rest, own: Floats, node: int, barred: int) -> float:
    cell = min(
        int(max(own[TIME] - SLACK, 0) / graph.horizon * rest.table.shape[2]),
        rest.table.shape[2] - 1,
    )
    sets = rest.by_set.shape[1]
    least = rest.by_set[node, ~(barred >> 1) & (sets - 1)] if sets else -np.inf
    for bound in range(len(rest.per_kwh)):
        least = max(least, rest.table[bound, node, cell] - rest.per_kwh[bound] * own[BATTERY])
    return own[REDUCED] + least


@jit
def _beaten(
    truck: Truck,
    values: Floats,
    links: Ints,
    new: int,
    buckets: dict[int, int],
    mode: int,
    quantum: float,
) -> bool:
    """Whether another label dominates the new one. If none does, it is filed, and those that it
    dominates are struck out."""
    key = links[new, NODE]
    if mode == LIST or key == 0:
        level = round(values[new, BATTERY] * 1e5) if quantum else 0
        key = hash((key, links[new, SERVED], level))
    elif mode == EXACT and quantum:  # only labels a whole number of steps apart can be compared
        key = hash((key, 0, round((values[new, BATTERY] + 1e-6) % quantum * 1e4)))
    if key not in buckets:
        buckets[key] = -1
    before, other = -1, buckets[key]
    while other >= 0:
        if _dominates(truck, values, links, other, new, mode, quantum):
            return True
        if _dominates(truck, values, links, new, other, mode, quantum):
            links[other, DEAD] = 1
            if before < 0:
                buckets[key] = links[other, NEXT]
            else:
                links[before, NEXT] = links[other, NEXT]
        else:
            before = other
        other = links[other, NEXT]
    links[new, NEXT], buckets[key] = buckets[key], new
    return False


@jit
def _dominates(
    truck: Truck, values: Floats, links: Ints, one: int, other: int, mode: int, quantum: float
) -> bool:
    surplus = values[one, BATTERY] - values[other, BATTERY]
    if (
        values[one, TIME] > values[other, TIME] + SLACK / 10
        or surplus < -SLACK / 10
        or links[one, NODE] != links[other, NODE]
    ):
        return False
    if links[one, NODE] == 0 and links[one, SERVED] != links[other, SERVED]:
        return False
    if mode != LIST:
        if (
            values[one, REDUCED] > values[other, REDUCED] + 1e-9
            or values[one, LOAD] > values[other, LOAD]
        ):
            return False
        if links[other, SERVED] and not links[one, SERVED]:  # an empty route may not end
            return False
        comparable = (
            not quantum
            or surplus < SLACK
            or (quantum < np.inf and abs(surplus / quantum - round(surplus / quantum)) < 1e-9)
        )
        return mode == QUICK or (comparable and not links[one, BARRED] & ~links[other, BARRED])
    saving, margin = values[other, COST] - values[one, COST], 1e-4 * values[other, COST] + 1
    better = saving > -1e-9 and values[one, REVENUE] >= values[other, REVENUE] - 1e-9
    if links[one, SERVED] != links[other, SERVED] or (quantum and surplus > SLACK):
        return False
    return (better or (truck.cost_first and saving > margin)) and _fewer_slots(links, one, other)


@jit
def _fewer_slots(links: Ints, one: int, other: int) -> bool:
    """Whether the other label holds every contested step that this one holds. Both run backwards."""
    mine, theirs = links[one, SLOTS], links[other, SLOTS]
    while mine >= 0:
        while theirs >= 0 and links[theirs, STEP] > links[mine, STEP]:
            theirs = links[links[theirs, PARENT], SLOTS]
        if (
            theirs < 0
            or links[theirs, STEP] != links[mine, STEP]
            or links[theirs, NODE] != links[mine, NODE]
        ):
            return False
        mine = links[links[mine, PARENT], SLOTS]
    return True


@jit
def rest_by_set(km: Floats, per_km: float, reward: Floats, customers: int) -> Floats:
    """Held and Karp's recursion for the best way home by any of a set of customers. Unlike the
    bounds by time, it never counts a customer who is served already."""
    rest = np.empty((len(km), 1 << customers))
    for left in range(1 << customers):
        for node in range(len(km)):
            least = per_km * km[node, 0]
            for bit in range(customers):
                if left >> bit & 1:
                    onward = (
                        per_km * km[node, bit + 1]
                        - reward[bit + 1]
                        + rest[bit + 1, left ^ (1 << bit)]
                    )
                    least = min(least, onward)
            rest[node, left] = least
    return rest
