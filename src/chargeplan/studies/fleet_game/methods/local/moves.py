"""Ruin and recreate, after the string removals of Christiaens and Vanden Berghe (2020)."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.fleet_game.methods.local.tours import (
    CAPACITY,
    DEMAND,
    EARLIEST,
    FIXED,
    KIND,
    LATE,
    LATEST,
    OPERATOR,
    PER_KM,
    SERVICE,
    SIZE,
    SLACK,
    Tours,
    World,
    assign,
    book,
    copy_row,
    drive,
    fitted,
    length,
    put_in,
    take_out,
)

REMOVED, LONGEST = 10, 10  # customers a move, on average; stops of a string
AROUND = 4  # stops on either side of a cut between two tours; fewer than that are left out
BLINK = 0.01  # the chance that a place is overlooked
TRIED = 25  # places for a customer, beyond which none is likely to fit


@jit
def ruin(
    world: World, tours: Tours, near: Ints, truck_of: Ints, touched: Flags, held: Ints
) -> None:
    """Cuts strings from tours that pass close to one another."""
    trucks = (tours.about[:, SIZE] > 0).sum()
    longest = min(LONGEST, tours.about[:, SIZE].sum() / max(trucks, 1))
    strings = int(1 + np.random.random() * (4 * REMOVED / (1 + longest) - 1))
    for customer in near[np.random.randint(0, world.customers)]:
        truck = truck_of[customer]
        if truck < 0 or touched[truck] or not strings:
            continue
        stops, size = tours.stops[truck].copy(), tours.about[truck, SIZE]
        cut = int(1 + np.random.random() * min(size, longest))
        place = _place(tours, truck, customer)
        kept = np.random.randint(0, size - cut + 1) if cut > 1 and np.random.random() < 0.5 else 0
        span = cut + kept
        first = np.random.randint(max(0, place - span + 1), min(place, size - span) + 1)
        hole = first + np.random.randint(1, max(cut, 2))
        for at in range(first + span - 1, first - 1, -1):
            if not hole <= at < hole + kept:
                truck_of[stops[at] if stops[at] <= world.customers else 0] = -1
                take_out(stops, size, at)
                size -= 1
        settle(world, tours, truck, stops, size, truck_of, held)
        touched[truck], strings = True, strings - 1


@jit
def cross(
    world: World, tours: Tours, near: Ints, truck_of: Ints, touched: Flags, held: Ints
) -> bool:
    """Two tours that pass close to one another swap their ends, which no short string can do. A few
    stops around the cuts are left out to make room. Returns whether it found such a pair."""
    neighbours = near[np.random.randint(0, world.customers)]
    one, made = truck_of[neighbours[0]], np.empty((2, 2 * tours.stops.shape[1]), np.int64)
    for customer in neighbours[:TRIED]:
        other = truck_of[customer]
        if min(one, other) < 0 or one == other:
            continue
        cuts = _place(tours, one, neighbours[0]), _place(tours, other, customer)
        trucks, sizes, fits = (one, other), np.zeros(2, np.int64), True
        for side in range(2):
            head, tail = trucks[side], trucks[1 - side]
            size = max(cuts[side] - np.random.randint(0, AROUND), 0)
            copy_row(tours.stops[head], made[side], size)
            for at in range(cuts[1 - side] + np.random.randint(0, AROUND), tours.about[tail, SIZE]):
                made[side, size], size = tours.stops[tail, at], size + 1
            sizes[side], kind = size, tours.about[head, KIND]
            fits = fits and size + 2 < tours.stops.shape[1]
            fits = fits and 0 <= _load(world, made[side], size) <= world.kinds[kind, CAPACITY]
            fits = fits and drive(world, kind, made[side], size, tours.busy, held, False)[1] != LATE
        if fits and world.nodes[customer, OPERATOR] == world.nodes[neighbours[0], OPERATOR]:
            for each in range(len(truck_of)):
                truck_of[each] = -1 if truck_of[each] in trucks else truck_of[each]
            for side in range(2):
                stops = made[side, : tours.stops.shape[1]].copy()
                settle(world, tours, trucks[side], stops, sizes[side], truck_of, held)
                touched[trucks[side]] = True
            return True
    return False


@leaf
def _place(tours: Tours, truck: int, customer: int) -> int:
    place = 0
    while tours.stops[truck, place] != customer:
        place += 1
    return place


@jit
def settle(
    world: World, tours: Tours, truck: int, stops: Ints, size: int, truck_of: Ints, held: Ints
) -> None:
    """Gives the truck these stops with the best kind and stations that it finds, or else none."""
    book(tours, truck, world.customers, -1)
    load = _load(world, stops, size)
    best, chosen, kind, trial = np.inf, 0, 0, np.empty_like(stops)
    found = np.empty_like(stops)
    for other in range(len(world.kinds)):
        if not 0 <= load <= world.kinds[other, CAPACITY] + SLACK:
            continue
        copy_row(stops, trial, size)
        cost, count = fitted(world, other, trial, size, tours.busy, held, np.inf)
        cost, count = _rerouted(world, other, trial, count, tours.busy, held, cost)
        if cost < best:
            best, chosen, kind = cost, count, other
            copy_row(trial, found, count)
    assign(world, tours, truck, kind, found, chosen)
    book(tours, truck, world.customers, 1)
    for at in range(size):
        if stops[at] <= world.customers:
            truck_of[stops[at]] = truck if chosen else -1


@jit
def _rerouted(
    world: World, kind: int, stops: Ints, size: int, busy: Ints, held: Ints, cost: float
) -> tuple[float, int]:
    """Tries the tour without each of its stations, and with others where it then needs one."""
    trial, at = np.empty_like(stops), 0
    while at < size and cost < np.inf:
        if stops[at] > world.customers:
            copy_row(stops, trial, size)
            take_out(trial, size, at)
            value, count = fitted(world, kind, trial, size - 1, busy, held, cost + 1e-7)
            if value < cost - 1e-7 or (value < np.inf and count < size):
                copy_row(trial, stops, count)
                cost, size, at = value, count, at - 1
        at += 1
    return cost, size


@leaf
def _load(world: World, stops: Ints, size: int) -> float:
    """Negative with no customer."""
    load, served = 0.0, False
    for at in range(size):
        load, served = load + world.nodes[stops[at], DEMAND], served or stops[at] <= world.customers
    return load if served else -1.0


@jit
def recreate(
    world: World,
    tours: Tours,
    truck_of: Ints,
    touched: Flags,
    most_trucks: int,
    held: Ints,
    fines: Floats,
    limit: float,
) -> None:
    """Puts each absent customer where it adds least, in one of several orders. The cost must stay
    below the `limit`, with the `fines` of those who find no such place, or else it gives up."""
    absent, rule = np.flatnonzero(truck_of[1:] < 0) + 1, np.random.randint(0, 13)
    keys, nodes = np.random.random(len(absent)), world.nodes
    for at, customer in enumerate(absent):
        width = nodes[customer, LATEST] - nodes[customer, EARLIEST]
        key = (-nodes[customer, DEMAND], -world.km[0, customer], width, nodes[customer, LATEST])
        keys[at] += 1e6 * key[(rule - 4) % 4] if rule >= 4 else 0.0
    for _ in range(len(absent)):
        at, room = int(np.argmin(keys)), limit - tours.cost.sum()
        if room < 0:
            return
        keys[at], truck = np.inf, _insert(world, tours, absent[at], most_trucks, held, room)
        if truck >= 0:
            truck_of[absent[at]], touched[truck] = truck, True
        else:
            limit -= fines[absent[at]]
    if tours.cost.sum() > limit:
        return
    for changed in np.flatnonzero(touched):
        truck = int(changed)
        settle(
            world,
            tours,
            truck,
            tours.stops[truck].copy(),
            tours.about[truck, SIZE],
            truck_of,
            held,
        )


@jit
def _insert(
    world: World, tours: Tours, customer: int, most_trucks: int, held: Ints, room: float
) -> int:
    """Returns its truck, or -1 if it would add more than the `room`."""
    added, places = _places(world, tours, customer, most_trucks)
    trial, found = np.empty_like(tours.stops[0]), np.empty_like(tours.stops[0])
    best, chosen, kind, count = room, -1, 0, 0
    for attempt in range(len(added)):
        at = int(np.argmin(added)) if attempt < TRIED else len(added) - 1  # the last is a new truck
        if added[at] >= best:
            break
        added[at], (truck, place) = np.inf, divmod(places[at], tours.stops.shape[1])
        size, now = tours.about[truck, SIZE], tours.cost[truck]
        book(tours, truck, world.customers, -1)
        for other in range(len(world.kinds)):
            copy_row(tours.stops[truck], trial, size)
            put_in(trial, size, place, customer)
            least = world.kinds[other, FIXED] + world.kinds[other, PER_KM] * length(
                world.km, trial, size + 1
            )
            if (
                least - now < best
                and _load(world, trial, size + 1) <= world.kinds[other, CAPACITY] + SLACK
            ):
                cost, stops = fitted(world, other, trial, size + 1, tours.busy, held, now + best)
                if cost < np.inf:
                    best, chosen, kind, count = cost - now, truck, other, stops
                    copy_row(trial, found, stops)
        book(tours, truck, world.customers, 1)
    if chosen >= 0:
        book(tours, chosen, world.customers, -1)
        assign(world, tours, chosen, kind, found, count)
        book(tours, chosen, world.customers, 1)
    return chosen


@jit
def _places(world: World, tours: Tours, customer: int, most_trucks: int) -> tuple[Floats, Ints]:
    """Where the customer would fit if charging took no time, and what its km add there."""
    km, nodes, width, speed = world.km, world.nodes, tours.stops.shape[1], world.speed
    about, stops, kinds = tours.about, tours.stops, world.kinds
    room = about[:, SIZE].sum() + len(about) + 1
    added, places, latest = np.empty(room), np.empty(room, np.int64), np.empty(width + 1)
    count, unused, used, capacity = 0, -1, 0, kinds[:, CAPACITY].max()
    for truck in range(len(about)):
        size = about[truck, SIZE]
        if not size:
            unused = truck if unused < 0 else unused
            continue
        used, load, after, foreign = used + 1, nodes[customer, DEMAND], 0, False
        latest[size] = world.horizon
        for at in range(size - 1, -1, -1):
            node = stops[truck, at]
            latest[at] = min(
                nodes[node, LATEST], latest[at + 1] - km[node, after] / speed - nodes[node, SERVICE]
            )
            load, after = load + nodes[node, DEMAND], node
            foreign |= (
                node <= world.customers and nodes[node, OPERATOR] != nodes[customer, OPERATOR]
            )
        time, before = world.opens, 0
        for at in range(0 if foreign or load > capacity + SLACK or size + 2 >= width else size + 1):
            after = stops[truck, at] if at < size else 0
            start = max(time + km[before, customer] / speed, nodes[customer, EARLIEST])
            arrives = start + nodes[customer, SERVICE] + km[customer, after] / speed
            fits = start <= nodes[customer, LATEST] + SLACK and arrives <= latest[at] + SLACK
            if fits and np.random.random() > BLINK:
                longer = km[before, customer] + km[customer, after] - km[before, after]
                added[count], places[count] = (
                    longer * kinds[about[truck, KIND], PER_KM],
                    truck * width + at,
                )
                count += 1
            time = (
                max(time + km[before, after] / speed, nodes[after, EARLIEST])
                + nodes[after, SERVICE]
            )
            before = after
    if unused >= 0 and used < most_trucks:
        alone = kinds[:, PER_KM].min() * (km[0, customer] + km[customer, 0])
        added[count], places[count] = kinds[:, FIXED].min() + alone, unused * width
        count += 1
    return added[:count], places[:count]
