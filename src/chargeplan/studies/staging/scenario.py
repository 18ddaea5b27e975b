"""One staging scenario, from its inputs to a checked result."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from chargeplan.errors import InputError
from chargeplan.io.store import Inputs
from chargeplan.lazy import load
from chargeplan.network.demand import build_demand
from chargeplan.network.model import Network
from chargeplan.solver.program import TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.studies.result import NO_TIME, Result, graded, no_plan
from chargeplan.studies.staging.check import Roads, check
from chargeplan.studies.staging.frontier import find_frontier
from chargeplan.studies.staging.plan import frontier_table, make_plan
from chargeplan.studies.staging.prepare import prepare
from chargeplan.studies.staging.problem import Problem
from chargeplan.studies.staging.settings import METHODS, Settings


def solve(settings: Settings, network: Network, demand: pd.DataFrame | None = None) -> Result:
    """Plans facilities and lanes. A `demand` frame takes the place of `settings.demand`."""
    built = build_demand(network, settings.demand if demand is None else demand, settings.seed)
    problem = Problem.build(network, built["trips"], prepare(network, built["trips"]))
    return _solve(problem, Roads(network), settings).with_set_aside(network, built)


def solve_scenario(settings: Settings, inputs: Inputs) -> Result:
    return _solve(*_shared(inputs), settings)


@lru_cache(maxsize=1)
def _shared(inputs: Inputs) -> tuple[Problem, Roads]:
    network = Network.from_tables(inputs["network"])
    return Problem.build(network, inputs["demand"]["trips"], inputs["paths"]), Roads(network)


def _solve(problem: Problem, roads: Roads, settings: Settings) -> Result:
    if problem.trips.empty:
        raise InputError("The demand has no trip with flow between two places. Check its `flow`.")
    method = load(METHODS[settings.method])
    limits, trips = Limits.start(settings.solver, settings.seed), len(problem.trips)
    if reason := _impossible(problem, settings):
        return no_plan("infeasible", reason, limits, trips=trips)
    try:
        outcome = method(problem, settings, limits.phase(0.5) if settings.frontier else limits)
    except TooLarge as error:
        return no_plan("unknown", str(error), limits, trips=trips)
    if outcome.design is None and outcome.bound == np.inf:
        return no_plan("infeasible", _too_few(problem, settings), limits, trips=trips)
    if outcome.design is None:
        return no_plan("unknown", NO_TIME, limits, trips=trips)
    plan = make_plan(problem, outcome.design, settings.travel_weight)
    plan.measures["cuts"] = outcome.cuts
    frontier = (
        find_frontier(problem, settings.facilities, settings.lane_budget, limits)
        if settings.frontier
        else None
    )
    result = graded(plan, outcome.bound, limits)
    check(roads, problem.trips, settings, plan)
    if frontier is None:
        return result
    for design in frontier.designs:
        check(roads, problem.trips, settings, make_plan(problem, design, settings.travel_weight))
    reason = "" if frontier.proven else "The frontier may lack points. Raise `solver.max_seconds`."
    return replace(
        result,
        reason=reason,
        tables=result.tables | {"frontier": frontier_table(problem, frontier)},
    )


def _impossible(problem: Problem, settings: Settings) -> str:
    candidates = int((~problem.paths.existing).sum())
    if settings.facilities > candidates:
        return (
            f"`facilities` is {settings.facilities}, but there are only {candidates} candidate"
            " sites. Lower it, or add candidates."
        )
    remedy = "Add the missing link, remove the trip, or set the network's `largest_component`."
    for trip in problem.trips[np.isinf(problem.trips["distance"])][:1].itertuples():
        return f"No road leads from {trip.origin} to {trip.destination}. {remedy}"
    for end in problem.ends[np.isinf(problem.paths.distance).all(axis=0)][:1].itertuples():
        way = (
            f"from trip end {end.node} to any site"
            if end.returns
            else f"from any site to trip end {end.node}"
        )
        return f"No road leads {way}. {remedy}"
    return (
        _too_few(problem, settings)
        if not settings.facilities and candidates == len(problem.paths.existing)
        else ""
    )


def _too_few(problem: Problem, settings: Settings) -> str:
    hardest = problem.ends["node"][np.isfinite(problem.paths.distance).sum(axis=0).argmin()]
    return (
        f"With `facilities` at {settings.facilities}, some trip end has none in reach; the fewest"
        f" sites serve {hardest}. Raise it."
    )
