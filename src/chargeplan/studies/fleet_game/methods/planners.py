"""The game, or the one owner that stands in for both players."""

from collections.abc import Callable

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.queries import FleetSolver, Incumbent, Query
from chargeplan.studies.fleet_game.problem import Problem

Game = Callable[[Problem, FleetSolver, Limits], Incumbent]


UNPROVEN = (
    "The fleet may respond otherwise: this is not a proven equilibrium. Raise `solver.max_seconds`."
)


def plan_with(
    problem: Problem, solver: FleetSolver, limits: Limits, game: Game
) -> Outcome[Incumbent]:
    settings = problem.settings
    if settings.planner == "game" or settings.fee == "best":
        best = game(problem, solver, limits)
    else:
        # To society the fee only changes hands, so the revenue cancels it.
        query = Query(settings.fee, None, revenue_weight=float(settings.planner == "social"))
        response, _ = solver.optimise(query)
        best = Incumbent(response.routes, settings.fee, proven=True, bound=response.bound)
    if best.routes is None:
        return Outcome(None, best.bound)
    return Outcome(best, best.bound) if best.proven else Outcome(best, reason=UNPROVEN)
