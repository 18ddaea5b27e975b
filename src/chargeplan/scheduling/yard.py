"""What a depot pays for its power, and how much it can get."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.equipment.connection import Level, cheapest
from chargeplan.equipment.meter import Meter
from chargeplan.scheduling.stays import Charging

SLACK = 1e-5  # the kW above a limit that are rounding


@dataclass(frozen=True)
class Yard:
    """Its steps repeat. Every cost is a year's."""

    step: int  # minutes
    meter: Meter
    repeats: float  # how often the charging's energy is paid for in a year
    efficiency: float
    base_kw: Floats  # [step]: the site's other load
    levels: list[Level]  # of which its connection is one

    @property
    def steps(self) -> int:
        return len(self.base_kw)

    @property
    def minutes(self) -> int:
        return self.steps * self.step

    @property
    def kw_per_kwh(self) -> float:
        """At the meter, for a kWh that a battery gains in one step."""
        return 60 / self.step / self.efficiency

    @cached_property
    def kwh_costs(self) -> Floats:
        """[step]: of a kWh that a battery gains."""
        return self.meter.price * self.repeats / self.efficiency

    @property
    def max_kw(self) -> float:
        return max(level.max_kw for level in self.levels)

    def load(self, charging: Charging) -> Floats:
        """[step]: the chargers' kW."""
        first = (charging.stays.start // self.step).astype(np.int64)
        gained = _by_step(first, charging.stays.offsets(self.step), charging.kwh, self.steps)
        return gained * self.kw_per_kwh

    def connection(self, kw: Floats) -> tuple[Level, float] | None:
        """The cheapest level for the chargers' load, and its kW."""
        return cheapest(self.levels, float((kw + self.base_kw).max()), SLACK)

    def cost(self, kw: Floats) -> float:
        """Of the chargers' energy, the site's peaks and its connection. Infinite if none will do."""
        if not (found := self.connection(kw)):
            return inf
        demand = self.meter.demand_cost((kw + self.base_kw)[None])
        return float(kw @ self.kwh_costs) / self.kw_per_kwh + demand + found[0].yearly(found[1])


@jit
def _by_step(first: Ints, offsets: Ints, kwh: Floats, steps: int) -> Floats:
    summed = np.zeros(steps)
    for stay in range(len(first)):
        for entry in range(offsets[stay], offsets[stay + 1]):
            summed[(first[stay] + entry - offsets[stay]) % steps] += kwh[entry]
    return summed
