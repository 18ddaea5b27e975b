"""The master problem: a schedule for each truck, and the sites and chargers that they need."""

from collections import Counter

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program, Row, row
from chargeplan.studies.fixed_routes.methods.auto.duals import Duals
from chargeplan.studies.fixed_routes.problem import Problem, Schedule


def equipment(problem: Problem) -> tuple[Program, Ints, Ints]:
    """The sites y and the counts z, with each site's power limit."""
    program, most = Program(), problem.most_chargers
    y = program.add_columns(problem.site_cost, 0, 1, integer=True)
    z = program.add_columns(np.tile(problem.charger_cost, (len(y), 1)), 0, most, integer=True)
    for site, limit in enumerate(problem.max_kw):
        program.add_row(">", 0, (z[site], 1), (y[site], -1))
        program.add_row(
            "<", 0, (z[site], problem.power), (y[site], -min(limit, most[site] @ problem.power))
        )
    return program, y, z


class Master:
    """Rows for a charger's step, or for a truck's visit, are added with the first column in them."""

    def __init__(self, problem: Problem, solver: str, no_schedule: float) -> None:
        self.problem = problem
        program, self.y, self.z = equipment(problem)
        # Closing one site barely moves the bound, since its neighbour takes over. Totals do.
        sums = [self.y, self.z.ravel(), *self.z.T]
        self.totals = program.add_columns(
            np.zeros(len(sums)), 0, [program.upper[s].sum() for s in sums], True
        )
        for total, parts in zip(self.totals, sums):
            program.add_row("=", 0, (parts, 1), (total, -1))
        self.decided = len(program.cost)
        self.missing = program.add_columns(np.full(len(problem.routes), no_schedule))
        self.served = [program.add_row("=", 1, (column, 1)) for column in self.missing]
        self.lp = Lp(program, solver)
        self.columns: list[tuple[int, Schedule]] = []
        self._known: dict[tuple[object, ...], float] = {}
        self._steps: dict[tuple[int, ...], int] = {}
        self._visits: dict[tuple[int, ...], int] = {}  # route, leg, site, and kind or -1 for any

    def add(self, columns: list[tuple[int, Schedule]]) -> int:
        """Returns how many were new."""
        rows: list[Row] = []
        entries, costs = [], []

        def number(known: dict[tuple[int, ...], int], key: tuple[int, ...], column: int) -> int:
            if key not in known:
                known[key] = len(self.lp.program.rows) + len(rows)
                rows.append(row(">", 0, (column, 1)))
            return known[key]

        for route, schedule in columns:
            held = self.problem.held(schedule)
            key = (route, *(charge[:3] for charge in schedule.charges), *held)
            if self._known.get(key, np.inf) <= schedule.cost + 1e-9:
                continue
            self._known[key] = schedule.cost
            uses = [number(self._steps, place, self.z[place[:2]]) for place in held]
            for leg, site, kind, *_ in schedule.charges:
                uses.append(number(self._visits, (route, leg, site, -1), self.y[site]))
                uses.append(number(self._visits, (route, leg, site, kind), self.z[site, kind]))
            entries.append(
                {self.served[route]: 1.0} | {at: -float(n) for at, n in Counter(uses).items()}
            )
            costs.append(schedule.cost)
            self.columns.append((route, schedule))
        self.lp.add_rows(rows)
        self.lp.add_columns(costs, entries)
        return len(costs)

    def restrict(self, lower: Floats, upper: Floats) -> None:
        program = self.lp.program
        self.lp.set_bounds(
            np.r_[lower, program.lower[self.decided :]], np.r_[upper, program.upper[self.decided :]]
        )

    @property
    def barred(self) -> Flags:
        """[site, kind]: the chargers that the bounds rule out."""
        upper = self.lp.program.upper
        return upper[self.z] * upper[self.y, None] * upper[self.totals[2:]] == 0

    def duals(self, value: float) -> Duals:
        """Those of the last solve, which gave `value`."""
        duals, shape = self.lp.duals, self.problem.shape
        paid, step = np.where(duals > 1e-9, duals, 0), np.zeros(shape)
        for place, at in self._steps.items():
            step[place] = paid[at]
        visits = [np.zeros((len(route.km), *shape[:2])) for route in self.problem.routes]
        for (route, leg, site, kind), at in self._visits.items():
            if paid[at]:
                visits[route][leg, site, slice(None) if kind < 0 else kind] += paid[at]
        return Duals(visits, step, value - duals[self.served].sum(), duals[self.served])


def choice_program(
    problem: Problem, columns: list[tuple[int, Schedule]], counts: Floats
) -> Program:
    """One of the listed schedules for each truck, within fixed numbers of chargers."""
    program = Program(constant=problem.equipment_cost(counts.astype(np.int64)))
    taken = program.add_columns([schedule.cost for _, schedule in columns], 0, 1, integer=True)
    routes = np.array([route for route, _ in columns])
    for route in range(len(problem.routes)):
        program.add_row("=", 1, (taken[routes == route], 1))
    users: dict[tuple[int, int, int], Counter[int]] = {}
    for column, (_, schedule) in enumerate(columns):
        for place in problem.held(schedule):
            users.setdefault(place, Counter())[column] += 1
    for place, held in users.items():
        program.add_row("<", counts[place[:2]], (list(held), list(held.values())))
    return program
