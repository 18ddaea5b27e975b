"""The car park in continuous time.

Times are hours from the first midnight. Power is counted in chargers at full rate, and energy in
hours at full rate.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf

TINY = 1e-7


class Site(NamedTuple):
    """What a controller may know in advance. The arrays have a value for each step."""

    step: float
    horizon: int  # steps
    chargers: int
    delay: float  # infinite if no car is ever unplugged
    interchange_energy: float  # the unmet energy that costs as much as one interchange
    price: Floats
    base: Floats
    limit: float  # of the transformer
    demand_rate: Floats
    month: Ints


class View(NamedTuple):
    """All else that a controller is shown: the cars that are there now."""

    now: float
    step: int
    peak: float  # this month's so far, whose demand charge is sunk
    end: Floats
    need: Floats
    plugged: Flags
    idle_since: Floats


class Park(NamedTuple):
    """The records, and the state of the replay."""

    start: Floats
    end: Floats
    need: Floats
    rate: Floats  # negative while a car has no charger
    since: Floats  # when its rate last changed
    present: Ints
    counts: Ints  # cars arrived, cars present, steps passed, rows of the log
    clock: Floats  # now, this month's peak, the energy of this step
    log: Floats  # rows of car, start, end, rate


@jit
def look(park: Park) -> View:
    cars = park.present[: park.counts[1]]
    rate = park.rate[cars]
    idle_since = np.where(rate > 0, park.clock[0], park.since[cars])
    return View(
        park.clock[0],
        park.counts[2],
        park.clock[1],
        park.end[cars],
        park.need[cars],
        rate >= 0,
        idle_since,
    )


@leaf
def advance(park: Park, site: Site, rates: Floats) -> None:
    """Holds the rates until the next event: a step, an arrival, a departure, a car that is full or
    may be unplugged."""
    now, arrived, step = park.clock[0], park.counts[0], park.counts[2]
    until = (step + 1) * site.step
    if arrived < len(park.start):
        until = min(until, park.start[arrived])
    for at in range(len(rates)):
        car = park.present[at]
        _set_rate(park, car, rates[at])
        until = min(until, park.end[car])
        if rates[at] > 0:
            until = min(until, now + park.need[car] / rates[at])
        elif rates[at] == 0 and park.since[car] + site.delay > now + TINY:
            until = min(until, park.since[car] + site.delay)
    park.clock[0], staying = until, 0
    for at in range(len(rates)):
        car = park.present[at]
        given = max(park.rate[car], 0.0) * (until - now)
        park.clock[2] += given
        park.need[car] = park.need[car] - given if park.need[car] - given > TINY / 10 else 0.0
        if park.end[car] <= until:
            _set_rate(park, car, -1.0)
        else:
            park.present[staying] = car
            staying += 1
    while arrived < len(park.start) and park.start[arrived] <= until:
        park.present[staying] = arrived
        arrived, staying = arrived + 1, staying + 1
    park.counts[0], park.counts[1] = arrived, staying
    if until >= (step + 1) * site.step:
        peak = max(park.clock[1], site.base[step] + park.clock[2] / site.step)
        park.clock[1] = peak if site.month[step + 1] == site.month[step] else 0.0
        park.clock[2], park.counts[2] = 0.0, step + 1


@leaf
def _set_rate(park: Park, car: int, rate: float) -> None:
    if abs(rate - park.rate[car]) > 1e-10:
        if park.rate[car] >= 0 and park.clock[0] > park.since[car]:
            row = park.log[park.counts[3]]
            row[0], row[1], row[2], row[3] = car, park.since[car], park.clock[0], park.rate[car]
            park.counts[3] += 1
        park.rate[car], park.since[car] = rate, park.clock[0]


@leaf
def running(park: Park) -> bool:
    """Whether cars remain, and the log has room for another event."""
    busy = park.counts[0] < len(park.start) or park.counts[1] > 0
    return busy and park.counts[3] + 2 * park.counts[1] <= len(park.log)
