"""The multipliers of a spacing rule's rows."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from chargeplan.core.arrays import Floats
from chargeplan.solver.lp_answer import row_matrix
from chargeplan.solver.settings import Limits
from chargeplan.studies.programme.laws import Law


class LawPrices:
    """The rows are spacing's: first a column for each site that counts, then one for each road."""

    def __init__(self, law: Law, cost: Floats, limits: Limits) -> None:
        search, self.sites = law.search(cost, limits)
        search.tighten()
        rows, self.period, self.need = search.program.rows, law.period, law.need[self.sites]
        sizes = np.array([np.median(abs(row.weights)) if len(row.weights) else 1 for row in rows])
        self.matrix: csr_array = row_matrix(rows, 1 / sizes, len(search.program.cost))
        self.due = np.array([row.rhs for row in rows]) / sizes
        self.prices, self._size = np.zeros(len(rows)), abs(self.matrix)

    def reward(self, earned: Floats) -> float:
        """Adds to [site, stalls] what a site earns if it counts. Returns the rest of the Lagrangian."""
        gains = self.prices @ self.matrix
        counts = np.arange(earned.shape[1]) >= self.need[:, None]
        earned[self.sites] += gains[: len(self.sites), None] * counts
        return float(gains[len(self.sites) :].clip(0).sum() - self.prices @ self.due)

    def counting(self, chance: Floats) -> Floats:
        return np.asarray(
            (chance[self.sites] * (np.arange(chance.shape[1]) >= self.need[:, None])).sum(1)
        )

    def adjust(self, chance: Floats, temperature: float) -> None:
        """A Newton step, with the Hessian's row sums in place of the Hessian."""
        roads = expit((self.prices @ self.matrix)[len(self.sites) :] / temperature)
        x = np.r_[self.counting(chance), roads]
        short = self.due - self.matrix @ x
        moving = (self.prices > 0) | (short > 0)
        curvature = self._size @ ((x * (1 - x) + 0.01) * (moving @ self._size)) + 1e-9
        self.prices = (self.prices + temperature * (1.5 * short / curvature).clip(-2, 2)).clip(0)
