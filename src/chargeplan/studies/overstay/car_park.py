"""The car park in continuous time, and the look-ahead controller that steers it.

Times are hours from the first midnight. Power is counted in chargers at full rate, and energy in
hours at full rate. The two parts are compiled together.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.compiled import jit

TINY = 1e-7
STICKY = 0.5  # hours of slack by which a charging car keeps its turn, or cars would swap all day


class Site(NamedTuple):
    """What a controller may know in advance. The arrays have a value for each step."""

    step: float
    horizon: int  # steps
    chargers: int
    delay: float  # infinite if no car is ever unplugged
    worth: float  # the unmet energy that costs as much as one interchange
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
    counts: (
        Ints  # of the cars that have arrived, the cars present, the steps passed, the log's rows
    )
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


@jit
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


@jit
def _set_rate(park: Park, car: int, rate: float) -> None:
    if abs(rate - park.rate[car]) > 1e-10:
        if park.rate[car] >= 0 and park.clock[0] > park.since[car]:
            row = park.log[park.counts[3]]
            row[0], row[1], row[2], row[3] = car, park.since[car], park.clock[0], park.rate[car]
            park.counts[3] += 1
        park.rate[car], park.since[car] = rate, park.clock[0]


@jit
def running(park: Park) -> bool:
    """Whether cars remain, and the log has room for another event."""
    busy = park.counts[0] < len(park.start) or park.counts[1] > 0
    return busy and park.counts[3] + 2 * park.counts[1] <= len(park.log)


@jit
def run(park: Park, site: Site) -> None:
    while running(park):
        advance(park, site, decide(look(park), site) if park.counts[1] else np.empty(0))


@jit
def decide(view: View, site: Site) -> Floats:
    """Each car's rate, by a look-ahead on the costs of (B.1): who holds a charger, then the power."""
    order = _sorted(view.end - view.need)  # the least slack first
    plugged, paused = view.plugged.copy(), np.zeros(len(order), np.bool_)
    _fill(view, site, order, plugged)
    hurry = False
    while (
        site.delay < np.inf and _shortfall(view, site, order, plugged, paused, False) > site.worth
    ):
        hurry = True
        car = _to_unplug(view, site, order, plugged, paused)
        if car < 0:
            break
        if view.now + TINY < view.idle_since[car] + site.delay:
            paused[car] = True
        else:
            _fill_one(view, order, plugged)
            plugged[car] = False
    charging = order[plugged[order] & ~paused[order] & (view.need[order] > 0)]
    due = view.end.copy()
    if hurry:  # for each car that waits, one that is nearly full charges at once
        for car in charging[_sorted(view.need[charging])][: _waiting(view, plugged)]:
            due[car] = min(due[car], view.now + view.need[car])
    slack = due - view.need - STICKY * (view.idle_since == view.now)
    rates = np.where(plugged, 0.0, -1.0)
    if len(charging):
        _spread(view, site, charging[_sorted(slack[charging])], due, rates)
    return rates


@jit
def _waiting(view: View, plugged: Flags) -> int:
    return (~plugged & (view.need > 0)).sum()


@jit
def _sorted(keys: Floats) -> Ints:
    """A stable argsort by insertion, which compiles in a fraction of the time of numpy's."""
    order = np.arange(len(keys))
    for last in range(1, len(keys)):
        at = last
        while at and keys[order[at - 1]] > keys[last]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = last
    return order


@jit
def _fill(view: View, site: Site, order: Ints, plugged: Flags) -> None:
    for _ in range(min(site.chargers, len(order)) - plugged.sum()):
        _fill_one(view, order, plugged)


@jit
def _fill_one(view: View, order: Ints, plugged: Flags) -> None:
    for car in order:
        if not plugged[car] and view.need[car] > 0:
            plugged[car] = True
            return


@jit
def _shortfall(
    view: View, site: Site, order: Ints, plugged: Flags, paused: Flags, unplugging: bool
) -> float:
    """The energy that is missed if the waiting cars take the chargers in turn, as they come free."""
    free, count = np.empty(len(order)), 0
    for car in order:
        if plugged[car]:
            done = view.now + view.need[car] if view.need[car] > 0 else view.idle_since[car]
            done = view.idle_since[car] if paused[car] else done if unplugging else np.inf
            free[count] = max(min(view.end[car], done + site.delay), view.now)
            count += 1
    missed, horizon = 0.0, view.now + site.horizon * site.step
    for car in order:
        need, end = view.need[car], view.end[car]
        if count and need > 0 and (paused[car] or not plugged[car]) and end - need < horizon:
            first = 0
            for charger in range(count):
                first = charger if free[charger] < free[first] else first
            missed += need - min(max(end - free[first], 0.0), need)
            if free[first] < end:
                free[first] = min(end, free[first] + need + site.delay) if unplugging else end
    return missed


@jit
def _to_unplug(view: View, site: Site, order: Ints, plugged: Flags, paused: Flags) -> int:
    """The full car that would stay longest, or else one that can spare its charger; or -1."""
    best = -1
    if not _waiting(view, plugged):
        return best
    for car in order:
        ready = view.need[car] == 0 and view.idle_since[car] + site.delay <= view.now + TINY
        best = car if plugged[car] and ready else best
    if best >= 0:
        return best
    for car in order:
        best = (
            car
            if view.plugged[car] and plugged[car] and not paused[car] and view.need[car] > 0
            else best
        )
    if best < 0:
        return best
    before = _shortfall(view, site, order, plugged, paused, True)
    paused[best] = True
    gain = before - _shortfall(view, site, order, plugged, paused, True)
    paused[best] = False
    return best if gain > site.worth + site.step / 4 else -1  # the margin stops endless swaps


@jit
def _spread(view: View, site: Site, cars: Ints, due: Floats, rates: Floats) -> None:
    """Charges at the cheapest times, under the lowest peak that lets every car finish."""
    steps = _sorted(site.price[view.step : view.step + site.horizon]) + view.step
    high = min(site.limit, site.base[steps].max() + len(cars))
    low = min(high, max(view.peak, site.base[steps].max()))
    if site.demand_rate[view.step] > 0:
        if _place(view, site, cars, due, steps, low, rates):
            return
        for _ in range(10):
            middle = (low + high) / 2
            fits = _place(view, site, cars, due, steps, middle, rates)
            low, high = (low, middle) if fits else (middle, high)
    if not _place(view, site, cars, due, steps, high, rates):
        room = high - site.base[view.step]  # power is scarce, so none of it is left unused
        for car in cars:
            rates[car] = min(room, 1.0) if room > TINY else 0.0
            room -= rates[car]


@jit
def _place(
    view: View, site: Site, cars: Ints, due: Floats, steps: Ints, peak: float, rates: Floats
) -> bool:
    """Gives each car in turn its cheapest steps, and says whether all get what they can."""
    room = peak - site.base[steps]
    for car in cars:
        left, rates[car] = min(view.need[car], due[car] - view.now), 0.0
        for at in range(len(steps)):
            length = min((steps[at] + 1) * site.step, due[car]) - max(
                steps[at] * site.step, view.now
            )
            if length > 0 and room[at] > TINY and left > 0:
                rate = min(1.0, room[at])
                left, room[at] = left - rate * length, room[at] - rate
                if steps[at] == view.step:
                    rates[car] = rate
        if left > max(due[car] - (view.step + site.horizon) * site.step, 0.0) + TINY / 100:
            return False
    return True
