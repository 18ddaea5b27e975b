"""What a car can charge in the gap between two trips, and the levels that follow around a rotation.

A level is the km of range in the battery. A link leads from a trip to the car's next, which is
`days` later: 0 within a duty, and 1 from a duty's end to a start of the next day.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.matching.drives import NEVER, latest, soonest
from chargeplan.studies.ride_hail.problem import Problem
from chargeplan.studies.ride_hail.settings import DAY

SLIVER = 1e-9  # km
SHORTEST = 60  # seconds at a station that are worth a stop
LAPS = 8  # of a rotation, after which a level that still moves never settles
PATTERNS = 4  # of stops in a gap: none, after the dropoff, before the pickup, or both


class Day(NamedTuple):
    pickup: Ints
    dropoff: Ints
    origin: Ints
    destination: Ints
    trip_km: Floats
    seconds: np.ndarray
    layer: Ints
    km: np.ndarray
    place: Ints  # of each station
    nearest: Ints  # the station, by the place that a car leaves
    source: Ints  # and by the place that it drives to
    range_km: float
    rate: float  # km a second
    reach_km: float  # beyond which a car drives only to its nearest station
    layover: int


class Links(NamedTuple):
    onward: Ints
    days: Ints


def day_of(problem: Problem, place: Ints) -> Day:
    settings, km = problem.settings, problem.drives.km
    trips = problem.pickup, problem.dropoff, problem.origin, problem.destination, problem.trip_km
    return Day._make(
        (
            *map(np.array, trips),
            *problem.drives,
            np.array(place),
            km[:, place].argmin(axis=1),
            km[place].argmin(axis=0),
            problem.range_km,
            settings.charger_kw / settings.consumption / 3600,
            np.inf if settings.sites else float(settings.station_reach_km),
            settings.layover_seconds,
        )
    )


@leaf
def arrival(day: Day, free: int, here: int, there: int) -> int:
    leaves, arrives = soonest(day.seconds, day.layer, free, here, there)
    return arrives if arrives - leaves < NEVER else free + 9 * DAY


@leaf
def _departure(day: Day, due: int, here: int, there: int) -> int:
    """The last that is in time. A car that is ready sooner can wait for it."""
    leaves = latest(day.seconds, day.layer, due, here, there)
    return leaves if due - leaves < NEVER else due - 9 * DAY


@leaf
def windows(
    day: Day, trip: int, onward: int, due: int, first: int, second: int
) -> tuple[int, int, int, int]:
    """From when until when a car can be at its first station, and at a second if it has one."""
    here, there = day.place[first], day.origin[onward]
    arrives = arrival(day, day.dropoff[trip], day.destination[trip], here)
    direct = _departure(day, due, here, there)
    if second == NONE:
        return arrives, direct, 0, 0
    leaves = _departure(day, due, day.place[second], there)
    # A second stop that brings nothing is dropped later, so the car must be in time without it.
    moves = min((arrives + _departure(day, leaves, here, day.place[second])) // 2, direct)
    again = arrival(day, moves, here, day.place[second])
    return arrives, moves if leaves - again >= SHORTEST else min(moves, arrives), again, leaves


@leaf
def stops(day: Day, trip: int, onward: int, pattern: int) -> tuple[int, int]:
    """The stations of a pattern through a gap: none, the one near the dropoff, near the pickup, or both."""
    near, far = day.nearest[day.destination[trip]], day.source[day.origin[onward]]
    if pattern == 1:
        return near, NONE
    if (
        pattern == 2
        and near != far
        and day.km[day.destination[trip], day.place[far]] <= day.reach_km
    ):
        return far, NONE
    return (near, far) if pattern == 3 and near != far else (NONE, NONE)


@leaf
def _passage(
    day: Day, trip: int, onward: int, due: int, pattern: int
) -> tuple[float, float, float]:
    """The least level that a pattern needs, what it can add to a level, and the most that it can leave."""
    here, there = day.destination[trip], day.origin[onward]
    first, second = stops(day, trip, onward, pattern)
    if first == NONE or due - day.dropoff[trip] < SHORTEST:
        return 0.0, -np.float64(day.km[here, there]), np.inf
    arrives, moves, again, leaves = windows(day, trip, onward, due, first, second)
    least: float = np.float64(day.km[here, day.place[first]])
    gain, most, at = day.rate * (moves - arrives) - least, day.range_km, day.place[first]
    if second != NONE:
        between, more = np.float64(day.km[at, day.place[second]]), day.rate * (leaves - again)
        least = max(least, between - gain) if between <= most else np.inf
        gain, most, at = gain - between + more, min(most, most - between + more), day.place[second]
    if moves - arrives < SHORTEST:
        least = np.inf
    return least, gain - day.km[at, there], most - day.km[at, there]


@leaf
def shortfall(day: Day, trip: int, onward: int, due: int, have: float, need: float) -> float:
    """The km that a car lacks, if it has `have` at the dropoff and needs `need` at the pickup."""
    lacking = np.inf
    for pattern in range(PATTERNS):
        least, gain, most = _passage(day, trip, onward, due, pattern)
        over = max(need - most, 0.0)
        lacking = min(lacking, over + max(max(least, need - over - gain) - have, 0.0))
        if lacking <= SLIVER:
            return 0.0
    return lacking


@leaf
def after(day: Day, links: Links, trip: int, have: float) -> float:
    """The highest level at the next dropoff, which is below 0 if the car does not get there."""
    onward, level = links.onward[trip], -np.inf
    due = day.pickup[onward] + DAY * links.days[trip]
    for pattern in range(PATTERNS):
        least, gain, most = _passage(day, trip, onward, due, pattern)
        if have >= least - SLIVER:
            level = max(level, min(have + gain, most))
    return level - day.trip_km[onward]


@leaf
def _before(day: Day, links: Links, trip: int, need: float) -> float:
    """The lowest level at a trip's pickup that leaves `need` at the next."""
    onward, level = links.onward[trip], np.inf
    due = day.pickup[onward] + DAY * links.days[trip]
    for pattern in range(PATTERNS):
        least, gain, most = _passage(day, trip, onward, due, pattern)
        if need <= most + SLIVER:
            level = min(level, max(least, need - gain))
    return min(level + day.trip_km[trip], day.range_km)


@jit
def rotations(onward: Ints) -> tuple[Ints, Ints]:
    """The trips in the order in which one car would meet them, and where each rotation begins."""
    order, first = np.empty(len(onward), np.int64), np.zeros(len(onward) + 1, np.int64)
    seen, size, count = np.zeros(len(onward), np.bool_), 0, 0
    for trip in range(len(onward)):
        count += not seen[trip]
        while not seen[trip]:
            order[size], seen[trip], size, trip = trip, True, size + 1, onward[trip]
        first[count] = size
    return order, first[: count + 1]


@jit
def levels(day: Day, links: Links) -> tuple[Floats, Floats, Floats]:
    """By trip, day after day: the most that a car can have at its dropoff, the least that it needs at
    its pickup, and the km that it lacks on the way to the next dropoff."""
    have, need = np.full(len(day.pickup), np.inf), np.full(len(day.pickup), -1.0)
    lacking = np.zeros(len(day.pickup))
    order, first = rotations(links.onward)
    for at in range(len(first) - 1):
        _settle_have(day, links, order[first[at] : first[at + 1]], have, lacking)
        _settle_need(day, links, order[first[at] : first[at + 1]], need)
    return have, need, lacking


@leaf
def _settle_have(day: Day, links: Links, trips: Ints, have: Floats, lacking: Floats) -> None:
    have[trips[0]], drop = day.range_km - day.trip_km[trips[0]], 0.0
    for step in range((LAPS + 1) * len(trips)):
        trip = trips[step % len(trips)]
        if step == LAPS * len(trips):  # each lap loses a little, so the battery ends up empty
            have[trip] = 0.0
        level, onward = after(day, links, trip, have[trip]), links.onward[trip]
        lacking[trip] = -level if level < -SLIVER else 0.0
        if max(level, 0.0) >= have[onward] - SLIVER:
            break
        if step < LAPS * len(trips):
            drop = have[onward] - level
        have[onward] = max(level, 0.0)
    if step >= LAPS * len(trips):
        lacking[trip] = max(lacking[trip], drop)


@leaf
def _settle_need(day: Day, links: Links, trips: Ints, need: Floats) -> None:
    need[trips[0]] = 0.0
    for step in range((LAPS + 1) * len(trips)):
        trip = trips[len(trips) - 1 - step % len(trips)]
        if step == LAPS * len(trips):
            need[trips[0]] = day.range_km
        level = _before(day, links, trip, need[links.onward[trip]])
        if level <= need[trip] + SLIVER:
            break
        need[trip] = level
