"""Our method: one mixed-integer program while that is small, and else prices that split it up."""

from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.depot.methods.auto import decomposition, direct
from chargeplan.studies.depot.problem import Design, Problem

# The steps of all stays. The decomposition keeps each vehicle to one kind of charger, as a log does.
MOST_ENTRIES = 6000


def solve(problem: Problem, limits: Limits) -> Outcome[list[Design]]:
    entries = sum(d.choices[0].stays.offsets(d.yard.step)[-1] for d in problem.depots)
    is_long = problem.terms.is_log and entries > MOST_ENTRIES
    return (decomposition if is_long else direct).solve(problem, limits)
