"""The paper's model in one piece, with the corrections of docs/departures.md."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.branch_and_price.master import (
    Key,
    equipment,
    peak_columns,
    peak_weights,
)
from chargeplan.studies.fixed_routes.methods.pricing.chains import timed
from chargeplan.studies.fixed_routes.problem import Charge, Problem, Schedule
from chargeplan.studies.fixed_routes.routes import Route

Terms = list[tuple[Ints, Floats]]  # a sum of columns with weights


class _Leg(NamedTuple):
    """The columns of one leg on which a truck may charge."""

    leg: int
    site: Ints
    kind: Ints
    visit: Ints  # q, for each site and kind
    minutes: Ints
    starts: Terms  # counted from the leg's undelayed start
    steps: Ints
    begun: Ints  # the charge starts before the step ends
    unfinished: Ints  # it ends after the step begins


def solve(
    problem: Problem, limits: Limits, alone: list[Schedule], fixed: list[Flags] | None = None
) -> Outcome[list[Schedule]]:
    """`fixed` prescribes each route's visits by leg, site and kind."""
    program, y, z = equipment(problem)
    program.clock = limits.clock
    users: dict[Key, list[int]] = defaultdict(list)
    legs = []
    for at, route in enumerate(problem.routes):
        legs.append(_add_route(program, problem, route, y, fixed[at] if fixed else None))
        for place, column in _add_occupancy(program, legs[-1], problem.shape[2]).items():
            users[place].append(column)
    loads: dict[Key, list[tuple[list[int], float]]] = defaultdict(list)
    for place, columns in users.items():
        program.add_row("<", 0, (columns, 1), (z[place[:2]], -1))
        for load, kw in peak_weights(problem, [place]).items():
            loads[load].append((columns, kw))
    peaks = peak_columns(program, problem)
    for load, terms in loads.items():
        program.add_row("<", 0, *terms, (peaks[load[:2]], -1))
    solution = solve_milp(program, limits, unit=None if fixed else 1)
    if solution.x is None:
        return Outcome(None, solution.bound)
    schedules = [
        timed(route, problem.fleet, _chain(problem, route, its_legs, solution.x))
        for route, its_legs in zip(problem.routes, legs)
    ]
    timed_all = [schedule for schedule in schedules if schedule is not None]
    return Outcome(timed_all if len(timed_all) == len(schedules) else None, solution.bound)


def _possible(problem: Problem, route: Route) -> Flags:
    """The visits that fit the route's time, and that a truck could reach and leave."""
    fleet = problem.fleet
    near = (route.detour <= route.spare_minutes * fleet.km_per_minute) & (route.out <= fleet.full)
    return near[:, :, None] & (problem.most_chargers > 0)


def _add_route(
    program: Program, problem: Problem, route: Route, y: Ints, fixed: Flags | None
) -> list[_Leg]:
    fleet, legs = problem.fleet, []
    gained: Terms = [(np.empty(0, np.int64), np.empty(0))]  # km so far
    lost = list(gained)  # minutes so far
    for leg, possible in enumerate(_possible(problem, route) if fixed is None else fixed):
        site, kind = np.nonzero(possible)
        overnight, dwell = route.night and leg + 1 == len(route.km), route.dwell[leg]
        if overnight:
            program.add_row(">", route.length + fleet.end - fleet.start, *gained)
        if not len(site):
            continue
        out, detour, rate = route.out[leg, site], route.detour[leg, site], fleet.rate[kind]
        visit = program.add_columns(
            fleet.time_value * detour / fleet.km_per_minute, fixed is not None, 1, True
        )
        minutes = program.add_columns(fleet.minute_cost[kind] - fleet.time_value)
        wait, delay = program.add_columns([[0.0], [fleet.time_value]])
        program.add_row("<", 1, (visit, 1))
        program.add_row(
            "<", dwell, (wait, 1), (minutes, 1), *(lost if overnight else [(delay, -1)])
        )
        for at in range(len(site)):
            program.add_row("<", 0, (minutes[at], rate[at]), (visit[at], -fleet.full))
            program.add_row("<", 0, (visit[at], 1), (y[site[at]], -1))
        left = fleet.start - route.km[leg]
        program.add_row(">", -left, *gained, (visit, -out))
        program.add_row("<", fleet.full - left, *gained, (visit, -out), (minutes, rate))
        starts = [*lost, (visit, out / fleet.km_per_minute), (wait, np.ones(1))]
        columns = _add_steps(program, problem, route, leg, starts, minutes, out.max())
        legs.append(_Leg(leg, site, kind, visit, minutes, starts, *columns))
        if len(fleet.price) > 1:
            _add_time_of_use(program, problem, route, legs[-1])
        gained += [(visit, -detour), (minutes, rate)]
        lost += [(visit, detour / fleet.km_per_minute), (delay, np.ones(1))]
    program.add_row(">", route.goal - fleet.start, *gained)
    program.add_row("<", route.spare_minutes, *lost)
    return legs


def _add_steps(
    program: Program,
    problem: Problem,
    route: Route,
    leg: int,
    starts: Terms,
    minutes: Ints,
    farthest: float,
) -> tuple[Ints, Ints, Ints]:
    """(22) to (25), for half-open intervals. Times count from the truck's undelayed leaving."""
    step, leaves = problem.fleet.step, route.minute[leg]
    latest = route.spare_minutes + route.dwell[leg] + farthest / problem.fleet.km_per_minute
    steps = np.arange(int(leaves // step), int((leaves + latest) // step) + 1)
    begun, unfinished = program.add_columns(np.zeros((2, len(steps))), 0, 1, integer=True)
    edges = steps * step - leaves
    # With the flags in order, one row each says what the paper says with a big M for every step.
    for at in range(len(steps) - 1):
        program.add_row("<", 0, (begun[at], 1), (begun[at + 1], -1))
        program.add_row(">", 0, (unfinished[at], 1), (unfinished[at + 1], -1))
    program.add_row(">", edges[-1] + step, *starts, (begun, step))
    program.add_row("<", edges[0], *starts, (minutes, 1), (unfinished, -step))
    return steps, begun, unfinished


def _add_time_of_use(program: Program, problem: Problem, route: Route, leg: _Leg) -> None:
    """The minutes in each step pay what its price is above the lowest. None can exceed the charge's
    overlap with its step, and together they make its length."""
    fleet, step = problem.fleet, problem.fleet.step
    above = fleet.price[leg.steps % len(fleet.price)] - fleet.price.min()
    within = program.add_columns(np.outer(fleet.kwh[leg.kind], above))
    for in_step, minutes in zip(within, leg.minutes):
        program.add_row("=", 0, (in_step, 1), (minutes, -1))
    far, backwards = step * len(leg.steps), [(columns, -weights) for columns, weights in leg.starts]
    for at, edge in enumerate(leg.steps * step - route.minute[leg.leg]):
        in_step, begun, unfinished = (within[:, at], 1), leg.begun[at], leg.unfinished[at]
        program.add_row("<", 0, in_step, (begun, -step))
        program.add_row("<", 0, in_step, (unfinished, -step))
        program.add_row("<", edge + step + far, in_step, *leg.starts, (begun, far))
        program.add_row("<", far - edge, in_step, *backwards, (leg.minutes, -1), (unfinished, far))


def _add_occupancy(program: Program, legs: list[_Leg], day: int) -> dict[Key, int]:
    """For each charger step, a column that is 1 if any of this truck's charges touches it."""
    touching: dict[Key, list[int]] = defaultdict(list)
    for leg in legs:
        held = program.add_columns(np.zeros((len(leg.visit), len(leg.steps))), 0, 1)  # x
        for at, step in enumerate(leg.steps):
            flags = [leg.begun[at], leg.unfinished[at], *leg.visit]
            program.add_row(">", -2, (held[:, at], 1), (flags, -1))
            for option, (site, kind) in enumerate(zip(leg.site, leg.kind)):
                program.add_row("<", 0, (held[option, at], 1), (leg.visit[option], -1))
                touching[site, kind, step % day].append(held[option, at])
    shared = [place for place, columns in touching.items() if len(columns) > 1]
    for place, column in zip(shared, program.add_columns(np.zeros(len(shared)), 0, 1)):
        for each in touching[place]:
            program.add_row("<", 0, (each, 1), (column, -1))
        touching[place] = [column]
    return {place: columns[0] for place, columns in touching.items()}


def _chain(problem: Problem, route: Route, legs: list[_Leg], x: Floats) -> Ints:
    links = []
    for leg in legs:
        steps = leg.steps[x[leg.begun] + x[leg.unfinished] > 1.5]
        if x[leg.visit].max() > 0.5 and len(steps):
            at, window = x[leg.visit].argmax(), (steps[0], steps[-1])
            if (
                len(problem.fleet.price) > 1
            ):  # a window says at which prices a charge starts and ends
                start = route.minute[leg.leg] + sum(x[c] @ weights for c, weights in leg.starts)
                touched = Charge(0, 0, 0, start, start + x[leg.minutes].sum()).steps(
                    problem.fleet.step
                )
                window = tuple(np.clip([touched[0], touched[-1]], *window))
            links.append((leg.leg, leg.site[at], leg.kind[at], *window))
    return np.array(links, np.int64).reshape(-1, 5)
