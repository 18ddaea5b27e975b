"""Our method: a first plan between the clusters, and then a proof over all legs.

Where routes have many legs, the proof starts from a relaxation that follows only each truck's last
three charges. Its choices say which legs to add to the clusters. Where that relaxation does not
apply, as with nights, stands or a tariff, an aggregated relaxation gives a bound and the first chargers.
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
from chargeplan.studies.fixed_routes.methods.relaxed.screen import fits, screen
from chargeplan.studies.fixed_routes.methods.relaxed.search import Relaxation, applies_to
from chargeplan.studies.fixed_routes.problem import Problem, Schedule

MANY_LEGS = 8  # of a route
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
    if long and applies_to(problem):
        relaxation = Relaxation(problem, limits.phase(0.9), search.best or alone)
        relaxation.offer(search.best)
        relaxation.try_sites(np.flatnonzero(problem.usage(search.best or []).any(axis=(1, 2))), [])
        if relaxation.master.pooled and fits(problem):
            floor = screen(relaxation)
        else:
            floor = relaxation.run(np.ones(problem.shape[0], bool)).bound
        search.offer(relaxation.best)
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
