"""The master problem: a schedule for each truck, and the sites and chargers that they need."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program, Row, row
from chargeplan.studies.fixed_routes.methods.branch_and_price.duals import Duals
from chargeplan.studies.fixed_routes.methods.pricing.chains import OF_KIND, OF_NIGHT, OF_SITE
from chargeplan.studies.fixed_routes.problem import Problem, Schedule

ANY = -1  # site or kind, in a row's key
Key = tuple[int, ...]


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


def peak_columns(program: Program, problem: Problem) -> Ints:
    """[site, demand charge]"""
    return program.add_columns(np.tile(problem.rates.kw_cost / 365, (problem.shape[0], 1)))


def add_least_peaks(program: Program, problem: Problem, peaks: Ints, z: Ints) -> None:
    """A plan has no more chargers of a kind than it uses at once, so they set the whole day's peak.
    That is not so if trucks keep their plugs."""
    for peak in peaks.T[problem.rates.periods.all(axis=1) & (not problem.settings.keeps_plugs)]:
        for (site, kind), count in np.ndenumerate(z):
            program.add_row(">", 0, (peak[site], 1), (count, -problem.power[kind]))


def peak_weights(problem: Problem, held: Iterable[Key]) -> dict[Key, float]:
    """The kW of these charger steps, by site, demand charge and step."""
    kw: dict[Key, float] = defaultdict(float)
    for site, kind, step in held if len(problem.rates.kw_cost) else ():
        for period in np.flatnonzero(problem.rates.periods[:, step : step + 1]).tolist():
            kw[site, period, step] += problem.power[kind]
    return kw


class Master:
    """Rows for a charger's step, or for a truck's visit, are added with the first column in them."""

    slots = 3

    def __init__(self, problem: Problem, no_schedule: float) -> None:
        self.problem = problem
        program, self.y, self.z = equipment(problem)
        # Closing one site barely moves the bound, since its neighbour takes over. Totals do.
        sums = [self.y, self.z.ravel(), *self.z.T]
        self.totals = program.add_columns(
            np.zeros(len(sums)), 0, [program.upper[s].sum() for s in sums], True
        )
        for total, parts in zip(self.totals, sums):
            program.add_row("=", 0, (parts, 1), (total, -1))
        self.decided, self.peaks = len(program.cost), peak_columns(program, problem)
        self.limits = program.lower[: self.decided].copy(), program.upper[: self.decided].copy()
        add_least_peaks(program, problem, self.peaks, self.z)
        self._offered = self.on_offer(program)
        missing = program.add_columns(np.full(len(problem.routes), no_schedule))
        self.served = [program.add_row("=", 1, (column, 1)) for column in missing]
        self.lp, self._first = Lp(program), len(program.cost)
        self.columns: list[tuple[int, Schedule]] = []
        self._known: dict[tuple[object, ...], float] = {}
        self._steps: dict[Key, int] = {}
        self._loads: dict[Key, int] = {}
        self._visits: dict[Key, int] = {}

    def on_offer(self, program: Program) -> Ints:
        """[site, kind]: the column that allows a visit."""
        return self.z

    def held(self, schedule: Schedule) -> list[Key]:
        """The site, kind and step of each charger step that it needs."""
        return list(self.problem.held(schedule))

    def step_rows(self, schedule: Schedule) -> list[Key]:
        return self.held(schedule)

    def visit_rows(self, schedule: Schedule) -> list[Key]:
        """The slot, site and kind of each."""
        rows = (
            key
            for c in schedule.charges
            for key in ((OF_SITE, c.site, ANY), (OF_KIND, c.site, c.kind))
        )
        return sorted(set(rows))

    def add(self, columns: list[tuple[int, Schedule]]) -> int:
        """Returns how many were new."""
        rows: list[Row] = []
        entries, costs = [], []

        def number(known: dict[Key, int], key: Key, column: int) -> int:
            if key not in known:
                known[key] = len(self.lp.program.rows) + len(rows)
                rows.append(row(">", 0, (column, 1)))
            return known[key]

        for route, schedule in columns:
            steps, visits = self.step_rows(schedule), self.visit_rows(schedule)
            if (
                self._known.get(key := (route, len(visits), *visits, *steps), np.inf)
                <= schedule.cost + 1e-9
            ):
                continue
            self._known[key] = schedule.cost
            uses = [number(self._steps, each, self._chargers(*each[:2])) for each in steps]
            uses += [
                number(self._visits, (route, *each), self._allowing(*each[1:])) for each in visits
            ]
            weights = {self.served[route]: 1.0} | dict.fromkeys(uses, -1.0)
            for load, kw in peak_weights(self.problem, steps).items():
                weights[number(self._loads, load, self.peaks[load[:2]])] = -kw
            entries.append(weights)
            costs.append(schedule.cost)
            self.columns.append((route, schedule))
        self.lp.add_rows(rows)
        self.lp.add_columns(costs, entries)
        return len(costs)

    def _allowing(self, site: int, kind: int) -> int:
        return int(self.y[site] if kind == ANY else self._offered[site, kind])

    def _chargers(self, site: int, kind: int) -> int:
        return int(self.totals[2 + kind] if site == ANY else self.z[site, kind])

    def support(self, x: Floats) -> list[tuple[int, Schedule]]:
        """The schedules that the LP uses, by falling share."""
        shares = x[self._first :]
        order = np.argsort(-shares, kind="stable")[: (shares > 1e-6).sum()]
        return [self.columns[at] for at in order]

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
        visits = np.zeros((len(self.served), self.slots, *shape[:2]))
        for (site, kind, at), each in self._steps.items():
            if at == shape[2]:
                visits[:, OF_NIGHT, site, kind] = paid[each]
            elif paid[each]:
                step[_all_or(site), kind, at] += paid[each]
        for (site, _, at), each in self._loads.items():
            step[site, :, at] += paid[each] * self.problem.power
        for (route, slot, site, kind), each in self._visits.items():
            if paid[each]:
                visits[route, slot, site, _all_or(kind)] += paid[each]
        return Duals(visits, step, value - duals[self.served].sum(), duals[self.served])

    def choice(self, columns: list[tuple[int, Schedule]], counts: Floats) -> Program:
        """One of the listed schedules for each truck, within fixed numbers of chargers."""
        problem = self.problem
        program = Program(constant=problem.equipment_cost(counts.astype(np.int64)))
        taken = program.add_columns([schedule.cost for _, schedule in columns], 0, 1, integer=True)
        routes, peaks = np.array([route for route, _ in columns]), peak_columns(program, problem)
        for route in range(len(problem.routes)):
            program.add_row("=", 1, (taken[routes == route], 1))
        users: dict[Key, list[int]] = defaultdict(list)
        loads: dict[Key, dict[int, float]] = defaultdict(dict)
        for column, (_, schedule) in enumerate(columns):
            for place in (held := self.held(schedule)):
                users[place].append(column)
            for load, kw in peak_weights(problem, held).items():
                loads[load][column] = kw
        for place, holders in users.items():
            program.add_row("<", counts[place[:2]], (holders, 1))
        for load, kws in loads.items():
            program.add_row("<", 0, (list(kws), list(kws.values())), (peaks[load[:2]], -1))
        return program


def _all_or(index: int) -> int | slice:
    return slice(None) if index == ANY else index
