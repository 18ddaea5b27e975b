"""A tariff's rates at local times, as a plan sees them.

A step pays the price of its start. A plan's costs are linear, so it pays each period's first tier.
`bill` has the whole tariff.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.io.store import Tables

CHARGES = ("energy", "flat", "timed")
_MONTH_DAYS = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Rates:
    def __init__(self, tables: Tables) -> None:
        self.tables, self.terms = tables, tables["terms"].iloc[0]
        self._periods = {charge: np.full((13, 2, 1440), -1, np.int16) for charge in CHARGES}
        for charge, period, month, weekend, start, end in tables["windows"].to_numpy():
            day = self._periods[charge][month, int(weekend)]
            for part in [slice(start, end)] if start < end else [slice(start, None), slice(end)]:
                day[part] = period
        first = tables["tiers"].drop_duplicates(["charge", "period"])
        # The last entry is for the times at which no period is in force.
        self._rates = {c: np.r_[first["rate"][first["charge"] == c], 0.0] for c in CHARGES}
        self._daily = {
            c: np.r_[first["unit"][first["charge"] == c] == "kw daily", False] for c in CHARGES
        }
        self._market = {name: column.to_numpy() for name, column in tables["prices"].items()}

    @property
    def by_market(self) -> bool:
        return bool(len(self._market["price"]))

    @property
    def yearly_fixed_cost(self) -> float:
        return float(12 * self.terms["fixed_monthly"] + 365 * self.terms["fixed_daily"])

    def periods(self, charge: str, times: pd.DatetimeIndex, month: int | None = None) -> Ints:
        """The period in force at each time, or -1."""
        minutes = times.to_numpy().astype("datetime64[m]")
        days, minute = np.divmod(minutes.astype(np.int64), 1440)
        months = month or minutes.astype("datetime64[M]").astype(np.int64) % 12 + 1
        weekend = (days + 3) % 7 // 5  # 1970 began on a Thursday
        return self._periods[charge][months, weekend, minute].astype(np.int64)

    def energy_prices(self, times: pd.DatetimeIndex) -> Floats:
        """For a kWh. A time after a table's last price has that of the last day at the same hour."""
        if not self.by_market:
            return self._rates["energy"][self.periods("energy", times)]
        moments, day = times.to_numpy(), np.timedelta64(1, "D")
        row = (self._market["time"].searchsorted(moments, "right") - 1).clip(0)
        days_late = ((moments - self._market["until"][row]) // day + 1).clip(0)
        row = self._market["time"].searchsorted(moments - days_late * day, "right") - 1
        return self._market["price"][row.clip(0)]

    def has_price(self, times: pd.DatetimeIndex) -> Flags:
        if not self.by_market:
            return np.ones(len(times), bool)
        row = self._market["time"].searchsorted(times.to_numpy(), "right") - 1
        return (row >= 0) & (times.to_numpy() < self._market["until"][row])

    def require_prices(self, times: pd.DatetimeIndex, remedy: str) -> None:
        starts, ends = self._market["time"], self._market["until"]
        if (lacking := ~self.has_price(times)).any():
            raise InputError(
                f"{self.terms['source']} has no price for {times[lacking].min():%Y-%m-%d %H:%M}. Its"
                f" prices run from {pd.Timestamp(starts[0]):%Y-%m-%d %H:%M} to"
                f" {pd.Timestamp(ends[-1]):%Y-%m-%d %H:%M}. Add the missing ones{remedy}."
            )

    def demand_rates(self, times: pd.DatetimeIndex) -> Floats:
        """For a kW of the month's peak."""
        return self._monthly("flat", self.periods("flat", times), times.month)

    def timed_rates(self, times: pd.DatetimeIndex, month: int | None = None) -> Floats:
        """A row for each time-of-use demand charge: its rate while it is in force, and else 0. The
        charge on a load is thus the highest product of its row and the kW."""
        charged = np.flatnonzero(self._rates["timed"])
        in_force = self.periods("timed", times, month) == charged[:, None]
        return in_force * self._monthly("timed", charged[:, None], month or times.month)

    def _monthly(self, charge: str, periods: Ints, months: Any) -> Floats:
        days = np.where(self._daily[charge][periods], _MONTH_DAYS[months], 1)
        return self._rates[charge][periods] * days

    @cached_property
    def caveat(self) -> str:
        """What of the tariff a plan's own costs leave out."""
        tiered = self.tables["tiers"].duplicated(["charge", "period"]).any()
        minimum = self.terms["minimum_monthly"] or self.terms["minimum_daily"]
        parts = ["tiers beyond the first"] * bool(tiered) + ["minimum charge"] * bool(minimum)
        return f"The objective leaves out the tariff's {' and its '.join(parts)}." if parts else ""
