"""The set-partitioning LP of a query, solved by column generation with BOXSTEP."""

import itertools
from dataclasses import dataclass

import numpy as np

from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.economy import Economy
from chargeplan.studies.fleet_game.methods.queries import Query
from chargeplan.studies.fleet_game.methods.routing.labels import EXACT, QUICK
from chargeplan.studies.fleet_game.methods.routing.pricing import Duals, Pricer
from chargeplan.studies.fleet_game.problem import Problem, Route


@dataclass(frozen=True)
class Relaxation:
    """No plan costs less than `bound` plus the reduced costs of its routes."""

    bound: float
    duals: Duals
    trucks: float
    proven: bool


class Master:
    def __init__(
        self,
        problem: Problem,
        pricer: Pricer,
        query: Query,
        limits: Limits,
        trucks: tuple[int, int],
    ) -> None:
        self.problem, self.pricer, self.query, self.limits = problem, pricer, query, limits
        program, count = Program(), problem.customers
        self.big_m = 2 * problem.big_m(query.fee)
        # A surplus and a slack for each customer keep its dual within a box. Others excuse the rest.
        self.over, self.under = program.add_columns(np.zeros((2, count)))
        for over, under in zip(self.over, self.under):
            program.add_row("=", 1, (over, 1), (under, -1))
        too_few, over_cap = program.add_columns([self.big_m, 10.0])
        self.count_rows = [
            program.add_row(">", trucks[0], (too_few, 1)),
            program.add_row("<", trucks[1], (too_few, -1)),
        ]
        self.ports = problem.most_ports if query.ports is None else query.ports
        slots = itertools.product(np.flatnonzero(self.ports).tolist(), range(len(problem.price)))
        self.economy = Economy(
            program,
            problem,
            query,
            np.array([over_cap]),
            np.array([-1.0]),
            {slot: [] for slot in slots},
        )
        self.lp, self.first = Lp(program), len(program.cost)
        self.routes: dict[Route, None] = {}

    def add(self, routes: list[Route]) -> int:
        problem, query, costs, entries = self.problem, self.query, [], []
        for route in routes:
            slots = problem.slots([route])
            if route not in self.routes and all(self.ports[station] for station, _ in slots):
                self.routes[route], cost = None, problem.fleet_cost([route], query.fee)
                rows = [node - 1 for node, _ in route.visits if node <= problem.customers]
                rows += [*self.count_rows, *(self.economy.slot_rows[slot] for slot in slots)]
                entries.append(
                    dict.fromkeys(rows, 1.0) | dict.fromkeys(self.economy.cap_rows, cost)
                )
                costs.append(
                    query.cost_weight * cost
                    - query.revenue_weight * problem.revenue([route], query.fee)
                )
        self.lp.add_columns(costs, entries)
        return len(costs)

    def solve(self) -> Relaxation:
        """The box moves to the duals and doubles, until it no longer binds."""
        problem = self.problem
        centre, width = np.zeros(problem.customers), self.big_m / 100 / problem.customers
        while True:
            self.lp.set_costs(self.over, (centre + width).clip(max=self.big_m))
            self.lp.set_costs(self.under, (width - centre).clip(max=self.big_m))
            value, duals, _ = self._generate(QUICK)
            if not self._boxed():
                value, duals, proven = self._generate(EXACT)
                if not self._boxed():
                    trucks = float(self.lp.x[self.first :].sum())
                    return Relaxation(
                        value - problem.customers * self._tolerance(value), duals, trucks, proven
                    )
            centre, width = duals.customer, 2 * width

    def _boxed(self) -> bool:
        box = np.r_[self.over, self.under]
        return bool(((self.lp.x[box] > 1e-7) & (self.lp.program.cost[box] < self.big_m)).any())

    def _tolerance(self, value: float) -> float:
        return 1e-9 * abs(value) + 1e-6

    def _generate(self, mode: int) -> tuple[float, Duals, bool]:
        while True:
            value = self.lp.solve(self.limits.clock)
            duals = self._duals()
            for attempt in range(mode + 1):
                routes, exhaustive = self.pricer.routes(
                    duals, self.query.fee, attempt, -self._tolerance(value), 40
                )
                if self.add(routes):
                    break
            else:
                return value, duals, exhaustive

    def _duals(self) -> Duals:
        duals, problem = self.lp.duals, self.problem
        slot = np.full((len(problem.stations), len(problem.price)), np.inf)
        for place, row in self.economy.slot_rows.items():
            slot[place] = -duals[row] if duals[row] < -1e-9 else 0
        slot[~problem.open_steps] = np.inf
        cost_weight = self.query.cost_weight - duals[self.economy.cap_rows].sum()
        return Duals(
            duals[: problem.customers],
            slot,
            duals[self.count_rows].sum(),
            cost_weight,
            self.query.revenue_weight,
        )
