"""The periods of a roll-out. A plan gives each site the period in which it opens."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import Goal, affordable


class Periods(NamedTuple):
    scale: Floats  # of the flows
    stations: Floats  # the most new ones up to each period
    budget: Floats  # likewise

    @classmethod
    def single(cls, goal: Goal) -> "Periods":
        return cls(np.ones(1), np.array([goal.stations]), np.array([goal.budget]))

    @property
    def never(self) -> int:
        return len(self.scale)

    def only(self, kept: Ints) -> "Periods":
        return Periods(self.scale[kept], self.stations[kept], self.budget[kept])

    def limited(self, goal: Goal, period: int) -> Goal:
        return goal._replace(
            stations=float(self.stations[period]), budget=float(self.budget[period])
        )

    def open_by(self, opened: Ints) -> Flags:
        """[period, site]"""
        return opened <= np.arange(self.never)[:, None]


def within_limits(goal: Goal, periods: Periods, opened: Ints) -> bool:
    stages = enumerate(periods.open_by(opened))
    return all(
        affordable(periods.limited(goal, period), open_sites) for period, open_sites in stages
    )


def value(fleet: Fleet, goal: Goal, periods: Periods, opened: Ints) -> float:
    """The flow that is served, negated; infinite if a limit is passed."""
    if not within_limits(goal, periods, opened):
        return np.inf
    served = [
        goal.missed @ np.isfinite(fleet.lengths(open_sites))
        for open_sites in periods.open_by(opened)
    ]
    return float(-periods.scale @ served)
