"""Where and how long the cars of a rotation charge, at the calendars' prices.

A dynamic program over the level plans one stretch of trips at a time. It keeps the levels at the
stretch's two ends, so the rotation always closes.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.methods.auto.calendar import Calendar, cheapest, hold, reprice
from chargeplan.studies.ride_hail.methods.auto.gaps import SHORTEST, Day, Links, stops, windows
from chargeplan.studies.ride_hail.settings import DAY

BANDS = 12  # of levels. Each keeps its cheapest label, and one more label is the fullest.
LENGTHS = 12  # of a charge
TOLERANCE = 1e-7  # km
FIRST, SECOND, SECONDS, MORE_SECONDS, PARENT = range(5)  # how a label came about


class Charges(NamedTuple):
    """By the trip before, and for its gap's two stops."""

    station: Ints
    start: Ints
    end: Ints
    km: Floats
    level: Floats  # by trip, at its pickup


class Costs(NamedTuple):
    km: float
    stop: float  # so that no car plugs in for a trifle
    approach: float  # of a km to the station, beyond `km`
    far: float  # of a drive to it that is longer than `station_reach_km`


class _Labels(NamedTuple):
    level: Floats  # [trip of the stretch, band]
    cost: Floats
    how: Ints


@jit
def choices(day: Day, links: Links, count: int) -> Ints:
    """For each gap, the stations that it has time for: the two of `stops`, and those least out of its way."""
    chosen = np.full((len(links.onward), count + 2), NONE)
    towards, away = day.km[:, day.place], day.km[day.place].T.copy()
    for trip, onward in enumerate(links.onward):
        due, here = day.pickup[onward] + DAY * links.days[trip], day.destination[trip]
        if due - day.dropoff[trip] < SHORTEST:
            continue
        detours = np.where(
            towards[here] <= day.reach_km, towards[here] + away[day.origin[onward]], np.inf
        )
        for at in range(count + 2):
            station = stops(day, trip, onward, at + 1)[0] if at < 2 else int(detours.argmin())
            if station == NONE or (at >= 2 and detours[station] == np.inf):
                continue
            arrives, leaves, _, _ = windows(day, trip, onward, due, station, NONE)
            chosen[trip, at] = station if leaves - arrives >= SHORTEST else NONE
            detours[station] = np.inf
    return chosen


@jit
def replan(
    day: Day,
    links: Links,
    options: Ints,
    calendar: Calendar,
    costs: Costs,
    charges: Charges,
    trips: Ints,
    starts: Floats,
) -> None:
    """Books a stretch's charges anew. A whole rotation may start at any level of `starts`."""
    for trip in trips:
        for stop in range(2):
            if charges.station[trip, stop] != NONE:
                span = charges.start[trip, stop], charges.end[trip, stop]
                hold(calendar, charges.station[trip, stop], span[0], span[1], -1)
    after, least, best = links.onward[trips[-1]], np.inf, np.zeros((0, 5), np.int64)
    for start in starts:
        labels = _search(day, links, options, calendar, costs, trips, start)
        enough = (
            labels.level[-1] >= (start if after == trips[0] else charges.level[after]) - TOLERANCE
        )
        totals = np.where(enough, labels.cost[-1], np.inf)
        if totals.min() < least:
            least, best = totals.min(), _traced(labels, int(totals.argmin()))
    assert least < np.inf
    for at, trip in enumerate(trips):
        _book(day, links, calendar, charges, trip, best[at])


@jit
def _traced(labels: _Labels, band: int) -> Ints:
    path = np.empty((len(labels.how) - 1, 5), np.int64)
    for at in range(len(path) - 1, -1, -1):
        for field in range(5):
            path[at, field] = labels.how[at + 1, band, field]
        band = path[at, PARENT]
    return path


@jit
def _book(
    day: Day, links: Links, calendar: Calendar, charges: Charges, trip: int, how: Ints
) -> None:
    """The time is chosen again, since the stretch's earlier charges now have theirs."""
    onward = links.onward[trip]
    for stop in range(2):
        station = charges.station[trip, stop] = how[FIRST + stop]
        if station == NONE:
            continue
        if calendar.stale[station]:
            reprice(calendar, station)
        due, seconds = day.pickup[onward] + DAY * links.days[trip], how[SECONDS + stop]
        times = windows(day, trip, onward, due, how[FIRST], how[SECOND])
        start = cheapest(calendar.so_far[station], times[2 * stop], times[2 * stop + 1], seconds)[1]
        charges.start[trip, stop], charges.end[trip, stop] = start, start + seconds
        hold(calendar, station, start, start + seconds, 1)


@jit
def _search(
    day: Day,
    links: Links,
    options: Ints,
    calendar: Calendar,
    costs: Costs,
    trips: Ints,
    start: float,
) -> _Labels:
    shape = (len(trips) + 1, BANDS + 1)
    labels = _Labels(
        np.full(shape, -np.inf), np.full(shape, np.inf), np.empty((*shape, 5), np.int64)
    )
    labels.level[0, 0], labels.cost[0, 0] = start, 0.0
    prices = np.empty((2, LENGTHS + 1))
    for at, trip in enumerate(trips):
        onward = links.onward[trip]
        due = day.pickup[onward] + DAY * links.days[trip]
        km = np.float64(day.km[day.destination[trip], day.origin[onward]])
        for band in range(BANDS + 1):
            level, cost = labels.level[at, band] - day.trip_km[trip] - km, labels.cost[at, band]
            _offer(day, labels, at + 1, level, cost + costs.km * km, (NONE, NONE, 0, 0, band))
        for option in range(options.shape[1] + 1):
            first, second = stops(day, trip, onward, 3)
            if option < options.shape[1]:
                first, second = options[trip, option], NONE
            if first == NONE or due - day.dropoff[trip] < SHORTEST:
                continue
            times = windows(day, trip, onward, due, first, second)
            if times[1] - times[0] >= SHORTEST:
                _quote(day, calendar, first, times[0], times[1], prices[0])
                _quote(day, calendar, second, times[2], times[3], prices[1])
                _extend(day, labels, costs, prices, at, trip, onward, first, second, times)
    return labels


@leaf
def _step(day: Day) -> int:
    """The seconds between two lengths of a charge."""
    return 60 * int(np.ceil(day.range_km / day.rate / LENGTHS / 60))


@jit
def _quote(
    day: Day, calendar: Calendar, station: int, since: int, until: int, prices: Floats
) -> None:
    """The price of a second, for each length that fits."""
    if station == NONE:
        return
    if calendar.stale[station]:
        reprice(calendar, station)
    step, prices[0] = _step(day), 0.0
    for length in range(1, min(LENGTHS, -((since - until) // step)) + 1):
        seconds = min(length * step, until - since)
        prices[length] = cheapest(calendar.so_far[station], since, until, seconds)[0] / seconds


@leaf
def _extend(
    day: Day,
    labels: _Labels,
    costs: Costs,
    prices: Floats,
    at: int,
    trip: int,
    onward: int,
    first: int,
    second: int,
    times: tuple[int, int, int, int],
) -> None:
    """Every label, by every length of charge. A car that stops twice fills up at its second stop."""
    step, last = _step(day), day.place[first if second == NONE else second]
    approach = np.float64(day.km[day.destination[trip], day.place[first]])
    between, away = (
        np.float64(day.km[day.place[first], last]),
        np.float64(day.km[last, day.origin[onward]]),
    )
    fixed = costs.km * (approach + between + away) + costs.stop * (1 + (second != NONE))
    fixed += costs.approach * approach + costs.far * (approach > day.reach_km)
    for band in range(BANDS + 1):
        arrival = labels.level[at, band] - day.trip_km[trip] - approach
        if arrival < -TOLERANCE:
            continue
        longest = min(times[1] - times[0], _to_fill(day, arrival))
        for length in range(1, -(-longest // step) + 1):
            seconds, more = min(length * step, longest), 0
            level = min(arrival + day.rate * seconds, day.range_km) - between
            cost = labels.cost[at, band] + fixed + seconds * prices[0, min(length, LENGTHS)]
            if second != NONE and level >= -TOLERANCE:
                more = min(times[3] - times[2], _to_fill(day, level))
                level = min(level + day.rate * more, day.range_km)
                cost += more * prices[1, min(-(-more // step), LENGTHS)]
            _offer(day, labels, at + 1, level - away, cost, (first, second, seconds, more, band))


@leaf
def _to_fill(day: Day, level: float) -> int:
    return max(int(np.ceil((day.range_km - level) / day.rate - 1e-9)), 1)


@leaf
def _offer(
    day: Day, labels: _Labels, at: int, level: float, cost: float, how: tuple[int, ...]
) -> None:
    if level < -TOLERANCE:
        return
    band = min(int(level * (BANDS / day.range_km)), BANDS - 1)
    if cost < labels.cost[at, band]:
        _keep(labels, at, band, level, cost, how)
    fullest = labels.level[at, BANDS]
    if level > fullest or (level == fullest and cost < labels.cost[at, BANDS]):
        _keep(labels, at, BANDS, level, cost, how)


@leaf
def _keep(
    labels: _Labels, at: int, band: int, level: float, cost: float, how: tuple[int, ...]
) -> None:
    labels.level[at, band], labels.cost[at, band] = level, cost
    for field in range(5):
        labels.how[at, band, field] = how[field]


@jit
def settle(day: Day, links: Links, calendar: Calendar, charges: Charges, trips: Ints) -> None:
    """A rotation's levels from day to day. Its charges end when the battery is full, and one that then
    brings nothing is dropped."""
    dropped = True
    while dropped:
        dropped = False
        _lap(day, links, charges, trips, _lap(day, links, charges, trips, day.range_km))
        for trip in trips:
            for stop in (1, 0):
                station, start = charges.station[trip, stop], charges.start[trip, stop]
                if station == NONE:
                    continue
                end = start + max(int(np.ceil(charges.km[trip, stop] / day.rate - 1e-6)), 1)
                hold(calendar, station, start, charges.end[trip, stop], -1)
                last = stop == 1 or charges.station[trip, 1] == NONE
                if charges.km[trip, stop] < TOLERANCE and last:
                    charges.station[trip, stop], dropped = NONE, True
                else:
                    charges.end[trip, stop] = end
                    hold(calendar, station, start, end, 1)


@leaf
def _lap(day: Day, links: Links, charges: Charges, trips: Ints, level: float) -> float:
    for trip in trips:
        charges.level[trip], here = level, day.destination[trip]
        level -= day.trip_km[trip]
        for stop in range(2):
            if charges.station[trip, stop] != NONE:
                there = day.place[charges.station[trip, stop]]
                level, here = level - day.km[here, there], there
                seconds = charges.end[trip, stop] - charges.start[trip, stop]
                charges.km[trip, stop] = min(day.rate * seconds, day.range_km - level)
                level += charges.km[trip, stop]
        level -= day.km[here, day.origin[links.onward[trip]]]
    return level
