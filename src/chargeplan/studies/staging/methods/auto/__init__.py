"""Our method: all sets of facilities where they are few, and else branch-and-bound."""

import numpy as np

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.staging.methods.auto.frontier import enumerated, few_enough
from chargeplan.studies.staging.methods.auto.search import Search
from chargeplan.studies.staging.problem import Design, Problem
from chargeplan.studies.staging.settings import Settings


def solve(problem: Problem, settings: Settings, limits: Limits) -> Outcome[Design]:
    count, budget, weight = settings.facilities, settings.lane_budget, settings.travel_weight
    best: Design | None = None

    def keep(design: Design) -> float:
        nonlocal best
        best = design if best is None or design.value(weight) < best.value(weight) else best
        return best.value(weight)

    if few_enough(problem, count) and (frontier := enumerated(problem, count, budget)).proven:
        bound = min(map(keep, frontier.designs), default=np.inf)
    else:
        bound = Search(problem.paths, count, budget, weight, limits, keep).run()
    return Outcome(best, bound)
