"""Algorithm 1 of Zhao et al.: the provider plans for the fleet, and learns from its answers."""

from dataclasses import replace

import numpy as np

from chargeplan.solver.progress import Progress
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.designs import search_designs
from chargeplan.studies.fleet_game.problem import TIE, FleetSolver, Outcome, Problem, Query


def add_cuts(problem: Problem, solver: FleetSolver, limits: Limits) -> Outcome:
    fee = problem.settings.fee
    if fee == "best":  # which the algorithm does not cover
        return search_designs(problem, solver, limits)
    outcome, query, progress = (
        Outcome(),
        Query(fee, None, cost_weight=0, revenue_weight=1),
        Progress(limits.clock),
    )
    while not limits.clock.expired:
        wish, ports = solver.optimise(query)  # SP0
        outcome.bound = min(max(outcome.bound, wish.bound), outcome.value)
        if ports is None or _converged(outcome, limits):
            break
        answer = solver.respond(ports, fee)  # SP1 and SP2
        outcome.offer(problem, answer, fee)
        outcome.iterations.append((min(outcome.bound, outcome.value), outcome.value))
        progress.show(outcome.value, outcome.bound)
        if answer.routes is None or _converged(outcome, limits):
            return outcome
        cap = problem.ports_for(answer.routes), problem.fleet_cost(answer.routes, fee) * (1 + TIE)
        if any(
            (old[0] == cap[0]).all() and np.isclose(old[1], cap[1], TIE, 0) for old in query.caps
        ):
            return outcome  # the solver's tolerances let SP0 past this cut, so no new one will come
        query = replace(query, caps=(*query.caps, cap))
    outcome.iterations.append((outcome.bound, outcome.value))
    return outcome


def _converged(outcome: Outcome, limits: Limits) -> bool:
    return (
        outcome.proven
        and outcome.value - outcome.bound <= max(limits.gap, 1e-7) * abs(outcome.value) + 1e-9
    )
