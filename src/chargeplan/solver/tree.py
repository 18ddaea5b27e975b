"""Best-first branch-and-bound. What a node holds, and how it is bounded and split, is the caller's."""

import heapq
import itertools
import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.solver.bounds import passes
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.progress import Progress
from chargeplan.solver.settings import Limits

log = logging.getLogger(__name__)


@dataclass
class Node:
    bound: float


Held = TypeVar("Held", bound=Node)


class Tree(Generic[Held]):
    """The open nodes, the incumbent's value, and the least bound of all that was pruned.

    Every solution's value is a multiple of `step`, if one is given. Progress is shown in `unit`s.
    The gap is a share of the incumbent's value without the part that is `fixed`.
    """

    def __init__(
        self, limits: Limits, step: float = 0.0, unit: float = 1.0, fixed: float = 0.0
    ) -> None:
        self.clock, self.progress = limits.clock, Progress(limits.clock, unit, fixed)
        self.gap, self.step, self.fixed = max(0.999 * limits.gap, 1e-9), step, fixed
        self.root = Node(-np.inf)
        self.incumbent, self._floor = np.inf, np.inf
        self.open: list[tuple[float, int, Held]] = []
        self.solved = 0
        self._order = itertools.count(0, -1)  # among equal bounds, the newest first

    def search(self, expand: Callable[[Held], int], most: float = np.inf) -> float:
        """Expands nodes until the gap, the time or `most` is reached, and returns the proven bound.

        `expand` may raise its node's bound, and says how many nodes count as solved. The root
        is expanded even with no time left, so that there can be a plan.
        """
        while self.open and self.solved < most and not (self.clock.expired and self.solved):
            node = heapq.heappop(self.open)[2]
            if self.prunes(node.bound):
                continue
            self.show(node.bound)
            try:
                self.solved += expand(node)
            except OutOfTime:
                self.push(node)
                break
        log.debug("%d nodes", self.solved)
        return self.bound()

    def take(self, count: int) -> list[Held]:
        """The next nodes, to expand beside another. Whoever runs out of time pushes them back."""
        taken: list[Held] = []
        while self.open and len(taken) < count:
            node = heapq.heappop(self.open)[2]
            taken += [] if self.prunes(node.bound) else [node]
        return taken

    def plant(self, root: Held) -> None:
        """Pushes the first node. Its bound must hold for all solutions, also once it is raised."""
        self.root = root
        self.push(root)

    def push(self, node: Held) -> None:
        if not self.prunes(node.bound):
            heapq.heappush(self.open, (node.bound, next(self._order), node))

    @property
    def cutoff(self) -> float:
        """The least bound that cannot beat the incumbent by more than the gap."""
        if self.incumbent == np.inf:
            return np.inf
        room = max(self.gap * abs(self.incumbent - self.fixed), 5e-10 * abs(self.incumbent))
        wanted = self.incumbent - room
        return (np.ceil(wanted / self.step) - 1 + 2e-4) * self.step if self.step else wanted

    def prunes(self, bound: float) -> bool:
        if pruned := bound >= self.cutoff:
            self.close(bound)
        return pruned

    def prune_each(self, bounds: Floats) -> Flags:
        pruned = bounds >= self.cutoff
        self.close(bounds[pruned].min(initial=np.inf))
        return pruned

    def close(self, bound: float) -> None:
        """Leaves a part of the search for good. Its bound still limits the proof."""
        self._floor = min(self._floor, bound)

    def least(self, *at_work: float) -> float:
        """The least bound of all that is open or was closed."""
        return min([self._floor, *at_work, *(entry[0] for entry in self.open[:1])])

    def bound(self, *at_work: float) -> float:
        """The incumbent stands for the parts that were searched to their end. It never hides a root
        above it: that is an error if it is a solution, and else the better bound."""
        if passes(self.root.bound, self.incumbent):
            return float(self.root.bound)
        least = self.least(*at_work)
        rounded = np.ceil(least / self.step - 1e-4) * self.step if self.step else least
        return float(min(rounded, self.incumbent))

    def show(self, at_work: float) -> None:
        self.progress.show(self.incumbent, self.bound(at_work))
