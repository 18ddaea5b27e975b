"""A memetic algorithm for designs, and Lagrangian branch-and-bound on the stations for the proof.

A station that is fixed open gives its trips a route, and drivers take none longer. That is how
the drivers' own choice enters the bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from chargeplan.core.arrays import Flags
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree
from chargeplan.studies.sizing.methods.auto.bounding import Bounder, Estimate
from chargeplan.studies.sizing.methods.auto.judge import Judge
from chargeplan.studies.sizing.methods.auto.regions import NO_REGION, Regions, met_by
from chargeplan.studies.sizing.methods.auto.walks import Walks
from chargeplan.studies.sizing.methods.response import Response
from chargeplan.studies.sizing.problem import Design, Problem


def solve(problem: Problem, limits: Limits) -> Outcome[Design]:
    return _Search(problem, limits).run()


@dataclass
class _Node(Node):
    """The designs that have the `fixed` sites, only `allowed` ones, and at least one more; among
    them one in each `required` region."""

    fixed: Flags
    allowed: Flags
    required: np.ndarray
    prices: np.ndarray
    response: Response | None = None  # or this one design, unsettled


class _Search:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.clock = problem, limits.clock
        self.tree = Tree[_Node](limits, problem.step, problem.settings.stall_cost)
        self.regions = Regions(problem.legs, problem.existing)
        self.walks = Walks(problem, self.regions.order, limits)
        self.bounder = Bounder(problem, limits.clock)
        self.judge = Judge(problem, self.bounder, self.tree, limits)
        self.next_walk = 0.0

    def run(self) -> Outcome[Design]:
        existing = self.problem.existing
        self._try(existing, 0.0)
        if self.tree.incumbent > 0 and not existing.all():
            self._explore()
        if not existing.all():
            nowhere = np.full(len(existing), NO_REGION, np.int32)
            self.tree.plant(
                _Node(0.0, existing, existing | True, nowhere, self.bounder.first_prices)
            )
        bound = self.tree.search(self._expand)
        if self.judge.best:  # also one that is unsettled, and so no incumbent
            checked(self.tree.root.bound, self.judge.best.cost)
        return Outcome(self.judge.best, bound)

    def _expand(self, node: _Node) -> bool:
        if node.response:
            self.judge.settle(node.response)
            return False
        solved, given = self.tree.solved, (node.fixed, node.allowed, node.required, node.prices)
        if not (estimate := self.bounder.estimate(*given, self.tree.cutoff, solved)):
            return True
        # The root's holds for the design with no new site too.
        node.bound = max(node.bound, estimate.bound)
        if estimate.bound < self.bounder.big_m and not self.tree.prunes(node.bound):
            self.walks.points.append(estimate.opened)
            self._branch(node, estimate)
            if solved >= self.next_walk:
                self.next_walk = 1.25 * solved + 60
                self._explore()
        return True

    def _branch(self, node: _Node, estimate: Estimate) -> None:
        free, opened = estimate.allowed & ~node.fixed, estimate.opened
        free[free] = ~self.tree.prune_each(estimate.bound + estimate.reduced_cost[free].clip(0))
        if not free.any():
            return
        if abs(opened - opened.round())[free].max() < 0.3:
            self._try(node.fixed | (opened > 0.5))
        node = replace(node, allowed=node.fixed | free, prices=estimate.prices.astype(np.float32))
        region = self.regions.busiest(estimate.load, opened, node.fixed, free, node.required)
        inside, outside = estimate.reduced_cost[region], estimate.reduced_cost[free & ~region]
        more = replace(node, bound=max(node.bound, estimate.bound + inside.min().clip(0)))
        more.required = met_by(node.required, region)
        if len(inside) > 1:
            more.required = np.where(region, region.argmax(), more.required).astype(np.int32)
        else:
            more.fixed = node.fixed | region
            # While a required region has no station, these sites alone are another node's design.
            self._try(more.fixed, more.bound if (more.required == NO_REGION).all() else None)
        self._push(more)
        if len(outside):
            without = estimate.bound - inside.clip(max=0).sum() + outside.min().clip(0)
            self._push(
                replace(node, bound=max(node.bound, without), allowed=node.allowed & ~region)
            )

    def _push(self, node: _Node) -> None:
        if node.response or (node.allowed & ~node.fixed).any():
            self.tree.push(node)

    def _try(self, stations: Flags, bound: float | None = None) -> None:
        """Judges one design. One without a `bound` from the tree need not be settled."""
        if (response := self.judge.weigh(stations)) and bound is not None:
            self.judge.forget(stations)
            nothing, bound = np.empty(0), max(bound, response.least_cost)
            self._push(_Node(bound, stations, stations, nothing, nothing, response))

    def _explore(self) -> None:
        for stations in self.walks.designs():
            if not (self.clock if self.judge.best else self.clock.overtime()).expired:
                self._try(stations)
        self.judge.polish()
