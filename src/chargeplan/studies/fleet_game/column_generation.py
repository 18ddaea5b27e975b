"""The papers' method: Algorithm 1, with each subproblem by column generation, made exact."""

from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.cuts import add_cuts
from chargeplan.studies.fleet_game.planners import plan_with
from chargeplan.studies.fleet_game.problem import Problem
from chargeplan.studies.fleet_game.queries import Outcome
from chargeplan.studies.fleet_game.routing import RouteSolver


def solve(problem: Problem, limits: Limits) -> Outcome:
    return plan_with(problem, RouteSolver(problem, limits), limits, add_cuts)
