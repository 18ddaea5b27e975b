"""Why a scenario has no plan, and how many stations or how much money it lacks."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags
from chargeplan.siting.diagnosis import at_fault, too_many_required, trip_names, unservable_trips
from chargeplan.siting.goal import cheapest_cover
from chargeplan.siting.heuristic import Heuristic
from chargeplan.siting.search import search
from chargeplan.solver.outcome import Obstacle, Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.corridor.problem import Problem


def obstacle(problem: Problem) -> Obstacle | None:
    settings, cost = problem.settings, problem.cost[problem.required]
    first = [(year.stations, year.budget) for year in (settings.years or ())[:1]]
    for stations, budget in ((settings.stations, settings.budget), *first):
        if short := too_many_required(cost, stations, budget):
            return short
    if settings.model == "max_cover":
        return None
    way_out = "`model: max_cover` serves the other trips."
    return unservable_trips(problem.fleet, problem.trips, way_out, bool(problem.settings.plan))


def shortfall(problem: Problem, limits: Limits) -> Obstacle:
    """The reason that limits which are proven too tight cannot be met."""
    missed = _missed_trips(problem, limits)
    return Obstacle(
        f"{_lacking(problem, limits)} The best plan found within the limit misses"
        f" {trip_names(missed)}. Raise the limit, or use `model: max_cover`.",
        {"trips_at_fault": missed},
    )


def _lacking(problem: Problem, limits: Limits) -> str:
    settings, fleet = problem.settings, problem.fleet
    goal = problem.goal("set_cover")._replace(budget=np.inf)
    if settings.stations is not None:
        counting = cheapest_cover(fleet, goal.existing, np.where(goal.existing, 0.0, 1.0))
        counting = counting._replace(constant=float(problem.required.sum()))
        fewest = search(fleet, counting, limits.phase(0.5, gap=0))
        if settings.budget is None or fewest.bound > settings.stations:
            least = max(fewest.bound, settings.stations + 1)
            needed = _needed(fewest, counting.cost + problem.required, least)
            return f"Too few stations: {needed} are needed, and `stations` is {settings.stations}."
    cheapest = search(fleet, goal, limits.phase(1, gap=0))
    least = max(cheapest.bound, settings.budget or 0)
    within = "" if settings.stations is None else f" with at most {settings.stations} stations"
    return (
        f"Too small a budget: {_needed(cheapest, problem.cost, least)} is needed{within}, and `budget`"
        f" is {settings.budget:.12g}."
    )


def _needed(outcome: Outcome[Flags], cost: np.ndarray, least: float) -> str:
    if outcome.solution is None:
        return f"at least {least:.12g}" if np.isfinite(least) else "more than any sum"
    enough = cost @ outcome.solution
    return f"{enough:.12g}" if least >= enough * (1 - 1e-6) else f"{least:.12g} to {enough:.12g}"


def _missed_trips(problem: Problem, limits: Limits) -> pd.DataFrame:
    goal = problem.goal("max_cover")
    chosen = Heuristic(problem.fleet, goal, limits).search(np.zeros(len(goal.cost)), 2000)
    missed = np.isinf(problem.fleet.lengths(goal.existing if chosen is None else chosen))
    return at_fault(problem.trips, missed, "the best plan found within the limit misses it")
