"""The search, which branches on the sites and the numbers of chargers.

Once those are fixed, every schedule that could be part of a better plan is listed, and an integer
program chooses among them.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome, in_time
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree
from chargeplan.studies.fixed_routes.methods.branch_and_price.duals import Duals
from chargeplan.studies.fixed_routes.methods.branch_and_price.master import Master
from chargeplan.studies.fixed_routes.methods.branch_and_price.reinsertion import Reinsertion
from chargeplan.studies.fixed_routes.methods.pricing import cheapest
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices
from chargeplan.studies.fixed_routes.problem import Problem, Schedule

SMOOTHING = 0.6  # the weight of the best duals, in Wentges's smoothing
OVERSHOOT = 10  # times what a node lacks to be pruned: the most that a step of its prices aims for
SHORT_SEARCH, FEW_SITES = 12, 5  # nodes; sites
MAX_LISTED = 40_000  # schedules in one integer program


@dataclass
class SearchNode(Node):
    lower: Floats
    upper: Floats
    duals: Duals  # the best so far; they hold for its children too


class Search:
    """`start` has a schedule for some of the routes, and need not be a plan."""

    Master = Master

    def __init__(self, problem: Problem, limits: Limits, start: list[Schedule]) -> None:
        self.problem, self.limits, self.start = problem, limits, start
        self.big_m = problem.big_m
        self.master = self.Master(problem, self.big_m)
        self.heuristic = Reinsertion(problem, limits)
        self.tree = Tree[SearchNode](limits)
        self.best: list[Schedule] | None = None

    def run(
        self, sites: Flags | None = None, nodes: float = np.inf, floor: float = 0.0
    ) -> Outcome[list[Schedule]]:
        """It may be kept to some `sites`, or to a number of `nodes`. `floor` is a known bound."""
        root = self.root(sites)
        root.bound = floor
        if sites is None and self.tree.incumbent == np.inf:
            nothing = np.zeros(self.master.z.shape, np.int64)
            self.offer(self.start or None)
            self.offer(self.heuristic.complete([], nothing), rounds=2)
        self.tree.plant(root)
        bound = self.tree.search(self._process, nodes)
        return Outcome(self.best, bound)

    def root(self, sites: Flags | None) -> SearchNode:
        self.master.add(list(enumerate(self.start)))
        lower, upper = (each.copy() for each in self.master.limits)
        upper[self.master.y] = 1 if sites is None else sites
        return SearchNode(0.0, lower, upper, self._no_prices())

    def _no_prices(self) -> Duals:
        routes, shape = len(self.problem.routes), self.problem.shape
        visits = np.zeros((routes, self.master.slots, *shape[:2]))
        return Duals(visits, np.zeros(shape), 0.0, np.zeros(routes))

    def cheapest(
        self, route: int, prices: Prices, below: float, most: int, every: bool = False
    ) -> tuple[list[Schedule], float]:
        truck, clock, work = self.problem.routes[route], self.limits.clock, 50 * most * every
        return cheapest(
            truck, self.problem.fleet, prices, clock, below, most, work or 200_000, every
        )

    def _push(self, bound: float, lower: Floats, upper: Floats, duals: Duals) -> None:
        self.tree.push(SearchNode(bound, lower.copy(), upper.copy(), duals))

    def offer(self, schedules: list[Schedule] | None, rounds: int = 0) -> None:
        """`rounds` of improvement for each truck are spent on a plan that is near the best."""
        if schedules is None:
            return
        if rounds and self.problem.cost(schedules) < 1.03 * self.tree.incumbent:
            schedules = self.heuristic.improve(schedules, rounds * len(schedules))
        if (cost := self.problem.cost(schedules)) < self.tree.incumbent:
            self.best, self.tree.incumbent = schedules, cost
            self.master.add(list(enumerate(schedules)))

    def _process(self, node: SearchNode) -> bool:
        master = self.master
        if (x := self.generate(node)) is None:
            return True
        integral = abs(x[: master.decided] - x[: master.decided].round()) < 1e-6
        self.round_off(x, 10 if integral.all() else 2)
        if self.tree.prunes(node.bound):
            return True
        _pin(master, node)
        if integral.all() and (node.lower == node.upper)[master.z].all():
            self.settle(node)
            return True
        column, below = self._choose(node, x, integral)
        upper, lower = node.upper.copy(), node.lower.copy()
        upper[column], lower[column] = below, below + 1
        self._push(node.bound, node.lower, upper, node.duals)
        self._push(node.bound, lower, node.upper, node.duals)
        return True

    def _choose(self, node: SearchNode, x: Floats, integral: np.ndarray) -> tuple[int, float]:
        """A column, and the value after which to split it: totals first, then sites, then counts."""
        master = self.master
        for columns in (master.totals[:1], master.totals[1:], master.y, master.z.ravel()):
            if not integral[columns].all():
                column = columns[abs(x[columns] - x[columns].round()).argmax()]
                return column, np.floor(x[column])
        # The counts are integral but the schedules are not. Other counts are split off, totals first.
        loose = [c for c in (*master.totals, *master.z.ravel()) if node.lower[c] < node.upper[c]]
        column = max(loose, key=lambda c: (c in master.totals, x[c]))
        value = x[column].round()
        return column, value - 1 if value > node.lower[column] else value

    def generate(self, node: SearchNode) -> Floats | None:
        """Column generation, at prices smoothed towards the node's best (Wentges, 1997). Returns
        the LP's solution, or nothing if the node is closed."""
        master, weight = self.master, SMOOTHING
        master.restrict(node.lower, node.upper)
        if not node.duals.trucks.any():
            self._price(node, replace(node.duals, trucks=np.full(len(master.served), self.big_m)))
        for round_ in itertools.count(1):
            value = master.lp.solve(self.limits.clock)
            if value == np.inf:
                break
            x, duals = master.lp.x, master.duals(value)
            added = self._price(
                node, duals.towards(node.duals, self._smoothed(node, value, weight))
            )
            self.tree.show(node.bound)
            if round_ % 25 == 0:
                self.round_off(x, 3)
            if round_ in (20, 60, 150, 400) and (~master.barred).any(axis=1).sum() > 2 * FEW_SITES:
                self.among_few_sites(x)
            if node.bound >= 0.99 * self.big_m or self.tree.prunes(node.bound):
                break
            room = min(self.tree.cutoff, 1.1 * value) - value
            if value - node.duals.value < max(1e-7 * value, 0.1 * room) or not (added or weight):
                return x
            weight = SMOOTHING if added else max(weight - 0.3, 0)
        return None

    def _smoothed(self, node: SearchNode, value: float, weight: float) -> float:
        """An LP far above the cutoff has wild prices, which are slow to price. A short step towards
        them is enough to prune the node, or else to find new schedules."""
        lacking, promised = self.tree.cutoff - node.duals.value, value - node.duals.value
        if weight < SMOOTHING or not 0 < OVERSHOOT * lacking < promised:
            return weight
        return max(weight, 1 - OVERSHOOT * lacking / promised)

    def _price(self, node: SearchNode, duals: Duals) -> int:
        """Raises the node's bound, and returns how many new schedules the master got."""
        problem, barred = self.problem, self.master.barred
        columns, floors = [], np.empty(len(problem.routes))
        most = max(2, min(10, 400 // len(floors)))
        for at in in_time(range(len(floors)), self.limits.clock):
            below = 1.01 * duals.trucks[at] + 1e-6
            found, floors[at] = self.cheapest(at, duals.prices(at, barred), below, most)
            columns += [(at, schedule) for schedule in found]
        proven = replace(duals, trucks=floors)
        if proven.value > node.duals.value:
            node.duals, node.bound = proven, max(node.bound, proven.value)
        return self.master.add(columns)

    def among_few_sites(self, x: Floats) -> None:
        """With many sites the LP is slow to settle, but soon knows its favourites."""
        use = x[self.master.z] @ self.problem.power
        sites = np.isin(
            np.arange(len(use)),
            np.argsort(-use, kind="stable")[: max(FEW_SITES, int(2 * x[self.master.y].sum()))],
        )
        search = Search(self.problem, self.limits.phase(0.2, gap=0.002), self.start)
        search.tree.incumbent, search.tree.progress.due = self.tree.incumbent, np.inf
        if sites.sum() <= 2 * FEW_SITES:
            self.offer(search.run(sites, SHORT_SEARCH).solution)

    def round_off(self, x: Floats, rounds: int) -> None:
        master = self.master
        counts = np.floor(x[master.z] + 0.6).astype(np.int64)
        counts[counts @ self.problem.power > self.problem.max_kw] = 0
        self.offer(self.heuristic.complete(master.support(x), counts), rounds)

    def settle(self, node: SearchNode) -> None:
        """A plan costs at least the bound plus what each truck's schedule costs above its least."""
        self.master.restrict(node.lower, node.upper)
        counts = node.lower[self.master.z]
        bound, floors, barred = node.duals.value, node.duals.trucks, self.master.barred
        room = min(self.tree.cutoff, self.big_m) - bound
        columns, unlisted, most = [], np.inf, MAX_LISTED // len(floors)
        for at in in_time(range(len(floors)), self.limits.clock):
            prices = node.duals.prices(at, barred)
            found, rest = self.cheapest(at, prices, floors[at] + room, most, every=True)
            columns += [(at, schedule) for schedule in _undominated(self.master, found)]
            unlisted = min(unlisted, bound + rest - floors[at])
        listed = np.inf
        if len({route for route, _ in columns}) == len(floors):
            solution = solve_milp(self.master.choice(columns, counts), self.limits.phase(0.3))
            listed = solution.bound
            if solution.x is not None:
                taken = np.flatnonzero(solution.x[: len(columns)] > 0.5)
                self.chosen([columns[at][1] for at in taken], counts)
        if (least := max(node.bound, min(listed, unlisted))) < 0.99 * self.big_m:
            self.tree.close(least)

    def chosen(self, schedules: list[Schedule], counts: Floats) -> None:
        self.offer(schedules)


def _pin(master: Master, node: SearchNode) -> None:
    """A count is at most what its totals leave after the others' least."""
    lower, upper, z = node.lower, node.upper, master.z
    spare = np.minimum(
        upper[master.totals[2:]] - lower[z].sum(axis=0), upper[master.totals[1]] - lower[z].sum()
    )
    upper[z] = np.minimum(upper[z], lower[z] + spare)


def _undominated(master: Master, schedules: list[Schedule]) -> list[Schedule]:
    """The cheapest schedule for each set of charger steps."""
    ranked = sorted(schedules, key=lambda schedule: -schedule.cost)
    return list({tuple(sorted(master.held(schedule))): schedule for schedule in ranked}.values())
