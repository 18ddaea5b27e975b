"""The paper's model in one piece, with the corrections of docs/departures.md."""

from typing import NamedTuple

import numpy as np

from chargeplan.arrays import Flags, Floats, Ints
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.chains import timed
from chargeplan.studies.fixed_routes.master import equipment
from chargeplan.studies.fixed_routes.problem import Outcome, Problem, Route, Schedule


class _Gap(NamedTuple):
    """The columns of one leg on which a truck may charge."""

    gap: int
    site: Ints
    kind: Ints
    visit: Ints  # q, for each site and kind
    steps: Ints
    begun: Ints  # the charge starts before the step ends
    unfinished: Ints  # it ends after the step begins


def solve(
    problem: Problem, limits: Limits, alone: list[Schedule], fixed: list[Flags] | None = None
) -> Outcome:
    """`fixed` prescribes each route's visits by gap, site and kind."""
    program, y, z = equipment(problem)
    users: dict[tuple[int, int, int], list[int]] = {}
    gaps = [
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
        for route, own in zip(problem.routes, gaps)
    ]
    whole = [schedule for schedule in schedules if schedule is not None]
    return Outcome(whole if len(whole) == len(schedules) else None, solution.bound)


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
) -> list[_Gap]:
    fleet, gaps = problem.fleet, []
    # Running sums, as columns with weights: the range gained, and the minutes lost.
    gained: list[tuple[Ints, Floats]] = [(np.empty(0, np.int64), np.empty(0))]
    lost = list(gained)
    for gap, possible in enumerate(_possible(problem, route) if fixed is None else fixed):
        site, kind = np.nonzero(possible)
        if not len(site):
            continue
        out, detour, rate = route.out[gap, site], route.detour[gap, site], fleet.rate[kind]
        visit = program.add_columns(
            fleet.time_value * detour / fleet.km_per_minute, fixed is not None, 1, True
        )
        minutes = program.add_columns(fleet.minute_cost[kind])
        wait = program.add_columns([fleet.time_value])
        program.add_row("<", 1, (visit, 1))
        for at in range(len(site)):
            program.add_row("<", 0, (minutes[at], rate[at]), (visit[at], -fleet.full))
            program.add_row("<", 0, (visit[at], 1), (y[site[at]], -1))
        left = fleet.start - route.km[gap]
        program.add_row(">", -left, *gained, (visit, -out))
        program.add_row("<", fleet.full - left, *gained, (visit, -out), (minutes, rate))
        starts = [*lost, (visit, out / fleet.km_per_minute), (wait, np.ones(1))]
        columns = _add_steps(program, problem, route, gap, starts, minutes, out.max())
        gaps.append(_Gap(gap, site, kind, visit, *columns))
        _add_occupancy(program, gaps[-1], users, problem.shape[2])
        gained += [(visit, -detour), (minutes, rate)]
        lost += [
            (visit, detour / fleet.km_per_minute),
            (minutes, np.ones(len(site))),
            (wait, np.ones(1)),
        ]
    program.add_row(">", route.length + fleet.end - fleet.start, *gained)
    program.add_row("<", route.spare_minutes, *lost)
    return gaps


def _add_steps(
    program: Program,
    problem: Problem,
    route: Route,
    gap: int,
    starts: list[tuple[Ints, Floats]],
    minutes: Ints,
    farthest: float,
) -> tuple[Ints, Ints, Ints]:
    """(22) to (25), for half-open intervals. Times count from the truck's undelayed leaving."""
    step, leaves = problem.fleet.step, route.minute[gap]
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
    program: Program, gap: _Gap, users: dict[tuple[int, int, int], list[int]], day: int
) -> None:
    held = program.add_columns(np.zeros((len(gap.visit), len(gap.steps))), 0, 1)  # x
    for at, step in enumerate(gap.steps):
        program.add_row(
            ">",
            -2,
            (held[:, at], 1),
            (gap.begun[at], -1),
            (gap.unfinished[at], -1),
            (gap.visit, -1),
        )
        for option, (site, kind) in enumerate(zip(gap.site, gap.kind)):
            program.add_row("<", 0, (held[option, at], 1), (gap.visit[option], -1))
            users.setdefault((site, kind, step % day), []).append(held[option, at])


def _chain(gaps: list[_Gap], x: Floats) -> Ints:
    links = []
    for gap in gaps:
        steps = gap.steps[x[gap.begun] + x[gap.unfinished] > 1.5]
        if x[gap.visit].any() and len(steps):
            at = x[gap.visit].argmax()
            links.append((gap.gap, gap.site[at], gap.kind[at], steps[0], steps[-1]))
    return np.array(links, np.int64).reshape(-1, 5)
