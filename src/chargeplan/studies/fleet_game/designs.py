"""The equilibrium by a search over the designs.

The fleet's answer to a design is also its answer to every smaller design that still has the ports
it uses. So one answer settles a whole box of designs, and only those that lack a port remain.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from chargeplan.arrays import Ints
from chargeplan.solver.progress import Progress
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.problem import TIE, Problem
from chargeplan.studies.fleet_game.queries import Answer, FleetSolver, Outcome


def search_designs(problem: Problem, solver: FleetSolver, limits: Limits) -> Outcome:
    settings, outcome, progress = problem.settings, Outcome(), Progress(limits.clock)
    top_fee = settings.max_fee if settings.fee == "best" else settings.fee
    earnings = problem.step_revenue(top_fee) * len(problem.price)  # of a port that is never idle
    boxes = [(np.array([levels[0] for levels in problem.levels], np.int64), problem.most_ports)]
    known: list[tuple[Ints, Ints]] = []
    unsettled = np.inf

    def least(box: tuple[Ints, Ints]) -> float:
        return problem.investment(box[0]) - float(earnings @ box[1])

    while boxes and not limits.clock.expired:
        low, high = box = boxes.pop(0)
        if outcome.proven and least(box) >= outcome.value:
            continue
        used = next(
            (used for used, top in known if (high <= top).all() and (used <= high).all()), None
        )
        if used is None:
            answers = _answers(problem, partial(solver.respond, high))
            for fee, answer in answers.items():
                outcome.offer(problem, answer, fee)
            if not all(answer.proven for answer in answers.values()):
                unsettled = min(unsettled, least(box))
            plans = [answer.routes for answer in answers.values() if answer.routes]
            used = (
                np.max([problem.ports_for(routes) for routes in plans], axis=0)
                if plans
                else 0 * high
            )
            known += [(used, high)] if all(answer.proven for answer in answers.values()) else []
        for station in np.flatnonzero(used > low):
            fewer, levels = high.copy(), problem.levels[station]
            fewer[station] = levels[levels < used[station]][-1]
            boxes.append((low, fewer))
            low = np.where(np.arange(len(low)) == station, used, low)
        outcome.bound = min([outcome.value, unsettled, *map(least, boxes)])
        outcome.iterations.append((outcome.bound, outcome.value))
        progress.show(outcome.value, outcome.bound)
    outcome.bound = min([outcome.value, unsettled, *map(least, boxes)])
    return outcome


def _answers(problem: Problem, respond: Callable[[float], Answer]) -> dict[float, Answer]:
    """The answers at the fees worth trying. The fleet's cost is concave in the fee, and the profit
    rises until the fleet changes its plan, so those are the corners, found where lines cross."""
    fee, top = problem.settings.fee, problem.settings.max_fee
    if fee != "best":
        return {fee: respond(fee)}
    answers = {top: respond(top), 0.0: respond(0.0)}
    spans = [(0.0, top)]
    while spans:
        left, right = spans.pop()
        first, second = answers[left].routes, answers[right].routes
        if not (first and second and answers[left].proven and answers[right].proven):
            continue
        before, after = (
            problem.fleet_cost(second, f) - problem.fleet_cost(first, f) for f in (left, right)
        )
        margin = TIE * problem.fleet_cost(first, right)
        if before > margin and after < -margin:
            middle = left + (right - left) * before / (before - after)
            answers[middle] = respond(middle)
            spans += [(left, middle), (middle, right)]
    return answers
