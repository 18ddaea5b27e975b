"""The two searches over the moves: for fewer trucks, and for a lower cost."""

import numpy as np

from chargeplan.core.arrays import Flags, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.studies.fleet_game.methods.local.moves import cross, recreate, ruin, settle
from chargeplan.studies.fleet_game.methods.local.tours import (
    FIXED,
    KIND,
    SIZE,
    Tours,
    World,
    copy_row,
    copy_truck,
)

COOLING = 0.02  # the last temperature, as a share of the first
CROSSING = 0.2  # the share of the moves that try to swap the ends of two tours
FINE = 2.0  # the least for leaving a customer out, in mean legs
RISE, FALL = 4e-3, 5e-5  # of a customer's fine with each move, while it is left out and while not
LEEWAY = 0.05  # by which the share of the time may lead that of the moves, as after a hiccup


@jit
def search(
    world: World,
    plans: tuple[Tours, Tours, Tours],
    near: Ints,
    shrinking: bool,
    moves: int,
    seconds: float,
    heat: float,
    seed: int,
) -> bool:
    """`plans` are the best, the current and the trial, all alike at first and at the end.

    While `shrinking`, each complete plan loses a truck, and a move counts as better if it leaves out
    customers who were left out less often. `heat` is in the mean cost of a leg.

    Otherwise, once it knows a complete plan, it may leave customers out for a fine. Few plans fit the
    fewest trucks, and this leads from one to another.

    It cools by the count of moves, unless the time runs ahead of that. It returns whether it did.
    """
    np.random.seed(seed)
    began, (best, current, trial) = now(), plans
    held, touched = np.empty_like(best.held[0]), np.zeros(len(best.cost), np.bool_)
    truck_of, absences = _trucks(world, best), np.zeros(world.customers + 1)
    trial_of, lowest = truck_of.copy(), _value(best, truck_of)
    most_trucks, hurried, fines = len(best.cost), False, np.zeros(world.customers + 1)
    for move in range(moves):
        share, spent = move / moves, (now() - began) / seconds
        if spent > min(share + LEEWAY, 1):
            share, hurried = spent, True
        if share >= 1 and move:
            break
        touched[:] = False
        dropping = shrinking and (truck_of[1:] >= 0).all()
        if dropping:
            most_trucks = _drop_truck(world, trial, trial_of, touched, held)
        if np.random.random() > CROSSING or not cross(world, trial, near, trial_of, touched, held):
            ruin(world, trial, near, trial_of, touched, held)
        (was_missed, was), (fixed, leg) = _value(current, truck_of), _costs(world, current)
        limit = was - heat * COOLING**share * leg * np.log(np.random.random())
        fined = not (shrinking or lowest[0])
        for customer in range(1, len(fines) if fined else 0):
            absent = truck_of[customer] < 0
            fine = fines[customer] * (1 + RISE if absent else 1 - FALL)
            fines[customer] = min(max(fine, FINE * leg), 1e6 * leg)
            limit += absent * fines[customer]
        # Better stations may yet save a little, once all customers are in place.
        most = limit + leg if fined else np.inf
        recreate(world, trial, trial_of, touched, most_trucks, held, fines, most)
        missed, cost = _value(trial, trial_of)
        if shrinking:
            lighter = (absences * (trial_of < 0)).sum() < (absences * (truck_of < 0)).sum()
            taken = dropping or missed < was_missed or lighter
            absences[1:] += trial_of[1:] < 0
        elif fined:
            taken = cost + (fines * (trial_of < 0)).sum() < limit
            # No fine makes up for a truck that is saved by leaving its customers out.
            taken = taken and not (missed and _costs(world, trial)[0] < fixed * (1 - 1e-9))
        else:
            taken = missed < was_missed or (missed == was_missed and cost < limit)
        source, target = (trial, current) if taken else (current, trial)
        for truck in np.flatnonzero(touched):
            copy_truck(source, target, int(truck), world.customers)
        copy_row(trial_of if taken else truck_of, truck_of if taken else trial_of, len(truck_of))
        if taken and (missed < lowest[0] or (missed == lowest[0] and cost < lowest[1] - 1e-7)):
            lowest = missed, cost
            _copy_all(current, best, world.customers)
    _copy_all(best, current, world.customers)
    _copy_all(best, trial, world.customers)
    return hurried


@jit
def load(world: World, plans: tuple[Tours, Tours, Tours], stops: Ints, sizes: Ints) -> None:
    """Starts the plans with these tours, as far as they can be driven."""
    best, truck_of = plans[0], np.full(world.customers + 1, -1)
    for truck in range(len(sizes)):
        settle(
            world, best, truck, stops[truck], sizes[truck], truck_of, np.empty_like(best.held[0])
        )
    for other in plans[1:]:
        _copy_all(best, other, world.customers)


@jit
def _trucks(world: World, tours: Tours) -> Ints:
    truck_of = np.full(world.customers + 1, -1)
    for truck in range(len(tours.cost)):
        for node in tours.stops[truck, : tours.about[truck, SIZE]]:
            if node <= world.customers:
                truck_of[node] = truck
    return truck_of


@jit
def _value(tours: Tours, truck_of: Ints) -> tuple[int, float]:
    return (truck_of[1:] < 0).sum(), tours.cost.sum()


@jit
def _costs(world: World, tours: Tours) -> tuple[float, float]:
    """That of the trucks themselves, and the mean one of a leg."""
    fixed, running, legs = 0.0, 0.0, 1
    for truck in range(len(tours.cost)):
        if tours.about[truck, SIZE]:
            own = world.kinds[tours.about[truck, KIND], FIXED]
            fixed, running = fixed + own, running + tours.cost[truck] - own
            legs += tours.about[truck, SIZE] + 1
    return fixed, running / legs


@jit
def _drop_truck(world: World, tours: Tours, truck_of: Ints, touched: Flags, held: Ints) -> int:
    """Empties the shortest tour, and returns how many are left."""
    sizes = tours.about[:, SIZE]
    truck = int(np.argmin(sizes + 10_000 * (sizes == 0)))
    for customer in range(len(truck_of)):
        truck_of[customer] = -1 if truck_of[customer] == truck else truck_of[customer]
    settle(world, tours, truck, tours.stops[truck].copy(), sizes[truck] * 0, truck_of, held)
    touched[truck] = True
    return (sizes > 0).sum()


@jit
def _copy_all(source: Tours, target: Tours, customers: int) -> None:
    for truck in range(len(source.cost)):
        if source.about[truck, SIZE] or target.about[truck, SIZE]:
            copy_truck(source, target, truck, customers)
