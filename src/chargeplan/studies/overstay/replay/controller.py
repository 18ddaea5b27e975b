"""The look-ahead controller of the replay, in the units of `car_park`."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf, now
from chargeplan.core.sorting import argsort
from chargeplan.solver.outcome import OutOfTime
from chargeplan.studies.overstay.replay.car_park import (
    TINY,
    Park,
    Site,
    View,
    advance,
    look,
    running,
)

HYSTERESIS = (
    0.5  # hours of slack by which a charging car keeps its turn, or cars would swap all day
)


@jit
def run(park: Park, site: Site, seconds: float) -> None:
    deadline = now() + seconds
    while running(park):
        if now() > deadline:
            raise OutOfTime
        advance(park, site, decide(look(park), site) if park.counts[1] else np.empty(0))


@jit
def decide(view: View, site: Site) -> Floats:
    """Each car's rate, by a look-ahead on the costs of (B.1): who holds a charger, then the power."""
    order = argsort(view.end - view.need)  # the least slack first
    plugged, paused = view.plugged.copy(), np.zeros(len(order), np.bool_)
    _fill(view, site, order, plugged)
    hurry = False
    while (
        site.delay < np.inf
        and _shortfall(view, site, order, plugged, paused, False) > site.interchange_energy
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
        for car in charging[argsort(view.need[charging])][: _waiting(view, plugged)]:
            due[car] = min(due[car], view.now + view.need[car])
    slack = due - view.need - HYSTERESIS * (view.idle_since == view.now)
    rates = np.where(plugged, 0.0, -1.0)
    if len(charging):
        _spread(view, site, charging[argsort(slack[charging])], due, rates)
    return rates


@jit
def _waiting(view: View, plugged: Flags) -> int:
    return (~plugged & (view.need > 0)).sum()


@jit
def _fill(view: View, site: Site, order: Ints, plugged: Flags) -> None:
    for _ in range(min(site.chargers, len(order)) - plugged.sum()):
        _fill_one(view, order, plugged)


@leaf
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
    return (
        best if gain > site.interchange_energy + site.step / 4 else -1
    )  # the margin stops endless swaps


@jit
def _spread(view: View, site: Site, cars: Ints, due: Floats, rates: Floats) -> None:
    """Charges at the cheapest times, under the lowest peak that lets every car finish."""
    steps = argsort(site.price[view.step : view.step + site.horizon]) + view.step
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
