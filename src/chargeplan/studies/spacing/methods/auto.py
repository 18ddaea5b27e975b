"""Row generation on a covering model, for the sites that are not required anyway."""

from chargeplan.core.arrays import Flags
from chargeplan.siting.spacing.problem import Problem
from chargeplan.siting.spacing.search import cover
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits


def solve(problem: Problem, limits: Limits) -> Outcome[Flags]:
    outcome = cover(problem.rest, limits)
    paid = problem.cost @ problem.required if problem.settings.budget is None else 0.0
    return Outcome(outcome.solution, outcome.bound + float(paid))
