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


def one_owner(problem: Problem) -> Query:
    """To society the fee only changes hands, so the revenue cancels it."""
    fee, planner = problem.settings.fee, problem.settings.planner
    assert fee != "best"
    return Query(fee, None, revenue_weight=float(planner == "social"))


def plan_with(
    problem: Problem, solver: FleetSolver, limits: Limits, game: Game
) -> Outcome[Incumbent]:
    settings = problem.settings
    if settings.planner == "game":
        best = game(problem, solver, limits)
    else:
        query = one_owner(problem)
        response, _ = solver.optimise(query)
        best = Incumbent(response.routes, query.fee, proven=True, bound=response.bound)
    if best.routes is None:
        return Outcome(None, best.bound)
    return Outcome(best, best.bound) if best.proven else Outcome(best, reason=UNPROVEN)
