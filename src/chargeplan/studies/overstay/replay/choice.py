"""The number of chargers that the replays recommend."""

from bisect import bisect_left

import numpy as np

from chargeplan.core.arrays import Flags
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.replay import Replay
from chargeplan.studies.overstay.replay.car_park import Park
from chargeplan.studies.overstay.replay.costs import Accountant, Ledger

SPREAD = 6  # numbers of chargers that are tried first
ALL_BELOW = 60_000  # cars times numbers of chargers, up to which every number is tried
AROUND = 2  # otherwise, so many on each side of a dip in the cost
RIVAL = 0.05  # a dip counts if it is within this share of the cheapest
Months = Flags | slice


class Trials:
    """Each number of chargers is replayed once, over all the records."""

    def __init__(self, replay: Replay, accountant: Accountant, most: int, limits: Limits) -> None:
        self.replay, self.accountant, self.most, self.limits = replay, accountant, most, limits
        self.parks: dict[int, Park] = {}
        self.ledgers: dict[int, Ledger] = {}

    def ledger(self, chargers: int) -> Ledger:
        if chargers not in self.ledgers:
            park = self.parks[chargers] = self.replay.run(chargers, self.limits)
            self.ledgers[chargers] = self.accountant.ledger(chargers, self.replay.tables(park))
        return self.ledgers[chargers]

    def enough(self, chargers: int, among: Months = slice(None)) -> bool:
        return self.ledger(chargers).success_rate(among) >= 1 - self.replay.settings.risk - 1e-12

    def cheapest(self, among: Months = slice(None)) -> int | None:
        """Of those tried so far that meet the service level."""
        fit = [chargers for chargers in sorted(self.ledgers) if self.enough(chargers, among)]
        return min(
            fit, key=lambda chargers: round(self.ledger(chargers).cost(among), 6), default=None
        )

    def survey(self) -> None:
        """A spread of numbers, and by bisection the fewest that meet the service level."""
        few = len(self.replay.cars) * self.most <= ALL_BELOW
        spread = (
            np.linspace(0, self.most, (self.most if few else SPREAD) + 1)[1:].round().astype(int)
        )
        if reached := [n for n in sorted({*spread.tolist(), *self.ledgers}) if self.enough(n)]:
            below = max((n for n in self.ledgers if n < reached[0]), default=0)
            bisect_left(range(below + 1, reached[0]), True, key=self.enough)

    def close_in(self, among: Months = slice(None)) -> None:
        """Halves the gaps beside each dip in the cost, until its neighbours have been tried."""
        while wanted := {n for dip in self._dips(among) for n in self._untried_beside(dip)}:
            for chargers in sorted(wanted):
                self.ledger(chargers)

    def _dips(self, among: Months) -> list[int]:
        """There can be several, since few chargers also cap the peak."""
        fit = [n for n in sorted(self.ledgers) if self.enough(n, among)]
        costs = np.r_[np.inf, [round(self.ledger(n).cost(among), 6) for n in fit], np.inf]
        return [
            chargers
            for chargers, before, cost, after in zip(fit, costs, costs[1:], costs[2:])
            if before > cost <= min(after, costs.min() + RIVAL * abs(costs.min()))
        ]

    def _untried_beside(self, dip: int) -> list[int]:
        tried = sorted(self.ledgers)
        beside = [n for n in tried if n < dip][-1:] + [n for n in tried if n > dip][:1]
        near = range(max(dip - AROUND, 1), min(dip + AROUND, self.most) + 1)
        halves = [(dip + n) // 2 for n in beside if abs(n - dip) > AROUND + 1]
        return halves or [n for n in near if n not in self.ledgers]
