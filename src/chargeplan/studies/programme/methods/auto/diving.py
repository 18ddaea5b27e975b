"""From the relaxation to a choice of sites: open the likeliest, close the least likely, price again."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.programme.laws import Law
from chargeplan.studies.programme.methods.auto.law_prices import LawPrices
from chargeplan.studies.programme.methods.auto.relaxation import Relaxation
from chargeplan.studies.programme.problem import Aim, Problem
from chargeplan.studies.programme.sizes import Box

TEMPERATURE = 0.015
HOPELESS, SURE = 0.02, 0.95  # chances at which a site is closed or opened with no more ado


class Dive:
    def __init__(
        self, root: Relaxation, box: Box, limits: Limits, random: np.random.Generator
    ) -> None:
        self.problem: Problem = root.problem
        self.aim: Aim = root.aim
        self.relaxation, self.limits, self.random = root, limits, random
        self.lower, self.upper = box.lower.copy(), box.upper.copy()

    def run(self, steps: int, haste: float, forwards: bool = False) -> Relaxation | None:
        """Each round opens about that share of the sites that are still to come. The years are settled
        from the last back, or else `forwards`."""
        if not self._keep_the_laws(steps, haste):
            return None
        if self.problem.laws or (self.upper != self.problem.box.upper).any():
            self._price(3 * steps)
        for period in range(len(self.lower))[:: 1 if forwards else -1]:
            while (
                free := np.flatnonzero((self.lower[period] == 0) & (self.upper[period] > 0))
            ).size:
                self._decide(period, free, haste)
                if not self.upper.any():
                    return self.relaxation.within(Box(self.lower, self.upper))
                self._price(steps)
        self._price(2 * steps)
        return self.relaxation

    def _price(self, steps: int, laws: int = 0) -> None:
        self.relaxation = self.relaxation.within(Box(self.lower.copy(), self.upper.copy()), laws)
        self.relaxation.temperature = TEMPERATURE
        self.relaxation.ascend(steps, TEMPERATURE, self.limits)
        if self.limits.clock.expired:
            raise OutOfTime

    def _decide(self, period: int, free: Ints, haste: float) -> None:
        chance = self.relaxation.opened[period, free]
        appeal = chance * self.random.uniform(0.6, 1, len(free))
        order, sure = np.argsort(-appeal, kind="stable"), int((chance > SURE).sum())
        count = sure + int(np.ceil(haste * chance[chance <= SURE].sum())) * (chance.max() > 0.3)
        for site in free[order[:count]]:
            if not self._open(period, site, self.problem.fewest[site]):
                self._close(period, site[None])
        rest = order[count:][::-1]
        hopeless = rest[chance[rest].cumsum() < max(haste**2 * chance[rest].sum(), HOPELESS)]
        hopeless = hopeless if len(hopeless) or count else rest[:1]
        self._close(period, free[hopeless])

    def _open(self, period: int, site: int, stalls: int) -> bool:
        lower = self.lower.copy()
        lower[period:, site] = lower[period:, site].clip(stalls)
        if affordable := self._affordable(lower):
            self.lower = lower
        return affordable

    def _affordable(self, lower: Ints) -> bool:
        if (lower > self.problem.box.upper).any():
            return False
        cost = self.problem.cost[np.arange(lower.shape[1]), lower].sum(axis=1)
        return bool((cost <= self.aim.budget * (1 + 1e-9)).all() and np.isfinite(cost).all())

    def _close(self, period: int, sites: Ints) -> None:
        """A site without which a floor is out of reach is opened instead."""
        upper = self.upper.copy()
        upper[: period + 1, sites] = 0
        if within_reach(self.problem, self.aim, upper, period):
            self.upper = upper
        elif len(sites) > 1:
            for half in np.array_split(sites, 2):
                self._close(period, half)
        else:
            self.lower[period:, sites] = np.maximum(
                self.lower[period:, sites], self.problem.fewest[sites]
            )

    def _keep_the_laws(self, steps: int, haste: float) -> bool:
        """With the sites that the relaxation favours, or else with the cheapest."""
        laws, start = self.problem.laws, self.lower.copy()
        for at in reversed(range(len(laws))):
            self._favour(at, steps, haste)
            self._complete(laws[at], self.relaxation.laws[at])
            if not self._affordable(self.lower):
                break
            self.relaxation = self.relaxation.within(Box(self.lower, self.upper), laws=at)
        if not self._affordable(self.lower):
            self.lower, self.upper = start, self.problem.box.upper.copy()
            for law in laws:
                self._complete(law, None)
        return self._affordable(self.lower)

    def _favour(self, at: int, steps: int, haste: float) -> None:
        """Gives the likeliest sites the rule's stalls, round by round, until few are in doubt."""
        law = self.problem.laws[at]
        for _ in range(int(2 / haste)):
            self._price(steps, laws=at + 1)
            prices = self.relaxation.laws[at]
            shares = prices.shares * (self.lower[law.period, prices.sites] < prices.need)
            if shares.sum() < 3:
                return
            order = np.argsort(-shares * self.random.uniform(0.8, 1, len(shares)), kind="stable")
            for site in prices.sites[order[: int(np.ceil(haste * shares.sum()))]]:
                if law.need[site] <= self.upper[law.period, site]:
                    self._open(law.period, site, law.need[site])

    def _complete(self, law: Law, prices: LawPrices | None) -> None:
        cost_of = self.problem.cost_of
        cost = (cost_of(law.need) - cost_of(self.lower[law.period])).clip(0)
        if prices:
            cost[prices.sites] *= 1 - 0.5 * prices.shares
        cost[law.need > self.upper[law.period]] = 1e3 * cost.max(initial=1)
        least = 1e-3 * np.median(cost) + 1e-9
        search, sites = law.search(cost.clip(least), self.limits.phase(0.2, 0.02 if prices else 0))
        search.run()
        chosen, lower = sites[search.best[search.sites]], self.lower.copy()
        lower[law.period :, chosen] = np.maximum(lower[law.period :, chosen], law.need[chosen])
        self.lower, self.upper = (
            lower,
            np.where(lower > self.upper, self.problem.box.upper, self.upper),
        )


def within_reach(problem: Problem, aim: Aim, upper: Ints, until: int) -> bool:
    """Whether the floors up to that period could be met, if stalls were no limit."""
    return all(
        (problem.groups @ problem.servable(upper[period] > 0) >= aim.floor[period] - 1e-12).all()
        for period in range(until + 1)
        if aim.floor[period].any()
    )
