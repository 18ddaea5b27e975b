"""Applying a method to the routes that need a charge and can be electrified."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chargeplan.io.store import Tables
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.standalone import alone, without_idle_charges
from chargeplan.studies.fixed_routes.plan import diesel_reasons
from chargeplan.studies.fixed_routes.problem import Problem, Schedule


def optimise(
    problem: Problem,
    places: Tables,
    clusters: Tables,
    method: Callable[..., Outcome[list[Schedule]]],
    limits: Limits,
) -> Outcome[list[Schedule | str]]:
    """A route that stays on diesel has the reason in place of its schedule."""
    stops, legs = places["stops"], clusters["legs"]["km"].to_numpy()
    schedules: list[Schedule | str] = []
    for route in problem.routes:
        found = alone(problem, route, stops, legs, limits.clock.overtime())
        if limits.clock.overtime().expired:
            raise OutOfTime
        if found is None:
            return Outcome(
                None, reason="A route has too many ways to charge. Raise `cluster_share`."
            )
        schedules.append(found)
    lost = diesel_reasons(stops, schedules)
    if lost and not problem.settings.leave_on_diesel:
        more = f" {len(lost) - 1} more routes fail too." if lost[1:] else ""
        return Outcome(None, np.inf, f"{lost[0]}{more} `leave_on_diesel: true` plans the rest.")
    charging = {at: s for at, s in enumerate(schedules) if isinstance(s, Schedule) and s.charges}
    core = replace(problem, routes=[problem.routes[at] for at in charging])
    outcome = method(core, limits, list(charging.values())) if charging else Outcome([], 0.0)
    if outcome.solution is None:
        infeasible = outcome.bound == np.inf
        return Outcome(
            None, outcome.bound, _crowded(core, places, list(charging.values())) * infeasible
        )
    for at, schedule in zip(charging, outcome.solution):
        schedules[at] = without_idle_charges(problem, problem.routes[at], schedule)
    return Outcome(schedules, outcome.bound)


def _crowded(problem: Problem, places: Tables, standalone: list[Schedule]) -> str:
    wanted = problem.usage(standalone).max(axis=2) @ problem.power
    site = int((wanted - problem.max_kw).argmax())
    return (
        f"The sites' power cannot serve all routes in time. With no waiting, {places['sites']['site'][site]}"
        f" would need {wanted[site]:g} kW. Raise its `max_kw`, or `max_route_hours`."
    )
