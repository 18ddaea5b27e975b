"""A design and a fleet's plan with no proof, for cases that are too large for one."""

from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.clock import Clock
from chargeplan.studies.fleet_game.methods.local import LocalSearch
from chargeplan.studies.fleet_game.methods.planners import one_owner
from chargeplan.studies.fleet_game.methods.queries import Incumbent, Query
from chargeplan.studies.fleet_game.problem import Route

MOVES = 130  # times the square of the customers, for the main search
FEES = (1, 0.75, 0.5, 0.25)  # the shares of `max_fee` that are tried
WARM = 0.3  # the heat of a search that starts from a good plan


def descend(search: LocalSearch, clock: Clock) -> Incumbent:
    """Plans for all ports, and then takes away ports while that pays. The plan that it returns is
    the fleet's best known response to its design."""
    problem, settings = search.problem, search.problem.settings
    fees = (
        [share * settings.max_fee for share in FEES] if settings.fee == "best" else [settings.fee]
    )
    weight, moves = float(settings.planner == "social"), MOVES * problem.customers**2
    queries = [Query(fee, problem.most_ports, revenue_weight=weight) for fee in fees]
    choices = len(fees) > 1 or any(len(levels) > 1 for levels in problem.levels)
    if not search.improve(queries[0], moves, clock.share(0.35 if choices else 1)):
        return Incumbent()
    for other in queries[1:]:
        search.improve(other, moves // 10, clock.share(0.07), heat=WARM)
    query = min(queries, key=lambda each: _value(search, each))
    if choices:
        query = _with_fewer_ports(search, query, moves // 20, clock.share(0.7))
        search.improve(query, moves // 3, clock, heat=WARM)
    return Incumbent(search.best(query), query.fee, _value(search, query))


def _with_fewer_ports(search: LocalSearch, query: Query, moves: int, clock: Clock) -> Query:
    problem = search.problem
    seconds = clock.left / (3 * len(problem.stations) + 1)
    waiting = _smaller(search, _response(search, query))
    tried: set[bytes] = set()
    while waiting and not clock.expired:
        ports = waiting.pop(0)
        if ports.tobytes() in tried:
            continue
        tried.add(ports.tobytes())
        trial = replace(query, ports=ports)
        search.improve(trial, moves, clock.at_most(seconds), search.best(query), WARM)
        if _value(search, trial) < _value(search, query) - 1e-9 or search.best(
            trial
        ) is search.best(query):
            query, waiting = trial, _smaller(search, _response(search, trial))
    return replace(query, ports=problem.ports_for(_response(search, query)))


def _response(search: LocalSearch, query: Query) -> list[Route]:
    return search.best(query) or []


def _smaller(search: LocalSearch, routes: list[Route]) -> list[Ints]:
    """Designs with less than the routes use, first those that close or cut the least used ports."""
    problem = search.problem
    ports, kwh = problem.ports_for(routes), np.zeros(len(problem.stations))
    for (station, _), taken in problem.charges(routes):
        kwh[station] += taken
    designs = [
        np.array([levels[0] for levels in problem.levels]),
        np.minimum(ports, [levels[:2][-1] for levels in problem.levels]),
    ]
    for station in np.argsort(kwh / ports.clip(1), kind="stable"):
        lower = problem.levels[station][problem.levels[station] < ports[station]]
        designs += [np.where(np.arange(len(ports)) == station, n, ports) for n in lower[-1:]]
    return [design for design in designs if (design < ports).any()]


def _value(search: LocalSearch, query: Query) -> float:
    """The planner's objective, at the best known response."""
    problem, routes = search.problem, search.best(query)
    if routes is None:
        return np.inf
    if problem.settings.planner != "game":
        return one_owner(problem).value(problem, routes)
    return problem.investment(problem.ports_for(routes)) - problem.revenue(routes, query.fee)
