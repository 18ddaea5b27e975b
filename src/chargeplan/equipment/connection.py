"""The choice among the voltage levels of a `connection`."""

from math import inf
from typing import NamedTuple

from chargeplan.equipment.assets import Connection
from chargeplan.equipment.settings import GridConnection


class Level(NamedTuple):
    name: str
    max_kw: float
    once: Connection  # what is paid if anything is added
    per_kw: Connection

    def yearly(self, kw: float) -> float:
        added = self.per_kw.added_kw(kw)
        return float(self.once.yearly * (added > 0) + added * self.per_kw.yearly)

    def asset(self, kw: float) -> Connection:
        """An added kW, with its share of what is paid once."""
        cost = self.per_kw.cost + self.once.cost / (self.per_kw.added_kw(kw) or 1)
        return Connection(
            cost, self.once.life_years, self.once.discount_rate, self.per_kw.existing_kw
        )


def options(given: tuple[GridConnection, ...], rate: float) -> list[Level]:
    """The first is to keep what exists."""
    there = max(given, key=lambda level: level.existing_kw)
    kept = Connection(0, 1, rate, there.existing_kw)
    return [Level(there.name, there.existing_kw, kept, kept)] + [
        Level(
            level.name,
            inf if level.max_kw is None else level.max_kw,
            Connection(level.cost + level.cost_per_km * level.distance_km, level.life_years, rate),
            Connection(level.cost_per_kw, level.life_years, rate, level.existing_kw),
        )
        for level in given
    ]


def cheapest(levels: list[Level], kw: float, slack: float) -> tuple[Level, float] | None:
    """The level that gives so many kW, and its whole size. It may fall short by the `slack`."""
    sizes = (
        (level, min(max(kw, level.per_kw.existing_kw), level.max_kw))
        for level in levels
        if kw <= level.max_kw + slack
    )
    return min(sizes, key=lambda option: option[0].yearly(option[1]), default=None)
