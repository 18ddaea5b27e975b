"""The bound of a node: its covers, the ascent of their prices, and the path cuts that it shows."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.studies.sizing.methods.auto.covers import CUTS, Covers, PathCuts, find_covers
from chargeplan.studies.sizing.methods.auto.regions import NO_REGION, longest_routes
from chargeplan.studies.sizing.methods.auto.relaxation import (
    Choice,
    Costs,
    Effort,
    ascend,
    stall_lines,
)
from chargeplan.studies.sizing.problem import Problem

AT_ROOT, AT_NODE = Effort(400, 30.0, 0.1), Effort(80, 12.0, 0.01)
ROOT_ROUNDS = 8  # of path cuts
CUT_EVERY = 100  # nodes


class Estimate(NamedTuple):
    bound: float
    prices: Floats
    reduced_cost: Floats  # [site]: what opening it would add to the bound
    opened: Floats  # [site]
    load: Floats  # [site]
    allowed: Flags  # [site]: without those that no trip would use


class Bounder:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock, self.cuts = problem, clock, PathCuts(problem.legs)
        capacity, built, most = problem.sizes
        max_flow = np.where(most < len(capacity) - 1, capacity[most], np.inf)
        lines = stall_lines(capacity[: most.max(initial=2) + 1])
        self.costs = Costs(problem.cost, *lines, max_flow, built.astype(float))
        self.big_m = (problem.cost + most).sum() + 1  # more than any design costs
        reach = problem.settings.usable_share * problem.settings.range
        self.depth = int(min(problem.legs.shortest.max() / reach + 2, 24))
        bands = np.arange(2 * self.depth + CUTS) < 2 * self.depth
        of_covers = np.outer(problem.flow * self.costs.slope.min() / 2, bands).ravel()
        self.first_prices = np.r_[of_covers, 0 * problem.cost, 0.5 * self.costs.built]

    def estimate(
        self,
        fixed: Flags,
        allowed: Flags,
        required: Ints,
        prices: Floats,
        cutoff: float,
        number: int,
    ) -> Estimate | None:
        """Nothing if the node has no design. `number` counts the nodes that came before it."""
        required, regions = np.where(allowed, required, NO_REGION), np.unique(required)
        longest, target = (
            longest_routes(self.problem.legs, fixed, required),
            min(cutoff, self.big_m),
        )
        # A station that nobody uses can be left out, so each new one counts as used.
        used, prices = fixed & ~self.problem.existing, prices.astype(float)
        for _ in range(1 if number else ROOT_ROUNDS):
            if (covers := self._covers(allowed, longest)) is None or (used & ~covers.useful).any():
                return None
            useful = allowed & (covers.useful | fixed)
            choice = Choice(used, useful, np.where(useful, required, NO_REGION).astype(np.int64))
            if not np.isin(regions[regions != NO_REGION], choice.required).all():
                return None
            effort = AT_NODE if number else AT_ROOT
            bound, prices, reduced_cost, opened, taken = ascend(
                covers, self.costs, choice, prices, target, effort, self.clock.left
            )
            load = np.bincount(covers.site, taken * covers.flow[covers.kind], len(fixed))
            of_cuts = prices[: len(covers.needed)].reshape(len(longest), -1)[:, -CUTS:]
            if (
                bound >= target
                or number % CUT_EVERY
                or not self.cuts.separate(covers, taken, of_cuts, self.clock)
            ):
                break
        return Estimate(bound, prices, reduced_cost, opened, load.astype(float), useful)

    def least_new_stalls(self, stations: Flags, target: float) -> float:
        """The bound for these stations alone, which needs no list of the routes."""
        nowhere, free = (
            np.full(len(stations), NO_REGION),
            self.costs._replace(site=0 * self.costs.site),
        )
        covers = self._covers(stations, longest_routes(self.problem.legs, stations, nowhere))
        if covers is None:
            return 0.0
        start = self.first_prices, min(target, self.big_m), AT_ROOT._replace(steps=2000)
        bound = ascend(
            covers, free, Choice(stations & False, stations, nowhere), *start, self.clock.left
        )[0]
        return max(float(np.ceil(bound - 1e-6)), 0.0)

    def _covers(self, allowed: Flags, longest: Floats) -> Covers | None:
        problem = self.problem
        return find_covers(problem.legs, problem.flow, allowed, longest, self.depth, self.cuts.bits)
