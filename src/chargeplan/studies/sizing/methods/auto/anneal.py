"""Simulated annealing over the stations, with a quick guess at the drivers' response."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.core.sorting import argsort
from chargeplan.network.routing import Legs
from chargeplan.studies.sizing.problem import Sizes

KEPT = 20


@jit
def anneal(
    legs: Legs,
    near: Ints,
    flow: Floats,
    cost: Floats,
    existing: Flags,
    sizes: Sizes,
    start: Flags,
    steps: int,
    heat: float,
    random: np.random.Generator,
    seconds: float,
) -> tuple[Flags, float]:
    """The most promising sets of stations met on a walk from `start`, best first, and the guess
    at the cost of the best."""
    current, energy = start.copy(), np.inf
    kept, guesses = np.zeros((KEPT, len(start)), np.bool_), np.full(KEPT, np.inf)
    deadline = now() + seconds
    for step in range(steps):
        if step % 16 == 1 and now() > deadline:
            break
        trial = _neighbour(near, current, existing, random) if step else current
        stations = np.flatnonzero(trial)
        loads, missed = _loads(legs, flow, stations)
        guess = cost[stations].sum() + _stalls(loads, stations, sizes)
        if not missed and guess < guesses.max() and guess not in guesses:
            worst = guesses.argmax()
            kept[worst], guesses[worst] = trial, guess
        # A missed trip costs its stalls twice over, and a share of a station.
        guess += (
            missed / sizes.capacity[-1] * len(sizes.capacity) * 3
            + (2 + cost.mean() if missed else 0) * (1 + missed / flow.mean()) ** 0.5 / 2
        )
        if guess < energy - heat * 0.03 ** (step / steps) * np.log(random.random()):
            current, energy = trial, guess
    return kept[argsort(guesses)[: (guesses < np.inf).sum()]], guesses.min()


@jit
def _neighbour(near: Ints, current: Flags, existing: Flags, random: np.random.Generator) -> Flags:
    """Adds a station, drops one, moves one, or puts one in the place of two."""
    trial, new, kind = current.copy(), np.flatnonzero(current & ~existing), random.random()
    site = int(random.random() * len(current))
    if len(new) and kind > 0.08:
        closed = new[int(random.random() * len(new))]
        trial[closed] = False
        if kind < 0.14:
            return trial
        if kind < 0.2:
            trial[new[int(random.random() * len(new))]] = False
        if kind < 0.85:
            site = near[closed, int(random.random() ** 2 * near.shape[1])]
    trial[site] = True
    return trial


@jit
def _loads(legs: Legs, flow: Floats, stations: Ints) -> tuple[Floats, float]:
    """The stations' loads if ties go to the fewest stops, and the flow that is missed."""
    count = len(stations)
    toll = 1e-7 * legs.shortest[0]
    between, after = np.zeros((count, count)), np.empty((count, count), np.int64)
    for tail in range(count):
        for head in range(count):
            after[tail, head] = head
            if tail != head:
                between[tail, head] = legs.hop[stations[tail], stations[head]] + toll
    for via in range(count):
        for tail in range(count):
            for head in range(count):
                if between[tail, via] + between[via, head] < between[tail, head]:
                    between[tail, head] = between[tail, via] + between[via, head]
                    after[tail, head] = after[tail, via]
    arrival = np.full((len(legs.start), count), np.inf)
    entry = np.zeros((len(legs.start), count), np.int64)
    for origin in range(len(legs.start)):
        for first in range(count):
            start = legs.start[origin, stations[first]]
            for last in range(count if start < np.inf else 0):
                if start + between[first, last] < arrival[origin, last] - toll / 100:
                    arrival[origin, last], entry[origin, last] = start + between[first, last], first
    finish, loads, missed = legs.finish[:, stations], np.zeros(count), 0.0
    for trip in range(len(flow)):
        origin, destination = legs.origin[trip], legs.destination[trip]
        last, length = -1, legs.longest[trip] + count * toll
        for stop in range(count):
            if arrival[origin, stop] + finish[destination, stop] < length - toll / 100:
                last, length = stop, arrival[origin, stop] + finish[destination, stop]
        if last < 0:
            missed += flow[trip]
            continue
        stop = entry[origin, last]
        while stop != last:
            loads[stop] += flow[trip]
            stop = after[stop, last]
        loads[last] += flow[trip]
    return loads, missed


@jit
def _stalls(loads: Floats, stations: Ints, sizes: Sizes) -> float:
    """Between the whole stalls and the smooth curve, since ties may yet save a stall."""
    total, capacity = 0.0, sizes.capacity
    for load, site in zip(loads[loads > 0], stations[loads > 0]):
        count = np.searchsorted(capacity, load)
        spare = (capacity[count] - load) / (capacity[count] - capacity[count - 1])
        added = max(count - 0.6 * spare - sizes.built[site], 0)
        total += added + 2 * max(count - spare - sizes.most[site], 0)
    return total
