"""The thesis's branch-and-Benders-cut: one aggregated cut at each integral point."""

from collections.abc import Callable

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.core.clock import Clock
from chargeplan.network.routing import Legs, open_labels
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import Goal, Incumbent, fixed_part, rescaled, site_program, step
from chargeplan.solver.bounds import checked
from chargeplan.solver.branch import Point, branch_and_cut
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.program import Row, row
from chargeplan.solver.settings import Limits
from chargeplan.studies.corridor.methods.duals import dual_savings

# From a trip, the open sites, its length and the labels v, to each site's saving.
Subproblem = Callable[[int, Flags, float, Floats], Floats]


def solve(fleet: Fleet, goal: Goal, limits: Limits, start: Flags | None = None) -> Outcome[Flags]:
    (legs,) = fleet.vehicles
    return decompose(legs, goal, limits, start, lambda *arguments: dual_savings(legs, *arguments))


def decompose(
    legs: Legs, goal: Goal, limits: Limits, start: Flags | None, subproblem: Subproblem
) -> Outcome[Flags]:
    scaled, unit = rescaled(Fleet(legs), goal)
    master = _Master(legs, scaled, subproblem, limits.clock)
    master.offer(start)
    shown = unit if goal.serve_all else -unit
    bound = branch_and_cut(master.program, master, limits, step(goal) / unit, shown)
    return Outcome(master.open, checked(bound, master.best) * unit)


class _Master(Incumbent):
    """(2.20) to (2.22). For `max_cover`, a trip's cuts hold only as far as it is served."""

    def __init__(self, legs: Legs, goal: Goal, subproblem: Subproblem, clock: Clock) -> None:
        super().__init__(Fleet(legs), goal)
        self.legs, self._subproblem, self.clock = legs, subproblem, clock
        self.program, self.y = site_program(goal, fixed_part(self.fleet, goal))
        least = goal.per_km @ np.minimum(legs.shortest, legs.longest)
        self.travel = self.program.add_columns([1], least)
        if not goal.serve_all:
            self.served = self.program.add_columns(-goal.missed, 0, legs.shortest <= legs.longest)
            self.program.constant += goal.missed.sum()

    def subproblem(self, trip: int, open_sites: Flags, length: float, v: Floats) -> Floats:
        if self.clock.expired:
            raise OutOfTime
        return self._subproblem(trip, open_sites, length, v)

    def improve(self, point: Point) -> None:
        """The thesis has no heuristic."""

    def separate(self, point: Point) -> list[Row]:
        if not point.integral:
            return []
        legs, chosen = self.legs, point.x[self.y] > 0.5
        self.offer(chosen)
        u = open_labels(legs.hop, legs.start, chosen)
        v = open_labels(legs.hop_back, legs.finish, chosen)
        lengths = (u[:, chosen][legs.origin] + legs.finish[:, chosen][legs.destination]).min(
            axis=1, initial=np.inf
        )
        missed = lengths > legs.longest
        if not self.goal.serve_all:
            missed &= point.x[self.served] > 1e-6
        if missed.any():
            return self._feasibility_cuts(np.flatnonzero(missed), chosen, lengths, u, v)
        if not self.goal.per_km.any():
            return []
        savings = np.zeros(len(chosen))
        for trip, (weight, length) in enumerate(zip(self.goal.per_km, lengths)):
            savings += weight * self.subproblem(trip, chosen, length, v[legs.destination[trip]])
        return [row(">", self.goal.per_km @ lengths, (self.travel, 1), (self.y, savings))]

    def _feasibility_cuts(
        self, trips: np.ndarray, chosen: Flags, lengths: Floats, u: Floats, v: Floats
    ) -> list[Row]:
        legs, rows = self.legs, {}
        for trip in trips.tolist():
            reached, reaching = u[legs.origin[trip]], v[legs.destination[trip]]
            if np.isinf(lengths[trip]):  # (2.24) and (2.25)
                needs = [1.0 * (np.isfinite(side) & ~chosen) for side in (reached, reaching)]
            else:  # the sites that open must save the length above the detour limit
                savings = self.subproblem(trip, chosen, lengths[trip], reaching)
                needs = [np.minimum(savings / (lengths[trip] - legs.longest[trip]), 1) * ~chosen]
            for weights in needs:
                weights = np.where(weights > 0, weights.clip(1e-6), 0)
                if self.goal.serve_all:
                    rows[weights.tobytes()] = row(">", 1, (self.y, weights))
                else:
                    cut = row(">", 0, (self.y, weights), (self.served[trip], -1))
                    rows[weights.tobytes() + bytes(f"{trip}", "ascii")] = cut
        return list(rows.values())
