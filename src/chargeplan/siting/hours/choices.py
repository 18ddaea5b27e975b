"""All the routes in time that a trip can choose among, for a study in which stalls can be full.

A route counts only if no fewer of its stops would do.
"""

from typing import Any

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.core.sorting import argsort, unique
from chargeplan.siting.hours.labels import END, NONE, Search, begin, new_search, open_stop
from chargeplan.siting.hours.routes import ANY, driving_by, find_route, on_the_way, stops_of
from chargeplan.siting.hours.timing import EPSILON, Timing

BITS = 62  # stops that a search can tell apart
MANY_LABELS = 3000
MAX_STEPS = 4_000_000
AMONG_OTHERS, ALONE, OVERNIGHT = range(3)  # how a stop is made
ALONE_AT, OVERNIGHT_AT = -2.0, -1.0


def some_routes(timing: Timing, stops: Ints, each: int, most: int) -> tuple[Ints, Ints, bool]:
    """The trips and the stops of about `each` route a trip, by the smallest detours, and whether
    those are all. It gives up beyond the `most` in all."""
    found, whole = _some_routes(timing, stops, each, most)
    begins, made = np.flatnonzero(found < 0), np.flatnonzero(found >= 0)
    route = begins.searchsorted(made) - 1
    place = made - begins[route] - 1
    table = np.full((len(begins), place.max(initial=0) + 1), -1)
    table[route, place] = found[made]
    return ~found[begins], table, whole


@jit
def _some_routes(timing: Timing, stops: Ints, each: int, most: int) -> tuple[Ints, bool]:
    """All in one row, in which the complement of its trip's number begins each route."""
    search, whole, found = new_search(timing, 0), True, [0]
    for trip in range(len(timing.trip)):
        row = timing.trip[trip]
        near = on_the_way(timing, row, stops[: len(stops) * timing.trips[row].servable])
        last = find_route(timing, search, row, near, ANY)
        if last == NONE:
            continue
        first = stops_of(search, last)
        whole &= _tell_apart(timing, search, row, near, each)
        if search.newest[END] == NONE:
            _tell_apart(timing, search, row, unique(first), each)
        at = search.newest[END]
        while at != NONE:
            if not _has_fewer(search, at):
                most -= 1
                found.append(~trip)
                found.extend(stops_of(search, at))
            at = search.labels[at].sibling
        if most < 0:
            break
    return np.array(found)[1:], whole and most >= 0


@jit
def _tell_apart(timing: Timing, search: Search, row: int, near: Ints, enough: int) -> bool:
    """Searches with the stops so far as a part of each label. Says whether it opened all."""
    begin(timing, search, row)
    for bit, stop in enumerate(near):
        routes, at = 0, search.newest[END]
        while at != NONE:
            routes, at = routes + 1, search.labels[at].sibling
        if bit == BITS or routes >= enough or search.state[0].labels > MANY_LABELS:
            return False
        open_stop(timing, search, stop, 1 << bit, False)
    return True


@jit
def _has_fewer(search: Search, route: int) -> bool:
    at, labels = search.newest[END], search.labels
    while at != NONE and (at == route or labels[at].used & ~labels[route].used):
        at = labels[at].sibling
    return bool(at != NONE)


@jit
def ways_in_time(timing: Timing, stops: Ints) -> tuple[Any, ...]:
    """Each trip's possible stops in their order along the way, with those first that serve it alone.
    Any overnight stall comes among those, and only routes without a night say what can follow what.

    Returns how many each trip has, and the farthest that can be its first; and for each stop its
    number, its kind, its minutes from the origin, and the farthest that can follow it, or one more if
    the destination can. None is missed, but some may be on no route.
    """
    search, size, at = new_search(timing, MAX_STEPS), _count(timing, stops), 0
    counts, first = np.zeros(len(timing.trip), np.int64), np.zeros(len(timing.trip), np.int64)
    stop, reach = np.empty(size, np.uint16), np.empty(size, np.uint16)
    kind, minutes = np.empty(size, np.uint8), np.empty(size, np.float32)
    for trip, row in enumerate(timing.trip):
        near, there = _in_order(timing, search, row, stops)
        alone, first_fast = (there == ALONE_AT).sum(), (there < 0).sum()
        farthest = _farthest(timing, search, row, near, alone)
        kept = np.flatnonzero(farthest[:-1] >= 0)
        if first_fast > alone:
            farthest = _farthest(timing, search, row, near, first_fast)
        counts[trip], first[trip] = len(kept), max((kept <= farthest[-1]).sum() - 1, 0)
        for place in kept:
            slow = near[place] >= timing.km_left.shape[1]
            stop[at], minutes[at] = near[place], there[place]
            reach[at] = (kept < max(farthest[place], place)).sum()
            kind[at] = OVERNIGHT if slow else ALONE if place < alone else AMONG_OTHERS
            at += 1
    return counts, first, stop[:at], kind[:at], minutes[:at], reach[:at]


@leaf
def _count(timing: Timing, stops: Ints) -> int:
    count = 0
    for row in timing.trip:
        for stop in stops:
            count += driving_by(timing, row, stop) < np.inf
    return count


@jit
def _in_order(timing: Timing, search: Search, row: int, stops: Ints) -> tuple[Ints, Floats]:
    """Those on the way, and their minutes from the origin, or the marks that put them first."""
    trip, sites = timing.trips[row], timing.km_left.shape[1]
    near = on_the_way(timing, row, stops[: len(stops) * trip.servable])
    there = np.empty(len(near))
    for at, stop in enumerate(near):
        alone = find_route(timing, search, row, near[at : at + 1], ANY) != NONE
        minutes = OVERNIGHT_AT if stop >= sites else timing.minutes_there[trip.origin, stop]
        there[at] = ALONE_AT if alone else minutes
    order = argsort(there)
    return near[order], there[order]


@jit
def _farthest(timing: Timing, search: Search, row: int, near: Ints, alone: int) -> Ints:
    """For each of the stops, and last for the origin: the place of the farthest next one, or -1."""
    begin(timing, search, row)
    for stop in near[alone:]:
        open_stop(timing, search, stop, 0, False)
    farthest, labels = np.full(len(near) + 1, -1), search.labels
    farthest[:alone], farthest[-1] = len(near), alone - 1
    place = np.full(len(search.newest), len(near))  # also of the origin and the destination
    place[near] = np.arange(len(near))
    spare = _spare_minutes(search)
    for step in search.steps[: search.state[0].steps]:
        if labels[step.parent].beaten_by == NONE and step.later <= spare[step.by]:
            here = place[labels[step.parent].stop]
            farthest[here] = max(farthest[here], place[labels[step.by].stop])
    return farthest


@jit
def _spare_minutes(search: Search) -> Floats:
    """For each label, no less than the time that it could lose and still arrive. A way that is beaten
    has no more to spare than the one that beats it, less the time by which it is later."""
    state = search.state[0]
    labels, spare, changed = search.labels[: state.labels], np.full(state.labels, -np.inf), True
    while changed:
        changed = False
        for at in range(len(labels) - 1, -1, -1):
            better = labels[at].beaten_by
            if better != NONE:
                spare[at] = spare[better] - (labels[at].time - labels[better].time)
            elif labels[at].stop == END:
                spare[at] = state.deadline - labels[at].time + EPSILON
        for step in search.steps[: state.steps][::-1]:
            left = spare[step.by] - max(step.later, 0.0)
            if labels[step.parent].beaten_by == NONE and left > max(spare[step.parent], 0.0):
                spare[step.parent], changed = left, True
    return spare


@jit
def longest_charges(timing: Timing) -> Floats:
    """[site]: the most km that a stop at a fast stall could add."""
    search, sites = new_search(timing, 0), np.arange(timing.km_left.shape[1])
    most = np.zeros(len(sites))
    for row in timing.trip:
        trip = timing.trips[row]
        for site in on_the_way(timing, row, sites[: len(sites) * trip.servable]):
            alone = find_route(timing, search, row, sites[site : site + 1], ANY)
            km = trip.longest if alone == NONE else search.labels[alone].km
            most[site] = max(most[site], km - trip.start + trip.reserve)
    return most
