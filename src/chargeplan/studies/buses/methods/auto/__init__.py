"""Our method: blocks where there are none, and then branch-and-price on their schedules."""

from dataclasses import replace
from math import inf

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.buses.methods.auto.blocking import build_blocks, least_cost
from chargeplan.studies.buses.methods.auto.search import Search
from chargeplan.studies.buses.problem import Problem, Roster

OWN_BLOCKS = "Other blocks than those that were built may allow a plan."


def solve(problem: Problem, limits: Limits) -> Outcome[Roster]:
    if not problem.is_free:
        return Search(problem, limits).run()
    choices = [build_blocks(problem, anew=problem.settings.reblock)]
    if problem.settings.reblock and problem.blocks and not problem.settings.electrify:
        choices.append(build_blocks(problem, anew=False))  # so that it is never worse than those
    # Which blocks to convert is a question about given blocks.
    bound = -inf if problem.settings.electrify else least_cost(problem)
    outcomes = [
        Search(each, limits.phase(1 / (len(choices) - at))).run() for at, each in enumerate(choices)
    ]
    best = min(outcomes, key=lambda outcome: outcome.solution.cost if outcome.solution else inf)
    if best.solution is None:
        return Outcome(None, reason=f"{best.reason} {OWN_BLOCKS}" if best.reason else "")
    if problem.settings.electrify:
        return replace(
            best, reason="The bound holds for the blocks that were built, not for others."
        )
    cost = best.solution.cost
    if cost - bound <= limits.gap * cost or best.bound <= bound:
        return Outcome(best.solution, bound)
    gap = max(cost - best.bound, 0) / cost
    reason = f"For the blocks in this plan, the gap is {gap:.1%}."
    return Outcome(best.solution, bound, reason)
