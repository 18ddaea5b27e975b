"""Every efficient pair of all travel and travel off the lanes."""

import itertools
import math
from functools import lru_cache

import numpy as np

from chargeplan.solver.bounds import checked
from chargeplan.solver.settings import Limits
from chargeplan.studies.staging.methods.auto.search import Search, all_sets, as_flags
from chargeplan.studies.staging.methods.designs import best_lanes, estimate_all
from chargeplan.studies.staging.problem import Design, Problem

MAX_WORK = 1e8  # elementary steps of trying all sets: under a second
EQUAL = 1e-9


class Frontier:
    """The designs that no other beats in both objectives, by rising travel."""

    def __init__(self) -> None:
        self.designs: list[Design] = []
        self.proven = True

    def beats(self, travel: float, off_lane: float) -> bool:
        margin = EQUAL * travel
        return any(
            d.travel <= travel + margin and d.off_lane <= off_lane + margin for d in self.designs
        )

    def add(self, design: Design) -> None:
        if not self.beats(design.travel, design.off_lane):
            margin = EQUAL * design.travel
            kept = [
                d
                for d in self.designs
                if d.travel < design.travel - margin or d.off_lane < design.off_lane - margin
            ]
            self.designs = sorted([*kept, design], key=lambda d: d.travel)
        self.proven &= self.beats(design.travel, design.off_lane - design.slack)

    def least(self, weight: float) -> float:
        return min((design.value(weight) for design in self.designs), default=np.inf)

    def worst_corner(self) -> float:
        """Between its two ends, any missing point has a lower mean of the objectives than this."""
        corners = [(b.travel + a.off_lane) / 2 for a, b in itertools.pairwise(self.designs)]
        return max([*corners, self.least(0.5)])

    def supported(self, design: Design) -> bool:
        """Whether some weight makes it the best."""
        pairs = itertools.combinations(self.designs, 2)
        rates = [(a.off_lane - b.off_lane) / (b.travel - a.travel) for a, b in pairs]
        weights = [0, 1, *(rate / (1 + rate) for rate in rates)]
        return any(design.value(w) <= self.least(w) + EQUAL * design.travel for w in weights)


def few_enough(problem: Problem, count: int) -> bool:
    paths = problem.paths
    each = len(paths.weight) * (count + 5) + 10 * len(paths.length)
    return math.comb(int((~paths.existing).sum()), count) <= MAX_WORK / each


@lru_cache(maxsize=64)
def enumerated(problem: Problem, count: int, budget: float) -> Frontier:
    """By trying all sets of facilities. One frontier serves the scenarios of every weight."""
    paths, frontier = problem.paths, Frontier()
    sets = all_sets(paths.existing, np.flatnonzero(~paths.existing), count)
    estimates, least = estimate_all(paths, sets, budget), np.inf
    order = np.lexsort(estimates.T[::-1])
    for at, off_lane in zip(order.tolist(), estimates[order, 1].tolist()):
        if off_lane < least and (design := best_lanes(paths, as_flags(paths, sets[at]), budget)):
            checked(off_lane, design.off_lane)
            frontier.add(design)
            least = min(least, design.off_lane)
    return frontier


def find_frontier(problem: Problem, count: int, budget: float, limits: Limits) -> Frontier:
    """On a large network: both ends first, and then every design that could lie between them."""
    if few_enough(problem, count):
        return enumerated(problem, count, budget)
    frontier = Frontier()
    for weight, share in ((1.0, 0.3), (0.0, 0.5), (0.5, 1.0)):

        def keep(design: Design | None, weight: float = weight) -> float:
            if design:
                frontier.add(design)
            return frontier.worst_corner() if weight == 0.5 else frontier.least(weight)

        search = Search(problem.paths, count, budget, weight, limits.phase(share, gap=0), keep)
        bound = search.run(keep(None))
        checked(search.tree.root.bound, frontier.least(weight))
        frontier.proven &= bound >= keep(None) * (1 - 1e-8)
    return frontier
