"""The trucks' tours as arrays, and whether one can be driven."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import leaf

SLACK = 1e-9
DEMAND, EARLIEST, LATEST, SERVICE, OPERATOR = range(5)  # of a node
CAPACITY, BATTERY, KWH_PER_KM, FIXED, PER_KM = range(5)  # of a kind of truck
SIZE, KIND, HOLDS = range(3)  # of a tour
LATE = -1


class World(NamedTuple):
    km: Floats  # [node, node], by way of stations where no link is
    nodes: Floats
    kinds: Floats
    price: Floats  # [station, step], of a kWh; infinite where it is closed
    step_kwh: Floats  # [station]
    ports: Ints
    between: Ints  # [node, node]: the stations that are least out of the way
    customers: int
    speed: float
    step: float
    opens: float
    horizon: float
    whole_steps: bool
    uniform: bool  # every station and step is alike


class Tours(NamedTuple):
    """A row for each truck that there may be."""

    stops: Ints  # customers, and stations at which it charges
    about: Ints
    cost: Floats
    held: (
        Ints  # each step that it holds, as its place among the stops times the steps, plus the step
    )
    busy: Ints  # [station, step]


@leaf
def drive(
    world: World, kind: int, stops: Ints, size: int, busy: Ints, held: Ints, eager: bool
) -> tuple[float, int]:
    """The cost and the number of steps held; or infinity, and the stop before which the battery
    is empty, or `LATE`.

    A truck takes what it needs to reach the next station, and more while that only shortens a wait.
    An `eager` one takes all that the windows allow.
    """
    km, nodes, price = world.km, world.nodes, world.price
    full, use = world.kinds[kind, BATTERY], world.kinds[kind, KWH_PER_KM]
    time, battery, here, holds, cost = world.opens, full, 0, 0, world.kinds[kind, FIXED]
    for at in range(size + 1):
        node = stops[at] if at < size else 0
        leg = km[here, node]
        here = node
        time = max(time + leg / world.speed, nodes[node, EARLIEST])
        battery, cost = battery - leg * use, cost + leg * world.kinds[kind, PER_KM]
        if time > nodes[node, LATEST] + SLACK:
            return np.inf, LATE
        if battery < -SLACK:
            return np.inf, at
        time += nodes[node, SERVICE]
        station = node - world.customers - 1
        if station < 0:
            continue
        near, far, idle, due = _ahead(km, nodes, stops, size, at, world.customers, world.speed)
        need, want = near * use, min(far * use, full)
        for step in range(int(np.ceil(time / world.step - SLACK)), price.shape[1]):
            done = (step + 1) * world.step
            enough = battery > need - SLACK and done > idle and not eager
            if enough or battery > want - SLACK or done > due + SLACK:
                break
            if price[station, step] < np.inf and busy[station, step] < world.ports[station]:
                kwh = world.step_kwh[station]
                kwh = kwh if world.whole_steps else min(kwh, want - battery)
                if battery + kwh > full + SLACK:
                    break
                battery, cost, time = battery + kwh, cost + kwh * price[station, step], done
                held[holds], holds = at * price.shape[1] + step, holds + 1
        if battery < need - SLACK and need <= full and time + world.step > due:
            return np.inf, LATE
    return cost, holds


@leaf
def _ahead(
    km: Floats, nodes: Floats, stops: Ints, size: int, start: int, customers: int, speed: float
) -> tuple[float, float, float, float]:
    """From a station: the km to the next and to the end; the time before which leaving only means
    waiting on the way to the next; and the last time to leave."""
    near, far, hours, idle, due, passed = 0.0, 0.0, 0.0, 0.0, np.inf, False
    for at in range(start + 1, size + 1):
        node = stops[at] if at < size else 0
        leg = km[stops[at - 1], node]
        far, hours = far + leg, hours + leg / speed
        due = min(due, nodes[node, LATEST] - hours)
        if not passed:
            near, idle, passed = far, max(idle, nodes[node, EARLIEST] - hours), node > customers
        hours += nodes[node, SERVICE]
    return near, far, idle, due


@leaf
def priced(
    world: World, kind: int, stops: Ints, size: int, busy: Ints, held: Ints
) -> tuple[float, int]:
    """As `drive`, in the better of its two ways."""
    found = drive(world, kind, stops, size, busy, held, False)
    if world.uniform:
        return found
    eagerly = drive(world, kind, stops, size, busy, held, True)
    return eagerly if eagerly[0] < found[0] else drive(world, kind, stops, size, busy, held, False)


@leaf
def fitted(
    world: World, kind: int, stops: Ints, size: int, busy: Ints, held: Ints, below: float
) -> tuple[float, int]:
    """Adds stations to `stops` until the battery lasts. Returns the cost, if it is `below`, and
    the new size."""
    km, per_km = world.km, world.kinds[kind, PER_KM]
    cost, empty = priced(world, kind, stops, size, busy, held)
    least = world.kinds[kind, FIXED] + per_km * length(km, stops, size)
    while cost == np.inf and empty != LATE and size + 1 < len(stops):
        best, reach, detour, place, chosen = below, empty + 1, np.inf, -1, 0
        for at in range(empty, -1, -1):
            before, after = stops[at - 1] if at else 0, stops[at] if at < size else 0
            for station in world.between[before, after]:
                longer = per_km * (km[before, station] + km[station, after] - km[before, after])
                if station in (before, after) or not least + longer < best:
                    continue
                put_in(stops, size, at, station)
                value, fails = priced(world, kind, stops, size + 1, busy, held)
                take_out(stops, size + 1, at)
                farther = fails > reach or (fails == reach and (place < 0 or longer < detour))
                if value < best or (value == np.inf and best == below and farther):
                    best, reach = min(best, value), size + 2 if value < np.inf else fails
                    detour, place, chosen = longer, at, station
            if before > world.customers and world.uniform:
                break
        if place < 0:
            break
        put_in(stops, size, place, chosen)
        size, least = size + 1, least + detour
        cost, empty = (best, 0) if best < below else (np.inf, reach)
    return (cost if cost < below else np.inf), size


@leaf
def length(km: Floats, stops: Ints, size: int) -> float:
    total, here = 0.0, 0
    for at in range(size):
        total, here = total + km[here, stops[at]], stops[at]
    return total + km[here, 0]


@leaf
def put_in(stops: Ints, size: int, place: int, node: int) -> None:
    for at in range(size, place, -1):
        stops[at] = stops[at - 1]
    stops[place] = node


@leaf
def take_out(stops: Ints, size: int, place: int) -> None:
    for at in range(place, size - 1):
        stops[at] = stops[at + 1]


@leaf
def copy_row(source: Ints, target: Ints, count: int) -> None:
    for at in range(count):
        target[at] = source[at]


@leaf
def book(tours: Tours, truck: int, customers: int, change: int) -> None:
    steps = tours.busy.shape[1]
    for at in range(tours.about[truck, HOLDS]):
        place, step = divmod(tours.held[truck, at], steps)
        tours.busy[tours.stops[truck, place] - customers - 1, step] += change


@leaf
def assign(world: World, tours: Tours, truck: int, kind: int, stops: Ints, size: int) -> None:
    """Gives a truck, whose steps are not booked, a tour that can be driven."""
    copy_row(stops, tours.stops[truck], size)
    cost, holds = (
        priced(world, kind, stops, size, tours.busy, tours.held[truck]) if size else (0.0, 0)
    )
    tours.cost[truck] = cost
    tours.about[truck, SIZE], tours.about[truck, KIND], tours.about[truck, HOLDS] = (
        size,
        kind,
        holds,
    )


@leaf
def copy_truck(source: Tours, target: Tours, truck: int, customers: int) -> None:
    book(target, truck, customers, -1)
    copy_row(source.stops[truck], target.stops[truck], source.about[truck, SIZE])
    copy_row(source.held[truck], target.held[truck], source.about[truck, HOLDS])
    copy_row(source.about[truck], target.about[truck], 3)
    target.cost[truck] = source.cost[truck]
    book(target, truck, customers, 1)
