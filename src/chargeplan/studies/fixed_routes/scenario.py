"""One fixed_routes scenario, from its inputs to a checked result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.errors import InputError
from chargeplan.io.store import Inputs, Tables
from chargeplan.lazy import load
from chargeplan.network.model import Network, network_among
from chargeplan.solver.program import TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.check import check
from chargeplan.studies.fixed_routes.plan import make_plan
from chargeplan.studies.fixed_routes.prepare import prepare
from chargeplan.studies.fixed_routes.problem import Outcome, Problem, Schedule
from chargeplan.studies.fixed_routes.rescue import alone, without_idle_charges
from chargeplan.studies.fixed_routes.settings import METHODS, Settings
from chargeplan.studies.fixed_routes.stops import read_stops
from chargeplan.studies.result import NO_TIME, Result, graded, no_plan


def solve(
    settings: Settings,
    stops: pd.DataFrame | None = None,
    sites: pd.DataFrame | None = None,
    network: Network | None = None,
) -> Result:
    """Plans chargers. Frames take the place of the settings' tables, and `network` that of `travel`."""
    if settings.on_roads and network is None:
        raise InputError(
            f"`travel` is '{settings.travel}'. Pass that network, or use manhattan or straight."
        )
    places = read_stops(settings, network, None, stops, sites)
    clusters = prepare(places, settings.travel, network, settings.cluster_share * settings.range)
    return _solve(places, clusters, network, settings).with_set_aside(network)


def solve_scenario(settings: Settings, inputs: Inputs) -> Result:
    return _solve(inputs["stops"], inputs["clusters"], network_among(inputs), settings)


def _solve(places: Tables, clusters: Tables, network: Network | None, settings: Settings) -> Result:
    method = load(METHODS[settings.method])
    limits = Limits.start(settings.solver, settings.seed)
    problem, stops = Problem.build(places, clusters, settings), places["stops"]
    found = [
        alone(problem, route, stops, clusters["legs"]["km"].to_numpy()) for route in problem.routes
    ]
    if None in found:
        return no_plan(
            "unknown", "A route has too many ways to charge. Raise `cluster_share`.", limits
        )
    schedules = [schedule for schedule in found if schedule is not None]
    lost = [
        f"Route {name} {why}"
        for name, why in zip(stops["route"].unique(), schedules)
        if isinstance(why, str)
    ]
    if lost and not settings.leave_on_diesel:
        more = f" {len(lost) - 1} more routes fail too." if lost[1:] else ""
        return no_plan(
            "infeasible", f"{lost[0]}{more} `leave_on_diesel: true` plans the rest.", limits
        )
    charging = {at: s for at, s in enumerate(schedules) if isinstance(s, Schedule) and s.charges}
    core = replace(problem, routes=[problem.routes[at] for at in charging])
    try:
        outcome = method(core, limits, list(charging.values())) if charging else Outcome([], 0.0)
    except TooLarge as error:
        return no_plan("unknown", str(error), limits)
    if outcome.schedules is None and outcome.bound == np.inf:
        return no_plan("infeasible", _crowded(core, places, list(charging.values())), limits)
    if outcome.schedules is None:
        return no_plan("unknown", NO_TIME, limits)
    for at, schedule in zip(charging, outcome.schedules):
        schedules[at] = without_idle_charges(problem, problem.routes[at], schedule)
    plan = make_plan(problem, places, schedules)
    result = graded(plan, outcome.bound, limits)
    check(places, network, settings, plan)
    return (
        replace(result, reason=f"{lost[0]} Routes left on diesel: {len(lost)}.") if lost else result
    )


def _crowded(problem: Problem, places: Tables, wishes: list[Schedule]) -> str:
    wanted = problem.usage(wishes).max(axis=2) @ problem.power
    site = int((wanted - problem.max_kw).argmax())
    return (
        f"The sites' power cannot serve all routes in time. With no waiting, {places['sites']['site'][site]}"
        f" would need {wanted[site]:g} kW. Raise its `max_kw`, or `max_route_hours`."
    )
