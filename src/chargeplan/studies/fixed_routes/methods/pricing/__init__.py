"""One truck's cheapest schedules, given prices for the sites and the chargers' time steps.

A best-first search adds one charge at a time: first its leg, site and kind, then the window of
steps that it may hold. For each such chain a tiny linear program finds the best charging and
waiting times, so that lengths are continuous and the search's bound holds for them all.
"""

import heapq

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit, now
from chargeplan.studies.fixed_routes.methods.pricing.chains import (
    FIRST,
    KIND,
    LAST,
    LEG,
    OF_NIGHT,
    SITE,
    Prices,
    fee,
    most_reach,
    room_for,
    time_chain,
)
from chargeplan.studies.fixed_routes.methods.pricing.dominance import dominated, on_legs, witness
from chargeplan.studies.fixed_routes.methods.pricing.look_ahead import (
    cell_of,
    look_ahead,
    next_visits,
)
from chargeplan.studies.fixed_routes.methods.pricing.windows import windows
from chargeplan.studies.fixed_routes.problem import Charge, Fleet, Schedule
from chargeplan.studies.fixed_routes.routes import Route

OPEN_END = 1_000_000  # the last step of a window that is not chosen yet
LEAST_KM = 1e-5  # what a charge must gain beyond its own detour, or it is better left out


def cheapest(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    clock: Clock,
    below: float,
    most: int = 1,
    work: int = 200_000,
    every: bool = False,
) -> tuple[list[Schedule], float]:
    """Up to `most` schedules whose priced cost is `below`, and a lower bound on all priced costs.

    With `every` it lists all that no other beats in cost and steps held, and the bound is on those
    not listed. `work` is the most linear programs to solve. The bound also holds when time ends.
    """
    rows, bound = _search(route, fleet, prices, below, most, work, every, clock.left)
    charges: dict[tuple[int, float], list[Charge]] = {}
    for number, cost, leg, site, kind, start, end in rows:
        chain = charges.setdefault((number, cost), [])
        chain += [Charge(leg, site, kind, start, end)] if leg >= 0 else []
    return [Schedule.on(route, cost, tuple(chain)) for (_, cost), chain in charges.items()], bound


@jit
def _search(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    below: float,
    most: int,
    work: int,
    every: bool,
    seconds: float,
) -> tuple[list[tuple[int, float, int, int, int, float, float]], float]:
    deadline, ahead = now() + seconds, look_ahead(route, fleet, prices)
    deepest = min(len(route.km), 24)
    chain, times = np.empty((deepest + 1, 5), np.int64), np.empty((deepest + 1, 2))
    tableau = room_for(deepest + 1)
    links, parent, paid = [(-1, 0, 0, 0, 0)], [-1], [0.0]
    found = [(0, 0.0, 0, 0, 0, 0.0, 0.0)][:0]
    witnesses = [(0, 0, 0, 0.0, 0.0, 0.0)][:0]
    heap, best, listed, unexplored = [(0.0, 0, False)], np.inf, 0, below
    while heap and heap[0][0] < below and listed < most and work > 0 and now() < deadline:
        bound, newest, finished = heapq.heappop(heap)
        node = -newest  # among equal bounds the newest goes first, which reaches an end soonest
        count = _unwind(links, parent, node, chain)
        prefix = chain[:count]
        if finished:
            cost = time_chain(route, fleet, prefix, 0.0, times, tableau, LEAST_KM)
            found.append((listed, cost, -1, 0, 0, 0.0, 0.0))
            for at in range(count):
                found.append(
                    (
                        listed,
                        cost,
                        prefix[at, LEG],
                        prefix[at, SITE],
                        prefix[at, KIND],
                        times[at, 0],
                        times[at, 1],
                    )
                )
            best, listed = min(best, bound), listed + 1
            work = work if every else min(work, 60 * most)  # the best is known; the rest is a bonus
            continue
        work -= 1
        if count and not every and dominated(route, fleet, prices, prefix, paid[node], witnesses):
            continue
        if count and prefix[-1, FIRST] < 0:
            for first, last, price in windows(
                route, fleet, prices, prefix, below - paid[node], below - bound, every
            ):
                prefix[-1, FIRST], prefix[-1, LAST] = first, last
                onward = ahead.rest[
                    prefix[-1, LEG] + 1, cell_of(ahead, most_reach(route, fleet, prefix))
                ]
                cost = time_chain(route, fleet, prefix, ahead.km_cost, times, tableau, LEAST_KM)
                value, work = max(bound, paid[node] + onward + cost) + price, work - 1
                if value < below:
                    links.append((prefix[-1, LEG], prefix[-1, SITE], prefix[-1, KIND], first, last))
                    parent.append(parent[node])
                    paid.append(paid[node] + price)
                    heapq.heappush(heap, (value, 1 - len(links), False))
            continue
        complete = paid[node] + time_chain(route, fleet, prefix, 0.0, times, tableau, LEAST_KM)
        if complete < below:
            heapq.heappush(heap, (complete - 1e-8, -node, True))
            below = complete + 1e-9 if most == 1 else below
        if count == deepest < len(route.km):
            unexplored = min(unexplored, bound)
        so_far = paid[node] + time_chain(
            route, fleet, prefix, ahead.km_cost + 1e-9, times, tableau, LEAST_KM
        )
        if so_far < np.inf and on_legs(route, prefix):
            witnesses.append(witness(route, fleet, prefix, times, paid[node]))
        for leg, site, kind, value in next_visits(
            route, fleet, prices, ahead, prefix, paid[node], so_far, below
        ):
            if count < deepest:
                links.append((leg, site, kind, -1, OPEN_END))
                parent.append(node)
                paid.append(paid[node] + fee(prices, prefix, site, kind))
                if route.night and leg + 1 == len(route.km):
                    paid[-1] += prices.visit[OF_NIGHT, site, kind]
                heapq.heappush(heap, (max(value, bound), 1 - len(links), False))
        work -= 10
    rest = min(heap[0][0], unexplored) if heap else unexplored
    return found, rest if every else min(best, rest)


@jit
def _unwind(
    links: list[tuple[int, int, int, int, int]], parent: list[int], node: int, chain: Ints
) -> int:
    count, at = 0, node
    while at:
        count, at = count + 1, parent[at]
    for place in range(count - 1, -1, -1):
        chain[place], node = links[node], parent[node]
    return count
