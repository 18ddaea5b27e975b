"""Applying a method to the model, which may take two solves."""

from collections.abc import Callable

from chargeplan.core.arrays import Flags
from chargeplan.siting.goal import value, without_idle
from chargeplan.solver.bounds import within
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.corridor.methods.years import over_the_years
from chargeplan.studies.corridor.problem import Choice, Problem

Method = Callable[..., Outcome[Flags]]  # of the fleet, a goal, the limits, and optionally a start


def optimise(problem: Problem, method: Method, limits: Limits) -> Outcome[Choice]:
    if problem.settings.years:
        return over_the_years(problem, method, limits)
    outcome = _at_once(problem, method, limits)
    if outcome.solution is None:
        return Outcome(None, outcome.bound, outcome.reason)
    chosen = without_idle(problem.fleet, problem.goal(problem.settings.model), outcome.solution)
    return Outcome(Choice.of(chosen), outcome.bound, outcome.reason)


def _at_once(problem: Problem, method: Method, limits: Limits) -> Outcome[Flags]:
    settings, fleet, goal = problem.settings, problem.fleet, problem.goal(problem.settings.model)
    unlimited = settings.stations is None and settings.budget is None
    if goal.existing.all() or not fleet.servable.any():  # nothing to decide
        return Outcome(goal.existing, value(fleet, goal, goal.existing))
    if settings.model == "full_cover" and unlimited and settings.cost_weight is None:
        return _among_the_cheapest(problem, method, limits)
    return method(fleet, goal, limits)


def _among_the_cheapest(problem: Problem, method: Method, limits: Limits) -> Outcome[Flags]:
    """Lexicographic: first the least cost, and then the least recharging at that cost."""
    cheapest = method(problem.fleet, problem.goal("set_cover"), limits.phase(0.6, gap=0))
    if cheapest.solution is None:
        return cheapest
    cost = float(problem.cost @ cheapest.solution)
    goal = problem.goal("full_cover")._replace(
        budget=float(problem.cost * ~problem.required @ cheapest.solution)
    )
    try:
        outcome = method(problem.fleet, goal, limits, cheapest.solution)
    except OutOfTime:
        outcome = Outcome(None)
    unproven = (
        f"A cheaper network may exist: this costs {cost:g}, and none under {cheapest.bound:g}."
    )
    return Outcome(
        cheapest.solution if outcome.solution is None else outcome.solution,
        outcome.bound,
        "" if within(0, cost, cheapest.bound) else unproven,
    )
