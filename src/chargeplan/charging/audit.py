"""A tariff looked up moment by moment, for the checks. It shares no logic with `tariff` or `bill`."""

import math
from bisect import bisect_right
from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any

from chargeplan.io.store import Tables


class Lookup:
    def __init__(self, tariff: Tables) -> None:
        self.terms = tariff["terms"].iloc[0]
        self._market = list(tariff["prices"].itertuples())
        self._starts = [row.time for row in self._market]
        self._windows: dict[Any, list[Any]] = defaultdict(list)
        for row in tariff["windows"].itertuples():
            self._windows[row.charge, row.month, row.weekend].insert(0, row)
        self.tiers: dict[Any, list[Any]] = defaultdict(list)
        for row in tariff["tiers"].itertuples():
            self.tiers[row.charge, row.period].append(row)

    def period(self, charge: str, moment: datetime, month: int) -> int | None:
        minute = 60 * moment.hour + moment.minute
        for row in self._windows[charge, month, moment.weekday() > 4]:
            if (
                row.start <= minute < row.end
                if row.start < row.end
                else not row.end <= minute < row.start
            ):
                return int(row.period)
        return None

    def price(self, moment: datetime) -> float:
        if not self._market:
            return float(self.tiers["energy", self.period("energy", moment, moment.month)][0].rate)
        while (at := bisect_right(self._starts, moment)) and moment >= self._market[at - 1].until:
            moment -= timedelta(days=1)
        return float(self._market[max(at - 1, 0)].price)

    def demand_charges(self, load: Iterable[tuple[datetime, float]], month: int) -> float:
        """What the peaks of these kW cost in that month, at each period's first tier."""
        days = monthrange(2025, month)[1]
        firsts = ((self.tiers[key][0], kw) for key, kw in self._peaks(load, month).items())
        return sum(tier.rate * kw * (days if tier.unit == "kw daily" else 1) for tier, kw in firsts)

    def month_bill(
        self, load: Mapping[datetime, float], minutes: int, days: int
    ) -> tuple[float, float]:
        """For the steps of some whole days of a month of `days`: their energy, and the month's other
        charges if all its days were like them."""
        month, scale = next(iter(load)).month, days * 1440 / minutes / len(load)
        edges = [
            edge for rows in self._windows.values() for row in rows for edge in (row.start, row.end)
        ]
        grain = math.gcd(minutes, 15, *edges, *{start.minute for start in self._starts})
        kwh: dict[Any, float] = defaultdict(float)
        quarters: dict[datetime, float] = defaultdict(float)
        energy = 0.0
        for start, kw in load.items():
            for moment in (
                start + timedelta(minutes=at) for at in range(0, minutes * (kw > 0), grain)
            ):
                kwh[self.period("energy", moment, month)] += scale * kw * grain / 60
                energy += scale * kw * grain / 60 * self.price(moment) if self._market else 0
                quarters[moment.replace(minute=moment.minute // 15 * 15)] += kw * grain / 15
        peak, total = max(quarters.values(), default=0), sum(kwh.values())
        units = {"kwh daily": days, "kwh/kw": peak, "kwh/kw daily": peak * days}
        energy += sum(
            in_period / total * self.by_tiers(("energy", at), total, units)
            for at, in_period in kwh.items()
        )
        parts = (
            (q + timedelta(minutes=at), kw)
            for q, kw in quarters.items()
            for at in range(0, 15, grain)
        )
        demand = sum(
            self.by_tiers(key, kw, {}) * (days if self.tiers[key][0].unit == "kw daily" else 1)
            for key, kw in self._peaks(parts, month).items()
        )
        rest = demand + self.terms["fixed_monthly"] + days * self.terms["fixed_daily"]
        minimum = self.terms["minimum_monthly"] + days * self.terms["minimum_daily"]
        return energy / scale, max(rest, minimum - energy) if minimum else rest

    def by_tiers(self, key: Any, amount: float, units: Mapping[str, float]) -> float:
        cost, floor = 0.0, 0.0
        for tier in self.tiers.get(key, ()):
            top = tier.limit if math.isinf(tier.limit) else tier.limit * units.get(tier.unit, 1)
            if math.isfinite(tier.block):
                top = min(top, tier.block * units[tier.block_unit])
            cost, floor = cost + tier.rate * max(min(amount, top) - floor, 0), max(floor, top)
        return cost

    def _peaks(self, load: Iterable[tuple[datetime, float]], month: int) -> dict[Any, float]:
        peaks: dict[Any, float] = defaultdict(float)
        for moment, kw in load:
            for charge in ("flat", "timed"):
                if (period := self.period(charge, moment, month)) is not None:
                    peaks[charge, period] = max(peaks[charge, period], kw)
        return peaks
