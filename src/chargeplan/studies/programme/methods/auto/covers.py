"""For each trip, the sets of sites of which every route must use one.

Put the sites in the order of their distance from the origin, and draw a line anywhere. The last stop
before a route first crosses that line lies before it, and can reach beyond it. Each site does so for a
range of lines, so a sum over all of a site's covers is the difference of two running sums.
"""

from typing import Any, NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.network.routing import Legs
from chargeplan.solver.outcome import TooLarge
from chargeplan.studies.programme.problem import Problem

MAX_PAIRS = 150_000_000


class Covers(NamedTuple):
    """A trip has a pair for each site at which it could stop. Its last cover is that of its energy."""

    first_pair: Ints  # [trip]
    site: Ints  # [pair]
    low: Ints  # [pair]: its covers are these, among those of its trip
    high: Ints
    first_cover: Ints  # [trip]
    line: Floats  # [cover]: km from the origin
    hours: Floats  # [trip]: that any stop takes
    charge_hours: Floats  # [trip]: that its longest charge takes beyond that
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
        parts.append(_covers(left, legs.ahead.take(sites, axis=1), size, car.hours_per_km > 0))
        shortest.append(left.shortest - car.start + car.reserve)
    pairs, site, low, high, counts, line = (np.concatenate(each) for each in zip(*parts))
    cars = [(car.hours, car.hours_per_km, car.range) for _, _, car in problem.drivers]
    hours, per_km, full = np.repeat(cars, [len(each) for each in shortest], axis=0).T.copy()
    needed = np.concatenate(shortest)
    most = np.minimum(full, needed).clip(1e-9)
    first_pair, first_cover = np.r_[0, pairs.cumsum()], np.r_[0, counts.cumsum()]
    site = sites.astype(np.uint16)[site]
    return Covers(
        first_pair,
        site,
        low,
        high,
        first_cover,
        line,
        hours,
        per_km * most,
        most / needed.clip(1e-9),
    )


@jit
def _count(legs: Legs) -> int:
    count = 0
    for trip, longest in enumerate(legs.longest):
        ahead, behind = legs.ahead[legs.origin[trip]], legs.behind[legs.destination[trip]]
        for site in range(len(ahead)):
            count += ahead[site] + behind[site] <= longest * (1 + 1e-12)
    return count


@jit
def _covers(legs: Legs, km: Floats, size: int, idle_too: bool) -> tuple[Any, ...]:
    """The pairs and covers of each trip. A site in no cover is kept only if it is `idle_too`."""
    site, low, high = (
        np.empty(size, np.uint16),
        np.empty(size, np.uint16),
        np.empty(size, np.uint16),
    )
    pairs, counts = np.zeros(len(legs.origin), np.int64), np.zeros(len(legs.origin), np.int64)
    line, pair, cover = np.empty(size + len(pairs), np.float32), 0, 0
    orders = [np.argsort(row, kind="mergesort") for row in km]
    for trip, origin in enumerate(legs.origin):
        way = legs.ahead[origin] + legs.behind[legs.destination[trip]]
        near = orders[origin][way[orders[origin]] <= legs.longest[trip] * (1 + 1e-12)]
        if len(near):
            reach = np.empty(len(near), np.int64)
            lines = _lines(reach, _reaches(legs, trip, near, reach))
            counts[trip] = len(lines) + 1
            line[cover : cover + len(lines)], line[cover + len(lines)] = (
                km[origin][near[lines]],
                np.inf,
            )
            cover += counts[trip]
            lows, highs = (
                np.searchsorted(lines, np.arange(len(near))),
                np.searchsorted(lines, reach),
            )
            for at in range(len(near)):
                if idle_too or lows[at] < highs[at]:
                    site[pair], low[pair], high[pair] = near[at], lows[at], max(lows[at], highs[at])
                    pair, pairs[trip] = pair + 1, pairs[trip] + 1
    return pairs, site[:pair], low[:pair], high[:pair], counts, line[:cover]


@leaf
def _reaches(legs: Legs, trip: int, near: Ints, reach: Ints) -> int:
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
