"""A Lagrangian bound on every design that has some sites and lacks others.

Each trip end pays a toll on each branch that it drives, in place of the cost of driving it off a
lane, and a lane earns the tolls of all branches on its arc. That leaves a knapsack for the lanes
and a p-median problem for the facilities, whose assignments are priced too.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.core.sorting import argsort
from chargeplan.studies.staging.methods.knapsack import linear_knapsack
from chargeplan.studies.staging.problem import Paths


class Choices(NamedTuple):
    """The pairs of a site and an end that are still possible, and the branches that they use."""

    site: Ints
    end: Ints
    tip: Ints  # counted among `branches`, from 1; 0 is the end itself
    branches: Ints
    parent: Ints  # counted likewise
    arc: Ints
    travel: Floats  # [branch]: the end's flow times the arc's length


class Target(NamedTuple):
    fixed: Flags
    free: Ints
    wanted: int  # of the free sites
    budget: float
    weight: float  # of all travel


@jit
def choices_left(paths: Paths, fixed: Flags, allowed: Flags) -> Choices:
    """An end never uses a site that ranks behind one which is fixed open."""
    worst = np.full(len(paths.weight), len(allowed) - 1)
    for site in np.flatnonzero(fixed):
        worst = np.minimum(worst, paths.rank[site])
    sites, ends = np.nonzero((paths.rank <= worst) & allowed.reshape(-1, 1))
    tips = paths.tip.reshape(-1)[sites * len(worst) + ends]
    used = np.zeros(len(paths.parent) + 1, np.bool_)  # the last stands for -1
    for branch in tips:
        while branch >= 0 and not used[branch]:
            used[branch], branch = True, paths.parent[branch]
    branches, number = np.flatnonzero(used), np.where(used, np.cumsum(used), 0)
    arcs = paths.arc[branches]
    travel = paths.weight[paths.end[branches]] * paths.length[arcs]
    return Choices(
        sites.copy(),
        ends.copy(),
        number[tips],
        branches,
        number[paths.parent[branches]],
        arcs,
        travel,
    )


@jit
def ascend(
    paths: Paths,
    choices: Choices,
    target: Target,
    prices: Floats,
    enough: float,
    steps: int,
    seconds: float,
) -> tuple[float, Floats, Floats, Floats]:
    """The volume algorithm, scaled by each price's own size, until the bound is `enough`.

    `prices` has the ends' and then the branches'. Returns the bound, its prices, each site's cost
    less its income, and how far each site is open on average.
    """
    ends = len(paths.weight)
    ceiling = np.concatenate((np.full(ends, np.inf), (1 - target.weight) * choices.travel))
    scale = np.concatenate((paths.weight * 3 * paths.length.mean(), ceiling[ends:]))
    best, reduced_cost, opened, direction = _evaluate(paths, choices, target, prices)
    length, failures, deadline = 0.3, 0, now() + seconds
    for _ in range(steps):
        push = direction * np.where(direction > 0, prices < ceiling, prices > 0)
        norm = (scale * push * push).sum()
        if best >= enough or length < 1e-3 or norm == 0 or now() > deadline:
            break
        room = min(enough - best, 0.1 * abs(best) + 1e-9) + 5e-4 * abs(best)
        trial = np.minimum(np.maximum(prices + length * room / norm * scale * push, 0), ceiling)
        bound, trial_cost, trial_open, slope = _evaluate(paths, choices, target, trial)
        direction += 0.15 * (slope - direction)
        opened += 0.15 * (trial_open - opened)
        failures = 0 if bound > best else failures + 1
        if failures:
            length *= 0.66 if failures % 6 == 0 else 1.0
        else:
            best, prices, reduced_cost, length = bound, trial, trial_cost, min(1.15 * length, 2.0)
    return best, prices, reduced_cost, opened


@jit
def _evaluate(
    paths: Paths, choices: Choices, target: Target, prices: Floats
) -> tuple[float, Floats, Floats, Floats]:
    ends, count = len(paths.weight), len(choices.branches)
    parent = choices.parent
    arc = choices.arc
    site = choices.site
    end = choices.end
    tip = choices.tip
    cost, income = np.zeros(count + 1), (1 - target.weight) * paths.flow * paths.length
    for branch in range(count):
        toll = prices[ends + branch]
        cost[branch + 1] = cost[parent[branch]] + target.weight * choices.travel[branch] + toll
        income[arc[branch]] += toll
    reduced_cost = np.zeros(len(target.fixed))
    for pair in range(len(site)):
        reduced_cost[site[pair]] += min(cost[tip[pair]] - prices[end[pair]], 0.0)
    opened = np.where(target.fixed, 1.0, 0.0)
    opened[target.free[argsort(reduced_cost[target.free])[: target.wanted]]] = 1
    slope, driven = np.ones(len(prices)), np.zeros(count + 1)
    for pair in range(len(site)):
        if opened[site[pair]] and cost[tip[pair]] < prices[end[pair]]:
            slope[end[pair]] -= 1
            driven[tip[pair]] += 1
    lanes = linear_knapsack(income, paths.cost, target.budget)
    for branch in range(count - 1, -1, -1):
        driven[parent[branch]] += driven[branch + 1]
        slope[ends + branch] = driven[branch + 1] - lanes[arc[branch]]
    # Near the optimum a step can be vast, and sums of such prices cancel to mere rounding.
    trips_travel = (paths.flow * paths.length).sum() - 1e-13 * prices.sum()
    return (
        trips_travel + prices[:ends].sum() + (reduced_cost * opened).sum() - (income * lanes).sum(),
        reduced_cost,
        opened,
        slope,
    )
