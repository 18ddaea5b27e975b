"""For each trip, the sets of sites of which every route must use one.

Put the sites in the order of their distance from the origin, and draw a line anywhere. The last stop
before a route first crosses that line lies before it, and can reach beyond it. Each site does so for a
range of lines, so a sum over all of a site's covers is the difference of two running sums.
"""

from typing import Any, NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.core.sorting import argsort
from chargeplan.network.routing import Legs
from chargeplan.siting.hours.choices import ways_in_time
from chargeplan.solver.outcome import TooLarge
from chargeplan.studies.programme.problem import Problem

MAX_PAIRS = 150_000_000
NIGHT_HOURS = 1.0  # what a night counts as, so that its bids fit the prices of the fast stalls


class Covers(NamedTuple):
    """A trip has a pair for each stop that it could make. Its last cover is that of its energy."""

    first_pair: Ints  # [trip]
    stop: Ints  # [pair]
    kind: Ints  # [pair]: among others, alone or overnight
    low: Ints  # [pair]: its covers are these, among those of its trip
    high: Ints
    first_cover: Ints  # [trip]
    line: Floats  # [cover]: how far it is from the origin
    hours: Floats  # [trip, kind]: that such a stop takes at least
    gives: Floats  # [trip, kind]: the share of the trip's energy that comes with them
    charge_hours: Floats  # [trip]: that the longest charge among others takes beyond that
    part: Floats  # [trip]: the share of its energy that such a charge gives


def covers_of(problem: Problem, sites: Ints) -> Covers:
    """If only these sites can have stalls."""
    parts, shortest = [], []
    for legs, _, car in problem.drivers:
        left = legs.among(sites)
        if (size := _count(left)) > MAX_PAIRS:
            raise TooLarge(
                f"The trips have {size:,} possible stops, above the limit of {MAX_PAIRS:,}. Lower"
                " `detour`, or set `top_trips` or the network's `candidate_spacing`."
            )
        if legs.timing:
            ways = ways_in_time(legs.timing, problem.stops_at(sites))
        else:
            ways = _ways(left, sites, legs.ahead.take(sites, axis=1), size)
        parts.append(_covers(car.hours_per_km > 0, *ways))
        shortest.append(left.shortest - car.start + car.reserve)
    pairs, stop, kind, low, high, counts, line = (np.concatenate(each) for each in zip(*parts))
    first_pair, first_cover = np.r_[0, pairs.cumsum()], np.r_[0, counts.cumsum()]
    stays = _stays(problem, np.concatenate(shortest).clip(1e-9, 1e9))
    return Covers(first_pair, stop, kind, low, high, first_cover, line, *stays)


def _stays(problem: Problem, needed: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The last four fields of the covers, for trips that must charge so many km."""
    cars = np.array([(car.hours, car.hours_per_km, car.range) for car in problem.cars])
    (hours, per_km, full), none = cars[problem.vehicle].T, np.zeros(len(needed))
    most = np.minimum(full, needed)
    stays = np.c_[hours, hours + per_km * most, none + NIGHT_HOURS]
    return stays, np.c_[none, most / needed, most / needed], per_km * most, most / needed


@jit
def _count(legs: Legs) -> int:
    count = 0
    for trip, longest in enumerate(legs.longest):
        ahead, behind = legs.ahead[legs.origin[trip]], legs.behind[legs.destination[trip]]
        for site in range(len(ahead)):
            count += ahead[site] + behind[site] <= longest * (1 + 1e-12)
    return count


@jit
def _ways(legs: Legs, sites: Ints, km: Floats, size: int) -> tuple[Any, ...]:
    """As `ways_in_time`, where only the range counts."""
    stop, reach = np.empty(size, np.uint16), np.empty(size, np.uint16)
    line, at = np.empty(size, np.float32), 0
    counts, first = np.zeros(len(legs.origin), np.int64), np.zeros(len(legs.origin), np.int64)
    orders = [argsort(row) for row in km]
    for trip, origin in enumerate(legs.origin):
        way = legs.ahead[origin] + legs.behind[legs.destination[trip]]
        near = orders[origin][way[orders[origin]] <= legs.longest[trip] * (1 + 1e-12)]
        counts[trip], first[trip] = len(near), _reaches(legs, trip, near, reach[at:])
        for site in near:
            stop[at], line[at], at = sites[site], km[origin, site], at + 1
    return counts, first, stop, np.zeros(size, np.uint8), line, reach


@jit
def _covers(
    idle_too: bool, near: Ints, first: Ints, stop: Ints, kind: Ints, far: Floats, reach: Ints
) -> tuple[Any, ...]:
    """The pairs and covers of each trip. A stop in no cover is kept only if it is `idle_too`."""
    low, high = np.empty(len(stop), np.uint16), np.empty(len(stop), np.uint16)
    pairs, counts = np.zeros(len(near), np.int64), np.zeros(len(near), np.int64)
    line, pair, cover, begin = np.empty(len(stop) + len(near), np.float32), 0, 0, 0
    for trip, count in enumerate(near):
        if not count:
            continue
        own = reach[begin : begin + count].astype(np.int64)
        lines = _lines(own, first[trip])
        line[cover : cover + len(lines)], line[cover + len(lines)] = far[begin + lines], np.inf
        counts[trip], cover = len(lines) + 1, cover + len(lines) + 1
        lows, highs = np.searchsorted(lines, np.arange(count)), np.searchsorted(lines, own)
        for at in range(count):
            if idle_too or lows[at] < highs[at]:
                stop[pair], kind[pair] = stop[begin + at], kind[begin + at]
                low[pair], high[pair] = lows[at], max(lows[at], highs[at])
                pair, pairs[trip] = pair + 1, pairs[trip] + 1
        begin += count
    return pairs, stop[:pair], kind[:pair], low[:pair], high[:pair], counts, line[:cover]


@leaf
def _reaches(legs: Legs, trip: int, near: Ints, reach: np.ndarray) -> int:
    """Notes the farthest of the `near` sites that each can go on to, or one more if it can finish.
    Returns the farthest that can be the first stop."""
    origin, destination, longest = legs.origin[trip], legs.destination[trip], legs.longest[trip]
    behind, first = legs.behind[destination], 0
    for at, site in enumerate(near):
        left = longest * (1 + 1e-12) - legs.ahead[origin, site]
        if legs.start[origin, site] < np.inf:
            first = at
        reach[at] = len(near)
        if legs.finish[destination, site] > left:
            reach[at] -= 1
            while (
                reach[at] > at and legs.hop[site, near[reach[at]]] + behind[near[reach[at]]] > left
            ):
                reach[at] -= 1
    return first


@jit
def _lines(reach: Ints, first: int) -> Ints:
    """A line after each of these sites. The others' covers contain one of theirs."""
    ends = np.zeros(len(reach) + 1, np.bool_)
    for at, far in enumerate(reach):
        ends[far] |= far > at
    lines, count, shrunk = np.empty(len(reach), np.int64), 0, True
    for at in range(first, len(reach)):
        shrunk |= ends[at]
        if shrunk and (at + 1 == len(reach) or reach[at + 1] > at + 1):
            lines[count], count, shrunk = at, count + 1, False
    return lines[:count]


@jit
def carried(old: Covers, prices: Floats, new: Covers) -> Floats:
    """Each old cover's price, on the new one whose line is nearest."""
    moved = np.zeros((len(prices), len(new.line)))
    for trip in range(len(old.hours)):
        at, last = new.first_cover[trip], new.first_cover[trip + 1] - 1
        for cover in range(old.first_cover[trip], old.first_cover[trip + 1] if last > at else 0):
            line = old.line[cover]
            while at + 1 < last and abs(new.line[at + 1] - line) <= abs(new.line[at] - line):
                at += 1
            for period in range(len(prices)):
                moved[period, at if line < np.inf else last] += prices[period, cover]
    return moved
