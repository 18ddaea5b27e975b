"""One sizing scenario, from its inputs to a checked result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.io.store import Inputs, Tables
from chargeplan.lazy import load
from chargeplan.network.demand import build_demand
from chargeplan.network.model import Network
from chargeplan.siting.diagnosis import hopeless_trip, trip_name
from chargeplan.solver.program import TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.studies.result import NO_TIME, Result, graded, no_plan
from chargeplan.studies.sizing import auto
from chargeplan.studies.sizing.check import check
from chargeplan.studies.sizing.plan import make_plan
from chargeplan.studies.sizing.prepare import prepare
from chargeplan.studies.sizing.problem import Design, Outcome, Problem
from chargeplan.studies.sizing.settings import METHODS, Settings
from chargeplan.studies.sizing.stages import trip_settings

UNSETTLED = "Uncooperative drivers may have a dearer response. Raise `solver.max_seconds`."


def solve(settings: Settings, network: Network, demand: pd.DataFrame | None = None) -> Result:
    """Plans stations on `network`. A `demand` frame takes the place of `settings.demand`."""
    trips = build_demand(network, settings.demand if demand is None else demand, settings.seed)
    chosen = trip_settings(settings) | ({} if demand is None else {"flow_seed": None})
    expanded = prepare(network, trips["trips"], chosen)
    return _solve(network, expanded, settings).with_set_aside(network, trips, expanded)


def solve_scenario(settings: Settings, inputs: Inputs) -> Result:
    return _solve(Network.from_tables(inputs["network"]), inputs["expanded"], settings)


def _solve(network: Network, expanded: Tables, settings: Settings) -> Result:
    method = load(METHODS[settings.method])
    limits = Limits.start(settings.solver, settings.seed)
    problem = Problem.build(network, expanded, settings)
    trips = len(problem.trips)
    if reason := hopeless_trip(problem.legs, problem.trips) or _too_heavy(problem):
        return no_plan("infeasible", reason, limits, trips=trips)
    try:
        outcome = method(problem, limits) if trips else Outcome(Design(problem.existing, [], 0), 0)
    except TooLarge as error:
        return no_plan("unknown", str(error), limits, trips=trips)
    if outcome.design is None and outcome.bound == np.inf:
        return no_plan("infeasible", _overfull(problem, limits), limits, trips=trips)
    if outcome.design is None:
        more = " Or `max_stalls` may be too low." if settings.max_stalls else ""
        return no_plan("unknown", NO_TIME + more, limits, trips=trips)
    plan, settled = make_plan(problem, outcome.design), outcome.design.settled
    bound = outcome.bound * settings.stall_cost
    result = graded(
        plan,
        bound if settled else min(bound, plan.objective),
        limits,
        caveat="" if settled else UNSETTLED,
    )
    check(network, problem.trips, settings, plan, settled)
    return result if trips else replace(result, reason="Every trip is within the usable range.")


def _too_heavy(problem: Problem) -> str:
    stalls = problem.capacity.searchsorted(problem.flow)
    if not (stalls > problem.max_stalls).any():
        return ""
    return (
        f"The trip {trip_name(problem.trips, int(stalls.argmax()))} alone needs {stalls.max()} stalls"
        f" at each stop, and `max_stalls` is {problem.max_stalls}. Raise it."
    )


def _overfull(problem: Problem, limits: Limits) -> str:
    """Names the largest station of a plan without the limit."""
    unlimited = replace(problem, max_stalls=len(problem.capacity) - 1)
    design = auto.solve(unlimited, limits.phase(0.5, gap=0.1)).design
    reason = f"No stations keep to a `max_stalls` of {problem.max_stalls}."
    if design:
        largest = make_plan(unlimited, design).tables["stations"].nlargest(1, "stalls").iloc[0]
        reason += f" Without it, station {largest['node']} needs {largest['stalls']}."
    return f"{reason} Raise it, or add candidate sites."
