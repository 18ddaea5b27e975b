"""Branch-and-bound on the facilities."""

import heapq
import itertools
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.solver.progress import Cutoff, Progress
from chargeplan.solver.settings import Limits
from chargeplan.studies.staging.designs import BUDGET_SLACK, best_lanes, estimate_all, swap_search
from chargeplan.studies.staging.problem import Design, Paths
from chargeplan.studies.staging.relaxation import Target, ascend, choices_left

log = logging.getLogger(__name__)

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


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    fixed: Flags = field(compare=False)
    live: Flags = field(compare=False)
    prices: np.ndarray = field(compare=False)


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
        self.cutoff = Cutoff(limits.gap)
        self.open: list[_Node] = []
        self.order = itertools.count(0, -1)
        reachable = np.where(np.isinf(paths.distance), 0, paths.distance)
        self.dearest = 1.01 * (paths.flow @ paths.length + paths.weight @ reachable.max(axis=0)) + 1

    def run(self, to_beat: float = np.inf) -> float:
        """Returns the proven lower bound."""
        paths, clock = self.paths, self.limits.clock
        self.cutoff.best, progress = to_beat, Progress(clock)
        tolls = (1 - self.weight) * paths.weight[paths.end] * paths.length[paths.arc] / 2
        prices = np.r_[paths.weight * paths.length.mean(), tolls]
        self._push(0.0, paths.existing, np.ones(len(paths.existing), bool), prices)
        solved, next_swaps = 0, 0.0
        while self.open and not (clock.expired and solved):
            node = heapq.heappop(self.open)
            if self.cutoff.closes(node.bound):
                continue
            progress.show(self.cutoff.best, self.cutoff.bound(node.bound))
            swaps = solved >= next_swaps
            next_swaps = 2 * solved + 5 if swaps else next_swaps
            self._branch(node, NODE_STEPS if solved else ROOT_STEPS, swaps)
            solved += 1
        log.debug("%d nodes", solved)
        return self.cutoff.bound(*(node.bound for node in self.open[:1]))

    def _push(self, bound: float, fixed: Flags, live: Flags, prices: Floats) -> None:
        free, wanted = np.flatnonzero(live & ~fixed), self.total - int(fixed.sum())
        if self.cutoff.closes(bound) or not 0 <= wanted <= len(free):
            return
        if math.comb(len(free), wanted) <= FEW:
            self._try(all_sets(fixed, free, wanted))
            return
        # When memory runs short, nodes share the prices of another: any prices give a bound.
        crowded = len(self.open) * len(prices) > MAX_STORED
        stored = self.open[0].prices if crowded else prices.astype(np.float32, copy=False)
        heapq.heappush(self.open, _Node(bound, next(self.order), fixed, live, stored))

    def _try(self, sets: Ints) -> None:
        estimates = estimate_all(self.paths, sets, self.budget)
        served = np.isfinite(estimates[:, 0])
        bounds = estimates[served] @ [self.weight, 1 - self.weight]
        for at in np.argsort(bounds, kind="stable"):
            if self.cutoff.closes(bounds[at]):
                break
            if design := best_lanes(
                self.paths, as_flags(self.paths, sets[served][at]), self.budget
            ):
                self.cutoff.best = self.keep(design)
                if design.slack > 1e-9 * design.travel:
                    self.cutoff.give_up(
                        design.value(self.weight) - (1 - self.weight) * design.slack
                    )

    def _branch(self, node: _Node, steps: int, swaps: bool) -> None:
        paths, fixed = self.paths, node.fixed
        free, wanted = np.flatnonzero(node.live & ~fixed), self.total - int(fixed.sum())
        choices = choices_left(paths, fixed, node.live)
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
            enough = min(self.cutoff.threshold, self.dearest)
            bound, prices[active], worth, opened = ascend(
                paths, choices, target, start, enough, steps
            )
            if bound >= self.dearest or self.cutoff.closes(max(bound, node.bound)):
                return
            likely = free[np.lexsort((worth[free], -opened[free]))]
            guess = np.r_[np.flatnonzero(fixed), likely[:wanted]]
            if swaps and not self.limits.clock.expired:
                guess = swap_search(
                    paths, guess, likely[: 100 + 5 * wanted], self.budget, self.weight, 5
                )
            self._try(guess[None])
        self._split(node, bound, free, wanted, worth, opened, prices)

    def _split(
        self,
        node: _Node,
        bound: float,
        free: Ints,
        wanted: int,
        worth: Floats,
        opened: Floats,
        prices: Floats,
    ) -> None:
        """Fixes the sites that the bound decides, and branches on the most open of the rest."""
        ranked = np.sort(worth[free])
        with_site = bound + (worth - ranked[wanted - 1]).clip(0)
        without = bound + (ranked[wanted] - worth).clip(0)
        fixed, live = node.fixed.copy(), node.live.copy()
        live[free] = ~self.cutoff.close_each(with_site[free])
        fixed[free] = self.cutoff.close_each(without[free])
        undecided = live & ~fixed
        if not undecided.any() or fixed.sum() >= self.total:
            self._push(max(node.bound, bound), fixed, live, prices)
            return
        site = int(np.where(undecided, opened, -1).argmax())
        chosen = np.arange(len(live)) == site
        self._push(max(node.bound, with_site[site]), fixed | chosen, live, prices)
        self._push(max(node.bound, without[site]), fixed, live & ~chosen, prices)
