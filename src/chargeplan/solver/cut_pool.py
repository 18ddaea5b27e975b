"""The cuts of a search: those in the LP, and those put by because they stopped binding."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, vstack

from chargeplan.core.arrays import Floats
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Row

VIOLATED = 1e-6
MAX_AGE = 6  # rounds without binding
MAX_STORED = 5_000_000  # coefficients
MAX_RETURNED = 100  # cuts, from the pool at a time


class CutPool:
    def __init__(self, lp: Lp) -> None:
        self.lp = lp
        self.fixed = len(lp.program.rows)
        self.rows: list[Row] = []
        self.matrix = csr_array((0, len(lp.program.cost)))  # as: matrix @ x <= limit
        self.limit = np.empty(0)
        self.age = np.empty(0, int)
        self.active = np.empty(0, int)  # the LP's cuts, in its order

    def add(self, x: Floats, separate: Callable[[], list[Row]]) -> bool:
        """Gives the LP stored cuts that `x` breaks, or else new ones. False if there are none."""
        excess = self.matrix @ x - self.limit
        self.age = np.where(excess > -VIOLATED, 0, self.age + 1)
        excess[self.active] = 0
        broken = np.argsort(-excess, kind="stable")[: min((excess > 1e-4).sum(), MAX_RETURNED)]
        if len(broken) < 5:
            # A cut that the LP has already would be added again without end.
            known = (self.matrix @ x - self.limit)[self.active].max(initial=0)
            new = [row for row in separate() if row.violation(x) > max(VIOLATED, 2 * known)]
            broken = np.r_[broken, self._store(new)]
        if not len(broken):
            return False
        self._retire()
        self.lp.add_rows([self.rows[at] for at in broken])
        self.active = np.r_[self.active, broken]
        if self.matrix.nnz > MAX_STORED:
            self._forget()
        return True

    def _store(self, rows: list[Row]) -> np.ndarray:
        first = len(self.rows)
        if rows:
            signs = np.array([1 if row.sense == "<" else -1 for row in rows])
            weights = np.concatenate([sign * row.weights for sign, row in zip(signs, rows)])
            columns = np.concatenate([row.columns for row in rows])
            starts = np.r_[0, np.cumsum([len(row.columns) for row in rows])]
            block = csr_array((weights, columns, starts), shape=(len(rows), self.matrix.shape[1]))
            self.matrix = vstack([self.matrix, block], format="csr")
            self.limit = np.r_[self.limit, signs * [row.rhs for row in rows]]
            self.age = np.r_[self.age, np.zeros(len(rows), int)]
            self.rows += rows
        return np.arange(first, len(self.rows))

    def _retire(self) -> None:
        old = self.age[self.active] > MAX_AGE
        if old.sum() > 20 + 0.1 * len(old):
            self.lp.drop_rows(np.r_[np.zeros(self.fixed, bool), old])
            self.active = self.active[~old]

    def _forget(self) -> None:
        keep = self.age < np.median(self.age)
        keep[self.active] = True
        self.active = (np.cumsum(keep) - 1)[self.active]
        self.rows = [row for row, kept in zip(self.rows, keep) if kept]
        self.matrix, self.limit, self.age = self.matrix[keep], self.limit[keep], self.age[keep]
