"""The covers that are known for each trip: sets of sites of which each of its routes uses one.

Sites that lie near each other have near numbers, so a cover is a few runs of them, and two running
totals give a run's sum. A cover is stored as its number of runs, a blank, and their [first, last).
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import inlined, jit, leaf
from chargeplan.core.cores import side_by_side
from chargeplan.core.sorting import argsort
from chargeplan.network.routing import Legs
from chargeplan.siting.cover_cuts import blockers
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.hours.timing import Timing
from chargeplan.solver.outcome import in_time
from chargeplan.solver.settings import Limits

SLOTS = 6, 64  # the covers that the smallest and the largest trips keep
MAX_BYTES = 400_000_000  # of the pool
CLOSED = 0.003  # a site that is less open is left out of the search for a bottleneck
BATCH = 2000  # trips between two looks at the clock
PIECES, FEW = 4, 100  # that cores share, unless that leaves each fewer trips
NOISE = 0.5  # in the order of the open sites, so that each search can find another cover


class Pool(NamedTuple):
    """The trips are sorted by falling flow."""

    flow: Floats  # [trip], as a share of the whole
    first: Ints  # [trip]: where its slots begin
    known: Ints  # [trip]: how many of them are filled
    runs: np.ndarray  # [slot, :]
    used: Ints  # [slot]: the round in which it last counted


class Covers:
    def __init__(self, fleet: Fleet, flow: Floats, limits: Limits) -> None:
        self.fleet, self.random, self.round = fleet, np.random.default_rng(limits.seed), 0
        self.clock, self.trip = limits.clock, np.argsort(-flow, kind="stable")
        width = 2 * int(2 * np.sqrt(len(fleet.vehicles[0].hop))) + 4
        slots = (SLOTS[1] * (1000 / np.arange(1, len(flow) + 1)) ** 0.7).clip(*SLOTS)
        slots *= min(MAX_BYTES / (2 * width * slots.sum()), 1)
        first = np.r_[0, slots.clip(2).astype(np.int64).cumsum()]
        known, used = np.zeros(len(flow), np.int64), np.zeros(first[-1], np.int64)
        runs = np.zeros((first[-1], width), np.uint16)
        self.pool = Pool(flow[self.trip] / flow.sum(), first, known, runs, used)
        self._odds = (self.pool.flow**0.8).cumsum()

    def find(self, y: Floats, count: float, held: np.ndarray) -> None:
        """Looks for emptier covers, for `count` trips drawn by their flow. Those that are `held`
        [period, trip, :] are not replaced."""
        trips = np.arange(len(self.trip))
        if count < len(trips):
            drawn = self.random.random(int(count)) * self._odds[-1]
            trips = np.unique(self._odds.searchsorted(drawn))
        totals, count = np.r_[0, y.cumsum()], max(-(-len(trips) // BATCH), PIECES)

        def search(piece: tuple[Ints, Floats]) -> None:
            batch, noise = piece
            support = np.argsort(-y * (1 + noise), kind="stable")[: (y > CLOSED).sum()]
            others = np.setdiff1d(np.arange(len(y)), support)
            for legs, span in in_time(self.fleet, self.clock):
                mine = batch[(span.start <= self.trip[batch]) & (self.trip[batch] < span.stop)]
                numbers = np.stack([mine, self.trip[mine] - span.start])
                plain, timing = legs.apart()
                _find(
                    self.pool, plain, timing, numbers, y, totals, support, others, held, self.round
                )

        count = min(count, 1 + len(trips) // FEW)
        noises = NOISE * self.random.random((count, len(y)))
        side_by_side(search, zip((trips[at::count] for at in range(count)), noises))


@inlined
def openness(runs: np.ndarray, slot: int, totals: Floats) -> float:
    total = 0.0
    for run in range(1, runs[slot, 0] + 1):
        total += totals[runs[slot, 2 * run + 1]] - totals[runs[slot, 2 * run]]
    return total


@inlined
def add_to(steps: Floats, runs: np.ndarray, slot: int, amount: float) -> None:
    """Adds to each of a cover's sites, in the running totals of `steps`. Its last entry has the sum
    of the amounts."""
    for run in range(1, runs[slot, 0] + 1):
        steps[runs[slot, 2 * run]] += amount
        steps[runs[slot, 2 * run + 1]] -= amount
    steps[len(steps) - 1] += amount


@jit
def _find(
    pool: Pool,
    legs: Legs,
    timing: Timing | None,
    numbers: Ints,
    y: Floats,
    totals: Floats,
    support: Ints,
    others: Ints,
    held: np.ndarray,
    stamp: int,
) -> None:
    """Opens the sites from the fullest down, but for those that would complete a route. `numbers`
    has the trips' numbers in the pool and in the legs."""
    for at in range(numbers.shape[1]):
        trip, in_legs, least = numbers[0, at], numbers[1, at], 1.0
        for slot in range(pool.first[trip], pool.first[trip] + pool.known[trip]):
            least = min(least, openness(pool.runs, slot, totals))
        if least < 1e-3 or y[blockers(legs, timing, in_legs, support)].sum() > least - 1e-3:
            continue
        slot = _spare_slot(pool, trip, held)
        if slot >= 0:
            # The sites off the way come last, which keeps the cover narrow.
            way = (
                legs.ahead[legs.origin[in_legs]][others]
                + legs.behind[legs.destination[in_legs]][others]
            )
            near = np.flatnonzero(way <= legs.longest[in_legs])
            order = np.concatenate((support, others[near[argsort(way[near])]]))
            _store(pool.runs[slot], blockers(legs, timing, in_legs, order), len(y))
            pool.used[slot] = stamp


@leaf
def _spare_slot(pool: Pool, trip: int, held: np.ndarray) -> int:
    """An empty slot, or else the one that has been idle for longest; -1 if all are held."""
    first, spare = pool.first[trip], -1
    if first + pool.known[trip] < pool.first[trip + 1]:
        pool.known[trip] += 1
        return int(first + pool.known[trip] - 1)
    for slot in range(first, pool.first[trip + 1]):
        idle = spare < 0 or pool.used[slot] < pool.used[spare]
        for period in range(len(held)):
            for place in range(held.shape[2]):
                idle &= held[period, trip, place] != slot - first
        spare = slot if idle else spare
    return spare


@jit
def _store(runs: np.ndarray, cover: Ints, sites: int) -> None:
    """If the runs are too many, the last takes in all further sites. That is still a cover."""
    inside, at = np.zeros(sites, np.bool_), 2
    for site in cover:
        inside[site] = True
    for site in range(sites):
        if inside[site] != (at % 2 == 1) and at < len(runs) - 1:
            runs[at], at = site, at + 1
    runs[at], runs[0] = sites, (at - 1) // 2
