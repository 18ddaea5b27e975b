"""The thesis's Benders decomposition with the Pareto-optimal cuts of Magnanti and Wong (1981)."""

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.staging.methods import benders
from chargeplan.studies.staging.problem import Design, Problem
from chargeplan.studies.staging.settings import Settings


def solve(problem: Problem, settings: Settings, limits: Limits) -> Outcome[Design]:
    return benders.solve(problem, settings, limits, pareto=True)
