"""One truck's routes by labelling (Algorithm 2)."""

import heapq

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf, now
from chargeplan.studies.fleet_game.methods.routing.dominance import beaten
from chargeplan.studies.fleet_game.methods.routing.labels import (
    BARRED,
    BATTERY,
    COST,
    DEAD,
    LIST,
    LOAD,
    MARKS,
    NODE,
    OFFERS,
    PARENT,
    REDUCED,
    REVENUE,
    SERVED,
    SLACK,
    SLOTS,
    STEP,
    TIME,
    Graph,
    Rest,
    Truck,
)


@jit
def label(
    graph: Graph, truck: Truck, rest: Rest, mode: int, below: float, most: int, seconds: float
) -> tuple[Floats, Ints, Ints, bool]:
    """The labels' resources and links; those that end at the depot for less than `below`; and
    whether the search was exhaustive within `most` labels and the time."""
    values, links = np.zeros((1024, OFFERS + len(truck.prices))), np.empty((1024, 9), np.int64)
    values[0, :OFFERS] = graph.opens, 0.0, truck.battery, truck.fixed, 0.0, 0.0
    links[0] = 0, -1, -1, 0, truck.barred, -1, 0, -1, 0
    count, heap, ends, buckets = 1, [(0.0, 0)], [0][:0], {0: -1}
    usable = np.array([row.min() < np.inf for row in truck.slot], np.bool_)
    # More charge is better only if the surplus can stand in for whole steps that cost something.
    sizes = graph.step_kwh[usable]
    quantum = (
        0.0
        if not len(sizes) or len(truck.prices)
        else sizes[0]
        if sizes.min() == sizes.max() and truck.slot.min() >= 0
        else np.inf
    )
    deadline = now() + seconds
    while heap and count < most and now() < deadline:
        _, old = heapq.heappop(heap)
        if links[old, DEAD]:
            continue
        node, cheapest, lowest = links[old, NODE], np.inf, 0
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
                slot, rank = (
                    truck.slot[station, step],
                    truck.rank[station, step] if len(truck.prices) else 0,
                )
                needless = slot >= cheapest and rank >= lowest
                if slot == np.inf or (needless and not (mode == LIST and truck.contested[station])):
                    continue
                if not needless:
                    cheapest, lowest = slot, rank
                if not _charge(graph, truck, values, links, old, count, step):
                    break
                if (
                    len(truck.prices)
                    and values[count, OFFERS + rank] < values[old, OFFERS + rank] + SLACK
                ):
                    continue  # the battery has no room for more at this price
            if links[count, NODE] == 0:
                if values[count, REDUCED] < below and not beaten(
                    truck, values, links, count, buckets, mode, 0.0
                ):
                    ends.append(count)
                    count += 1
            elif _least(
                graph, rest, values[count], links[count, NODE], links[count, BARRED]
            ) < below and not beaten(truck, values, links, count, buckets, mode, quantum):
                heapq.heappush(heap, (values[count, TIME], count))
                count += 1
    finished = np.array(ends, np.int64)
    return values[:count], links[:count], finished[links[finished, DEAD] == 0], len(heap) == 0


@leaf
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
    if late or load > truck.capacity + SLACK:
        return False
    reduced = values[old, REDUCED] + km * truck.per_km - truck.reward[node]
    values[new, :OFFERS] = (
        leaves,
        load,
        battery,
        reduced,
        values[old, COST] + km * truck.true_per_km,
        values[old, REVENUE],
    )
    for rank in range(len(truck.prices)):
        bought = min(values[old, OFFERS + rank], max(-values[new, BATTERY], 0.0))
        values[new, OFFERS + rank] = values[old, OFFERS + rank] - bought if node else 0.0
        values[new, BATTERY] += bought
        for account in range(3):
            values[new, REDUCED + account] += bought * truck.prices[rank, account]
    if values[new, BATTERY] < -SLACK:
        return False
    barred = links[old, BARRED] | bit
    # Those out of reach count as served (Feillet et al.).
    for other in range(1, graph.customers + 1):
        if (
            leaves + graph.soonest[node, other] > graph.latest[other] + SLACK
            or load + graph.demand[other] > truck.capacity + SLACK
        ):
            barred |= 1 << other
    slots, marks = links[old, SLOTS], links[old, MARKS]
    links[new] = node, -1, old, links[old, SERVED] | bit, barred, -1, 0, slots, marks
    if node == 0:
        values[new, TIME] = values[new, BATTERY] = 0.0
    return True


@leaf
def _charge(
    graph: Graph, truck: Truck, values: Floats, links: Ints, old: int, new: int, step: int
) -> bool:
    node = links[old, NODE]
    station = node - graph.customers - 1
    for column in range(values.shape[1]):
        values[new, column] = values[old, column]
    for column in range(links.shape[1]):
        links[new, column] = links[old, column]
    values[new, TIME] = (step + 1) * graph.step
    if len(truck.prices):
        values[new, OFFERS + truck.rank[station, step]] += graph.step_kwh[station]
        room = truck.battery - values[new, BATTERY]
        for offer in range(OFFERS, values.shape[1]):
            values[new, offer] = max(min(values[new, offer], room), 0.0)
            room -= values[new, offer]
    else:
        values[new, BATTERY] += graph.step_kwh[station]
    values[new, REDUCED] += truck.slot[station, step]
    values[new, COST] += truck.true_slot[station, step]
    values[new, REVENUE] += truck.revenue[station]
    links[new, STEP], links[new, PARENT] = step, old
    if truck.contested[station]:
        links[new, SLOTS] = new
        links[new, MARKS] |= 1 << (step + 23 * station) % 63
    in_time = values[new, TIME] + graph.soonest[node, 0] <= graph.horizon + SLACK
    return bool(in_time and values[new, BATTERY] <= truck.battery + SLACK)


@leaf
def _least(graph: Graph, rest: Rest, label: Floats, node: int, barred: int) -> float:
    cell = min(
        int(max(label[TIME] - SLACK, 0) / graph.horizon * rest.table.shape[2]),
        rest.table.shape[2] - 1,
    )
    sets = rest.by_set.shape[1]
    least = rest.by_set[node, ~(barred >> 1) & (sets - 1)] if sets else -np.inf
    for bound in range(len(rest.per_kwh)):
        least = max(least, rest.table[bound, node, cell] - rest.per_kwh[bound] * label[BATTERY])
    return label[REDUCED] + least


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
