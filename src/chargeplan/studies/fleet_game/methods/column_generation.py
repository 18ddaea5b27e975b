"""The papers' method: Algorithm 1, with each subproblem by column generation, made exact."""

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.cuts import add_cuts
from chargeplan.studies.fleet_game.methods.designs import search_designs
from chargeplan.studies.fleet_game.methods.planners import plan_with
from chargeplan.studies.fleet_game.methods.queries import Incumbent
from chargeplan.studies.fleet_game.methods.routing import RouteSolver
from chargeplan.studies.fleet_game.problem import Problem


def solve(problem: Problem, limits: Limits) -> Outcome[Incumbent]:
    # SP0 would choose each step's energy too, which a list of routes cannot leave open.
    game = add_cuts if problem.settings.whole_steps else search_designs
    return plan_with(problem, RouteSolver(problem, limits), limits, game)
