"""A tariff looked up moment by moment, for the checks. It shares no logic with `tariff` or `bill`."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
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
        self._tiers: dict[Any, list[Any]] = defaultdict(list)
        for row in tariff["tiers"].itertuples():
            self._tiers[row.charge, row.period].append(row)

    def _period(self, charge: str, moment: datetime, month: int) -> int | None:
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
            return float(
                self._tiers["energy", self._period("energy", moment, moment.month)][0].rate
            )
        while (at := bisect_right(self._starts, moment)) and moment >= self._market[at - 1].until:
            moment -= timedelta(days=1)
        return float(self._market[max(at - 1, 0)].price)

    def demand_charges(self, load: Iterable[tuple[datetime, float]], month: int) -> float:
        """What the peaks of these kW cost in that month, at each period's first tier."""
        return sum(self._tiers[key][0].rate * kw for key, kw in self._peaks(load, month).items())

    def _peaks(self, load: Iterable[tuple[datetime, float]], month: int) -> dict[Any, float]:
        peaks: dict[Any, float] = defaultdict(float)
        for moment, kw in load:
            for charge in ("flat", "timed"):
                if (period := self._period(charge, moment, month)) is not None:
                    peaks[charge, period] = max(peaks[charge, period], kw)
        return peaks
