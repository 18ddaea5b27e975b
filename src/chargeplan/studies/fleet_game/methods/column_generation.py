"""The papers' method: Algorithm 1, with each subproblem by column generation, made exact."""

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.cuts import add_cuts
from chargeplan.studies.fleet_game.methods.planners import plan_with
from chargeplan.studies.fleet_game.methods.queries import Incumbent
from chargeplan.studies.fleet_game.methods.routing import RouteSolver
from chargeplan.studies.fleet_game.problem import Problem


def solve(problem: Problem, limits: Limits) -> Outcome[Incumbent]:
    return plan_with(problem, RouteSolver(problem, limits), limits, add_cuts)
