"""Our method: exact routing for each best response of the fleet, in a search over the designs. A
local search starts it, and takes over where the proof is out of reach."""

from dataclasses import replace
from functools import partial

from chargeplan.solver.bounds import within
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.designs import search_designs
from chargeplan.studies.fleet_game.methods.local import LocalSearch
from chargeplan.studies.fleet_game.methods.local.designs import descend
from chargeplan.studies.fleet_game.methods.planners import one_owner, plan_with
from chargeplan.studies.fleet_game.methods.queries import Incumbent
from chargeplan.studies.fleet_game.methods.routing import MAX_CUSTOMERS, RouteSolver
from chargeplan.studies.fleet_game.problem import Problem

EXACT_SHARE = 0.9  # of the time
_UNPROVEN = {
    True: "The design and the routes come from a local search. The fleet may know a cheaper response,"
    " and another design may earn more.",
    False: "The plan comes from a local search, so a cheaper one may exist.",
}


def solve(problem: Problem, limits: Limits) -> Outcome[Incumbent]:
    search, game = LocalSearch(problem, limits.seed), problem.settings.planner == "game"
    exact: Outcome[Incumbent] = Outcome(None)
    if problem.customers <= MAX_CUSTOMERS:
        phase = limits.phase(EXACT_SHARE)
        solver = RouteSolver(problem, phase, partial(search.first_plan, clock=phase.clock))
        exact = plan_with(problem, solver, phase, search_designs)
        if _is_settled(problem, exact, limits):
            return exact
        search.plans += [exact.solution.routes] if exact.solution and exact.solution.routes else []
    found = descend(search, limits.clock)
    if found.routes is None:
        return replace(exact, reason=_left_out(search))
    if not game:
        found.routes = search.best(one_owner(problem))
    return Outcome(found, -float("inf") if game else exact.bound, _UNPROVEN[game])


def _is_settled(problem: Problem, outcome: Outcome[Incumbent], limits: Limits) -> bool:
    """A proven equilibrium is kept even if others may be better, since the fleet would keep to it."""
    if not outcome.solution or not outcome.solution.routes:
        return outcome.bound == float("inf")
    if problem.settings.planner == "game":
        return outcome.solution.proven
    value = one_owner(problem).value(problem, outcome.solution.routes)
    return within(limits.gap, value, outcome.bound)


def _left_out(search: LocalSearch) -> str:
    names = ", ".join(search.problem.places["place"][search.left_out[:5]])
    return (
        f"No plan was found that serves {names}{' and others' * (len(search.left_out) > 5)}, though one"
        " may exist. Add stations, ports or time, or raise `solver.max_seconds`."
    )
