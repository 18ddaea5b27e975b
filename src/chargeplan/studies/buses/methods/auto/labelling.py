"""A labelling algorithm for one block's cheapest schedule: where to split it, and where to charge.

A label is a cost and a battery's charge after a trip. Charges fall into levels that move with the
energy driven, so that driving never merges two labels. A relaxed search gives a level the least
cost and the most charge of its labels, which no schedule can beat. Else a level keeps one schedule.
"""

import math

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.buses.problem import DAY, EPS

TRIP_KWH, LINK_KWH, WAIT_KWH, LINK_COST, MAY_SPLIT = range(5)  # of a trip, and the link before it
PLACE, FROM, TO, PREMIUM = range(4)  # of a layover, before its deadhead or after it
LEAVES, OUT_KWH, OUT_COST, BACK, IN_KWH, IN_COST = range(6)  # of a trip and a depot
FULL, KNEE, FAST, SLOW = range(4)
UNIT, PLUG, MARGIN, SPLIT_COST, STOP_COST, RELAXED = range(6)  # the terms of a search
# A label, which is also a row of the answer. SIDE is the layover of its charge, or one of the two below.
COST, KWH, LEFT, PARENT, SIDE, START, MINUTES, PAID, LEFT_KWH, DEPOT, BACK_KWH = range(11)
NO_CHARGE, FRESH = -1, -2
# A depot's buses are counted twice. A bus is not ready from when it would have been full, had it
# stayed, until it is full again. One bus's spans never overlap in either count, so both need buses.
AWAY, NOT_READY = range(2)
POOL = 2  # how many such counts a depot has
DAYS = 4  # over which what a battery lacks has prices: three of the timetable, and the one before


@leaf
def _to_full(batteries: Floats, at: int, kwh: float) -> float:
    knee = batteries[at, KNEE]
    tapered = (batteries[at, FULL] - max(kwh, knee)) / batteries[at, SLOW]
    return max(knee - kwh, 0.0) / batteries[at, FAST] + tapered


@leaf
def _after(batteries: Floats, at: int, kwh: float, minutes: int) -> float:
    fast = min(max(batteries[at, KNEE] - kwh, 0.0) / batteries[at, FAST], minutes)
    gained = fast * batteries[at, FAST] + (minutes - fast) * batteries[at, SLOW]
    return min(kwh + gained, batteries[at, FULL])


@leaf
def _until(sums: Floats, row: int, minute: float) -> float:
    """A resource's prices, summed up to the first whole minute from this one."""
    whole = math.ceil(minute - EPS)
    return whole // DAY * sums[row, DAY] + sums[row, whole % DAY]


@leaf
def _worth(kwh_price: Floats, minute: float) -> float:
    return kwh_price[math.floor(minute + EPS) // (DAYS * DAY // len(kwh_price)) % len(kwh_price)]


@leaf
def _keeps(labels: Floats, level: int, cost: float, kwh: float, relaxed: bool) -> bool:
    """Whether the level takes this label's schedule."""
    old_cost, old_kwh = labels[level, COST], labels[level, KWH]
    better = cost < old_cost - EPS or (cost <= old_cost + EPS and kwh > old_kwh)
    if better:
        labels[level, COST], labels[level, KWH] = cost, kwh
    if relaxed:
        labels[level, KWH] = max(kwh, old_kwh)
    return better


@leaf
def _windows(price: Floats, layover: Floats, plug: int, best: Floats) -> int:
    """Fills `best` with the price and the start of the cheapest booking of each length."""
    place, first, last = int(layover[PLACE]), int(layover[FROM]), int(layover[TO])
    longest = min(last - first - plug, len(best) - 1)
    for minutes in range(1, longest + 1):
        total, best[minutes, 0] = 0.0, np.inf
        for minute in range(first, last):
            total += price[place, minute % DAY]
            start = minute + 1 - plug - minutes
            if start >= first:
                if total < best[minutes, 0] - EPS:
                    best[minutes, 0], best[minutes, 1] = total, start
                total -= price[place, start % DAY]
    return longest


@leaf
def _go_on(
    before: Floats,
    now: Floats,
    trip: Floats,
    layover: Floats,
    side: int,
    windows: Floats,
    batteries: Floats,
    terms: Floats,
    shift: float,
) -> None:
    """The same bus drives the next trip, after a charge of each length that `windows` prices."""
    link, least = trip[LINK_KWH], np.inf
    for parent in range(len(before) - 1, -1, -1):
        arrives = before[parent, KWH] - link * (side == 1)
        if before[parent, COST] >= least - EPS or arrives < -EPS:
            continue
        least = before[parent, COST]
        for minutes in range(side >= 0, len(windows)):
            charged = _after(batteries, 0, arrives, minutes)
            kwh = charged - link * (side != 1) - trip[WAIT_KWH] - trip[TRIP_KWH]
            paid = trip[LINK_COST] + (charged - arrives) * layover[PREMIUM]
            cost = least + paid + (windows[minutes, 0] + terms[STOP_COST] if minutes else 0.0)
            level = math.ceil((kwh + shift) / terms[UNIT] - 1e-6)
            if kwh >= -EPS and _keeps(now, level, cost, kwh, terms[RELAXED] > 0):
                now[level, LEFT], now[level, PARENT] = before[parent, LEFT], parent
                now[level, SIDE], now[level, PAID] = side, paid
                now[level, START], now[level, MINUTES] = windows[minutes, 1], minutes
            if charged >= batteries[0, FULL]:
                break


@leaf
def _come_out(
    now: Floats,
    so_far: float,
    used: float,
    end: Floats,
    sums: Floats,
    kwh_price: Floats,
    batteries: Floats,
    at: int,
    terms: Floats,
    shift: float,
) -> None:
    """Another bus comes from the depot for the trip, with any charge."""
    full, unit = batteries[at, FULL], terms[UNIT]
    fixed = so_far + end[OUT_COST] + terms[SPLIT_COST] - _until(sums, AWAY, end[LEAVES])
    worth = _worth(kwh_price, end[LEAVES])
    for level in range(math.ceil((full - used + shift) / unit - 1e-6) + 1):
        kwh = min(level * unit - shift, full - used)
        takes = used + (max((level - 1) * unit - shift, 0.0) if terms[RELAXED] else kwh)
        cost = fixed - _until(sums, NOT_READY, end[LEAVES] + _to_full(batteries, at, takes))
        if kwh >= -EPS and _keeps(
            now, level, cost - worth * (full - takes), kwh, terms[RELAXED] > 0
        ):
            now[level, LEFT], now[level, LEFT_KWH] = end[LEAVES], takes
            now[level, SIDE], now[level, PAID] = FRESH, end[OUT_COST]


@leaf
def _go_home(
    now: Floats,
    end: Floats,
    sums: Floats,
    kwh_price: Floats,
    batteries: Floats,
    at: int,
    terms: Floats,
) -> tuple[float, int]:
    """The least cost with the bus back at the depot, and the level that has it."""
    full = batteries[at, FULL]
    fixed = end[IN_COST] + _until(sums, AWAY, math.floor(end[BACK] + EPS))
    worth = _worth(kwh_price, end[BACK])
    best, best_level, least = np.inf, 0, np.inf
    for level in range(len(now) - 1, -1, -1):
        kwh = now[level, KWH] - end[IN_KWH]
        if kwh < -EPS or now[level, COST] >= least:
            continue
        filling = _to_full(batteries, at, kwh)
        full_by = math.ceil(end[BACK] - EPS) + terms[PLUG] + math.ceil(filling - EPS)
        if terms[RELAXED] or full_by <= now[level, LEFT] + DAY + EPS:
            least = now[level, COST]
            cost = (
                least
                + fixed
                + worth * (full - kwh)
                + _until(sums, NOT_READY, end[BACK] + filling + terms[MARGIN])
            )
            if cost < best - EPS:
                best, best_level = cost, level
    return best, best_level


@jit
def cheapest(
    trips: Floats,
    layovers: Floats,
    ends: Floats,
    batteries: Floats,
    terms: Floats,
    price: Floats,
    kwh_price: Floats,
    allowed: Flags,
    schedule: Floats,
) -> float:
    """Writes each trip's label to `schedule`, and returns the cost, which is infinite if there is none.

    `price` is by resource and minute: the terminals' chargers, and then each depot's two counts.
    `kwh_price` is for what a battery lacks, by depot and step.
    """
    depots, terminals, driven = len(kwh_price), len(allowed), 0.0
    labels = np.empty((len(trips), depots, int(batteries[0, FULL] / terms[UNIT]) + 3, DEPOT))
    windows = np.zeros((int(_to_full(batteries, 0, 0.0)) + 2, 2))
    sums = np.zeros((depots, POOL, DAY + 1))
    for depot in range(depots):
        for count in range(POOL):
            row, total = terminals + POOL * depot + count, 0.0
            for minute in range(DAY):
                total += price[row, minute]
                sums[depot, count, minute + 1] = total
    home = np.zeros((len(trips) + 1, 3))  # with every bus back: the cost, the last depot, its level
    for k in range(len(trips)):
        driven += trips[k, LINK_KWH] + trips[k, WAIT_KWH] + trips[k, TRIP_KWH]
        shift, home[k + 1, 0] = driven % terms[UNIT], np.inf
        for depot in range(depots):
            now, end, at = labels[k, depot], ends[k, depot], terminals + depot
            for level in range(len(now)):
                now[level, COST], now[level, KWH] = np.inf, -1.0
            for side in range(NO_CHARGE, 2 if k else NO_CHARGE):
                layover, longest = layovers[k, max(side, 0)], 0
                if side >= 0 and layover[PLACE] >= 0 and allowed[int(layover[PLACE])]:
                    longest = _windows(price, layover, int(terms[PLUG]), windows)
                if side < 0 or longest:
                    _go_on(
                        labels[k - 1, depot],
                        now,
                        trips[k],
                        layover,
                        side,
                        windows[: longest + 1],
                        batteries,
                        terms,
                        shift,
                    )
            used = end[OUT_KWH] + trips[k, TRIP_KWH]
            if home[k, 0] < np.inf and used <= batteries[0, FULL] + EPS:
                _come_out(
                    now,
                    home[k, 0],
                    used,
                    end,
                    sums[depot],
                    kwh_price[depot],
                    batteries,
                    at,
                    terms,
                    shift,
                )
            if k == len(trips) - 1 or trips[k + 1, MAY_SPLIT]:
                cost, level = _go_home(
                    now, end, sums[depot], kwh_price[depot], batteries, at, terms
                )
                if cost < home[k + 1, 0] - EPS:
                    home[k + 1, 0], home[k + 1, 1], home[k + 1, 2] = cost, depot, level
    if home[-1, 0] < np.inf:
        _trace(labels, home, ends, schedule)
    return home[-1, 0]


@leaf
def _trace(labels: Floats, home: Floats, ends: Floats, schedule: Floats) -> None:
    depot, level, returns = 0, 0, True
    for k in range(len(schedule) - 1, -1, -1):
        if returns:
            depot, level = int(home[k + 1, 1]), int(home[k + 1, 2])
        for field in range(DEPOT):
            schedule[k, field] = labels[k, depot, level, field]
        schedule[k, DEPOT], schedule[k, BACK_KWH] = depot, schedule[k, KWH] - ends[k, depot, IN_KWH]
        schedule[k, PAID] += ends[k, depot, IN_COST] * returns
        returns = schedule[k, SIDE] == FRESH
        level = 0 if returns else int(schedule[k, PARENT])


@leaf
def hold(
    spans: Ints,
    change: int,
    usage: Ints,
    room: Ints,
    history: Floats,
    penalty: Floats,
    price: Floats,
) -> None:
    """Books or frees spans of a resource, a start and an end, and prices the next to take them."""
    for at in range(len(spans)):
        resource, first, last = spans[at, 0], spans[at, 1], spans[at, 2]
        for each in range(min(first, last), max(first, last)):
            minute = each % DAY
            usage[resource, minute] += change if first < last else -change
            over = max(usage[resource, minute] + 1 - room[resource], 0)
            price[resource, minute] = history[resource, minute] + penalty[resource] * over
