"""Why a scenario has no plan, and how many stations or how much money it lacks."""

import numpy as np

from chargeplan.core.arrays import Flags
from chargeplan.network.routing import route_lengths
from chargeplan.siting.diagnosis import trip_name, unservable_trip
from chargeplan.siting.goal import cheapest_cover
from chargeplan.siting.heuristic import Heuristic
from chargeplan.siting.search import search
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.corridor.problem import Problem


def obstacle(problem: Problem) -> str:
    partial = problem.settings.model == "max_cover"
    return "" if partial else unservable_trip(problem.legs, problem.trips)


def shortfall(problem: Problem, limits: Limits) -> str:
    """The reason that limits which are proven too tight cannot be met."""
    settings, legs = problem.settings, problem.legs
    goal = problem.goal("set_cover")._replace(budget=np.inf)
    example = _missed_trip(problem, limits)
    if settings.stations is not None:
        counting = cheapest_cover(legs, goal.existing, np.where(goal.existing, 0.0, 1.0))
        fewest = search(legs, counting, limits.phase(0.5, gap=0))
        if settings.budget is None or fewest.bound > settings.stations:
            least = max(fewest.bound, settings.stations + 1)
            return (
                f"Too few stations: {_needed(fewest, counting.cost, least)} are needed, and"
                f" `stations` is {settings.stations}.{example} Raise it, or use `model: max_cover`."
            )
    cheapest = search(legs, goal, limits.phase(1, gap=0))
    least = max(cheapest.bound, settings.budget or 0)
    within = "" if settings.stations is None else f" with at most {settings.stations} stations"
    return (
        f"Too small a budget: {_needed(cheapest, goal.cost, least)} is needed{within}, and `budget`"
        f" is {settings.budget:.12g}.{example} Raise it, or use `model: max_cover`."
    )


def _needed(outcome: Outcome[Flags], cost: np.ndarray, least: float) -> str:
    if outcome.solution is None:
        return f"at least {least:.12g}" if np.isfinite(least) else "more than any sum"
    enough = cost @ outcome.solution
    return f"{enough:.12g}" if least >= enough * (1 - 1e-6) else f"{least:.12g} to {enough:.12g}"


def _missed_trip(problem: Problem, limits: Limits) -> str:
    goal = problem.goal("max_cover")
    chosen = Heuristic(problem.legs, goal, limits).search(np.zeros(len(goal.cost)), 2000)
    missed = np.isinf(route_lengths(problem.legs, goal.existing if chosen is None else chosen))
    trip = trip_name(problem.trips, int(missed.argmax()))
    return f" The best plan found within the limit misses the trip {trip}."
