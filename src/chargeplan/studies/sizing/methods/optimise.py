"""Applying a method, and turning its bound from stalls into money."""

from collections.abc import Callable

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.result import NO_TIME
from chargeplan.studies.sizing.plan import make_plan
from chargeplan.studies.sizing.problem import Design, Problem

UNSETTLED = "Uncooperative drivers may have a costlier response. Raise `solver.max_seconds`."


def optimise(
    problem: Problem, method: Callable[[Problem, Limits], Outcome[Design]], limits: Limits
) -> Outcome[Design]:
    stall_cost = problem.settings.stall_cost
    if problem.trips.empty:
        return Outcome(Design(problem.existing, [], 0), problem.owed * stall_cost)
    outcome = method(problem, limits)
    design, bound = outcome.solution, (outcome.bound + problem.owed) * stall_cost
    if design is None:
        hint = " Or `max_stalls` may be too low." * bool(problem.settings.max_stalls)
        return Outcome(None, bound, outcome.reason or NO_TIME + hint)
    if design.settled:
        return Outcome(design, bound)
    # With a costlier response yet to be found, the plan's stated cost may lie below a true bound.
    return Outcome(design, min(bound, make_plan(problem, design).objective), UNSETTLED)
