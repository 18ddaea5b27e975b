"""Less deadheading, or empty driving, for a matching of the same size."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit
from chargeplan.studies.ride_hail.matching import NONE, Graph, inverse
from chargeplan.studies.ride_hail.matching.drives import Drives

NEARBY = 1500  # pickups on either side of a car's own, among which it looks for a nearer one
MIN_SAVING_KM = 0.01  # km
PASSES = 8


def with_less_deadhead(
    graph: Graph, drives: Drives, taken: Ints, cars: Ints | None = None, clock: Clock | None = None
) -> Ints:
    """Swaps the pickups of two cars while that saves driving, starting from `cars` or all."""
    taken, taker = taken.copy(), inverse(taken, len(graph.pickup_at))
    cars = np.arange(len(taken)) if cars is None else cars
    for _ in range(PASSES):
        before = taken.copy()
        for some in np.array_split(cars, 1 + len(cars) // 20_000):
            if clock and clock.expired:
                return taken
            _swap(graph, drives.seconds, drives.km, some, taken, taker)
        cars = np.flatnonzero(taken != before)
    return taken


@jit
def _swap(
    graph: Graph, seconds: np.ndarray, km: np.ndarray, cars: Ints, taken: Ints, taker: Ints
) -> None:
    for car in cars:
        own, here = taken[car], graph.free_in[car]
        drive, lengths = seconds[graph.layer[car], here], km[here]
        now = 0.0 if own == NONE else lengths[graph.pickup_in[own]]
        best, most, middle = NONE, MIN_SAVING_KM, max(own, graph.first[car] + NEARBY)
        for pickup in range(middle - NEARBY, min(middle + NEARBY, graph.last[car])):
            place = graph.pickup_in[pickup]
            # One of the two cars in a swap that pays gets a shorter drive.
            if own != NONE and lengths[place] >= now:
                continue
            if graph.free_at[car] + drive[place] > graph.pickup_at[pickup]:
                continue
            other, gain = taker[pickup], now - lengths[place]
            if other != NONE:
                there = graph.free_in[other]
                gain += km[there, place]
                if own != NONE:
                    if not graph.first[other] <= own < graph.last[other]:
                        continue
                    target = graph.pickup_in[own]
                    gain -= km[there, target]
                    if gain <= most:
                        continue
                    if (
                        graph.free_at[other] + seconds[graph.layer[other], there, target]
                        > graph.pickup_at[own]
                    ):
                        continue
            if gain > most:
                best, most = pickup, gain
        if best != NONE:
            other = taker[best]
            taken[car], taker[best] = best, car
            if other != NONE:
                taken[other] = own
            if own != NONE:
                taker[own] = other
