"""Our method: annealing for plans, and branch-and-cut with fractional cuts for the proof."""

from chargeplan.arrays import Flags
from chargeplan.network.routing import Legs
from chargeplan.siting.goal import Goal, Outcome
from chargeplan.siting.search import search
from chargeplan.solver.settings import Limits


def solve(legs: Legs, goal: Goal, limits: Limits, start: Flags | None = None) -> Outcome:
    return search(legs, goal, limits, start)
