"""The game, or the one owner that stands in for both players."""

from collections.abc import Callable

from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.problem import Problem
from chargeplan.studies.fleet_game.queries import FleetSolver, Outcome, Query

Game = Callable[[Problem, FleetSolver, Limits], Outcome]


def plan_with(problem: Problem, solver: FleetSolver, limits: Limits, game: Game) -> Outcome:
    settings = problem.settings
    if settings.planner == "game" or settings.fee == "best":
        return game(problem, solver, limits)
    # To society the fee only changes hands, so the revenue cancels it.
    answer, _ = solver.optimise(
        Query(settings.fee, None, revenue_weight=float(settings.planner == "social"))
    )
    return Outcome(answer.routes, settings.fee, proven=True, bound=answer.bound)
