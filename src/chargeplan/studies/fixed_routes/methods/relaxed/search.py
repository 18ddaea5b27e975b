"""Branch-and-price over the relaxed schedules, whose bound holds for all plans."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.branch_and_price.master import ANY, Key, Master
from chargeplan.studies.fixed_routes.methods.branch_and_price.search import (
    FEW_SITES,
    SHORT_SEARCH,
    Search,
    SearchNode,
)
from chargeplan.studies.fixed_routes.methods.part import Part, nearest_legs
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices
from chargeplan.studies.fixed_routes.methods.relaxed.pricing import cheapest
from chargeplan.studies.fixed_routes.problem import Problem, Schedule


def applies_to(problem: Problem) -> bool:
    flat = len(problem.fleet.price) == 1 and not len(problem.rates.kw_cost)
    return flat and not any(route.stands for route in problem.routes)


class _Master(Master):
    slots = 3
    priced: Flags | None = (
        None  # in a list of all schedules, an earlier charge holds only these steps
    )

    def held(self, schedule: Schedule) -> list[Key]:
        before, final = (
            self.problem.held(schedule._replace(charges=charges_part))
            for charges_part in (schedule.charges[-2:-1], schedule.charges[-1:])
        )
        counted = (
            place
            for place in before * (not self.pooled)
            if self.priced is None or self.priced[place]
        )
        return list(dict.fromkeys([*counted, *final]))

    @property
    def pooled(self) -> bool:
        """Many sites pool their chargers, since their own prices would take too long to settle."""
        return self.problem.shape[0] > 2 * FEW_SITES

    def step_rows(self, schedule: Schedule) -> list[Key]:
        if not self.pooled:
            return self.held(schedule)
        return [(ANY, kind, step) for _, kind, step in self.held(schedule)]

    def visit_rows(self, schedule: Schedule) -> list[Key]:
        return [(slot, c.site, c.kind) for slot, c in enumerate(schedule.charges[:-4:-1])]

    def on_offer(self, program: Program) -> Ints:
        """One row for each visit does the work of two, and the LP settles sooner."""
        offered = program.add_columns(np.zeros(self.z.shape))
        for (site, kind), column in np.ndenumerate(offered):
            program.add_row("<", 0, (column, 1), (self.y[site], -1))
            program.add_row("<", 0, (column, 1), (self.z[site, kind], -1))
        return offered


class Relaxation(Search):
    """Its plans are true ones, from short searches on the sites and legs that it favours."""

    Master = _Master
    master: _Master

    def __init__(self, problem: Problem, limits: Limits, start: list[Schedule]) -> None:
        super().__init__(problem, limits, start)
        self.cost, self._tried = np.inf, set[tuple[float, ...]]()

    def cheapest(
        self, route: int, prices: Prices, below: float, most: int, every: bool = False
    ) -> tuple[list[Schedule], float]:
        truck, clock = self.problem.routes[route], self.limits.clock
        return cheapest(
            truck, self.problem.fleet, prices, clock, below, most, every, self.master.pooled
        )

    def offer(self, schedules: list[Schedule] | None, rounds: int = 0) -> None:
        if schedules and (cost := self.problem.cost(schedules)) < self.cost:
            self.best, self.cost = schedules, cost
            self.tree.incumbent = min(self.tree.incumbent, cost)

    def among_few_sites(self, x: Floats) -> None:
        """Many sites are left to the `screen`."""

    def round_off(self, x: Floats, rounds: int) -> None:
        master = self.master
        opened, chargers = x[master.totals[:2]]
        if rounds < 10 and abs(opened - round(opened)) + abs(chargers - round(chargers)) > 1e-6:
            return
        use = x[master.z] @ self.problem.power
        sites = np.sort(np.argsort(-use, kind="stable")[: int(np.ceil(opened - 0.1))])
        self.try_sites(sites, master.support(x))

    def try_sites(self, sites: Ints, favoured: list[tuple[int, Schedule]]) -> None:
        if len(sites) and (key := tuple(sites)) not in self._tried:
            self._tried.add(key)
            self._refine(sites, favoured, 0.001)

    def settle(self, node: SearchNode) -> None:
        self.master.priced = node.duals.step > 0
        try:
            super().settle(node)
        finally:
            self.master.priced = None

    def step_prices(self, sites: Flags) -> tuple[Floats, list[tuple[int, Schedule]]]:
        """[kind, step]: those of the LP with only these sites; and the schedules that it uses."""
        node = self.root(sites)
        x = self.generate(node)
        return node.duals.step[0], [] if x is None else self.master.support(x)

    def chosen(self, schedules: list[Schedule], counts: Floats) -> None:
        value = self.problem.equipment_cost(counts.astype(np.int64)) + sum(
            s.cost for s in schedules
        )
        if value < self.tree.incumbent - 1e-9:
            sites = np.flatnonzero(counts.any(axis=1))
            self._refine(sites, list(enumerate(schedules)), 0.0)
            # No plan is cheaper than the best relaxed one, so costlier nodes cannot lift the bound.
            self.tree.incumbent = min(self.tree.incumbent, value)

    def _refine(self, sites: Ints, favoured: list[tuple[int, Schedule]], gap: float) -> None:
        legs = [set(nearest_legs(route, sites)) for route in self.problem.routes]
        for route, schedule in [*favoured, *enumerate(self.best or [])]:
            legs[route] |= {charge.leg for charge in schedule.charges if charge.site in sites}
        part = Part(self.problem, [np.array(sorted(its_legs)) for its_legs in legs], sites)
        limits = self.limits.phase(0.1, gap=max(gap, self.limits.gap / 10))
        search = Search(part.problem, limits, [])
        search.tree.incumbent, search.tree.progress.due = self.cost, np.inf
        if found := search.run(nodes=SHORT_SEARCH if gap else 5 * SHORT_SEARCH).solution:
            self.offer(part.in_whole(found))
