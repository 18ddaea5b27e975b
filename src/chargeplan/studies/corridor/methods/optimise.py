"""Applying a method to the model, which may take two solves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Flags
from chargeplan.siting.goal import value
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.corridor.problem import Problem

Method = Callable[..., Outcome[Flags]]  # of the legs, a goal, the limits, and optionally a start


def optimise(problem: Problem, method: Method, limits: Limits) -> Outcome[Flags]:
    settings, legs, goal = problem.settings, problem.legs, problem.goal(problem.settings.model)
    unlimited = settings.stations is None and settings.budget is None
    if goal.existing.all() or not (legs.shortest <= legs.longest).any():  # nothing to decide
        return Outcome(goal.existing, value(legs, goal, goal.existing))
    if settings.model == "full_cover" and unlimited and settings.cost_weight is None:
        outcome = _among_the_cheapest(problem, method, limits)
    else:
        outcome = method(legs, goal, limits)
    if outcome.solution is None:
        return outcome
    return replace(outcome, solution=_without_idle(problem, outcome.solution))


def _among_the_cheapest(problem: Problem, method: Method, limits: Limits) -> Outcome[Flags]:
    """Lexicographic: first the least cost, and then the least recharging at that cost."""
    cheapest = method(problem.legs, problem.goal("set_cover"), limits.phase(0.6, gap=0))
    if cheapest.solution is None:
        return cheapest
    cost = float(problem.cost @ cheapest.solution)
    goal = problem.goal("full_cover")._replace(budget=cost)
    try:
        outcome = method(problem.legs, goal, limits, cheapest.solution)
    except OutOfTime:
        outcome = Outcome(None)
    unproven = (
        f"A cheaper network may exist: this costs {cost:g}, and none under {cheapest.bound:g}."
    )
    return Outcome(
        cheapest.solution if outcome.solution is None else outcome.solution,
        outcome.bound,
        "" if cheapest.bound >= cost * (1 - 1e-6) else unproven,
    )


def _without_idle(problem: Problem, open_sites: Flags) -> Flags:
    """A limit on stations is no reason to build one that gains nothing."""
    goal, chosen = problem.goal(problem.settings.model), open_sites.copy()
    objective = value(problem.legs, goal, chosen)
    for site in np.flatnonzero(chosen & ~goal.existing)[::-1]:
        chosen[site] = False
        chosen[site] = value(problem.legs, goal, chosen) > objective + 1e-12 * abs(objective)
    return chosen
