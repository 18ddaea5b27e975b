"""One corridor scenario, from its inputs to a checked result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.arrays import Flags
from chargeplan.io.store import Inputs, Tables
from chargeplan.lazy import load
from chargeplan.network.demand import build_demand
from chargeplan.network.model import Network
from chargeplan.siting.diagnosis import hopeless_trip
from chargeplan.siting.goal import Outcome, value
from chargeplan.solver.program import TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.studies.corridor.check import check
from chargeplan.studies.corridor.plan import make_plan
from chargeplan.studies.corridor.prepare import prepare
from chargeplan.studies.corridor.problem import Problem
from chargeplan.studies.corridor.settings import METHODS, Settings
from chargeplan.studies.corridor.shortfall import shortfall
from chargeplan.studies.result import NO_TIME, Result, graded, no_plan


def solve(settings: Settings, network: Network, demand: pd.DataFrame | None = None) -> Result:
    """Plans stations on `network`. A `demand` frame takes the place of `settings.demand`."""
    trips = build_demand(network, settings.demand if demand is None else demand, settings.seed)
    expanded = prepare(network, trips["trips"], settings.range, settings.top_trips)
    result = _solve(network, expanded, settings)
    return result.with_set_aside(network, trips, expanded)


def solve_scenario(settings: Settings, inputs: Inputs) -> Result:
    return _solve(Network.from_tables(inputs["network"]), inputs["expanded"], settings)


def _solve(network: Network, expanded: Tables, settings: Settings) -> Result:
    load(METHODS[settings.method])  # before the clock starts
    limits = Limits.start(settings.solver, settings.seed)
    problem = Problem.build(network, expanded, settings)
    trips = len(problem.trips)
    if settings.model != "max_cover" and (reason := hopeless_trip(problem.legs, problem.trips)):
        return no_plan("infeasible", reason, limits, trips=trips)
    try:
        outcome, caveat = _optimise(problem, limits)
    except TooLarge as error:
        return no_plan("unknown", str(error), limits, trips=trips)
    if outcome.open is None and outcome.bound == np.inf:
        return no_plan("infeasible", shortfall(problem, limits), limits, trips=trips)
    if outcome.open is None:
        return no_plan("unknown", NO_TIME, limits, trips=trips)
    plan = make_plan(problem, _without_idle(problem, outcome.open))
    maximise = settings.model == "max_cover"
    result = graded(plan, -outcome.bound if maximise else outcome.bound, limits, maximise, caveat)
    check(network, problem.trips, settings, plan)
    if not trips:
        return replace(result, reason=f"No trip is {settings.range:g} km or longer.")
    return result


def _optimise(problem: Problem, limits: Limits) -> tuple[Outcome, str]:
    """The outcome, and what its bound leaves unproven."""
    settings, legs = problem.settings, problem.legs
    method, goal = load(METHODS[settings.method]), problem.goal(settings.model)
    if goal.existing.all() or not (legs.shortest <= legs.longest).any():  # nothing to decide
        return Outcome(goal.existing, value(legs, goal, goal.existing)), ""
    unlimited = settings.stations is None and settings.budget is None
    if not (settings.model == "full_cover" and unlimited and settings.cost_weight is None):
        return method(legs, goal, limits), ""
    cheapest = method(legs, problem.goal("set_cover"), limits.phase(0.6, gap=0))
    if cheapest.open is None:
        return cheapest, ""
    cost = float(problem.cost @ cheapest.open)
    goal = goal._replace(budget=cost)
    outcome = method(legs, goal, limits, cheapest.open)
    if outcome.open is None:
        outcome = replace(outcome, open=cheapest.open)
    if cheapest.bound >= cost * (1 - 1e-6):
        return outcome, ""
    return (
        outcome,
        f"A cheaper network may exist: this costs {cost:g}, and none under {cheapest.bound:g}.",
    )


def _without_idle(problem: Problem, open_sites: Flags) -> Flags:
    """A limit on stations is no reason to build one that gains nothing."""
    goal, chosen = problem.goal(problem.settings.model), open_sites.copy()
    worth = value(problem.legs, goal, chosen)
    for site in np.flatnonzero(chosen & ~goal.existing)[::-1]:
        chosen[site] = False
        chosen[site] = value(problem.legs, goal, chosen) > worth + 1e-12 * abs(worth)
    return chosen
