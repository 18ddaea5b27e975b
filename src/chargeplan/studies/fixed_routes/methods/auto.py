"""Our method: a first plan between the clusters, and then a proof over all legs.

Where a kWh has one price and no truck stands, the search over regions gives the bound, and says on
which sites and legs to look for plans. With nights, stands or a tariff, an aggregated relaxation gives
a bound and the first chargers. The exact branch-and-price has the time that these leave.
"""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.aggregated import aggregated_bound
from chargeplan.studies.fixed_routes.methods.branch_and_price.reinsertion import WORK, Reinsertion
from chargeplan.studies.fixed_routes.methods.branch_and_price.search import (
    SHORT_SEARCH,
    Search,
)
from chargeplan.studies.fixed_routes.methods.part import Part, nearest_legs
from chargeplan.studies.fixed_routes.methods.regions.search import Regions, applies_to
from chargeplan.studies.fixed_routes.problem import Problem, Schedule

MANY_LEGS = 8  # of a route
SMALL = 10_000  # routes times sites times steps, up to which the exact search is as quick alone
FIRST_SITES = 6  # among which the first plan is sought
PACKING = 10  # rounds of improvement for each truck


def solve(problem: Problem, limits: Limits, alone: list[Schedule]) -> Outcome[list[Schedule]]:
    search, floor = Search(problem, limits, alone), 0.0
    long = max(len(route.km) for route in problem.routes) > MANY_LEGS
    if not applies_to(problem):
        floor, counts = aggregated_bound(problem, limits.phase(0.3))
        search.offer(_packed(problem, limits.phase(0.4), alone, counts))
    if long and floor < search.tree.cutoff:
        search.offer(alone)
        search.offer(_first_plan(problem, limits.phase(0.25, gap=0.005), alone))
    small = not long and len(problem.routes) * problem.shape[0] * problem.shape[2] <= SMALL
    if applies_to(problem) and not small:
        if not search.best:
            search.offer(alone)
            search.offer(search.heuristic.complete([], np.zeros(problem.shape[:2], np.int64)))
        if search.best:
            outcome = Regions(
                problem, limits.phase(0.97 if long else 0.8), search.best, not long
            ).run()
            search.offer(outcome.solution)
            floor = outcome.bound
    floor = checked(floor, search.tree.incumbent)
    return search.run(floor=floor) if floor < np.inf else Outcome(None, np.inf)


def _packed(
    problem: Problem, limits: Limits, alone: list[Schedule], counts: Ints | None
) -> list[Schedule] | None:
    """The trucks keep the legs on which they would charge alone, and share the relaxation's chargers."""
    legs = [
        np.unique([c.leg for c in schedule.charges] + [len(route.km) - 1] * route.night)
        for route, schedule in zip(problem.routes, alone)
    ]
    part = Part(problem, legs)
    heuristic, nothing = Reinsertion(part.problem, limits), np.zeros(problem.shape[:2], np.int64)
    found = heuristic.complete([], nothing if counts is None else counts, 50 * WORK)
    return found and part.in_whole(heuristic.improve(found, PACKING * len(found)))


def _first_plan(problem: Problem, limits: Limits, alone: list[Schedule]) -> list[Schedule] | None:
    """Between the clusters, at the sites that the trucks like best or pass closest."""
    used = np.bincount([c.site for s in alone for c in s.charges], minlength=problem.shape[0])
    away = np.sum([route.detour.min(axis=0).clip(max=1e6) for route in problem.routes], axis=0)
    legs, sites = [], np.sort(np.lexsort((away, -used))[:FIRST_SITES])
    for route, schedule in zip(problem.routes, alone):
        tried = (
            np.flatnonzero(route.cut)
            if route.cut.sum() <= 2 * MANY_LEGS
            else nearest_legs(route, sites)
        )
        legs.append(np.union1d(tried, [charge.leg for charge in schedule.charges]))
    for kept in (sites, np.union1d(sites, np.flatnonzero(used))):
        part = Part(problem, legs, kept)
        if found := Search(part.problem, limits, []).run(nodes=SHORT_SEARCH).solution:
            return part.in_whole(found)
    return None
