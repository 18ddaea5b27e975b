"""The paper's hybrid (section 4.4): the genetic algorithm says where, and the MILP when."""

from contextlib import suppress

import numpy as np

from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods import milp
from chargeplan.studies.fixed_routes.methods.genetic import Evolution
from chargeplan.studies.fixed_routes.problem import Problem, Schedule

TRIED = 3  # of the best individuals


def solve(problem: Problem, limits: Limits, alone: list[Schedule]) -> Outcome[list[Schedule]]:
    evolution = Evolution(problem, limits.phase(0.5))
    ranked = evolution.run()[:TRIED]
    plans = [evolution.schedules(ranked[0])]
    sites, kinds, _ = problem.shape
    for genes in ranked:
        visits = (genes[:, None] == np.arange(sites * kinds)).reshape(-1, sites, kinds)
        fixed = np.split(visits, evolution.legs.first[1:-1])
        with suppress(OutOfTime):
            plans.append(milp.solve(problem, limits.phase(0.6), alone, fixed).solution)
    return Outcome(min(filter(None, plans), key=problem.cost, default=None), -np.inf)
