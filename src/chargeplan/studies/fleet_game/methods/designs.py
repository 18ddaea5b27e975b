"""The Stackelberg equilibrium, by the leader's search over the designs.

The fleet's best response to a design is also its response to every smaller design that still has the ports
it uses. So one response settles a whole box of designs, and only those that lack a port remain.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.bounds import checked
from chargeplan.solver.progress import Progress
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.queries import FleetSolver, Incumbent, Response
from chargeplan.studies.fleet_game.problem import TIE, Problem


def search_designs(problem: Problem, solver: FleetSolver, limits: Limits) -> Incumbent:
    settings, incumbent, progress = problem.settings, Incumbent(), Progress(limits.clock)
    top_fee = settings.max_fee if settings.fee == "best" else settings.fee
    earnings = problem.step_revenue(top_fee) * len(problem.price)  # of a port that is never idle
    boxes = [(np.array([levels[0] for levels in problem.levels], np.int64), problem.most_ports)]
    known: list[tuple[Ints, Ints]] = []
    unsettled = np.inf

    def least(box: tuple[Ints, Ints]) -> float:
        return problem.investment(box[0]) - float(earnings @ box[1])

    first_bound = least(boxes[0])
    while boxes and not limits.clock.expired:
        low, high = box = boxes.pop(0)
        if incumbent.proven and least(box) >= incumbent.value:
            continue
        used = next(
            (used for used, top in known if (high <= top).all() and (used <= high).all()), None
        )
        if used is None:
            responses = _responses(problem, partial(solver.respond, high))
            for fee, response in responses.items():
                incumbent.offer(problem, response, fee)
            if not all(response.proven for response in responses.values()):
                unsettled = min(unsettled, least(box))
            plans = [response.routes for response in responses.values() if response.routes]
            used = (
                np.max([problem.ports_for(routes) for routes in plans], axis=0)
                if plans
                else 0 * high
            )
            known += (
                [(used, high)] if all(response.proven for response in responses.values()) else []
            )
        for station in np.flatnonzero(used > low):
            fewer, levels = high.copy(), problem.levels[station]
            fewer[station] = levels[levels < used[station]][-1]
            boxes.append((low, fewer))
            low = np.where(np.arange(len(low)) == station, used, low)
        incumbent.bound = min([incumbent.value, unsettled, *map(least, boxes)])
        incumbent.iterations.append((incumbent.bound, incumbent.value))
        progress.show(incumbent.value, incumbent.bound)
    checked(first_bound, incumbent.value)
    incumbent.bound = min([incumbent.value, unsettled, *map(least, boxes)])
    return incumbent


def _responses(problem: Problem, respond: Callable[[float], Response]) -> dict[float, Response]:
    """The responses at the fees worth trying. The fleet's cost is concave in the fee, and the profit
    rises until the fleet changes its plan, so those are the corners, found where lines cross."""
    fee, top = problem.settings.fee, problem.settings.max_fee
    if fee != "best":
        return {fee: respond(fee)}
    responses = {top: respond(top), 0.0: respond(0.0)}
    spans = [(0.0, top)]
    while spans:
        left, right = spans.pop()
        first, second = responses[left].routes, responses[right].routes
        if not (first and second and responses[left].proven and responses[right].proven):
            continue
        before, after = (
            problem.fleet_cost(second, f) - problem.fleet_cost(first, f) for f in (left, right)
        )
        margin = TIE * problem.fleet_cost(first, right)
        if before > margin and after < -margin:
            middle = left + (right - left) * before / (before - after)
            responses[middle] = respond(middle)
            spans += [(left, middle), (middle, right)]
    return responses
