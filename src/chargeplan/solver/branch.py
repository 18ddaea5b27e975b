"""Branch-and-cut over warm LP solves.

CBC's own lazy-constraint callback returns wrong optima, so the tree is searched here.
"""

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.bounds import passes
from chargeplan.solver.cut_pool import CutPool
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program, Row
from chargeplan.solver.pseudocosts import Pseudocosts
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree

INTEGRALITY = 1e-6


@dataclass(frozen=True)
class Point:
    """An LP solution at a node of the tree."""

    x: Floats
    integral: bool  # every integer column has an integral value
    node: int  # how many nodes came before; 0 at the root
    round: int  # of cuts, at this node
    upper: Floats  # the columns' bounds in any solution that can still beat the best


class Oracle(Protocol):
    """What a problem knows and its program does not: further rows, and true solutions."""

    best: float  # the incumbent's value, or infinity

    def separate(self, point: Point) -> list[Row]:
        """Valid rows that the point breaks. An integral point is also tried as a solution."""

    def improve(self, point: Point) -> None:
        """Looks for a better solution near a point on which the search is about to branch."""


@dataclass
class _Node(Node):
    lower: Floats  # of the integer columns
    upper: Floats
    branch: tuple[int, int, float] | None  # column, side, distance


def branch_and_cut(
    program: Program, oracle: Oracle, limits: Limits, step: float = 0.0, unit: float = 1.0
) -> float:
    """Searches until the gap or the time is reached, and returns the proven lower bound.

    Every solution's value is a multiple of `step`, if one is given. Progress is shown in `unit`s.
    The bound passes the oracle's best only if that is no solution of the program, or by an error.
    """
    return _Search(program, oracle, limits, step, unit).run()


class _Search:
    def __init__(
        self, program: Program, oracle: Oracle, limits: Limits, step: float, unit: float
    ) -> None:
        self.lp = Lp(program)
        self.cuts = CutPool(self.lp)
        self.oracle, self.limits = oracle, limits
        self.tree = Tree[_Node](limits, step, unit, program.fixed)
        self.tree.incumbent = oracle.best
        self.integers = np.flatnonzero(program.integer)
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.pseudocosts = Pseudocosts(len(self.integers))
        self.root: tuple[float, Floats, Floats] | None = None

    def run(self) -> float:
        first = _least_value(self.lp.program)
        self._push(first, self.lower[self.integers], self.upper[self.integers], None)
        bound = self.tree.search(self._process)
        # Every part that this search leaves is closed with its bound or has no solution, so their
        # least holds for all solutions. The root's own does not, once columns are fixed.
        return least if passes(least := self.tree.least(), self.oracle.best) else bound

    def _push(
        self, bound: float, lower: Floats, upper: Floats, branch: tuple[int, int, float] | None
    ) -> None:
        bounds = np.array([lower, upper], np.float32)
        self.tree.push(_Node(bound, bounds[0], bounds[1], branch))

    def _set_bounds(self, lower: Floats, upper: Floats) -> None:
        all_lower, all_upper = self.lower.copy(), self.upper.copy()
        all_lower[self.integers], all_upper[self.integers] = lower, upper
        self.lp.set_bounds(all_lower, all_upper)

    def _process(self, node: _Node) -> bool:
        lower = np.maximum(node.lower, self.lower[self.integers])
        upper = np.minimum(node.upper, self.upper[self.integers])
        if (lower > upper).any():
            return False
        parent_bound = node.bound
        point = self._tighten(node, lower, upper)
        if node.branch:
            self.pseudocosts.record(*node.branch, min(node.bound, self.oracle.best) - parent_bound)
        if point is None:
            return True
        self.oracle.improve(point)
        self.tree.incumbent = self.oracle.best
        if self.root:
            self._fix_globally(*self.root)
        if not self.tree.prunes(node.bound):
            self._branch(node.bound, point.x[self.integers], lower, upper)
        return True

    def _tighten(self, node: _Node, lower: Floats, upper: Floats) -> Point | None:
        """Adds cuts while they help. Returns the point to branch on, or nothing if none is left."""
        values: list[float] = []
        for round_ in itertools.count():
            self._set_bounds(lower, upper)
            value = self.lp.solve(self.limits.clock)
            node.bound = max(node.bound, value)
            self.tree.show(node.bound)
            if self.tree.prunes(node.bound):
                return None
            x, reduced = self.lp.x, self.lp.reduced_costs[self.integers]
            chosen = x[self.integers]
            if self.tree.solved == 0:
                self.root = value, chosen, reduced
                self._fix_globally(*self.root)
            self._fix(value, chosen, reduced, lower, upper)
            integral = bool((abs(chosen - chosen.round()) < INTEGRALITY).all())
            point = Point(x, integral, self.tree.solved, round_, self.upper)
            values.append(value)
            if not integral and self._stalled(values):
                return point
            if not self.cuts.add(x, partial(self._separate, point)):
                break
        if not integral:
            return point
        self.tree.close(node.bound)
        return None

    def _separate(self, point: Point) -> list[Row]:
        rows = self.oracle.separate(point)
        self.tree.incumbent = self.oracle.best
        return rows

    def _stalled(self, values: list[float]) -> bool:
        """Whether the last rounds closed too little of the gap to be worth another."""
        rounds, share = (5, 0.02) if self.tree.solved == 0 else (2, 0.15)
        if len(values) <= rounds:
            return False
        gap = min(self.oracle.best - values[-1], 0.1 * abs(values[-1]) + 1e-6)
        return values[-1] - values[-1 - rounds] < share * gap

    def _fix(self, value: float, x: Floats, reduced: Floats, lower: Floats, upper: Floats) -> None:
        """Fixes the columns that cannot leave their bound by one without losing to the best."""
        moved = value + abs(reduced)
        stuck = (moved >= self.tree.cutoff) & (lower < upper)
        at_lower = stuck & (reduced > 0) & (x < lower + INTEGRALITY)
        at_upper = stuck & (reduced < 0) & (x > upper - INTEGRALITY)
        self.tree.prune_each(moved[at_lower | at_upper])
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

        fractional: Ints = np.flatnonzero(abs(x - x.round()) >= INTEGRALITY)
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
