"""Our method: annealing for plans, and branch-and-cut with fractional cuts for the proof."""

from chargeplan.core.arrays import Flags
from chargeplan.network.routing import Legs
from chargeplan.siting.goal import Goal
from chargeplan.siting.search import search
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits


def solve(legs: Legs, goal: Goal, limits: Limits, start: Flags | None = None) -> Outcome[Flags]:
    return search(legs, goal, limits, start)
