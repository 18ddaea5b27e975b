"""Solving a small mixed-integer program by plain branching. CBC takes longer to set up."""

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.solver.branch import Point, branch_and_cut
from chargeplan.solver.program import Program, Row, Solution
from chargeplan.solver.settings import Limits


def solve_small(
    program: Program, limits: Limits, to_beat: float = np.inf, step: float = 0.0
) -> Solution:
    """The best solution below `to_beat`. Every solution's value is a multiple of `step`."""
    keeper = _Keeper(program, to_beat)
    bound = branch_and_cut(program, keeper, limits, step)
    return Solution(keeper.x, bound)


class _Keeper:
    def __init__(self, program: Program, best: float) -> None:
        self.program, self.best = program, best
        self.x: Floats | None = None

    def separate(self, point: Point) -> list[Row]:
        x = np.where(self.program.integer, point.x.round(), point.x)
        if (
            point.integral
            and (value := float(self.program.cost @ x) + self.program.constant) < self.best
        ):
            self.best, self.x = value, x
        return []

    def improve(self, point: Point) -> None:
        """There is no heuristic."""
