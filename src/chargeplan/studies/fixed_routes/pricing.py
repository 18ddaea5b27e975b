"""One truck's cheapest schedules, given prices for the sites and the chargers' time steps.

A best-first search adds one charge at a time: first its gap, site and kind, then the window of
steps that it may hold. For each such chain a tiny linear program finds the best charging and
waiting times, so that lengths are continuous and the search's bound holds for them all.

The search, its look-ahead and the linear program share this file because they are compiled together.
"""

import heapq
from typing import NamedTuple

import numpy as np

from chargeplan.arrays import Floats, Ints
from chargeplan.compiled import jit
from chargeplan.studies.fixed_routes.problem import Charge, Fleet, Route, Schedule

GAP, SITE, KIND, FIRST, LAST = range(5)  # a link of a chain; FIRST is -1 until it has a window
CELLS = 100  # in a full battery
OPEN_END = 1_000_000
LEAST_KM = 1e-5  # what a charge must gain beyond its own detour, or it is better left out


class Prices(NamedTuple):
    """None is negative, and an infinite one forbids."""

    visit: Floats  # [gap, site, kind]
    step: Floats  # [site, kind, step of the day]


class Ahead(NamedTuple):
    """Lower bounds on what the later visits cost, beyond their km at the cheapest price."""

    km_cost: float  # that price, with the time
    extra: Floats  # [kind]: what a km costs more
    width: float  # of a cell, in km
    rest: Floats  # [gap, cell of the truck's reach along the route]
    by_visit: np.ndarray  # [gap, site, kind, cell counted from the gap], if that visit is next


def cheapest(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    below: float,
    most: int = 1,
    work: int = 200_000,
    every: bool = False,
) -> tuple[list[Schedule], float]:
    """Up to `most` schedules whose priced cost is `below`, and a lower bound on all priced costs.

    With `every` it lists all that no other beats in cost and steps held, and the bound is on those
    not listed. `work` is the most linear programs to solve.
    """
    rows, bound = _search(route, fleet, prices, below, most, work, every)
    charges: dict[tuple[int, float], list[Charge]] = {}
    for number, cost, gap, site, kind, start, end in rows:
        chain = charges.setdefault((number, cost), [])
        chain += [Charge(gap, site, kind, start, end)] if gap >= 0 else []
    return [Schedule(cost, tuple(chain)) for (_, cost), chain in charges.items()], bound


def timed(route: Route, fleet: Fleet, chain: Ints) -> Schedule | None:
    """The best times for a chain of charges, each within its window."""
    times = np.empty((len(chain), 2))
    cost = _time_chain(
        route, fleet, chain, 0.0, times, np.empty((5 * len(chain) + 3, 2 * len(chain) + 2)), 0.0
    )
    charges = (Charge(*link[:FIRST], *span) for link, span in zip(chain.tolist(), times.tolist()))
    return Schedule(cost, tuple(charges)) if cost < np.inf else None


@jit
def _search(
    route: Route, fleet: Fleet, prices: Prices, below: float, most: int, work: int, every: bool
) -> tuple[list[tuple[int, float, int, int, int, float, float]], float]:
    ahead = _look_ahead(route, fleet, prices)
    deepest = min(len(route.km), 24)
    chain, times = np.empty((deepest + 1, 5), np.int64), np.empty((deepest + 1, 2))
    tableau = np.empty((5 * deepest + 8, 2 * deepest + 4))
    links, parent, paid = [(-1, 0, 0, 0, 0)], [-1], [0.0]
    found = [(0, 0.0, 0, 0, 0, 0.0, 0.0)][:0]
    witnesses = [(0, 0.0, 0.0, 0.0)][:0]
    heap, best, listed, unexplored = [(0.0, 0, False)], np.inf, 0, below
    while heap and heap[0][0] < below and listed < most and work > 0:
        bound, newest, finished = heapq.heappop(heap)
        node = -newest  # among equal bounds the newest goes first, which reaches an end soonest
        count = _unwind(links, parent, node, chain)
        own = chain[:count]
        if finished:
            cost = _time_chain(route, fleet, own, 0.0, times, tableau, LEAST_KM)
            found.append((listed, cost, -1, 0, 0, 0.0, 0.0))
            for at in range(count):
                found.append(
                    (
                        listed,
                        cost,
                        own[at, GAP],
                        own[at, SITE],
                        own[at, KIND],
                        times[at, 0],
                        times[at, 1],
                    )
                )
            best, listed = min(best, bound), listed + 1
            work = work if every else min(work, 60 * most)  # the best is known; the rest is a bonus
            continue
        work -= 1
        if count and not every and _dominated(route, fleet, own, paid[node], witnesses):
            continue
        if count and own[-1, FIRST] < 0:
            for first, last, price in _windows(
                route, fleet, prices, own, below - paid[node], below - bound, every
            ):
                own[-1, FIRST], own[-1, LAST] = first, last
                onward = ahead.rest[own[-1, GAP] + 1, _cell(ahead, _most_reach(route, fleet, own))]
                cost = _time_chain(route, fleet, own, ahead.km_cost, times, tableau, LEAST_KM)
                value, work = max(bound, paid[node] + onward + cost) + price, work - 1
                if value < below:
                    links.append((own[-1, GAP], own[-1, SITE], own[-1, KIND], first, last))
                    parent.append(parent[node])
                    paid.append(paid[node] + price)
                    heapq.heappush(heap, (value, 1 - len(links), False))
            continue
        complete = paid[node] + _time_chain(route, fleet, own, 0.0, times, tableau, LEAST_KM)
        if complete < below:
            heapq.heappush(heap, (complete - 1e-8, -node, True))
            below = complete + 1e-9 if most == 1 else below
        if count == deepest < len(route.km):
            unexplored = min(unexplored, bound)
        so_far = paid[node] + _time_chain(
            route, fleet, own, ahead.km_cost + 1e-9, times, tableau, LEAST_KM
        )
        witnesses.append(_witness(route, fleet, own, times, paid[node]))
        for gap, site, kind, value in _next_visits(
            route, fleet, ahead, own, paid[node], so_far, below
        ):
            if count < deepest:
                links.append((gap, site, kind, -1, OPEN_END))
                parent.append(node)
                paid.append(paid[node] + prices.visit[gap, site, kind])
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


@jit
def _look_ahead(route: Route, fleet: Fleet, prices: Prices) -> Ahead:
    """Dynamic programming over the truck's reach, rounded up to cells and without the clock."""
    gaps, sites, kinds = prices.visit.shape
    usable = np.array([prices.visit[:, :, kind].min() < np.inf for kind in range(kinds)])
    km_cost = np.where(usable, fleet.minute_cost / fleet.rate, 1e6).min() + 1e-12
    extra, width = np.maximum(fleet.minute_cost / fleet.rate - km_cost, 0), fleet.full / CELLS
    cells = int((route.length + fleet.full) / width) + 3
    rest = np.full((gaps + 1, cells), np.inf)
    rest[gaps, int(np.ceil((route.length + fleet.end - 1e-7) / width)) :] = 0
    by_visit = np.full((gaps, sites, kinds, CELLS + 3), np.inf, np.float32)
    for gap in range(gaps - 1, -1, -1):
        after, here, base = rest[gap + 1], rest[gap], int(route.km[gap] / width)
        here[:] = after
        for site in np.flatnonzero(route.detour[gap] <= route.spare_minutes * fleet.km_per_minute):
            detour, there = route.detour[gap, site], route.km[gap] + route.out[gap, site]
            lowest = int(np.ceil((there - 1e-7) / width))
            highest = min(int(np.ceil((there - detour + fleet.full) / width)), cells - 1)
            for kind in range(kinds):
                fee = prices.visit[gap, site, kind] + detour * (
                    km_cost + fleet.time_value / fleet.km_per_minute
                )
                topped_up, own = np.inf, by_visit[gap, site, kind]
                for cell in range(highest, lowest - 1 if fee < np.inf else highest, -1):
                    value = fee + extra[kind] * detour + min(after[cell], topped_up)
                    here[cell] = min(here[cell], value)
                    if cell - base < len(own):
                        own[cell - base] = value * (
                            1 - 1e-6
                        )  # so that single precision rounds down
                    topped_up = min(after[cell], topped_up + extra[kind] * width)
                for cell in range(1, len(own)):  # a truck that could come with more may charge less
                    own[cell] = min(own[cell], own[cell - 1])
        for cell in range(1, cells):
            here[cell] = min(here[cell], here[cell - 1])
    return Ahead(km_cost, extra, width, rest, by_visit)


@jit
def _cell(ahead: Ahead, reach: float) -> int:
    return min(max(int(np.ceil(reach / ahead.width)), 0), ahead.rest.shape[1] - 1)


@jit
def _most_reach(route: Route, fleet: Fleet, chain: Ints) -> float:
    """How far along the route the chain's charges could take the truck at most."""
    reach = fleet.start
    for link in chain:
        gap, site, kind, first, last = link[GAP], link[SITE], link[KIND], link[FIRST], link[LAST]
        there = route.km[gap] + route.out[gap, site]
        minutes = (last + 1) * fleet.step - max(
            first * fleet.step, route.minute[gap] + route.out[gap, site] / fleet.km_per_minute
        )
        reach = (
            min(reach + minutes * fleet.rate[kind], there + fleet.full) - route.detour[gap, site]
        )
    return reach


@jit
def _next_visits(
    route: Route, fleet: Fleet, ahead: Ahead, chain: Ints, paid: float, so_far: float, below: float
) -> list[tuple[int, int, int, float]]:
    """The visits that may follow, each with a bound. Reach beyond what the cheapest kind of charger
    gave the chain is paid for at its dearer kinds' price."""
    cheap, slope = len(chain), np.inf
    while cheap and ahead.extra[chain[cheap - 1, KIND]] > 0:
        cheap, slope = cheap - 1, min(slope, ahead.extra[chain[cheap - 1, KIND]])
    top, free = (
        _cell(ahead, _most_reach(route, fleet, chain)),
        _cell(ahead, _most_reach(route, fleet, chain[:cheap])),
    )
    plain = paid + ahead.km_cost * (route.length + fleet.end - fleet.start)
    for link in chain:
        plain += route.detour[link[GAP], link[SITE]] * (
            ahead.km_cost + fleet.time_value / fleet.km_per_minute
        )
    visits, by_visit = [(0, 0, 0, 0.0)][:0], ahead.by_visit
    for gap in range(chain[-1, GAP] + 1 if len(chain) else 0, len(route.km)):
        base = int(route.km[gap] / ahead.width)
        highest = min(top - base, by_visit.shape[3] - 1)
        for site in range(by_visit.shape[1] if highest >= 0 else 0):
            for kind in range(by_visit.shape[2]):
                least, shaped = np.inf, np.inf
                for cell in range(highest, max(min(free - base, highest) - 2, -1), -1):
                    rest = float(by_visit[gap, site, kind, cell])
                    least = min(least, rest)
                    shaped = min(
                        shaped,
                        rest
                        + (
                            slope * ahead.width * (cell + base - free - 1)
                            if cell + base > free + 1
                            else 0.0
                        ),
                    )
                    if so_far + least >= below and least < np.inf:
                        break
                value = max(so_far + least, plain + shaped)
                if value < below:
                    visits.append((gap, site, kind, value))
    return visits


@jit
def _witness(
    route: Route, fleet: Fleet, chain: Ints, times: Floats, paid: float
) -> tuple[int, float, float, float]:
    """A state that a chain really attains: its last gap, its reach, and its delay and spending,
    each less the least that so much reach is worth."""
    reach, delay, spent = fleet.start, 0.0, paid
    for at, link in enumerate(chain):
        gap, site, kind = link[GAP], link[SITE], link[KIND]
        minutes = times[at, 1] - times[at, 0]
        reach += minutes * fleet.rate[kind] - route.detour[gap, site]
        spent += minutes * (fleet.minute_cost[kind] - fleet.time_value)
        delay = (
            times[at, 1]
            - route.minute[gap]
            + (route.detour[gap, site] - route.out[gap, site]) / fleet.km_per_minute
        )
    energy = ((fleet.minute_cost - fleet.time_value) / fleet.rate).min()
    return (
        chain[-1, GAP] if len(chain) else -1,
        reach,
        delay - reach / fleet.rate.max(),
        spent - energy * reach,
    )


@jit
def _dominated(
    route: Route,
    fleet: Fleet,
    chain: Ints,
    paid: float,
    witnesses: list[tuple[int, float, float, float]],
) -> bool:
    """Whether an earlier chain attains a state as good as this one could in any respect. It can
    then make the same later visits, charging less by what it has more."""
    detour, fastest = 0.0, fleet.rate.max()
    delay = -fleet.start / fastest
    for at, link in enumerate(chain):
        gap, site = link[GAP], link[SITE]
        waited = (
            link[FIRST] * fleet.step
            - route.minute[gap]
            - route.out[gap, site] / fleet.km_per_minute
        )
        delay = max(delay, waited - _most_reach(route, fleet, chain[:at]) / fastest)
        delay += route.detour[gap, site] * (1 / fleet.km_per_minute + 1 / fastest)
        detour += route.detour[gap, site]
    energy = ((fleet.minute_cost - fleet.time_value) / fleet.rate).min()
    reach = min(_most_reach(route, fleet, chain), route.length + fleet.end) - 1e-7
    spent = paid + energy * (detour - fleet.start) + 1e-7
    for its_gap, its_reach, its_delay, its_spent in witnesses:
        if (
            its_gap <= chain[-1, GAP]
            and its_reach >= reach
            and its_delay <= delay + 1e-7
            and its_spent <= spent
        ):
            return True
    return False


@jit
def _windows(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    chain: Ints,
    budget: float,
    spare: float,
    every: bool,
) -> list[tuple[int, int, float]]:
    """The windows for the last charge that cost less than `spare`, with their prices. A window
    takes in any free step beside it, unless `every` one is wanted."""
    gap, site, kind = chain[-1, GAP], chain[-1, SITE], chain[-1, KIND]
    price, step = prices.step[site, kind], fleet.step
    undelayed = route.minute[gap] + route.out[gap, site] / fleet.km_per_minute
    earliest, latest = undelayed, undelayed
    for link in chain[:-1]:
        base = route.minute[link[GAP]] + route.out[link[GAP], link[SITE]] / fleet.km_per_minute
        back = route.detour[link[GAP], link[SITE]] / fleet.km_per_minute
        earliest = max(earliest, undelayed + link[FIRST] * step - base) + back
        latest = (
            max(latest, undelayed + link[FIRST] * step - base) + fleet.full / fleet.rate[link[KIND]]
        )
        latest = min(latest, undelayed + (link[LAST] + 1) * step - base) + back
    windows = [(0, 0, 0.0)][:0]
    soonest, final = int(earliest // step), int((undelayed + route.spare_minutes) // step)
    energy = ((fleet.minute_cost - fleet.time_value) / fleet.rate).min() * max(
        route.length + fleet.end - fleet.start, 0.0
    )
    for first in range(soonest, final + 1):
        waited = fleet.time_value * max(first * step - latest, 0.0)
        if waited >= spare or fleet.time_value * (first * step - undelayed) + energy >= budget:
            break
        if first > soonest and not every and price[(first - 1) % len(price)] == 0:
            continue
        total, full = 0.0, max(first * step, latest) + fleet.full / fleet.rate[kind]
        for last in range(first, final + 1):
            total += price[last % len(price)]
            if total + waited >= spare:
                break
            ends = last == final or (last + 1) * step >= full
            if ends or every or price[(last + 1) % len(price)] > 0:
                windows.append((first, last, total))
            if ends:
                break
    return windows


@jit
def _time_chain(
    route: Route,
    fleet: Fleet,
    chain: Ints,
    km_cost: float,
    times: Floats,
    tableau: Floats,
    least_km: float,
) -> float:
    """The least cost of a chain, whose start and end times go into `times`. With a `km_cost`,
    later charges may add any range at that cost.

    The columns are each charge's wait and length, then the later range. Each row of the tableau
    is a slack that must not be negative, and ends in its constant; row 0 is the cost.
    """
    count = len(chain)
    width, height = 2 * count + 2, 5 * count + 3
    tableau[:height, :width] = 0
    late, constant, detours = 2 * count, 2 * count + 1, 0.0
    for at in range(count):
        gap, site, kind, row = chain[at, GAP], chain[at, SITE], chain[at, KIND], 3 + 5 * at
        left = fleet.start - route.km[gap] - detours - route.out[gap, site]
        times[at, 0] = route.minute[gap] + (detours + route.out[gap, site]) / fleet.km_per_minute
        for before in range(at + 1):
            rate, earlier = fleet.rate[chain[before, KIND]], before < at
            tableau[row, 2 * before + 1] = rate * earlier  # arrives with something left
            tableau[row + 1, 2 * before + 1] = -rate  # does not overfill
            tableau[row + 2, 2 * before], tableau[row + 2, 2 * before + 1] = 1, earlier
            tableau[row + 3, 2 * before] = tableau[row + 3, 2 * before + 1] = -1
        tableau[row, constant], tableau[row + 1, constant] = left, fleet.full - left
        tableau[row + 2, constant] = times[at, 0] - chain[at, FIRST] * fleet.step
        tableau[row + 3, constant] = (chain[at, LAST] + 1) * fleet.step - times[at, 0]
        tableau[row + 4, 2 * at + 1] = tableau[1, 2 * at + 1] = fleet.rate[kind]
        tableau[row + 4, constant] = -(route.detour[gap, site] + least_km) * (least_km > 0)
        tableau[0, 2 * at], tableau[0, 2 * at + 1] = (
            fleet.time_value + 1e-11,
            fleet.minute_cost[kind] + 1e-11,
        )
        tableau[2, 2 * at] = tableau[2, 2 * at + 1] = -1
        detours += route.detour[gap, site]
    tableau[0, late], tableau[0, constant] = (
        km_cost,
        fleet.time_value * detours / fleet.km_per_minute,
    )
    tableau[1, late], tableau[1, constant] = (
        km_cost > 0,
        fleet.start - route.length - detours - fleet.end,
    )
    tableau[2, late], tableau[2, constant] = (
        -1 / fleet.rate.max(),
        route.spare_minutes - detours / fleet.km_per_minute,
    )
    values = _dual_simplex(tableau, height, width)
    if not len(values):
        return np.inf
    delay = 0.0
    for at in range(count):
        times[at, 0] += delay + values[2 * at]
        times[at, 1] = times[at, 0] + values[2 * at + 1]
        delay += values[2 * at] + values[2 * at + 1]
    return tableau[0, constant]


@jit
def _dual_simplex(tableau: Floats, height: int, width: int) -> Floats:
    """The columns' values, or none if infeasible. No cost is negative, so zero is a dual start."""
    constant = width - 1
    name = np.arange(height + width)  # of each column's variable, and after them of each row's
    for _ in range(20 * height):
        row = 1
        for other in range(2, height):
            row = other if tableau[other, constant] < tableau[row, constant] else row
        if tableau[row, constant] > -1e-8:
            values = np.zeros(width)
            for at in range(1, height):
                if name[width + at] < width:
                    values[name[width + at]] = max(tableau[at, constant], 0.0)
            return values
        column, ratio = -1, np.inf
        for other in range(constant):
            if tableau[row, other] > 1e-9 and tableau[0, other] / tableau[row, other] < ratio:
                column, ratio = other, tableau[0, other] / tableau[row, other]
        if column < 0:
            return np.empty(0)
        pivot = tableau[row, column]
        tableau[row, column] = -1.0
        for at in range(width):
            tableau[row, at] /= -pivot
        for other in range(height):
            factor = tableau[other, column]
            if other != row and factor != 0:
                tableau[other, column] = 0.0
                for at in range(width):
                    tableau[other, at] += factor * tableau[row, at]
        name[column], name[width + row] = name[width + row], name[column]
    raise RuntimeError("A charging schedule's linear program did not end.")
