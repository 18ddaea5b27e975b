"""The paper's model in one piece, with the corrections of docs/departures.md."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.auto.master import equipment
from chargeplan.studies.fixed_routes.methods.pricing.chains import timed
from chargeplan.studies.fixed_routes.problem import Problem, Route, Schedule


class _Leg(NamedTuple):
    """The columns of one leg on which a truck may charge."""

    leg: int
    site: Ints
    kind: Ints
    visit: Ints  # q, for each site and kind
    steps: Ints
    begun: Ints  # the charge starts before the step ends
    unfinished: Ints  # it ends after the step begins


def solve(
    problem: Problem, limits: Limits, alone: list[Schedule], fixed: list[Flags] | None = None
) -> Outcome[list[Schedule]]:
    """`fixed` prescribes each route's visits by leg, site and kind."""
    program, y, z = equipment(problem)
    program.clock = limits.clock
    users: dict[tuple[int, int, int], list[int]] = {}
    legs = [
        _add_route(program, problem, route, y, users, fixed[at] if fixed else None)
        for at, route in enumerate(problem.routes)
    ]
    for (site, kind, _), columns in users.items():
        program.add_row("<", 0, (columns, 1), (z[site, kind], -1))
    solution = solve_milp(program, limits, unit=None if fixed else 1)
    if solution.x is None:
        return Outcome(None, solution.bound)
    schedules = [
        timed(route, problem.fleet, _chain(own, solution.x))
        for route, own in zip(problem.routes, legs)
    ]
    timed_all = [schedule for schedule in schedules if schedule is not None]
    return Outcome(timed_all if len(timed_all) == len(schedules) else None, solution.bound)


def _possible(problem: Problem, route: Route) -> Flags:
    """The visits that fit the route's time, and that a truck could reach and leave."""
    fleet = problem.fleet
    near = (route.detour <= route.spare_minutes * fleet.km_per_minute) & (route.out <= fleet.full)
    return near[:, :, None] & (problem.most_chargers > 0)


def _add_route(
    program: Program,
    problem: Problem,
    route: Route,
    y: Ints,
    users: dict[tuple[int, int, int], list[int]],
    fixed: Flags | None,
) -> list[_Leg]:
    fleet, legs = problem.fleet, []
    # Running sums, as columns with weights: the range gained, and the minutes lost.
    gained: list[tuple[Ints, Floats]] = [(np.empty(0, np.int64), np.empty(0))]
    lost = list(gained)
    for leg, possible in enumerate(_possible(problem, route) if fixed is None else fixed):
        site, kind = np.nonzero(possible)
        if not len(site):
            continue
        out, detour, rate = route.out[leg, site], route.detour[leg, site], fleet.rate[kind]
        visit = program.add_columns(
            fleet.time_value * detour / fleet.km_per_minute, fixed is not None, 1, True
        )
        minutes = program.add_columns(fleet.minute_cost[kind])
        wait = program.add_columns([fleet.time_value])
        program.add_row("<", 1, (visit, 1))
        for at in range(len(site)):
            program.add_row("<", 0, (minutes[at], rate[at]), (visit[at], -fleet.full))
            program.add_row("<", 0, (visit[at], 1), (y[site[at]], -1))
        left = fleet.start - route.km[leg]
        program.add_row(">", -left, *gained, (visit, -out))
        program.add_row("<", fleet.full - left, *gained, (visit, -out), (minutes, rate))
        starts = [*lost, (visit, out / fleet.km_per_minute), (wait, np.ones(1))]
        columns = _add_steps(program, problem, route, leg, starts, minutes, out.max())
        legs.append(_Leg(leg, site, kind, visit, *columns))
        _add_occupancy(program, legs[-1], users, problem.shape[2])
        gained += [(visit, -detour), (minutes, rate)]
        lost += [
            (visit, detour / fleet.km_per_minute),
            (minutes, np.ones(len(site))),
            (wait, np.ones(1)),
        ]
    program.add_row(">", route.length + fleet.end - fleet.start, *gained)
    program.add_row("<", route.spare_minutes, *lost)
    return legs


def _add_steps(
    program: Program,
    problem: Problem,
    route: Route,
    leg: int,
    starts: list[tuple[Ints, Floats]],
    minutes: Ints,
    farthest: float,
) -> tuple[Ints, Ints, Ints]:
    """(22) to (25), for half-open intervals. Times count from the truck's undelayed leaving."""
    step, leaves = problem.fleet.step, route.minute[leg]
    latest = route.spare_minutes + farthest / problem.fleet.km_per_minute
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


def _add_occupancy(
    program: Program, leg: _Leg, users: dict[tuple[int, int, int], list[int]], day: int
) -> None:
    held = program.add_columns(np.zeros((len(leg.visit), len(leg.steps))), 0, 1)  # x
    for at, step in enumerate(leg.steps):
        program.add_row(
            ">",
            -2,
            (held[:, at], 1),
            (leg.begun[at], -1),
            (leg.unfinished[at], -1),
            (leg.visit, -1),
        )
        for option, (site, kind) in enumerate(zip(leg.site, leg.kind)):
            program.add_row("<", 0, (held[option, at], 1), (leg.visit[option], -1))
            users.setdefault((site, kind, step % day), []).append(held[option, at])


def _chain(legs: list[_Leg], x: Floats) -> Ints:
    links = []
    for leg in legs:
        steps = leg.steps[x[leg.begun] + x[leg.unfinished] > 1.5]
        if x[leg.visit].any() and len(steps):
            at = x[leg.visit].argmax()
            links.append((leg.leg, leg.site[at], leg.kind[at], steps[0], steps[-1]))
    return np.array(links, np.int64).reshape(-1, 5)
