"""A day or a short log, by one mixed-integer program."""

from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.scheduling.booking import most_at_once
from chargeplan.scheduling.power import cheapest_power
from chargeplan.scheduling.stays import DAY
from chargeplan.scheduling.turns import cheaper
from chargeplan.solver.bounds import checked, within
from chargeplan.solver.branch import Point, branch_and_cut
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Row
from chargeplan.solver.settings import Limits
from chargeplan.studies.depot.diagnosis import MORE_MAY_FIT, no_room
from chargeplan.studies.depot.methods.auto.model import Block, Model
from chargeplan.studies.depot.methods.auto.sharing import shared
from chargeplan.studies.depot.problem import DIESEL, NO_PLUG, Depot, Design, Problem

MOST_MOMENTS, EXACT_SECONDS = 800, 60  # for the search of all the ways to take turns
NEVER = np.zeros(DAY, bool)


def solve(problem: Problem, limits: Limits) -> Outcome[list[Design]]:
    caveat = ""
    if problem.terms.settings.electrify == "all" and problem.depots[0].yard.max_kw < inf:
        problem, caveat = _most_that_fit(problem, limits.phase(0.3))
    model = Model(problem, problem.terms.movable, limits.clock, relaxed=True)
    plans = _Plans(problem, model, limits)
    bound = branch_and_cut(model.program, plans, limits.phase(0.5 if model.moments else 0.8))
    proven = bound == inf or (
        plans.designs and within(limits.gap, plans.best, bound, problem.fixed)
    )
    if 0 < model.moments <= MOST_MOMENTS and not proven:
        bound = max(bound, plans.search_turns())
    if plans.designs:
        designs = [_safest(each) for each in plans.designs]
        return Outcome(designs, checked(bound, plans.best), caveat)
    if bound == inf:
        return Outcome(None, inf, no_room(problem))
    return Outcome(None, reason="" if limits.clock.cut_short else no_room(problem, "seems"))


class _Plans:
    """Makes plans of the points of the branch-and-bound."""

    def __init__(self, problem: Problem, model: Model, limits: Limits) -> None:
        self._problem, self._model, self._limits = problem, model, limits
        self._seen: set[bytes] = set()
        self.best, self.designs = inf, list[Design]()

    def separate(self, point: Point) -> list[Row]:
        if point.integral:
            self._try(self._model, point.x)
        return []

    def improve(self, point: Point) -> None:
        if not point.node & (point.node - 1):  # ever more rarely
            self._try(self._model, point.x)

    def search_turns(self) -> float:
        """Returns the bound of the program that has every move."""
        p, clock = self._problem, self._limits.clock.at_most(EXACT_SECONDS)
        exact = Model(p, p.terms.movable, Clock(1e6), relaxed=False)
        found = solve_milp(exact.program, replace(self._limits, clock=clock))
        if found.x is not None:
            self._try(exact, found.x)
        return found.bound

    def _try(self, model: Model, x: Floats) -> None:
        choices = self._problem.choose([_rounding(block, x) for block in model.blocks])[0]
        read = [block.read(x, choice) for block, choice in zip(model.blocks, choices)]
        key = np.concatenate([*choices, *(np.c_[each[:2]].ravel() for each in read)]).tobytes()
        if key in self._seen:
            return
        self._seen.add(key)
        found = [
            self._plan(block.depot, choice, *each)
            for block, choice, each in zip(model.blocks, choices, read)
        ]
        if (cost := sum(each.cost if each else inf for each in found)) < self.best - 1e-4:
            self.best, self.designs = cost, [each for each in found if each]

    def _plan(
        self, depot: Depot, choice: Ints, kind: Ints, spans: Floats, *energy: Floats
    ) -> Design | None:
        power = partial(powered, depot, choice)
        found = power(kind, spans)
        if not found or not depot.terms.movable.any() or (spans != depot.windows).any():
            return found
        wanted, clock = found.kw / depot.yard.kw_per_kwh, self._limits.clock
        return cheaper(
            found, shared(depot, choice, kind, (energy[0], energy[1]), power, clock, wanted)
        )


def _rounding(block: Block, x: Floats) -> Floats:
    """Values by which each vehicle takes its largest share, and the most electric ones go first."""
    shares = x[block.choice]
    values = (block.depot.diesel + 0.5 - shares.sum(axis=1))[:, None] - 1e-3 * shares
    return np.where(np.isfinite(block.depot.costs), values, inf)


def _most_that_fit(problem: Problem, limits: Limits) -> tuple[Problem, str]:
    """A plug for each whole stay asks the least of the connection."""
    model = Model(replace(problem, count=None), NEVER, limits.clock, relaxed=False)
    program = replace(model.program, cost=np.zeros(len(model.program.cost)), constant=0, fixed=0)
    program.cost[model.electric] = -1
    keeper = _Count(model)
    bound = branch_and_cut(program, keeper, replace(limits, gap=0), step=1)
    return replace(problem, count=-int(keeper.best)), MORE_MAY_FIT * (bound <= keeper.best - 0.999)


class _Count:
    """The vehicles that are wholly electric in a point fit the connection, each on its fastest charger."""

    def __init__(self, model: Model) -> None:
        self._model, self.best = model, 0.0

    def separate(self, point: Point) -> list[Row]:
        self.best = min(self.best, -float((point.x[self._model.electric] > 1 - 1e-6).sum()))
        return []

    def improve(self, point: Point) -> None:
        """`separate` has seen it."""


def powered(depot: Depot, choice: Ints, kind: Ints, spans: Floats) -> Design | None:
    stays = depot.stays(choice, kind, spans, depot.terms.settings.plug_minutes)
    found = cheapest_power(depot.yard, stays)
    charging = found and found[1].cheapest()
    return Design(depot, choice, kind, spans, charging) if charging else None


def _safest(design: Design) -> Design:
    """Each stay keeps a charger for as long as one is free, and takes the most that costs no more."""
    depot, kind, spans = design.depot, design.kind.copy(), design.spans.copy()
    moved = (spans != depot.windows).any(axis=1) | (kind == NO_PLUG)
    for stay in np.flatnonzero(moved & (design.choice[depot.owner] != DIESEL)):
        kinds = depot.choices[design.choice[depot.owner[stay]]].kinds
        for each in kinds if kind[stay] == NO_PLUG else [kind[stay]]:
            others = spans[(kind == each) & (np.arange(len(kind)) != stay)]
            if (
                most_at_once(np.vstack([others, depot.windows[stay]]), depot.yard.minutes)
                <= design.counts[each]
            ):
                kind[stay], spans[stay] = each, depot.windows[stay]
                break
    stays = depot.stays(design.choice, kind, spans, depot.terms.settings.plug_minutes)
    found = cheapest_power(depot.yard, stays)
    charging = found and found[1].safest()
    return Design(depot, design.choice, kind, spans, charging) if charging else design
