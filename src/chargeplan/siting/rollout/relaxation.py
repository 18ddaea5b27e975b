"""A Lagrangian relaxation of the cover inequalities, by Chambolle and Pock's primal-dual method.

A plan that serves a trip opens a site in each of its covers. The multiplier of such an inequality is
a share of the trip's flow. No plan serves more than the flow that has no multiplier, plus the most
that its sites can collect. That holds for any multipliers and prices, however far from converged.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.compiled import inlined, jit, leaf
from chargeplan.siting.rollout.covers import Covers, Pool, add_to, openness
from chargeplan.solver.projection import Polytope, project

HELD = 4  # of a trip's covers, that have a multiplier at a time
ITERATIONS = 32  # a round, in which each trip looks through all its covers once at most
BLOCK = 64  # trips; the first block moves in every iteration, the next two in every second, ...
SHARE_STEP, SITE_STEP = 0.1, 0.7  # the step sizes of the multipliers and of the sites


class Shares(NamedTuple):
    held: np.ndarray  # [period, trip, HELD]: its slots; -1 for none
    share: Floats  # [period, trip, HELD]
    steps: Floats  # [period, site]: the running totals are what each site collects


class Estimate(NamedTuple):
    bound: float  # on the flow that is served
    gains: Floats  # [period, site]: the reduced costs that go with it
    y: Floats  # [period, site]


class Relaxation:
    """The shares stay from one node to the next, which saves more than storing them would."""

    def __init__(self, covers: Covers, scale: Floats, sites: int, whole: float) -> None:
        self.covers, self.iteration = covers, 0
        self.scale, self.unit = scale / scale.max(), whole * scale.max()
        shape = len(scale), len(covers.trip), HELD
        steps = np.zeros((len(scale), sites + 2))
        self.shares = Shares(np.full(shape, -1, np.int8), np.zeros(shape), steps)

    def refresh(self) -> None:
        """Adds up anew. It is due after anyone else has replaced covers."""
        _add_up(self.covers.pool, self.shares)

    def twin(self) -> "Relaxation":
        """One that goes on from the same shares, for another node at the same time."""
        other = copy(self)
        other.shares = Shares(*(each.copy() for each in self.shares))
        return other

    def improve(self, y: Floats, space: Polytope, prices: Floats) -> Estimate:
        """A round of iterations, which moves `y` and `prices`."""
        collected = self.shares.steps[:, :-2].cumsum(axis=1)
        crowding = collected + 0.3 * collected.max(axis=1, keepdims=True) + 0.001
        step_size = SITE_STEP / (self.scale.clip(0.05)[:, None] * crowding).ravel()
        turn = self.iteration, self.covers.round
        worth, priced, mean = _iterate(
            self.covers.pool, self.shares, self.scale, y, step_size, space, prices, *turn
        )
        self.iteration += ITERATIONS
        # The shares swing, so their mean over the last few iterations gives the best bound.
        best = Estimate(np.inf, y, y)
        for last in (1, ITERATIONS // 4, ITERATIONS // 2, ITERATIONS):
            mean_worth, price = worth[-last:].mean(axis=0), priced[-last:].mean(axis=0).clip(0)
            gains = (mean_worth[:-1] - space.charges(price)) * self.unit
            bound = (mean_worth[-1] + price @ space.limit) * self.unit
            bound += np.maximum(gains * space.lower, gains * space.upper).sum()
            if bound < best.bound:
                best = Estimate(bound, gains, mean.reshape(len(self.scale), -1))
        return best


@jit
def _add_up(pool: Pool, shares: Shares) -> None:
    for period in range(len(shares.held)):
        steps, held, share = shares.steps[period], shares.held[period], shares.share[period]
        steps[:] = 0
        for trip in range(len(held)):
            for at in range(HELD):
                if share[trip, at] > 0:
                    slot = pool.first[trip] + held[trip, at]
                    add_to(steps, pool.runs, slot, pool.flow[trip] * share[trip, at])


@jit
def _iterate(
    pool: Pool,
    shares: Shares,
    scale: Floats,
    y: Floats,
    step_size: Floats,
    space: Polytope,
    prices: Floats,
    iteration: int,
    stamp: int,
) -> tuple[Floats, Floats, Floats]:
    """For each iteration, what the sites collect and then the flow that is not spread; and the
    prices. Also the mean of y."""
    sites, before, target, mean = len(y) // len(scale), y.copy(), y.copy(), np.zeros(len(y))
    worth, priced = np.zeros((ITERATIONS, len(y) + 1)), np.zeros((ITERATIONS, len(prices)))
    totals, wanted = np.zeros(sites + 1), np.zeros(HELD)
    for at in range(ITERATIONS):
        for period in range(len(scale)):
            first, steps, collected = period * sites, shares.steps[period], 0.0
            for site in range(sites):
                totals[site + 1] = totals[site] + 2 * y[first + site] - before[first + site]
            held, share = shares.held[period], shares.share[period]
            _move_trips(pool, held, share, steps, totals, wanted, iteration + at, stamp)
            for site in range(sites):
                collected += steps[site]
                worth[at, first + site] = scale[period] * collected
            worth[at, -1] += scale[period] * (1 - steps[-1])
        for column in range(len(y)):
            target[column] = y[column] + step_size[column] * worth[at, column]
        project(target, step_size, space, prices)
        for column in range(len(y)):
            before[column] = y[column]
            y[column] = min(max(target[column], space.lower[column]), space.upper[column])
            mean[column] += y[column] / ITERATIONS
        for row in range(len(prices)):
            priced[at, row] = prices[row]
    return worth, priced, mean


@leaf
def _move_trips(
    pool: Pool,
    held: np.ndarray,
    share: Floats,
    steps: Floats,
    totals: Floats,
    wanted: Floats,
    iteration: int,
    stamp: int,
) -> None:
    """Shifts flow to the emptier covers. Small trips move seldom, and then in long steps."""
    runs, wait = pool.runs, 1
    while (wait - 1) * BLOCK < len(held):
        begin, step = (wait - 1 + iteration % wait) * BLOCK, SHARE_STEP * wait
        reviews = iteration % ITERATIONS < wait
        for trip in range(begin, min(begin + BLOCK, len(held))):
            first, flow, least = pool.first[trip], pool.flow[trip], 1.0
            for at in range(HELD):
                wanted[at] = -1.0
                if held[trip, at] >= 0:
                    found = openness(runs, first + held[trip, at], totals)
                    wanted[at], least = share[trip, at] + step * (1 - found), min(least, found)
            emptiest = -1
            for slot in range(pool.known[trip] if reviews else 0):
                found = openness(runs, first + slot, totals)
                if found < least - 1e-12:
                    emptiest, least = slot, found
            if emptiest >= 0:
                at = _least_wanted(wanted)
                if share[trip, at] > 0:
                    add_to(steps, runs, first + held[trip, at], -flow * share[trip, at])
                held[trip, at], share[trip, at], wanted[at] = emptiest, 0.0, step * (1 - least)
            level = _level(wanted)
            for at in range(HELD):
                new = max(wanted[at] - level, 0.0)
                if new != share[trip, at]:
                    add_to(steps, runs, first + held[trip, at], flow * (new - share[trip, at]))
                    share[trip, at] = new
                if reviews and new > 0:
                    pool.used[first + held[trip, at]] = stamp
                elif reviews and wanted[at] - level < -0.15 * step:
                    held[trip, at] = -1
        wait *= 2


@inlined
def _least_wanted(wanted: Floats) -> int:
    least = 0
    for at in range(1, HELD):
        least = at if wanted[at] < wanted[least] else least
    return least


@inlined
def _level(wanted: Floats) -> float:
    """What must come off each of four shares, so that what is left adds up to 1 at most."""
    a, b = max(wanted[0], wanted[1]), min(wanted[0], wanted[1])
    c, d = max(wanted[2], wanted[3]), min(wanted[2], wanted[3])
    one, two, three = max(a, c), max(a + b, c + d, a + c), a + c + max(b, d)
    return float(max(0.0, one - 1, (two - 1) / 2, (three - 1) / 3, (a + b + c + d - 1) / 4))
