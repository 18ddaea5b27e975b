"""Benders decomposition with each trip's subproblem (2.14) solved as a linear program."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.network.routing import Legs
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import Goal
from chargeplan.solver.lp import Lp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.corridor.methods.benders import decompose


def solve(fleet: Fleet, goal: Goal, limits: Limits, start: Flags | None = None) -> Outcome[Flags]:
    (legs,) = fleet.vehicles
    return decompose(legs, goal, limits, start, _FlowLp(legs, limits).savings)


class _FlowLp:
    """One LP serves all trips, each warm from the last: only the first and last legs differ."""

    def __init__(self, legs: Legs, limits: Limits) -> None:
        self.legs, self.clock = legs, limits.clock
        count = len(legs.hop)
        tails, heads = np.nonzero(np.isfinite(legs.hop))
        program = Program(clock=limits.clock)
        hops = program.add_columns(legs.hop[tails, heads])
        self.start, self.finish, self.visit = program.add_columns(np.zeros((3, count)))
        program.add_row("=", 1, (self.start, 1))
        for site in range(count):
            visit = (self.visit[site], -1)
            program.add_row("=", 0, (self.start[site], 1), (hops[heads == site], 1), visit)
            program.add_row("=", 0, (self.finish[site], 1), (hops[tails == site], 1), visit)
        self.lp = Lp(program)

    def savings(self, trip: int, open_sites: Flags, length: float, v: Floats) -> Floats:
        legs, upper = self.legs, self.lp.program.upper.copy()
        upper[self.visit] = np.where(open_sites, np.inf, 0)  # (2.3)
        for columns, lengths in (
            (self.start, legs.start[legs.origin[trip]]),
            (self.finish, legs.finish[legs.destination[trip]]),
        ):
            within = np.isfinite(lengths)
            upper[columns] = np.where(within, np.inf, 0)
            self.lp.set_costs(columns[within], lengths[within])
        self.lp.set_bounds(self.lp.program.lower, upper)
        self.lp.solve(self.clock)
        # No site saves more than the whole detour, so the dual may be cut down to that.
        most = max(length - legs.shortest[trip], 0)
        return np.asarray((-self.lp.reduced_costs[self.visit]).clip(0, most) * ~open_sites)
