"""Branch-and-bound on the number of stations in a region.

Closing one site proves little, since its neighbour takes over. Closing a region proves much.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import Goal, add_limits
from chargeplan.siting.rollout.branching import Branch, Brancher, restricted
from chargeplan.siting.rollout.covers import Covers
from chargeplan.siting.rollout.heuristic import Walker
from chargeplan.siting.rollout.periods import Periods, value
from chargeplan.siting.rollout.relaxation import Estimate, Relaxation
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import in_time
from chargeplan.solver.program import Program
from chargeplan.solver.projection import Polytope
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree

MIN_ROUNDS, ROOT_ROUNDS, MAX_ROUNDS = (
    4,
    40,
    60,
)  # the fewest at a node and at the root, and the most
WORTH_A_ROUND = 0.1  # of the node's gap
SEARCHED = 600  # trips for which a node looks for new covers


class Instance(NamedTuple):
    """What the searches of one problem share. It has no existing stations."""

    fleet: Fleet
    goal: Goal
    granted: float  # the flow that is served whatever is built
    regions: Ints
    covers: Covers


@dataclass
class _Node(Node):
    branches: tuple[Branch, ...]
    fixed: Flags  # [side, column]: the columns that stay at 0, and those that stay at 1
    y: np.ndarray  # the parent's, like the prices
    prices: np.ndarray


class Search:
    """Values are flows, negated."""

    def __init__(self, instance: Instance, periods: Periods, limits: Limits) -> None:
        self.instance, self.periods, self.clock = instance, periods, limits.clock
        sites, whole = len(instance.goal.cost), instance.goal.missed.sum()
        self.walker = Walker(instance.fleet, instance.goal, periods, limits)
        self.relaxation = Relaxation(instance.covers, periods.scale, sites, whole)
        self.brancher = Brancher(instance.regions, periods.never)
        self.space = _polytope(instance.goal, periods)
        self.granted, self.next_walk = instance.granted * periods.scale.sum(), 0.0
        self.tree = Tree[_Node](limits, fixed=-self.granted)
        self.tree.progress.due = np.inf  # the caller knows a better bound
        self.tree.incumbent, self.opened = -self.granted, np.full(sites, periods.never)
        y, prices = np.zeros(periods.never * sites), np.zeros(len(self.space.limit))
        least = -self.granted - whole * periods.scale.sum()
        self.tree.plant(_Node(least, (), np.zeros((2, len(y)), bool), y, prices))

    def offer(self, opened: Ints) -> None:
        found = value(self.instance.fleet, self.instance.goal, self.periods, opened) - self.granted
        if found < self.tree.incumbent:
            self.tree.incumbent, self.opened = found, opened

    def walk_from(self, y: Floats, effort: float = 1) -> None:
        """Looks for a plan among the sites that `y` favours, and then for one near the best."""
        self.offer(self.walker.walk(self.walker.rounded(y), y[-1], effort))
        self.offer(self.walker.walk(self.opened, y[-1], effort / 3, warmth=0.1))

    def advance(self, nodes: int) -> None:
        self.relaxation.refresh()  # another search may have replaced covers
        self.tree.search(self._expand, self.tree.solved + nodes)

    def bound(self) -> float:
        return checked(self.tree.bound(), self.tree.incumbent)

    def _expand(self, node: _Node) -> bool:
        lower, upper = (
            np.maximum(self.space.lower, node.fixed[1]),
            self.space.upper * ~node.fixed[0],
        )
        space = restricted(
            self.space._replace(lower=lower, upper=upper), node.branches, self.periods.never
        )
        if space.plainly_empty():
            return True
        if (space.lower == space.upper).all():
            self._round(space.lower.reshape(self.periods.never, -1))
            return True
        y, inherited = node.y.astype(float), node.bound
        prices = np.r_[node.prices, np.zeros(len(space.limit) - len(node.prices))]
        estimate = self._tighten(node, y, space, prices)
        if node.branches:
            self.brancher.record(
                node.branches[-1], min(node.bound, self.tree.incumbent) - inherited
            )
        if self.tree.solved >= self.next_walk and not self.tree.prunes(node.bound):
            self.next_walk = 3 * self.tree.solved + 60
            self.walk_from(estimate.y)
        if not self.tree.prunes(node.bound):
            fixed = node.fixed | self._fixed(estimate, space)
            start = y.astype(np.float16), prices.astype(np.float32)
            for branch in self.brancher.split(estimate.y, space, node.branches):
                self.tree.push(_Node(node.bound, (*node.branches, branch), fixed, *start))
        return True

    def _tighten(self, node: _Node, y: Floats, space: Polytope, prices: Floats) -> Estimate:
        """Iterates while that closes enough of the node's gap, and returns the best estimate."""
        estimates: list[Estimate] = []
        for round_ in in_time(itertools.count(), self.clock):
            estimates.append(self.relaxation.improve(y, space, prices))
            best = min(estimates, key=lambda each: each.bound)._replace(y=estimates[-1].y)
            node.bound = max(node.bound, -best.bound - self.granted)
            if node.bound >= self.tree.cutoff or self._stalled(node, estimates):
                break
            if not node.branches:  # now and then, the root searches for every trip
                self.relaxation.find_covers(best.y, 5 * SEARCHED if round_ % 8 else np.inf)
            elif round_ % MIN_ROUNDS == 0:
                self.relaxation.find_covers(best.y, SEARCHED)
        if abs(best.y - best.y.round()).max() < 0.3:
            self._round(best.y)
        return best

    def _stalled(self, node: _Node, estimates: list[Estimate]) -> bool:
        if len(estimates) < (MIN_ROUNDS if node.branches else ROOT_ROUNDS):
            return False
        bounds = [each.bound for each in estimates]
        gain, gap = min(bounds[:-2]) - min(bounds), min(bounds) + self.granted + self.tree.cutoff
        return gain < 2 * WORTH_A_ROUND * gap or len(bounds) >= MAX_ROUNDS

    def _round(self, y: Floats) -> None:
        self.offer((y < 0.5).sum(axis=0))

    def _fixed(self, estimate: Estimate, space: Polytope) -> Flags:
        """The columns that cannot leave their bound without losing to the best plan."""
        free = space.lower < space.upper
        moved = np.where(free, abs(estimate.gains) - estimate.bound - self.granted, -np.inf)
        return self.tree.prune_each(moved) & np.array([estimate.gains < 0, estimate.gains > 0])


def _polytope(goal: Goal, periods: Periods) -> Polytope:
    """Its columns, [period, site], say that the site is open by then."""
    program = Program()
    payable = goal.cost <= periods.budget[:, None] * (1 + 1e-9)
    y = program.add_columns(np.zeros(payable.shape), 0, payable)
    for earlier, later in zip(y[:-1].ravel(), y[1:].ravel()):
        program.add_row("<", 0, (earlier, 1), (later, -1))
    for period, columns_of_period in enumerate(y):
        add_limits(program, columns_of_period, periods.limited(goal, period))
    return Polytope.box(program.lower, program.upper).with_rows(program.rows)
