"""Less deadheading, or empty driving, for a matching of the same size."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import inlined, jit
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

    def swap_within(part: tuple[int, Ints]) -> None:
        if not (clock and clock.expired):
            _swap(graph, *drives, part[1], taken, taker, part[0], part[0] + SPAN)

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
    begin: int,
    end: int,
) -> None:
    for car in cars:
        current, lengths = taken[car], km[graph.free_in[car]]
        now = 0.0 if current == NONE else lengths[graph.pickup_in[current]]
        best, most, middle = NONE, MIN_SAVING_KM, max(current, graph.first[car] + NEARBY)
        for pickup in range(
            max(middle - NEARBY, begin), min(middle + NEARBY, graph.last[car], end)
        ):
            place = graph.pickup_in[pickup]
            # One of the two cars in a swap that pays gets a shorter drive.
            if current != NONE and lengths[place] >= now:
                continue
            if not _reaches(graph, seconds, layer, car, pickup):
                continue
            other, gain = taker[pickup], now - lengths[place]
            if other != NONE:
                there = graph.free_in[other]
                gain += km[there, place]
                if current != NONE:
                    if not graph.first[other] <= current < graph.last[other]:
                        continue
                    gain -= km[there, graph.pickup_in[current]]
                    if gain <= most or not _reaches(graph, seconds, layer, other, current):
                        continue
            if gain > most:
                best, most = pickup, gain
        if best != NONE:
            other = taker[best]
            taken[car], taker[best] = best, car
            if other != NONE:
                taken[other] = current
            if current != NONE:
                taker[current] = other
