"""Maximum matchings of cars that become free to pickups.

A city's day has hundreds of millions of connections, so none is stored. Pickups are sorted by time,
those that a car may wait for are one run of them, and a table says whether it gets there.
"""

from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from chargeplan.core.arrays import Flags, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit
from chargeplan.core.cores import side_by_side
from chargeplan.studies.ride_hail.matching.drives import Drives, by_waiting

NONE = -1
FAR = 1 << 40
SAMPLE = 12  # connections of a car that are added at a time
BATCH = 5000  # cars that one core samples at a time
PRIME = 2_654_435_761


class Graph(NamedTuple):
    """Car i may take the pickups from `first[i]` to before `last[i]` that it reaches in time."""

    free_at: Ints
    free_in: Ints  # the place
    layer: Ints  # of the hour in which it becomes free
    first: Ints
    last: Ints
    pickup_at: Ints
    pickup_in: Ints


def connections(
    drives: Drives, free_at: Ints, free_in: Ints, latest: Ints, pickup_at: Ints, pickup_in: Ints
) -> Graph:
    """Cars wait for pickups until `latest`."""
    first, last = np.searchsorted(pickup_at, free_at), np.searchsorted(pickup_at, latest, "right")
    layer = drives.layer[free_at // 3600 % 24]
    return Graph(*map(np.array, (free_at, free_in, layer, first, last, pickup_at, pickup_in)))


def still_possible(graph: Graph, drives: Drives, taken: Ints) -> Ints:
    """The matching without the connections that the graph does not have."""
    cars = np.flatnonzero((taken >= graph.first) & (taken < graph.last))
    ends = graph.free_in[cars], graph.pickup_in[taken[cars]]
    cars = cars[drives.arrivals(graph.free_at[cars], *ends) <= graph.pickup_at[taken[cars]]]
    kept = np.full(len(taken), NONE)
    kept[cars] = taken[cars]
    return kept


def inverse(taken: Ints, pickups: int) -> Ints:
    taker = np.full(pickups, NONE)
    taker[taken[taken >= 0]] = np.flatnonzero(taken >= 0)
    return taker


def maximise(
    graph: Graph, drives: Drives, start: Ints | None = None, clock: Clock | None = None
) -> tuple[Ints, Flags, Flags]:
    """Each car's pickup; and the cars and pickups of a vertex cover as large, which is the proof.

    It matches on a few connections, and adds some that the cover misses, until there is none.
    If a `clock` runs out first, the matching is valid but the cover proves nothing.
    """
    shape = len(graph.free_at), len(graph.pickup_at)
    taken = np.full(shape[0], NONE) if start is None else start.copy()
    taker = inverse(taken, shape[1])
    known = _as_matrix(taken[:, None], shape)
    cars, pickups = np.zeros(shape[0], bool), np.zeros(shape[1], bool)
    for turn in count():
        missed = _missed(graph, drives, ~cars, ~pickups, turn)
        if turn and (not missed.nnz or (clock and clock.expired)):
            break
        known = known + missed
        by_pickup = known.tocsc()
        steps = _push(
            known.indptr, known.indices, by_pickup.indptr, by_pickup.indices, taken, taker
        )
        pickups = steps == FAR
        cars = ~np.r_[pickups, True][taken]
    return taken, cars, pickups


def joined(graph: Graph, drives: Drives, taken: Ints, clock: Clock | None = None) -> Ints:
    """The matching, with as many of its free cars matched to its free pickups as can be."""
    cars = np.flatnonzero(taken == NONE)
    part, pickups = _among(graph, inverse(taken, len(graph.pickup_at)) == NONE)
    rest = Graph._make([*(column[cars] for column in part[:5]), part.pickup_at, part.pickup_in])
    extended = taken.copy()
    extended[cars] = pickups[maximise(rest, drives, None, clock)[0]]
    return extended


def _among(graph: Graph, kept: Flags) -> tuple[Graph, Ints]:
    """The graph with only these pickups; and their old numbers, in which NONE finds NONE."""
    before = np.r_[0, kept.cumsum()]
    part = graph._replace(
        first=before[graph.first],
        last=before[graph.last],
        pickup_at=graph.pickup_at[kept],
        pickup_in=graph.pickup_in[kept],
    )
    return part, np.r_[np.flatnonzero(kept), NONE]


def _as_matrix(chosen: np.ndarray, shape: tuple[int, int]) -> csr_array:
    """From a row of pickups for each car, padded with NONE."""
    real = chosen >= 0
    first = np.r_[0, real.sum(axis=1).cumsum()].astype(np.int32)
    return csr_array((np.ones(first[-1], bool), chosen[real].astype(np.int32), first), shape)


def _missed(graph: Graph, drives: Drives, cars: Flags, pickups: Flags, turn: int) -> csr_array:
    """A few connections of each of these cars to these pickups, if it has any."""
    part, numbers = _among(graph, pickups)
    # Cars that read the same row of the table go together, so that it stays in the cache.
    busy = np.flatnonzero(cars & (part.last > part.first))
    order = busy[np.argsort(graph.layer[busy] * len(drives.km) + graph.free_in[busy])]
    chosen = np.full((len(cars), SAMPLE), NONE, np.int32)
    side_by_side(
        lambda some: _sample(part, drives.seconds, drives.layer, some, turn, chosen),
        np.array_split(order, 1 + len(order) // BATCH),
    )
    return _as_matrix(numbers[chosen], (len(cars), len(pickups)))


@jit
def _sample(
    graph: Graph, seconds: np.ndarray, layer: Ints, cars: Ints, turn: int, chosen: np.ndarray
) -> None:
    """Each car's earliest pickups, which matter at the peaks; its latest, which keep it in work
    through the lulls; and some from all over its run, found by stepping through it by a prime."""
    for car in cars:
        now, here = graph.free_at[car], graph.free_in[car]
        drive = seconds[graph.layer[car], here]
        first, length, found = graph.first[car], graph.last[car] - graph.first[car], 0
        anywhere = (car + 7919 * turn) * PRIME % length
        for at, step, quota in (
            (0, 1, SAMPLE // 2),
            (length - 1, length - 1, SAMPLE * 3 // 4),
            (anywhere, PRIME % length, SAMPLE),
        ):
            for _ in range(length):
                due, there = graph.pickup_at[first + at], graph.pickup_in[first + at]
                if now + drive[there] <= due or by_waiting(seconds, layer, now, due, here, there):
                    chosen[car, found] = first + at
                    found += 1
                    if found == quota:
                        break
                at += step if at + step < length else step - length
            if found < quota:
                break


@jit
def _push(
    first: np.ndarray,
    pickups: np.ndarray,
    back: np.ndarray,
    cars: np.ndarray,
    taken: Ints,
    taker: Ints,
) -> Ints:
    """Push-relabel: a free car takes the pickup that is the fewest swaps from a free one, and frees
    its taker. Returns those numbers of swaps, which are FAR where no swaps lead to a free pickup."""
    steps, queue = np.empty(len(taker), np.int64), np.empty(len(taker), np.int64)
    free, waiting = np.empty(len(taken), np.int64), 0
    for car in range(len(taken)):
        if taken[car] == NONE:
            free[waiting] = car
            waiting += 1
    while True:
        done, size = 0, 0
        for pickup in range(len(taker)):
            steps[pickup] = FAR
            if taker[pickup] == NONE:
                steps[pickup], queue[size] = 0, pickup
                size += 1
        while done < size:
            pickup = queue[done]
            for edge in range(back[pickup], back[pickup + 1]):
                current = taken[cars[edge]]
                if current != NONE and steps[current] == FAR:
                    steps[current], queue[size] = steps[pickup] + 1, current
                    size += 1
            done += 1
        if not waiting:
            return steps
        pushes = 0
        while waiting and pushes <= size // 2:
            left = 0
            for at in range(waiting):
                car, best, least, second = free[at], NONE, FAR, FAR
                for edge in range(first[car], first[car + 1]):
                    swaps = steps[pickups[edge]]
                    second = min(second, max(least, swaps))
                    if swaps < least:
                        best, least = pickups[edge], swaps
                if best == NONE:
                    continue
                if taker[best] != NONE:
                    taken[taker[best]], free[left] = NONE, taker[best]
                    left += 1
                taken[car], taker[best], steps[best] = best, car, min(second + 1, FAR)
            pushes, waiting = pushes + waiting, left
