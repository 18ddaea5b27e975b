"""Branch-and-bound on the number of stations in a region.

Closing one site proves little, since its neighbour takes over. Closing a region proves much.
"""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.cores import side_by_side
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import Goal, add_limits
from chargeplan.siting.rollout.branching import Branch, Brancher, restricted
from chargeplan.siting.rollout.covers import Covers
from chargeplan.siting.rollout.heuristic import Walker
from chargeplan.siting.rollout.periods import Periods, value
from chargeplan.siting.rollout.relaxation import Estimate, Relaxation
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import OutOfTime, in_time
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
LANES = 4  # nodes that are bounded side by side, on any number of cores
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


@dataclass
class _Work:
    """A node that is being bounded."""

    node: _Node
    relaxation: Relaxation
    space: Polytope
    y: Floats
    prices: Floats
    inherited: float
    estimates: list[Estimate] = field(default_factory=list)

    @property
    def best(self) -> Estimate:
        return min(self.estimates, key=lambda each: each.bound)._replace(y=self.estimates[-1].y)


class Search:
    """Values are flows, negated."""

    def __init__(self, instance: Instance, periods: Periods, limits: Limits) -> None:
        self.instance, self.periods, self.clock = instance, periods, limits.clock
        sites, whole = len(instance.goal.cost), instance.goal.missed.sum()
        self.walker = Walker(instance.fleet, instance.goal, periods, limits)
        self.lanes = [Relaxation(instance.covers, periods.scale, sites, whole)]
        self.brancher = Brancher(instance.regions, periods.never)
        self.space = _polytope(instance.goal, periods)
        self.granted, self.next_walk = instance.granted * periods.scale.sum(), 0.0
        self.tree = Tree[_Node](limits, fixed=-self.granted)
        self.tree.progress.due = np.inf  # the caller knows a better bound
        self.tree.incumbent, self.opened = -self.granted, np.full(sites, periods.never)
        y, prices = np.zeros(periods.never * sites), np.zeros(len(self.space.limit))
        least = -self.granted - whole * periods.scale.sum()
        self.tree.plant(_Node(least, (), np.zeros((2, len(y)), bool), y, prices))

    def offer(self, *plans: Ints) -> None:
        for opened in plans:
            found = value(self.instance.fleet, self.instance.goal, self.periods, opened)
            if found - self.granted < self.tree.incumbent:
                self.tree.incumbent, self.opened = found - self.granted, opened

    def walk_from(self, y: Floats, effort: float = 1) -> None:
        """Looks for a plan among the sites that `y` favours, and then for one near the best."""
        self.offer(*self.walker.walks(self.walker.rounded(y), y[-1], effort))
        self.offer(*self.walker.walks(self.opened, y[-1], effort / 3, warmth=0.1))

    def advance(self, nodes: int) -> None:
        side_by_side(Relaxation.refresh, self.lanes)  # another search may have replaced covers
        self.tree.search(self._expand, self.tree.solved + nodes)

    def bound(self) -> float:
        return checked(self.tree.bound(), self.tree.incumbent)

    def _expand(self, first: _Node) -> int:
        nodes = [first, *self.tree.take(LANES - 1)]
        self.lanes += [self.lanes[0].twin() for _ in nodes[len(self.lanes) :]]
        try:
            works = [work for pair in zip(nodes, self.lanes) if (work := self._begun(*pair))]
            self._tighten(works)
            for work in works:
                self._split(work)
        except OutOfTime:  # the tree itself keeps the first
            for node in nodes[1:]:
                self.tree.push(node)
            raise
        return len(nodes)

    def _begun(self, node: _Node, relaxation: Relaxation) -> _Work | None:
        """There is no work if the node has at most one plan."""
        lower, upper = (
            np.maximum(self.space.lower, node.fixed[1]),
            self.space.upper * ~node.fixed[0],
        )
        space = restricted(
            self.space._replace(lower=lower, upper=upper), node.branches, self.periods.never
        )
        if space.plainly_empty():
            return None
        if (space.lower == space.upper).all():
            self._round(space.lower.reshape(self.periods.never, -1))
            return None
        prices = np.r_[node.prices, np.zeros(len(space.limit) - len(node.prices))]
        return _Work(node, relaxation, space, node.y.astype(float), prices, node.bound)

    def _split(self, work: _Work) -> None:
        node, estimate = work.node, work.best
        if abs(estimate.y - estimate.y.round()).max() < 0.3:
            self._round(estimate.y)
        if node.branches:
            gain = min(node.bound, self.tree.incumbent) - work.inherited
            self.brancher.record(node.branches[-1], gain)
        if self.tree.solved >= self.next_walk and not self.tree.prunes(node.bound):
            self.next_walk = 3 * self.tree.solved + 60
            self.walk_from(estimate.y)
        if not self.tree.prunes(node.bound):
            fixed = node.fixed | self._fixed(estimate, work.space)
            start = work.y.astype(np.float16), work.prices.astype(np.float32)
            for branch in self.brancher.split(estimate.y, work.space, node.branches):
                self.tree.push(_Node(node.bound, (*node.branches, branch), fixed, *start))

    def _tighten(self, works: list[_Work]) -> None:
        """The nodes iterate side by side on the known covers. In between, each looks for more."""
        covers = self.instance.covers
        while works:
            covers.round += 1
            works = list(itertools.compress(works, side_by_side(self._iterate, works)))
            held = np.concatenate([lane.shares.held for lane in self.lanes])
            for work in works:
                count: float = SEARCHED
                if not work.node.branches:  # now and then, the root searches for every trip
                    count = 5 * SEARCHED if (len(work.estimates) - 1) % 8 else np.inf
                for y in work.best.y:
                    covers.find(y, count, held)

    def _iterate(self, work: _Work) -> bool:
        """Until new covers are due. Says whether more rounds would close enough of the node's gap."""
        node, estimates = work.node, work.estimates
        for round_ in in_time(itertools.count(len(estimates)), self.clock):
            estimates.append(work.relaxation.improve(work.y, work.space, work.prices))
            node.bound = max(node.bound, -estimates[-1].bound - self.granted)
            if node.bound >= self.tree.cutoff or self._stalled(node, estimates):
                return False
            if not node.branches or round_ % MIN_ROUNDS == 0:
                break
        return True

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
