"""Less deadheading, or empty driving, for a matching of the same size."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import inlined, jit, leaf
from chargeplan.core.cores import side_by_side
from chargeplan.studies.ride_hail.matching import NONE, Graph, inverse
from chargeplan.studies.ride_hail.matching.drives import Drives, by_waiting

NEARBY = 1500  # pickups on either side of a car's own, among which it looks for a nearer one
MIN_SAVING_KM = 0.01  # km
SPAN = 30_000  # pickups
PASSES = 8  # of swaps, at most


def with_less_deadhead(
    graph: Graph, drives: Drives, taken: Ints, cars: Ints | None = None, clock: Clock | None = None
) -> Ints:
    """Swaps the pickups of two cars while that saves driving, starting from `cars` or all."""
    taken, taker = taken.copy(), inverse(taken, len(graph.pickup_at))
    cars = np.arange(len(taken)) if cars is None else cars
    # The drive to each pickup, since a look into the large table takes longer than all the rest.
    driven = np.zeros(len(taker), np.float32)
    driven[taker != NONE] = drives.km[
        graph.free_in[taker[taker != NONE]], graph.pickup_in[taker != NONE]
    ]

    def swap_within(part: tuple[int, Ints]) -> None:
        if not (clock and clock.expired):
            _swap(graph, *drives, part[1], taken, taker, driven, part[0], part[0] + SPAN)

    for turn in range(PASSES):
        # A span of pickups and their cars are one core's. The spans' borders move with each pass.
        before, shift = taken.copy(), turn % 2 * SPAN // 2 * (len(taker) > SPAN)
        begins = np.where(taken == NONE, graph.first, taken)[cars] + shift
        begins = begins // SPAN * SPAN - shift
        side_by_side(swap_within, [(int(at), cars[begins == at]) for at in np.unique(begins)])
        cars = np.flatnonzero(taken != before)
    return taken


@inlined
def _reaches(graph: Graph, seconds: np.ndarray, layer: Ints, car: int, pickup: int) -> bool:
    now, here = graph.free_at[car], graph.free_in[car]
    due, there = graph.pickup_at[pickup], graph.pickup_in[pickup]
    if now + seconds[graph.layer[car], here, there] <= due:
        return True
    return by_waiting(seconds, layer, now, due, here, there)


@jit
def _swap(
    graph: Graph,
    seconds: np.ndarray,
    layer: Ints,
    km: np.ndarray,
    cars: Ints,
    taken: Ints,
    taker: Ints,
    driven: np.ndarray,
    begin: int,
    end: int,
) -> None:
    nearer = np.empty(2 * NEARBY + 1, np.int64)
    for car in cars:
        current, lengths = taken[car], km[graph.free_in[car]]
        now = 0.0 if current == NONE else lengths[graph.pickup_in[current]]
        best, most, middle = NONE, MIN_SAVING_KM, max(current, graph.first[car] + NEARBY)
        run = max(middle - NEARBY, begin), min(middle + NEARBY, graph.last[car], end)
        count = _nearer(graph, seconds, lengths, driven, car, current, run, nearer)
        for pickup in nearer[:count]:
            other, gain = taker[pickup], now - lengths[graph.pickup_in[pickup]] + driven[pickup]
            if gain <= most or not _reaches(graph, seconds, layer, car, pickup):
                continue
            if other != NONE and current != NONE:
                if not graph.first[other] <= current < graph.last[other]:
                    continue
                gain -= km[graph.free_in[other], graph.pickup_in[current]]
                if gain <= most or not _reaches(graph, seconds, layer, other, current):
                    continue
            best, most = pickup, gain
        if best != NONE:
            other = taker[best]
            taken[car], taker[best], driven[best] = best, car, lengths[graph.pickup_in[best]]
            if other != NONE:
                taken[other] = current
            if current != NONE:
                taker[current], driven[current] = other, 0
            if other != NONE and current != NONE:
                driven[current] = km[graph.free_in[other], graph.pickup_in[current]]


@leaf
def _nearer(
    graph: Graph,
    seconds: np.ndarray,
    lengths: np.ndarray,
    driven: np.ndarray,
    car: int,
    current: int,
    run: tuple[int, int],
    found: Ints,
) -> int:
    """The pickups that are worth a closer look, found without a branch. One of the two cars in a swap
    that pays gets a shorter drive. A car with no pickup must be nearer than the one that has it."""
    drive, free, count = (
        seconds[graph.layer[car], graph.free_in[car]],
        graph.free_at[car],
        np.uint64(0),
    )
    now, may_wait = lengths[graph.pickup_in[current]], len(seconds) > 1
    for pickup in range(np.uint64(run[0]), np.uint64(max(run[1], run[0]))):
        place, found[count] = np.uint64(graph.pickup_in[pickup]), pickup
        shorter = lengths[place] < (driven[pickup] if current == NONE else now)
        count += np.uint64(shorter & (may_wait | (free + drive[place] <= graph.pickup_at[pickup])))
    return int(count)
