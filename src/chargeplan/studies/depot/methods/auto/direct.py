"""A day or a short log, by one mixed-integer program."""

from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.scheduling.booking import most_at_once
from chargeplan.scheduling.power import cheapest_power
from chargeplan.scheduling.stays import DAY
from chargeplan.solver.bounds import checked, within
from chargeplan.solver.lp import Lp
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.depot.diagnosis import MORE_MAY_FIT, no_room
from chargeplan.studies.depot.methods.auto.model import Block, Model
from chargeplan.studies.depot.methods.auto.sharing import cheaper, shared
from chargeplan.studies.depot.problem import DIESEL, NO_PLUG, Depot, Design, Problem

MOST_HOLDS, EXACT_SECONDS = 1500, 60  # for the search of all the ways to take turns
NEVER = np.zeros(DAY, bool)


def solve(problem: Problem, limits: Limits) -> Outcome[list[Design]]:
    caveat = ""
    if problem.terms.settings.electrify == "all" and problem.depots[0].yard.max_kw < inf:
        problem, caveat = _most_that_fit(problem, limits.phase(0.3))
    model = Model(problem, problem.terms.movable, limits.clock)
    if (floor := Lp(model.program, limits.solver).solve(limits.clock)) == inf:
        return Outcome(None, inf, no_room(problem))
    relaxed = solve_milp(model.program, limits.phase(0.5 if len(model.holds) else 0.9), unit=1)
    if relaxed.x is None:
        return Outcome(None, relaxed.bound, no_room(problem) * (relaxed.bound == inf))
    best = [_realised(block, relaxed.x, limits) for block in model.blocks]
    bound = max(floor, relaxed.bound)
    if 0 < len(model.holds) <= MOST_HOLDS and not _proves(bound, best, problem, limits):
        model.program.integer[model.holds] = True
        exact = solve_milp(
            model.program, replace(limits, clock=limits.clock.at_most(EXACT_SECONDS))
        )
        if exact.x is not None:
            found = [powered(b.depot, limits.solver, *b.read(exact.x)[:3]) for b in model.blocks]
            best = min(best, found, key=lambda designs: round(_cost(designs), 4))
        if (bound := max(bound, exact.bound)) == inf and not all(best):
            return Outcome(None, inf, no_room(problem))
    if not all(best):
        return Outcome(
            None, reason=f"No plan was found. {no_room(problem)}".replace(" is too", " may be too")
        )
    return Outcome(
        [_safest(each, limits.solver) for each in best if each], checked(bound, _cost(best)), caveat
    )


def _cost(designs: list[Design | None]) -> float:
    return sum(each.cost if each else inf for each in designs)


def _proves(bound: float, designs: list[Design | None], problem: Problem, limits: Limits) -> bool:
    return all(designs) and within(limits.gap, _cost(designs), bound, problem.fixed)


def _most_that_fit(problem: Problem, limits: Limits) -> tuple[Problem, str]:
    """A plug for each whole stay asks the least of the connection."""
    model = Model(replace(problem, count=None), NEVER, limits.clock)
    program = replace(model.program, cost=np.zeros(len(model.program.cost)), constant=0, fixed=0)
    program.cost[model.electric] = -1
    found = solve_milp(program, replace(limits, gap=0))
    count = 0 if found.x is None else round(found.x[model.electric].sum())
    proven = count == problem.able or found.bound > -count - 0.999
    return replace(problem, count=count), MORE_MAY_FIT * (not proven)


def _realised(block: Block, x: Floats, limits: Limits) -> Design | None:
    depot, (choice, kind, _, kwh, level) = block.depot, block.read(x)
    power = partial(powered, depot, limits.solver, choice)
    unmoved = power(kind, depot.windows)
    if not depot.terms.movable.any():
        return unmoved
    return cheaper(unmoved, shared(depot, choice, kind, (kwh, level), power, limits.clock))


def powered(depot: Depot, solver: str, choice: Ints, kind: Ints, spans: Floats) -> Design | None:
    stays = depot.stays(choice, kind, spans, depot.terms.settings.plug_minutes)
    found = cheapest_power(depot.yard, stays, solver)
    charging = found and found[1].cheapest()
    return Design(depot, choice, kind, spans, charging) if charging else None


def _safest(design: Design, solver: str) -> Design:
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
    found = cheapest_power(depot.yard, stays, solver)
    charging = found and found[1].safest()
    return Design(depot, design.choice, kind, spans, charging) if charging else design
