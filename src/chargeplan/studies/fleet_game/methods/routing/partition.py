"""The best plan among listed routes, by set partitioning."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from chargeplan.core.arrays import Flags, Ints
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.program import Program, Solution
from chargeplan.solver.settings import Limits
from chargeplan.solver.small import solve_small
from chargeplan.studies.fleet_game.methods.economy import Economy
from chargeplan.studies.fleet_game.methods.queries import Query
from chargeplan.studies.fleet_game.problem import Problem, Route

SMALL = 400  # columns that plain branching handles faster than CBC
TIMINGS = 2  # routes to a tour, from which the tours are chosen first
MAX_CLASHES = 30  # choices of tours that do not fit the ports, before all routes enter at once


@dataclass(frozen=True)
class Choice:
    """A bound on the plans of the routes; and the best of them, if it beats the value to beat."""

    bound: float
    value: float = np.inf
    routes: list[Route] | None = None
    ports: Ints | None = None


class Partition:
    """Only the steps of `contested` stations are held to the ports."""

    def __init__(
        self, problem: Problem, limits: Limits, query: Query, routes: list[Route], contested: Flags
    ) -> None:
        self.problem, self.limits, self.query = problem, limits, query
        self.routes = [
            r
            for r in routes
            if query.ports is None or all(query.ports[s] for s, _ in problem.slots([r]))
        ]
        self.served, self.held = [], []
        self.costs, revenues = np.empty((2, len(self.routes)))
        for at, route in enumerate(self.routes):
            if limits.clock.expired:
                raise OutOfTime
            self.served.append(frozenset(n for n, _ in route.visits if n <= problem.customers))
            self.held.append([slot for slot in problem.slots([route]) if contested[slot[0]]])
            self.costs[at] = problem.fleet_cost([route], query.fee)
            revenues[at] = problem.revenue([route], query.fee)
        self.values = query.cost_weight * self.costs - query.revenue_weight * revenues

    def best(self, to_beat: float) -> Choice:
        if len(frozenset().union(*self.served)) < self.problem.customers:
            return Choice(np.inf)
        tours = self._tours()
        alike = self.query.ports is not None and len(self.routes) >= TIMINGS * len(tours)
        choice = self._by_tours(tours, to_beat) if alike else None
        return choice or self._among(list(range(len(self.routes))), to_beat)

    def _tours(self) -> list[list[int]]:
        """The routes that serve the same customers for the same money, and differ in their steps."""
        tours = defaultdict(list)
        for at, tour in enumerate(zip(self.served, self.costs.round(9), self.values.round(9))):
            tours[tour].append(at)
        return list(tours.values())

    def _by_tours(self, tours: list[list[int]], to_beat: float) -> Choice | None:
        """Logic-based Benders decomposition: first the tours, and then steps for them that fit the
        ports. Branching on whole routes would try every timing of a bad tour."""
        firsts = [tour[0] for tour in tours]
        program, _ = self._program(firsts, timed=False)
        for _ in range(MAX_CLASHES):
            master = self._solve(program, len(tours), to_beat)
            if master.x is None or program.cost @ master.x >= to_beat:
                return Choice(master.bound)
            chosen = np.flatnonzero(master.x > 0.5)
            timed = self._among([at for tour in chosen for at in tours[tour]], np.inf)
            if timed.routes is not None:
                return Choice(master.bound, timed.value, timed.routes, timed.ports)
            if timed.bound < np.inf:  # out of time
                return Choice(master.bound)
            holding = [tour for tour in chosen if all(self.held[at] for at in tours[tour])]
            program.add_row("<", len(holding) - 1, (holding, 1))
        return None

    def _among(self, columns: list[int], to_beat: float) -> Choice:
        program, economy = self._program(columns, timed=True)
        solution = self._solve(program, len(columns), to_beat)
        if solution.x is None or (value := float(program.cost @ solution.x)) >= to_beat:
            return Choice(solution.bound)
        routes = [self.routes[at] for at, x in zip(columns, solution.x) if x > 0.5]
        return Choice(solution.bound, value, routes, economy.ports(solution.x))

    def _program(self, columns: list[int], timed: bool) -> tuple[Program, Economy]:
        program = Program(clock=self.limits.clock)
        taken = program.add_columns(self.values[columns], 0, 1, True)
        serving, users = defaultdict(list), defaultdict(list)
        for column, at in enumerate(columns):
            for node in self.served[at]:
                serving[node].append(column)
            for slot in self.held[at] if timed else ():
                users[slot].append(column)
        for routes in serving.values():
            program.add_row("=", 1, (routes, 1))
        costs = self.costs[columns]
        return program, Economy(program, self.problem, self.query, taken, costs, users)

    def _solve(self, program: Program, routes: int, to_beat: float) -> Solution:
        if routes <= SMALL:
            return solve_small(program, self.limits, to_beat)
        return solve_milp(program, self.limits)
