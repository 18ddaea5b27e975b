"""A dual simplex on a full tableau, for programs so small that loading them into a solver would take
longer than solving them."""

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.compiled import jit
from chargeplan.solver.program import Program

MAX_ENTRIES = 100_000  # of the tableau
TOLERANCE = 1e-9


class DenseLp:
    """It is solved anew each time. A column whose cost is negative needs an upper bound."""

    def __init__(self, program: Program) -> None:
        self.program, rows = program, program.rows
        self._weights = np.zeros((len(rows), len(program.cost)))
        for weights, row in zip(self._weights, rows):
            weights[row.columns] = row.weights
        self._low = np.array([-np.inf if row.sense == "<" else row.rhs for row in rows])
        self._high = np.array([np.inf if row.sense == ">" else row.rhs for row in rows])

    @staticmethod
    def suits(program: Program) -> bool:
        return len(program.rows) * len(program.cost) <= MAX_ENTRIES

    def solve(self, cost: Floats) -> tuple[Floats | None, bool]:
        """The best point or none, and whether that is certain."""
        lower, upper = np.r_[self.program.lower, self._low], np.r_[self.program.upper, self._high]
        x, ended = _pivot(self._weights.copy(), cost.copy(), lower, upper)
        if not len(x):
            return None, ended
        sums = self._weights @ x[: len(cost)]
        kept = ((sums >= self._low - 1e-7) & (sums <= self._high + 1e-7)).all()
        return x[: len(cost)], ended and bool(kept)


@jit
def _pivot(tableau: Floats, reduced: Floats, lower: Floats, upper: Floats) -> tuple[Floats, bool]:
    """Each row gives a basic variable in terms of the others, which stand at one of their bounds.
    The variables are the columns and then the rows' sums."""
    height, width = tableau.shape
    free, basic, x = np.arange(width), np.arange(width, width + height), np.zeros(width + height)
    for column in range(width):
        x[column] = upper[column] if reduced[column] < 0 else lower[column]
        for row in range(height):
            x[width + row] += tableau[row, column] * x[column]
    for _ in range(20 * (height + width)):
        row, excess = -1, TOLERANCE
        for at, variable in enumerate(basic):
            if max(lower[variable] - x[variable], x[variable] - upper[variable]) > excess:
                row, excess = at, max(lower[variable] - x[variable], x[variable] - upper[variable])
        if row < 0:
            return x, True
        leaving, column, ratio = basic[row], -1, np.inf
        rising = x[leaving] < lower[leaving]
        for at, variable in enumerate(free):
            pull = (
                tableau[row, at]
                if rising == (x[variable] == lower[variable])
                else -tableau[row, at]
            )
            if (
                pull > TOLERANCE
                and lower[variable] < upper[variable]
                and abs(reduced[at]) < ratio * pull
            ):
                column, ratio = at, abs(reduced[at]) / pull
        if column < 0:
            return x[:0], excess > 1e-6
        target, pivot = lower[leaving] if rising else upper[leaving], tableau[row, column]
        move = (target - x[leaving]) / pivot
        x[free[column]] += move
        for at in range(height):
            x[basic[at]] += tableau[at, column] * move
        x[leaving], free[column], basic[row] = target, leaving, free[column]
        tableau[row, column] = -1.0
        for at in range(width):
            tableau[row, at] /= -pivot
        for other in range(height + 1):
            line = tableau[other] if other < height else reduced
            factor = line[column]
            if other != row and factor != 0:
                line[column] = 0.0
                for at in range(width):
                    line[at] += factor * tableau[row, at]
    return x, False
