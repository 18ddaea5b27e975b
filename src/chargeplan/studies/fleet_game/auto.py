"""Our method: exact routing for each answer of the fleet, in a search over the designs."""

from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.designs import search_designs
from chargeplan.studies.fleet_game.planners import plan_with
from chargeplan.studies.fleet_game.problem import Problem
from chargeplan.studies.fleet_game.queries import Outcome
from chargeplan.studies.fleet_game.routing import RouteSolver


def solve(problem: Problem, limits: Limits) -> Outcome:
    return plan_with(problem, RouteSolver(problem, limits), limits, search_designs)
