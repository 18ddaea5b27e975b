"""A problem with fewer legs, whose plans are plans of the full one."""

from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.studies.fixed_routes.problem import Problem, Route, Schedule

STRETCHES = 8


def coarsened(problem: Problem, alone: list[Schedule]) -> tuple[Problem, list[Ints]]:
    """Keeps each route's last leg, those of its best schedule, and in each stretch the one that
    passes nearest to the sites."""
    kept = [_kept(route, schedule) for route, schedule in zip(problem.routes, alone)]
    routes = [
        route._replace(
            stop=route.stop[own],
            km=route.km[own],
            minute=route.minute[own],
            out=route.out[own],
            detour=route.detour[own],
        )
        for route, own in zip(problem.routes, kept)
    ]
    return replace(problem, routes=routes), kept


def _kept(route: Route, schedule: Schedule) -> Ints:
    stretch = (STRETCHES * route.km / (route.length + 1e-9)).astype(int)
    order = np.lexsort((route.detour.min(axis=1) + np.median(route.detour, axis=1), stretch))
    nearest = order[np.unique(stretch[order], return_index=True)[1]]
    return np.unique([*nearest, *(charge.leg for charge in schedule.charges), len(route.km) - 1])


def renumbered(schedules: list[Schedule], numbers: list[dict[int, int]]) -> list[Schedule]:
    return [
        schedule._replace(charges=tuple(c._replace(leg=number[c.leg]) for c in schedule.charges))
        for schedule, number in zip(schedules, numbers)
    ]
