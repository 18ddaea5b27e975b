"""Branch-and-cut over warm LP solves.

CBC's own lazy-constraint callback returns wrong optima, so the tree is searched here.
"""

import heapq
import itertools
import logging
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from chargeplan.arrays import Floats, Ints
from chargeplan.solver.cut_pool import CutPool
from chargeplan.solver.lp import Lp, OutOfTime
from chargeplan.solver.program import Program, Row
from chargeplan.solver.progress import Cutoff, Progress
from chargeplan.solver.pseudocosts import Pseudocosts
from chargeplan.solver.settings import Limits

log = logging.getLogger(__name__)

WHOLE = 1e-6


@dataclass(frozen=True)
class Point:
    """An LP solution at a node of the tree."""

    x: Floats
    whole: bool  # every integer column has a whole value
    node: int  # how many nodes came before; 0 at the root
    round: int  # of cuts, at this node
    upper: Floats  # the columns' bounds in any solution that can still beat the best


class Oracle(Protocol):
    """What a problem knows and its program does not: further rows, and true solutions."""

    best: float  # the value of the best solution so far, or infinity

    def separate(self, point: Point) -> list[Row]:
        """Valid rows that the point breaks. A whole point is also tried as a solution."""

    def improve(self, point: Point) -> None:
        """Looks for a better solution near a point on which the search is about to branch."""


@dataclass(order=True)
class _Node:
    bound: float
    order: int
    lower: Floats = field(compare=False)  # of the integer columns
    upper: Floats = field(compare=False)
    branch: tuple[int, int, float] | None = field(compare=False)  # column, side, distance


def branch_and_cut(
    program: Program, oracle: Oracle, limits: Limits, step: float = 0.0, unit: float = 1.0
) -> float:
    """Searches until the gap or the time is reached, and returns the proven lower bound.

    Every solution's value is a multiple of `step`, if one is given. Progress is shown in `unit`s.
    """
    return _Search(program, oracle, limits, step, unit).run()


class _Search:
    def __init__(
        self, program: Program, oracle: Oracle, limits: Limits, step: float, unit: float
    ) -> None:
        self.lp = Lp(program, limits.solver)
        self.cuts = CutPool(self.lp)
        self.oracle, self.limits = oracle, limits
        self._cutoff, self.progress = Cutoff(limits.gap, step), Progress(limits.clock, unit)
        self.integers = np.flatnonzero(program.integer)
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.pseudocosts = Pseudocosts(len(self.integers))
        self.order = itertools.count(0, -1)  # among equal bounds, the newest first
        self.open: list[_Node] = []
        self.solved = 0
        self.root: tuple[float, Floats, Floats] | None = None

    def run(self) -> float:
        least = _least_value(self.lp.program)
        self._push(least, self.lower[self.integers], self.upper[self.integers], None)
        while self.open:
            node = heapq.heappop(self.open)
            try:
                self._process(node)
            except OutOfTime:
                heapq.heappush(self.open, node)
                break
        log.debug("%d nodes, %d rows", self.solved, len(self.lp.program.rows))
        return self._bound()

    def _bound(self, *others: float) -> float:
        return self.cutoff.bound(*others, *(node.bound for node in self.open[:1]))

    @property
    def cutoff(self) -> Cutoff:
        self._cutoff.best = self.oracle.best
        return self._cutoff

    def _push(
        self, bound: float, lower: Floats, upper: Floats, branch: tuple[int, int, float] | None
    ) -> None:
        if not self.cutoff.closes(bound):
            bounds = np.array([lower, upper], np.float32)
            heapq.heappush(self.open, _Node(bound, next(self.order), bounds[0], bounds[1], branch))

    def _set_bounds(self, lower: Floats, upper: Floats) -> None:
        all_lower, all_upper = self.lower.copy(), self.upper.copy()
        all_lower[self.integers], all_upper[self.integers] = lower, upper
        self.lp.set_bounds(all_lower, all_upper)

    def _process(self, node: _Node) -> None:
        if self.cutoff.closes(node.bound):
            return
        lower = np.maximum(node.lower, self.lower[self.integers])
        upper = np.minimum(node.upper, self.upper[self.integers])
        if (lower > upper).any():
            return
        parent_bound = node.bound
        point = self._tighten(node, lower, upper)
        self.solved += 1
        if node.branch:
            self.pseudocosts.record(*node.branch, min(node.bound, self.oracle.best) - parent_bound)
        if point is None:
            return
        self.oracle.improve(point)
        if self.root:
            self._fix_globally(*self.root)
        if not self.cutoff.closes(node.bound):
            self._branch(node.bound, point.x[self.integers], lower, upper)

    def _tighten(self, node: _Node, lower: Floats, upper: Floats) -> Point | None:
        """Adds cuts while they help. Returns the point to branch on, or nothing if none is left."""
        values: list[float] = []
        for round_ in itertools.count():
            self._set_bounds(lower, upper)
            value = self.lp.solve(self.limits.clock)
            node.bound = max(node.bound, value)
            self.progress.show(self.oracle.best, self._bound(node.bound))
            if self.cutoff.closes(node.bound):
                return None
            x, reduced = self.lp.x, self.lp.reduced_costs[self.integers]
            chosen = x[self.integers]
            if self.solved == 0:
                self.root = value, chosen, reduced
                self._fix_globally(*self.root)
            self._fix(value, chosen, reduced, lower, upper)
            whole = bool((abs(chosen - chosen.round()) < WHOLE).all())
            point = Point(x, whole, self.solved, round_, self.upper)
            values.append(value)
            if not whole and self._stalled(values):
                return point
            if not self.cuts.add(x, partial(self.oracle.separate, point)):
                break
        if not whole:
            return point
        self.cutoff.give_up(node.bound)
        return None

    def _stalled(self, values: list[float]) -> bool:
        """Whether the last rounds closed too little of the gap to be worth another."""
        rounds, share = (5, 0.02) if self.solved == 0 else (2, 0.15)
        if len(values) <= rounds:
            return False
        gap = min(self.oracle.best - values[-1], 0.1 * abs(values[-1]) + 1e-6)
        return values[-1] - values[-1 - rounds] < share * gap

    def _fix(self, value: float, x: Floats, reduced: Floats, lower: Floats, upper: Floats) -> None:
        """Fixes the columns that cannot leave their bound by one without losing to the best."""
        moved = value + abs(reduced)
        stuck = (moved >= self.cutoff.threshold) & (lower < upper)
        at_lower = stuck & (reduced > 0) & (x < lower + WHOLE)
        at_upper = stuck & (reduced < 0) & (x > upper - WHOLE)
        self.cutoff.close_each(moved[at_lower | at_upper])
        upper[at_lower], lower[at_upper] = lower[at_lower], upper[at_upper]

    def _fix_globally(self, value: float, x: Floats, reduced: Floats) -> None:
        lower, upper = self.lower[self.integers], self.upper[self.integers]
        self._fix(value, x, reduced, lower, upper)
        self.lower[self.integers], self.upper[self.integers] = lower, upper

    def _branch(self, bound: float, x: Floats, lower: Floats, upper: Floats) -> None:
        def child(column: int, side: int) -> tuple[Floats, Floats]:
            bounds = lower.copy(), upper.copy()
            bounds[1 - side][column] = np.floor(x[column]) + side
            return bounds

        def probe(column: int, side: int) -> float:
            self._set_bounds(*child(column, side))
            return self.lp.solve(self.limits.clock)

        fractional: Ints = np.flatnonzero(abs(x - x.round()) >= WHOLE)
        room = min(self.oracle.best - bound, abs(bound) + 1)
        column, bounds = self.pseudocosts.choose(fractional, x, bound, room, probe)
        for side in (0, 1):
            distance = abs(np.floor(x[column]) + side - x[column])
            self._push(bounds[side], *child(column, side), (column, side, distance))


def _least_value(program: Program) -> float:
    """The bound that the columns' own limits give."""
    used = program.cost != 0
    ends = np.where(program.cost > 0, program.lower, program.upper)
    return float(program.cost[used] @ ends[used]) + program.constant
