"""The thesis's branch-and-Benders-cut, plain and with the cuts of Magnanti and Wong (1981)."""

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.solver.branch import Point, branch_and_cut
from chargeplan.solver.lp import Lp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program, Row, row
from chargeplan.solver.settings import Limits
from chargeplan.studies.staging.methods.designs import best_lanes
from chargeplan.studies.staging.methods.model import add_assignments, infrastructure, travel_unit
from chargeplan.studies.staging.problem import Design, Paths, Problem
from chargeplan.studies.staging.settings import Settings

NUDGE = 1e-3  # the share of the way to the core point


def solve(
    problem: Problem, settings: Settings, limits: Limits, pareto: bool = False
) -> Outcome[Design]:
    paths = problem.paths
    master = _Master(paths, settings, limits, pareto)
    bound = branch_and_cut(master.program, master, limits, unit=travel_unit(paths))
    design = None if master.open is None else best_lanes(paths, master.open, settings.lane_budget)
    return Outcome(design, bound * travel_unit(paths), measures={"cuts": master.cuts})


class _Master:
    """(4.27) and (4.28). The subproblem has copies of y and z, whose reduced costs are the cut."""

    def __init__(self, paths: Paths, settings: Settings, limits: Limits, pareto: bool) -> None:
        self.paths, self.settings, self.clock, self.pareto = paths, settings, limits.clock, pareto
        self.program, self.y, self.z = infrastructure(paths, settings)
        self.decided = np.r_[self.y, self.z]
        self.rest = self.program.add_columns([1])
        subproblem = Program(clock=limits.clock)
        subproblem.add_columns(np.zeros(len(self.decided)))
        add_assignments(subproblem, self.y, self.z, paths, settings.travel_weight)
        self.subproblem = Lp(subproblem)
        self.best, self.cuts = np.inf, 0
        self.open: np.ndarray | None = None

    def improve(self, point: Point) -> None:
        """The thesis has no heuristic."""

    def separate(self, point: Point) -> list[Row]:
        if not point.integral:
            return []
        x = point.x[self.decided].round()
        rest, slopes = self._solve(x)
        value = self.program.constant + float(self.program.cost[self.decided] @ x) + rest
        if value < self.best:
            self.best, self.open = value, x[self.y] > 0
        if point.x[self.rest[0]] > rest - 1e-6:
            return []
        if self.pareto:
            # Duals that are optimal both here and a little towards the core point solve (4.29).
            nudged = x + NUDGE * (self._core_point(x) - x)
            there, steeper = self._solve(nudged)
            if abs(there + steeper @ (x - nudged) - rest) < 1e-7 * max(rest, 1):
                slopes = steeper
        self.cuts += 1
        return [row(">", rest - float(slopes @ x), (self.rest, 1), (self.decided, -slopes))]

    def _solve(self, x: Floats) -> tuple[float, Floats]:
        lower, upper = self.subproblem.program.lower.copy(), self.subproblem.program.upper.copy()
        lower[self.decided] = upper[self.decided] = x
        self.subproblem.set_bounds(lower, upper)
        value = self.subproblem.solve(self.clock)
        return value, self.subproblem.reduced_costs[self.decided] if value < np.inf else 0 * x

    def _core_point(self, x: Floats) -> Floats:
        """Section 4.3.2: 0.85 of each decision, with the rest spread over the alternatives."""
        y, z, cost = x[self.y], x[self.z], self.paths.cost
        new, closed = (y > 0) & ~self.paths.existing, y == 0
        moved = 0.15 * closed.any()
        core_y = y - moved * new + min(moved * new.sum() / max(closed.sum(), 1), 1) * closed
        spare = (
            0.999
            * (self.settings.lane_budget - 0.85 * float(cost @ z))
            / max(float(cost @ (1 - z)), 1e-9)
        )
        return np.r_[core_y, np.where(z > 0, 0.85, min(spare, 0.85))]
