"""Row generation on a covering model, which gains a row for each drive that is left too long.

Each model lacks rows, so its bound is valid. Its optimum is the true one once it breaks no row.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.siting.spacing.drives import best_steps, trace
from chargeplan.siting.spacing.problem import Problem
from chargeplan.solver.bounds import checked, relative_gap
from chargeplan.solver.lp import Lp
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.program import Program, Row, row
from chargeplan.solver.settings import Limits

SAVING_SHARE = 0.1  # of the time that is left
COVERS_A_ROUND = 8  # the most rows that one section gains at a time


def cover(problem: Problem, limits: Limits) -> Outcome[Flags]:
    search = search_for(problem, limits)
    search.run()
    if problem.settings.budget is not None and problem.cost @ search.best > 0:
        search.best = _cheapest_as_good(problem, search.best, limits.phase(SAVING_SHARE))
    return Outcome(search.best, search.proof())


def _cheapest_as_good(problem: Problem, plan: Flags, limits: Limits) -> Flags:
    """A budget need not be spent, if less makes as many km comply."""
    settings = problem.settings.model_copy(
        update={"budget": None, "min_share": problem.share(plan)}
    )
    search = search_for(replace(problem, settings=settings), limits)
    search.best = plan
    search.run()
    return min(plan, search.best, key=problem.cost.dot)


def search_for(problem: Problem, limits: Limits) -> "Search":
    return (Search if problem.sections is None else _BetweenPools)(problem, limits)


class Search:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.budget = problem, limits, problem.settings.budget
        hopeful = problem.complies(problem.usable)
        self._choose(hopeful & ~problem.complies(problem.existing) & (problem.km > 0))
        self.by_km = self.budget is not None or problem.wanted_share is not None
        self.bound = 0.0 if self.budget is None else -float(problem.km @ hopeful)
        self.best, self.known = problem.existing, set[bytes]()
        self.program = self._model()

    def _choose(self, at_stake: Flags) -> None:
        """The sites and the links that get a column, and the km of those."""
        self.sites = np.unique(self.problem.inside[self.problem.inside >= 0])
        self.links = np.flatnonzero(at_stake)
        self.km = self.problem.km[self.links]

    def _model(self) -> Program:
        """y opens a site. Where km count, z says that a link complies. Money is in units of the
        least cost, since users rule sites out by giving them huge ones."""
        problem, program, cost = self.problem, Program(), self.problem.cost[self.sites]
        cheapest = cost[cost > 0].min(initial=np.inf) if cost.any() else 1.0
        km, sure = self.km, float(problem.km @ problem.complies(problem.existing))
        self.unit = cheapest if self.budget is None else 1.0
        if self.budget is None:
            self.y = program.add_columns(cost / cheapest, 0, 1, integer=True)
            if problem.wanted_share is not None:
                self.z = program.add_columns(0 * km, 0, 1)
                due = (problem.wanted_share - 1e-9) * problem.km.sum()  # as `value` allows
                program.add_row(">", due - sure, (self.z, km))
        else:
            self.y = program.add_columns(
                0 * cost, 0, cost <= self.budget * (1 + 1e-9), integer=True
            )
            self.z = program.add_columns(-km, 0, 1)
            program.constant = program.fixed = -sure
            program.add_row("<", self.budget / cheapest * (1 + 1e-9), (self.y, cost / cheapest))
        self.column = np.full(len(problem.cost), -1)
        self.column[self.sites] = self.y
        return program

    def run(self) -> None:
        with suppress(OutOfTime):
            self._search()
        self.proof()

    def _search(self) -> None:
        self.offer(np.zeros(len(self.sites)))
        if self._proven():
            return
        self.offer(self.tighten())
        while not self._proven():
            found = solve_milp(self.program, self.limits.phase(0.9), self._start())
            self._raise_bound(found.bound)
            if found.x is None:
                return
            self.offer(found.x[self.y])
            if not self.broken(found.x):
                return

    def tighten(self) -> Floats:
        """Adds the rows that the linear relaxation breaks, and returns its sites' shares."""
        if not len(self.sites):
            return np.empty(0)
        lp = Lp(self.program)
        while True:
            self._raise_bound(lp.solve(self.limits.clock))
            if not (rows := self.broken(lp.x)):
                return lp.x[self.y]
            lp.add_rows(rows)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound * self.unit)

    def proof(self) -> float:
        """The bound, rounded up where all costs are multiples of the least."""
        value = self.value(self.best)
        bound = checked(self.bound, value)
        if self.budget is None and not (self.program.cost % 1).any():
            return min(float(np.ceil(bound / self.unit - 1e-6)) * self.unit, value)
        return bound

    def _proven(self) -> bool:
        gap = relative_gap(self.value(self.best), self.proof(), self.program.fixed)
        return not len(self.sites) or gap <= self.limits.gap

    def _start(self) -> Floats:
        x = np.zeros(len(self.program.cost))
        x[self.y] = self.best[self.sites]
        return x

    def _at_nodes(self, y: Floats) -> Floats:
        shares = self.problem.existing.astype(float)
        shares[self.sites] = y.clip(0, 1)
        return shares

    def _short(self, y: Floats, wanted: Floats, by_link: bool) -> list[tuple[int, np.ndarray]]:
        """Each link or site with a drive through it that passes less than is wanted, by its number
        among ours, and with the sites inside that drive."""
        problem, drives = self.problem, self.problem.drives
        through, before, after = problem.least(y)
        owner, count = (problem.step_road, len(problem.km)) if by_link else (problem.inside, len(y))
        value, step = (
            each[self.links if by_link else self.sites]
            for each in best_steps(through, owner, count)
        )
        short = np.flatnonzero(value < wanted - 1e-6).tolist()
        inside = (problem.inside[trace(drives, before, after, step[at])] for at in short)
        return [(at, np.unique(sites[sites >= 0])) for at, sites in zip(short, inside)]

    def broken(self, x: Floats) -> list[Row]:
        """The rows that a point breaks, which the model gains."""
        rows, wanted = [], x[self.z] if self.by_km else np.ones(len(self.sites))
        for at, sites in self._short(self._at_nodes(x[self.y]), wanted, self.by_km):
            cover = self.column[sites], 1
            cut = row(">", 0, cover, (self.z[at], -1)) if self.by_km else row(">", 1, cover)
            if cut.columns.tobytes() not in self.known:
                self.known.add(cut.columns.tobytes())
                rows.append(cut)
        self.program.rows += rows
        return rows

    def value(self, chosen: Flags) -> float:
        """Infinite for a choice that is not allowed."""
        problem, cost = self.problem, float(self.problem.cost @ chosen)
        if self.budget is not None:
            affordable = cost <= self.budget * (1 + 1e-9)
            return -float(problem.km @ problem.complies(chosen)) if affordable else np.inf
        if problem.wanted_share is not None:
            return cost if problem.share(chosen) >= problem.wanted_share - 1e-9 else np.inf
        through = problem.least(chosen).through
        return np.inf if (through[problem.inside >= 0] < 0.5).any() else cost

    def offer(self, y: Floats) -> None:
        """Rounds a point to a plan, and drops the stations that it does not need."""
        appeal = self._at_nodes(y)
        chosen = self._within_budget(appeal) if self.budget is not None else self._completed(appeal)
        value, clock = self.value(chosen), self.limits.clock.overtime()
        for site in np.lexsort((-self.problem.cost, appeal)):
            if chosen[site] and not self.problem.existing[site] and not clock.expired:
                chosen[site] = False
                without = self.value(chosen)
                chosen[site], value = without > value, min(value, without)
        if value < self.value(self.best):
            self.best = chosen

    def _within_budget(self, appeal: Floats) -> Flags:
        order = np.argsort(-appeal, kind="stable")[: (appeal > 1e-6).sum()]
        chosen = self.problem.existing.copy()
        chosen[order[self.problem.cost[order].cumsum() <= (self.budget or 0) * (1 + 1e-9)]] = True
        return chosen

    def _completed(self, appeal: Floats) -> Flags:
        chosen, price = appeal > 0.5, (self.problem.cost + 1e-9) * (1.01 - appeal)
        while self.value(chosen) == np.inf:
            covers = [
                sites
                for _, sites in self._short(chosen.astype(float), np.ones(len(self.sites)), False)
            ]
            if not covers:  # by rounding, at the very share that is due
                return self.problem.usable.copy()
            closes = np.bincount(np.concatenate(covers), minlength=len(price))
            for sites in covers:
                if not chosen[sites].any():
                    chosen[sites[(price[sites] / closes[sites]).argmin()]] = True
        return chosen


class _BetweenPools(Search):
    """z says that a section counts. Each row is a vertex cover of the pairs that enclose one."""

    def _choose(self, at_stake: Flags) -> None:
        assert self.problem.sections is not None
        sections = self.sections = self.problem.sections
        self.links, section = np.unique(sections.of_link[at_stake], return_inverse=True)
        self.km = np.bincount(section, self.problem.km[at_stake], len(self.links)).astype(float)
        wanted = np.isin(sections.of_pair, self.links)
        pairs, nodes = (
            np.sort(np.c_[sections.behind, sections.ahead][wanted]),
            len(self.problem.cost),
        )
        codes, self.pair = np.unique(pairs @ [nodes, 1], return_inverse=True)
        self.pairs = np.c_[np.divmod(codes, nodes)]
        self.pair_section = sections.of_pair[wanted]
        self.sites = np.setdiff1d(self.pairs, np.flatnonzero(self.problem.existing))

    def _short(self, y: Floats, wanted: Floats, by_link: bool) -> list[tuple[int, np.ndarray]]:
        found = []
        for at in np.flatnonzero(wanted > 1e-6).tolist():
            covers = self.sections.covers(self.links[at], y, wanted[at] - 1e-6)
            found += [(at, cover) for cover in covers[:: 1 + len(covers) // COVERS_A_ROUND]]
        return found

    def _within_budget(self, appeal: Floats) -> Flags:
        return self._greedy(super()._within_budget(appeal * (appeal > 0.5)), appeal)

    def _completed(self, appeal: Floats) -> Flags:
        return self._greedy(appeal > 0.5, appeal)

    def _greedy(self, chosen: Flags, appeal: Floats) -> Flags:
        """Opens the pair with the most new km for its price, until the share or the budget is met."""
        problem, km = self.problem, np.zeros(len(self.sections.first))
        km[self.links] = self.km
        while self.budget is not None or self.value(chosen) == np.inf:
            left = km * ~self.sections.enclosed(chosen)
            gain = np.bincount(self.pair, left[self.pair_section], len(self.pairs))
            cost = (problem.cost + 1e-12) * ~chosen
            if self.budget is not None:
                gain *= (
                    cost[self.pairs].sum(axis=1) <= self.budget * (1 + 1e-9) - problem.cost @ chosen
                )
            if not gain.any():
                break
            price = (cost * (1.5 - appeal))[self.pairs].sum(axis=1)
            chosen[self.pairs[(gain / price.clip(1e-15)).argmax()]] = True
        return chosen
