"""Our method: branch-and-price on the sites and the numbers of chargers.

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
from chargeplan.studies.fixed_routes.methods.auto.coarse import coarsened, renumbered
from chargeplan.studies.fixed_routes.methods.auto.duals import Duals, free
from chargeplan.studies.fixed_routes.methods.auto.master import Master, choice_program
from chargeplan.studies.fixed_routes.methods.auto.reinsertion import Reinsertion
from chargeplan.studies.fixed_routes.methods.pricing import cheapest
from chargeplan.studies.fixed_routes.problem import Problem, Schedule

SMOOTHING = 0.6
MANY_LEGS = 20  # of a route, beyond which a coarser problem gives the first plan
SHORT_SEARCH, FEW_SITES = 12, 5  # nodes; sites
MAX_LISTED = 40_000  # schedules in one integer program


def solve(problem: Problem, limits: Limits, alone: list[Schedule]) -> Outcome[list[Schedule]]:
    search = _Search(problem, limits, alone)
    if max(len(route.km) for route in problem.routes) > MANY_LEGS:
        coarse, kept = coarsened(problem, alone)
        start = renumbered(alone, [{leg: at for at, leg in enumerate(own)} for own in kept])
        if found := _Search(coarse, limits.phase(0.4, gap=0.005), start).run().solution:
            search.offer(renumbered(found, [dict(enumerate(own.tolist())) for own in kept]))
    return search.run()


@dataclass
class _Node(Node):
    lower: Floats
    upper: Floats
    duals: Duals  # the best so far; they hold for its children too


class _Search:
    def __init__(self, problem: Problem, limits: Limits, alone: list[Schedule]) -> None:
        self.problem, self.limits, self.alone = problem, limits, alone
        self.big_m = problem.big_m
        self.master = Master(problem, limits.solver, self.big_m)
        self.heuristic = Reinsertion(problem, limits)
        self.tree = Tree[_Node](limits)
        self.best: list[Schedule] | None = None

    def run(self, sites: Flags | None = None) -> Outcome[list[Schedule]]:
        """Given a few `sites`, it is a short search for a good plan among them."""
        master, program = self.master, self.master.lp.program
        master.add(list(enumerate(self.alone)))
        upper, duals = program.upper[: master.decided].copy(), free(self.problem, self.alone)
        if sites is None:
            self.offer(self.alone)
            self.offer(self.heuristic.complete([], np.zeros(master.z.shape, np.int64)), rounds=2)
        else:
            upper[master.y] = sites
        self._push(duals.value, program.lower[: master.decided], upper, duals)
        bound = self.tree.search(self._process, np.inf if sites is None else SHORT_SEARCH)
        return Outcome(self.best, bound)

    def _push(self, bound: float, lower: Floats, upper: Floats, duals: Duals) -> None:
        self.tree.push(_Node(bound, lower.copy(), upper.copy(), duals))

    def offer(self, schedules: list[Schedule] | None, rounds: int = 0) -> None:
        """`rounds` of improvement for each truck are spent on a plan that is near the best."""
        if schedules is None:
            return
        if rounds and self.problem.cost(schedules) < 1.03 * self.tree.incumbent:
            schedules = self.heuristic.improve(schedules, rounds * len(schedules))
        if (cost := self.problem.cost(schedules)) < self.tree.incumbent:
            self.best, self.tree.incumbent = schedules, cost
            self.master.add(list(enumerate(schedules)))

    def _process(self, node: _Node) -> bool:
        master = self.master
        master.restrict(node.lower, node.upper)
        if (x := self._generate(node)) is None:
            return True
        integral = abs(x[: master.decided] - x[: master.decided].round()) < 1e-6
        self._round(x, 10 if integral.all() else 2)
        if self.tree.prunes(node.bound):
            return True
        _pin(master, node)
        if integral.all() and (node.lower == node.upper)[master.z].all():
            self._settle(node)
            return True
        column, below = self._choose(node, x, integral)
        upper, lower = node.upper.copy(), node.lower.copy()
        upper[column], lower[column] = below, below + 1
        self._push(node.bound, node.lower, upper, node.duals)
        self._push(node.bound, lower, node.upper, node.duals)
        return True

    def _choose(self, node: _Node, x: Floats, integral: np.ndarray) -> tuple[int, float]:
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

    def _generate(self, node: _Node) -> Floats | None:
        """Column generation, at prices smoothed towards the node's best (Wentges, 1997). Returns
        the LP's solution, or nothing if the node is closed."""
        master, weight = self.master, SMOOTHING
        for round_ in itertools.count(1):
            value = master.lp.solve(self.limits.clock)
            if value == np.inf:
                break
            x, duals = master.lp.x, master.duals(value)
            added = self._price(node, duals.towards(node.duals, weight))
            self.tree.show(node.bound)
            if round_ % 25 == 0:
                self._round(x, 3)
            if round_ in (20, 60, 150, 400) and (~master.barred).any(axis=1).sum() > 2 * FEW_SITES:
                self._among_few_sites(x)
            if node.bound >= 0.99 * self.big_m or self.tree.prunes(node.bound):
                break
            room = min(self.tree.cutoff, 1.1 * value) - value
            if value - node.duals.value < max(1e-7 * value, 0.1 * room) or not (added or weight):
                return x
            weight = SMOOTHING if added else max(weight - 0.3, 0)
        return None

    def _price(self, node: _Node, duals: Duals) -> int:
        """Raises the node's bound, and returns how many new schedules the master got."""
        problem, barred = self.problem, self.master.barred
        columns, floors = [], np.empty(len(problem.routes))
        most = max(2, min(10, 400 // len(floors)))
        for at, route in in_time(enumerate(problem.routes), self.limits.clock):
            below = 1.01 * duals.trucks[at]
            found, floors[at] = cheapest(
                route, problem.fleet, duals.prices(at, barred), self.limits.clock, below, most
            )
            columns += [(at, schedule) for schedule in found]
        proven = replace(duals, trucks=floors)
        if proven.value > node.duals.value:
            node.duals, node.bound = proven, max(node.bound, proven.value)
        return self.master.add(columns)

    def _among_few_sites(self, x: Floats) -> None:
        """With many sites the LP is slow to settle, but soon knows its favourites."""
        use = x[self.master.z] @ self.problem.power
        sites = np.isin(
            np.arange(len(use)),
            np.argsort(-use, kind="stable")[: max(FEW_SITES, int(2 * x[self.master.y].sum()))],
        )
        search = _Search(self.problem, self.limits.phase(0.2, gap=0.002), self.alone)
        search.tree.incumbent, search.tree.progress.due = self.tree.incumbent, np.inf
        if sites.sum() <= 2 * FEW_SITES:
            self.offer(search.run(sites).solution)

    def _round(self, x: Floats, rounds: int) -> None:
        master = self.master
        shares = x[master.decided + len(master.missing) :]
        preferred = [
            master.columns[at] for at in np.argsort(-shares, kind="stable")[: (shares > 1e-6).sum()]
        ]
        counts = np.floor(x[master.z] + 0.6).astype(np.int64)
        counts[counts @ self.problem.power > self.problem.max_kw] = 0
        self.offer(self.heuristic.complete(preferred, counts), rounds)

    def _settle(self, node: _Node) -> None:
        """A plan costs at least the bound plus what each truck's schedule costs above its least."""
        problem, counts = self.problem, node.lower[self.master.z]
        bound, floors, barred = node.duals.value, node.duals.trucks, self.master.barred
        room = min(self.tree.cutoff, self.big_m) - bound
        columns, unlisted, most = [], np.inf, MAX_LISTED // len(floors)
        for at, route in in_time(enumerate(problem.routes), self.limits.clock):
            found, rest = cheapest(
                route,
                problem.fleet,
                node.duals.prices(at, barred),
                self.limits.clock,
                floors[at] + room,
                most,
                50 * most,
                every=True,
            )
            columns += [(at, schedule) for schedule in _undominated(problem, found)]
            unlisted = min(unlisted, bound + rest - floors[at])
        listed = np.inf
        if len({route for route, _ in columns}) == len(floors):
            solution = solve_milp(choice_program(problem, columns, counts), self.limits.phase(0.3))
            listed = solution.bound
            if solution.x is not None:
                self.offer([columns[at][1] for at in np.flatnonzero(solution.x > 0.5)])
        if (least := max(node.bound, min(listed, unlisted))) < 0.99 * self.big_m:
            self.tree.close(least)


def _pin(master: Master, node: _Node) -> None:
    """A count is at most what its totals leave after the others' least."""
    lower, upper, z = node.lower, node.upper, master.z
    spare = np.minimum(
        upper[master.totals[2:]] - lower[z].sum(axis=0), upper[master.totals[1]] - lower[z].sum()
    )
    upper[z] = np.minimum(upper[z], lower[z] + spare)


def _undominated(problem: Problem, schedules: list[Schedule]) -> list[Schedule]:
    """The cheapest schedule for each set of charger steps."""
    ranked = sorted(schedules, key=lambda schedule: -schedule.cost)
    return list({tuple(sorted(problem.held(schedule))): schedule for schedule in ranked}.values())
