"""A spacing rule in the relaxation: a linear program picks the sites that lose the least by counting."""

import numpy as np
from scipy.special import logit

from chargeplan.core.arrays import Floats
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import row_matrix
from chargeplan.solver.settings import Limits
from chargeplan.studies.programme.laws import Law

MEMORY = 0.7  # the weight of the earlier solutions, which keeps the choice from jumping
MOST = 100  # usual sites' worth, at which a loss is cut off


class LawPrices:
    """The rows are spacing's: first a column for each site that counts, then one for each road."""

    def __init__(self, law: Law, cost: Floats, limits: Limits) -> None:
        search, self.sites = law.search(cost, limits)
        self.shares = search.tighten()
        self.period, self.need, self.clock = law.period, law.need[self.sites], limits.clock
        rows = search.program.rows
        self.matrix = row_matrix(rows, np.ones(len(rows)), len(search.program.cost))
        self.due = np.array([row.rhs for row in rows])
        self.lp = Lp(search.program) if len(self.sites) else None
        self.rewards, self.rest = np.zeros(len(self.sites)), 0.0

    def reward(self, earned: Floats) -> None:
        """Adds to [period, site, stalls] what a site earns if it counts."""
        counts = np.arange(earned.shape[2]) >= self.need[:, None]
        earned[self.period, self.sites] += self.rewards[:, None] * counts

    def losses(self, values: Floats, unit: float) -> Floats:
        """What each site loses by counting, without our rewards. `values` are its best with each size."""
        own = values[self.period, self.sites]
        counts = np.arange(own.shape[1]) >= self.need[:, None]
        with_it, without = (np.where(side, own, -1e300).max(axis=1) for side in (counts, ~counts))
        return np.asarray((without - with_it + self.rewards).clip(-MOST * unit, MOST * unit))

    def solve(self, losses: Floats, unit: float) -> None:
        """The rewards become those of the rows' multipliers, and `rest` their part of the Lagrangian."""
        if self.lp is None:
            return
        self.lp.set_costs(np.arange(len(losses)), losses / unit)
        if self.lp.solve(self.clock) == np.inf:
            return
        prices = unit * self.lp.duals.clip(0)
        gains = prices @ self.matrix
        self.rewards, self.rest = (
            gains[: len(losses)],
            gains[len(losses) :].clip(0).sum() - prices @ self.due,
        )
        self.shares = MEMORY * self.shares + (1 - MEMORY) * self.lp.x[: len(losses)]

    def guide(self, losses: Floats, temperature: float) -> None:
        """Rewards with which the soft choice is that of the linear program. They give no bound."""
        self.rewards = (losses + temperature * logit(self.shares.clip(1e-4, 1 - 1e-4))).clip(0)
