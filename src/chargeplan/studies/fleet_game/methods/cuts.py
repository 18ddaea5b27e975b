"""Algorithm 1 of Zhao et al.: the provider plans for the fleet, and learns from its responses."""

from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.bounds import checked
from chargeplan.solver.progress import Progress
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.designs import search_designs
from chargeplan.studies.fleet_game.methods.queries import FleetSolver, Incumbent, Query, Response
from chargeplan.studies.fleet_game.problem import TIE, Problem


def add_cuts(problem: Problem, solver: FleetSolver, limits: Limits) -> Incumbent:
    fee = problem.settings.fee
    if fee == "best":  # which the algorithm does not cover
        return search_designs(problem, solver, limits)
    incumbent = Incumbent()
    query = Query(fee, None, cost_weight=0, revenue_weight=1)
    progress = Progress(limits.clock)
    # With no cut, SP0 would send trucks in circles to sell more. So the responses to the smallest and
    # the largest design come first.
    openers = [np.array([levels[0] for levels in problem.levels], np.int64), problem.most_ports]
    while not limits.clock.expired:
        ports = (
            openers.pop(0) if (opening := bool(openers)) else _high_point(solver, query, incumbent)
        )
        if ports is None or _converged(incumbent, limits):
            break
        response = solver.respond(ports, fee)  # SP1 and SP2
        incumbent.offer(problem, response, fee)
        incumbent.iterations.append((min(incumbent.bound, incumbent.value), incumbent.value))
        progress.show(incumbent.value, incumbent.bound)
        cap = _new_cap(problem, query, response)
        # With no new cut, SP0 would give the same design again.
        if _converged(incumbent, limits) or not (cap or opening):
            return incumbent
        query = replace(query, caps=(*query.caps, cap)) if cap else query
    incumbent.iterations.append((incumbent.bound, incumbent.value))
    return incumbent


def _high_point(solver: FleetSolver, query: Query, incumbent: Incumbent) -> Ints | None:
    """SP0, the high-point relaxation: the provider's design if it could choose the routes too."""
    relaxed, ports = solver.optimise(query)
    incumbent.bound = max(incumbent.bound, relaxed.bound)
    # The caps allow for rounding, which SP0 would spend on a sliver of a kWh.
    sliver = 2 * TIE * max((abs(cap) for _, cap in query.caps), default=0)
    if incumbent.proven:
        checked(incumbent.bound - sliver, incumbent.value)
    if incumbent.bound >= incumbent.value - sliver:
        incumbent.bound = incumbent.value
    return ports


def _new_cap(problem: Problem, query: Query, response: Response) -> tuple[Ints, float] | None:
    if response.routes is None:
        return None
    ports = problem.ports_for(response.routes)
    cost = problem.fleet_cost(response.routes, query.fee) * (1 + TIE)
    known = any((old == ports).all() and np.isclose(cap, cost, TIE, 0) for old, cap in query.caps)
    return None if known else (ports, cost)


def _converged(incumbent: Incumbent, limits: Limits) -> bool:
    return (
        incumbent.proven
        and incumbent.value - incumbent.bound <= max(limits.gap, 1e-7) * abs(incumbent.value) + 1e-9
    )
