"""Branch-and-bound on the facilities."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.solver.bounds import checked
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree
from chargeplan.studies.staging.methods.auto.relaxation import Target, ascend, choices_left
from chargeplan.studies.staging.methods.designs import (
    BUDGET_SLACK,
    best_lanes,
    estimate_all,
    fixed_part,
    swap_search,
)
from chargeplan.studies.staging.problem import Design, Paths

ROOT_STEPS, NODE_STEPS = 2000, 60  # of the Lagrangian ascent
FEW = 150  # designs that are quicker to try than to bound
MAX_STORED = 2e8  # prices, in all open nodes


def all_sets(fixed: Flags, free: Ints, wanted: int) -> Ints:
    """Every way to add `wanted` of the `free` sites, one set a row."""
    count = math.comb(len(free), wanted)
    flat = itertools.chain.from_iterable(itertools.combinations(free.tolist(), wanted))
    added = np.fromiter(flat, np.int64, count * wanted).reshape(count, wanted)
    return np.ascontiguousarray(np.c_[np.tile(np.flatnonzero(fixed), (count, 1)), added])


def as_flags(paths: Paths, facilities: Ints) -> Flags:
    return np.isin(np.arange(len(paths.existing)), facilities)


@dataclass
class _Node(Node):
    fixed: Flags
    allowed: Flags
    prices: np.ndarray


class Search:
    """`keep` is given each good design, and answers with the value that is now to be beaten."""

    def __init__(
        self,
        paths: Paths,
        count: int,
        budget: float,
        weight: float,
        limits: Limits,
        keep: Callable[[Design], float],
    ) -> None:
        self.paths = paths
        self.budget = budget
        self.weight = weight
        self.limits = limits
        self.keep = keep
        self.total = count + int(paths.existing.sum())
        self.tree, self.next_swaps = Tree[_Node](limits, fixed=fixed_part(paths, budget, weight)), 0
        reachable = np.where(np.isinf(paths.distance), 0, paths.distance)
        self.big_m = 1.01 * (paths.flow @ paths.length + paths.weight @ reachable.max(axis=0)) + 1

    def run(self, to_beat: float = np.inf) -> float:
        """Returns the proven lower bound."""
        paths, self.tree.incumbent = self.paths, to_beat
        tolls = (1 - self.weight) * paths.weight[paths.end] * paths.length[paths.arc] / 2
        prices = np.r_[paths.weight * paths.length.mean(), tolls]
        self._push(0.0, paths.existing, np.ones(len(paths.existing), bool), prices)
        return self.tree.search(self._expand)

    def _expand(self, node: _Node) -> bool:
        solved = self.tree.solved
        if swaps := solved >= self.next_swaps:
            self.next_swaps = 2 * solved + 5
        self._branch(node, NODE_STEPS if solved else ROOT_STEPS, swaps)
        return True

    def _push(self, bound: float, fixed: Flags, allowed: Flags, prices: Floats) -> None:
        free, wanted = np.flatnonzero(allowed & ~fixed), self.total - int(fixed.sum())
        if self.tree.prunes(bound) or not 0 <= wanted <= len(free):
            return
        if math.comb(len(free), wanted) <= FEW:
            self._try(all_sets(fixed, free, wanted))
            return
        # When memory runs short, nodes share the prices of another: any prices give a bound.
        crowded = len(self.tree.open) * len(prices) > MAX_STORED
        stored = self.tree.open[0][2].prices if crowded else prices.astype(np.float32, copy=False)
        self.tree.push(_Node(bound, fixed, allowed, stored))

    def _try(self, sets: Ints) -> None:
        estimates = estimate_all(self.paths, sets, self.budget)
        served = np.isfinite(estimates[:, 0])
        bounds = estimates[served] @ [self.weight, 1 - self.weight]
        for at in np.argsort(bounds, kind="stable"):
            if self.tree.prunes(bounds[at]):
                break
            if self.tree.incumbent < np.inf and self.limits.clock.overtime().expired:
                self.tree.close(bounds[at])
                break
            if design := best_lanes(
                self.paths, as_flags(self.paths, sets[served][at]), self.budget
            ):
                checked(bounds[at], design.value(self.weight))
                self.tree.incumbent = self.keep(design)
                if design.slack > 1e-9 * design.travel:
                    self.tree.close(design.value(self.weight) - (1 - self.weight) * design.slack)

    def _branch(self, node: _Node, steps: int, swaps: bool) -> None:
        paths, fixed = self.paths, node.fixed
        free, wanted = np.flatnonzero(node.allowed & ~fixed), self.total - int(fixed.sum())
        choices = choices_left(paths, fixed, node.allowed)
        if len(np.unique(choices.end)) < len(paths.weight):
            return
        target = Target(fixed, free, wanted, self.budget * BUDGET_SLACK, self.weight)
        active = np.r_[np.arange(len(paths.weight)), len(paths.weight) + choices.branches]
        prices = node.prices.copy()
        for _ in range(1 + swaps):  # a better design is a better aim for the ascent
            # Rounding may have lifted a stored toll above what it stands for.
            start = np.minimum(
                prices[active], np.r_[np.inf * paths.weight, (1 - self.weight) * choices.travel]
            )
            enough = min(self.tree.cutoff, self.big_m)
            bound, prices[active], reduced_cost, opened = ascend(
                paths, choices, target, start, enough, steps, self.limits.clock.left
            )
            if not self.tree.solved:
                self.tree.root.bound = max(self.tree.root.bound, bound)
            if bound >= self.big_m or self.tree.prunes(max(bound, node.bound)):
                return
            likely = free[np.lexsort((reduced_cost[free], -opened[free]))]
            guess = np.r_[np.flatnonzero(fixed), likely[:wanted]]
            if swaps and not self.limits.clock.expired:
                guess = swap_search(
                    paths,
                    guess,
                    likely[: 100 + 5 * wanted],
                    self.budget,
                    self.weight,
                    5,
                    self.limits.clock.left,
                )
            self._try(guess[None])
        self._split(node, bound, free, wanted, reduced_cost, opened, prices)

    def _split(
        self,
        node: _Node,
        bound: float,
        free: Ints,
        wanted: int,
        reduced_cost: Floats,
        opened: Floats,
        prices: Floats,
    ) -> None:
        """Fixes the sites that the bound decides, and branches on the most open of the rest."""
        ranked = np.sort(reduced_cost[free])
        with_site = bound + (reduced_cost - ranked[wanted - 1]).clip(0)
        without = bound + (ranked[wanted] - reduced_cost).clip(0)
        fixed, allowed = node.fixed.copy(), node.allowed.copy()
        allowed[free] = ~self.tree.prune_each(with_site[free])
        fixed[free] = self.tree.prune_each(without[free])
        undecided = allowed & ~fixed
        if not undecided.any() or fixed.sum() >= self.total:
            self._push(max(node.bound, bound), fixed, allowed, prices)
            return
        site = int(np.where(undecided, opened, -1).argmax())
        chosen = np.arange(len(allowed)) == site
        self._push(max(node.bound, with_site[site]), fixed | chosen, allowed, prices)
        self._push(max(node.bound, without[site]), fixed, allowed & ~chosen, prices)
