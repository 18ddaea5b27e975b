"""Algorithm 1 of Zhao et al.: the provider plans for the fleet, and learns from its answers."""

from dataclasses import replace

import numpy as np

from chargeplan.arrays import Ints
from chargeplan.solver.progress import Progress
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.designs import search_designs
from chargeplan.studies.fleet_game.problem import TIE, Problem
from chargeplan.studies.fleet_game.queries import Answer, FleetSolver, Outcome, Query


def add_cuts(problem: Problem, solver: FleetSolver, limits: Limits) -> Outcome:
    fee = problem.settings.fee
    if fee == "best":  # which the algorithm does not cover
        return search_designs(problem, solver, limits)
    outcome = Outcome()
    query = Query(fee, None, cost_weight=0, revenue_weight=1)
    progress = Progress(limits.clock)
    # With no cut, SP0 would send trucks in circles to sell more. So the answers to the smallest and
    # the largest design come first.
    openers = [np.array([levels[0] for levels in problem.levels], np.int64), problem.most_ports]
    while not limits.clock.expired:
        ports = openers.pop(0) if (opening := bool(openers)) else _wish(solver, query, outcome)
        if ports is None or _converged(outcome, limits):
            break
        answer = solver.respond(ports, fee)  # SP1 and SP2
        outcome.offer(problem, answer, fee)
        outcome.iterations.append((min(outcome.bound, outcome.value), outcome.value))
        progress.show(outcome.value, outcome.bound)
        cap = _new_cap(problem, query, answer)
        # With no new cut, SP0 would give the same design again.
        if _converged(outcome, limits) or not (cap or opening):
            return outcome
        query = replace(query, caps=(*query.caps, cap)) if cap else query
    outcome.iterations.append((outcome.bound, outcome.value))
    return outcome


def _wish(solver: FleetSolver, query: Query, outcome: Outcome) -> Ints | None:
    """SP0: the provider's design if it could choose the routes too. Its value is a lower bound."""
    wish, ports = solver.optimise(query)
    outcome.bound = min(max(outcome.bound, wish.bound), outcome.value)
    return ports


def _new_cap(problem: Problem, query: Query, answer: Answer) -> tuple[Ints, float] | None:
    if answer.routes is None:
        return None
    ports = problem.ports_for(answer.routes)
    cost = problem.fleet_cost(answer.routes, query.fee) * (1 + TIE)
    known = any((old == ports).all() and np.isclose(cap, cost, TIE, 0) for old, cap in query.caps)
    return None if known else (ports, cost)


def _converged(outcome: Outcome, limits: Limits) -> bool:
    return (
        outcome.proven
        and outcome.value - outcome.bound <= max(limits.gap, 1e-7) * abs(outcome.value) + 1e-9
    )
