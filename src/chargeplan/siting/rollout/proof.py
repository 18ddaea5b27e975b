"""Sharing the time between the search of all periods together, and a search of each by itself.

No period of a roll-out serves more than the best plan for that period alone. The sum of those
bounds ignores that stations stay, so it seldom closes the gap. But it narrows a wide one far
sooner, since the one tree for all periods is about the product of theirs.
"""

import itertools

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.siting.rollout.periods import Periods
from chargeplan.siting.rollout.search import Instance, Search
from chargeplan.solver.bounds import checked
from chargeplan.solver.progress import Progress
from chargeplan.solver.settings import Limits

TURN = 20  # nodes
JOINT_TURNS = 25  # one in so many goes to the search of all periods, while the others still gain


def prove(
    instance: Instance, periods: Periods, limits: Limits, start: Ints | None
) -> tuple[Ints, float]:
    """The best plan that is found, and a bound."""
    joint = Search(instance, periods, limits)
    progress = Progress(limits.clock, -1, joint.tree.fixed)
    if start is not None:
        joint.offer(start)
    joint.offer(*joint.walker.walks(joint.opened, np.zeros(len(joint.opened)), 0.3))
    apart: list[Search] = []
    next_walk = 10.0
    for turn in itertools.count():
        bound = max(joint.bound(), _sum_of_bounds(apart))
        progress.show(joint.tree.incumbent, bound)
        if bound >= joint.tree.cutoff or not joint.tree.open or limits.clock.expired:
            break
        if turn == 2 and periods.never > 1:
            apart = [_alone(joint, period, limits) for period in range(periods.never)]
        if turn % JOINT_TURNS == 0 or not _promising(apart, joint):
            joint.advance(TURN if turn else 1)
            continue
        # Each doubling of a tree takes about the same share off its gap.
        max(apart, key=lambda each: _gap(each) / (each.tree.solved + TURN)).advance(TURN)
        if turn >= next_walk:
            next_walk = 1.5 * turn + 10
            plans = np.array([each.opened == 0 for each in apart])
            joint.walk_from(np.repeat(plans.mean(axis=0)[None], periods.never, axis=0))
    return joint.opened, checked(bound, joint.tree.incumbent)


def _alone(joint: Search, period: int, limits: Limits) -> Search:
    search = Search(joint.instance, joint.periods.only(np.array([period])), limits.phase(1, gap=0))
    search.offer((joint.opened > period).astype(np.int64))
    return search


def _sum_of_bounds(apart: list[Search]) -> float:
    return sum(each.bound() for each in apart) if apart else -np.inf


def _gap(search: Search) -> float:
    return search.tree.incumbent - search.bound() if search.tree.open else 0.0


def _promising(apart: list[Search], joint: Search) -> bool:
    """Whether the periods by themselves can still reach the gap, or take a tenth off it."""
    if not any(map(_gap, apart)):
        return False
    at_best = sum(each.tree.incumbent for each in apart)
    bound = max(joint.bound(), _sum_of_bounds(apart))
    return at_best >= min(joint.tree.cutoff, bound + 0.1 * (joint.tree.incumbent - bound))
