"""A tariff's tables while they are being filled."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from math import inf
from typing import NamedTuple

import pandas as pd

from chargeplan.io.account import book, notice
from chargeplan.io.store import Tables

MONTHS = tuple(range(1, 13))
TERMS = ("fixed_monthly", "fixed_daily", "minimum_monthly", "minimum_daily")


class Tier(NamedTuple):
    charge: str
    period: int
    limit: float
    unit: str
    rate: float
    block: float = inf  # the limit of the block that it is nested in
    block_unit: str = ""


@dataclass
class Draft:
    source: str
    windows: list[tuple[str, int, int, bool, int, int]] = field(default_factory=list)
    tiers: list[Tier] = field(default_factory=list)
    ratchets: list[tuple[int, int, float]] = field(default_factory=list)
    prices: pd.DataFrame | None = None
    terms: dict[str, float] = field(default_factory=lambda: dict.fromkeys(TERMS, 0.0))
    account: list[pd.DataFrame] = field(default_factory=list)

    def add_period(
        self,
        charge: str,
        months: Iterable[int],
        rate: float,
        weekends: Iterable[bool] = (False, True),
        minutes: tuple[int, int] = (0, 1440),
    ) -> None:
        period = sum(tier.charge == charge for tier in self.tiers)
        self.tiers.append(Tier(charge, period, inf, "", float(rate)))
        self.windows += [(charge, period, *day, *minutes) for day in product(months, weekends)]

    def say(self, text: str, loss: bool = False) -> None:
        self.account.append(notice(f"{self.source}: {text}", loss))

    def tables(self) -> Tables:
        no_times = pd.DatetimeIndex([], dtype="datetime64[us]")
        no_prices = pd.DataFrame({"time": no_times, "until": no_times, "price": 0.0})
        return {
            "windows": pd.DataFrame(
                self.windows, columns=["charge", "period", "month", "weekend", "start", "end"]
            ),
            "tiers": pd.DataFrame(self.tiers, columns=list(Tier._fields)),
            "ratchets": pd.DataFrame(self.ratchets, columns=["month", "earlier", "share"]),
            "prices": no_prices if self.prices is None else self.prices,
            "terms": pd.DataFrame([{"source": str(self.source), **self.terms}]),
            "account": book(self.account),
        }
