"""The checks' own copy of the money and the meter. It shares no logic with the rest of this package."""

import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.charging.audit import Lookup
from chargeplan.core.checking import require
from chargeplan.io.store import Tables


def repayment(rate: float, years: Any) -> Any:
    """The yearly payment on a loan of 1."""
    growth = (1 + rate) ** years
    return rate * growth / (growth - 1) if rate else 1 / years


class Invoice:
    """What a check finds that a plan buys and pays, to hold its table `costs` against."""

    def __init__(self, rate: float = 0) -> None:
        self._rate = rate
        self._lines: dict[tuple[str, str, str], Any] = defaultdict(lambda: np.zeros(3))

    def bought(
        self, item: str, site: Any, units: float, price: float, life: Any, year: Any = pd.NA
    ) -> None:
        """`price` is that of all the units."""
        yearly = price * repayment(self._rate, life) if life else math.nan
        if units:
            self._lines[item, str(site), str(year)] += units, price, yearly

    def paid(self, item: str, site: Any, yearly: float, units: float = math.nan) -> None:
        self._lines[item, str(site), str(pd.NA)] += units, 0, yearly

    def yearly(self, *items: str) -> float:
        return float(sum(line[2] for key, line in self._lines.items() if key[0] in items))

    def require(self, plan: Any) -> None:
        table = plan.tables["costs"]
        keys = list(zip(table["item"], table["site"], map(str, table["year"])))
        stated = dict(zip(keys, table[["quantity", "capital", "yearly"]].to_numpy(float)))
        require(len(stated) == len(keys), "its table `costs` has a row twice")
        require(stated.keys() <= self._lines.keys(), "its table `costs` has an unknown row")
        for key, true in self._lines.items():
            absent = np.where(np.isnan(true), true, 0)
            same = np.isclose(stated.get(key, absent), true, rtol=1e-6, atol=1e-3, equal_nan=True)
            require(same.all(), f"its table `costs` misstates {' '.join(key[:2]).strip()}")
        capital = sum(line[1] for line in self._lines.values())
        claimed = plan.measures.get("capital", capital)
        require(math.isclose(claimed, capital, rel_tol=1e-7), f"its capital is {capital}")


class EveryDay:
    """A tariff on a load that repeats each day of a year."""

    def __init__(self, tariff: Tables, step_minutes: int) -> None:
        self._lookup, self._step = Lookup(tariff), step_minutes
        year = (datetime(2025, 1, 1) + timedelta(days=day) for day in range(365))
        self._alike: dict[tuple[int, bool], list[datetime]] = defaultdict(list)
        for day in year:
            self._alike[day.month, day.weekday() > 4].append(day)
        terms = self._lookup.terms
        self.fixed = float(12 * terms["fixed_monthly"] + 365 * terms["fixed_daily"])
        self.prices = self._market_means(tariff) or [
            sum(len(days) * self._lookup.price(days[0] + at) for days in self._alike.values())
            / sum(map(len, self._alike.values()))
            for at in (timedelta(minutes=minute) for minute in range(0, 1440, step_minutes))
        ]

    def _market_means(self, tariff: Tables) -> list[float]:
        seen: dict[int, list[float]] = defaultdict(list)
        for row in tariff["prices"].itertuples():
            moment = row.time.ceil(f"{self._step}min")
            while moment < row.until:
                seen[60 * moment.hour + moment.minute].append(row.price)
                moment += timedelta(minutes=self._step)
        return [sum(prices) / len(prices) for _, prices in sorted(seen.items())]

    def energy_cost(self, start: float, end: float, kw: float) -> float:
        """Of one day's charge between these minutes."""
        cost = 0.0
        for step in range(int(start // self._step), int(end // self._step) + 1):
            minutes = min(end, (step + 1) * self._step) - max(start, step * self._step)
            cost += self.prices[step % len(self.prices)] * kw * minutes / 60
        return cost

    def demand_cost(self, kw: Mapping[int, float]) -> float:
        """A year's, for one meter's kW by each step's first minute."""
        return sum(
            self._lookup.demand_charges(
                (
                    (days[0] + timedelta(minutes=int(minute)), power)
                    for (its_month, _), days in self._alike.items()
                    if its_month == month
                    for minute, power in kw.items()
                ),
                month,
            )
            for month in range(1, 13)
        )
