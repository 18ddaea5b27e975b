"""Our method: exact routing for each best response of the fleet, in a search over the designs."""

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.designs import search_designs
from chargeplan.studies.fleet_game.methods.planners import plan_with
from chargeplan.studies.fleet_game.methods.queries import Incumbent
from chargeplan.studies.fleet_game.methods.routing import RouteSolver
from chargeplan.studies.fleet_game.problem import Problem


def solve(problem: Problem, limits: Limits) -> Outcome[Incumbent]:
    return plan_with(problem, RouteSolver(problem, limits), limits, search_designs)
