"""A series as quarters of an hour by the day, and how it is laid over other days."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.equipment.load import Load
from chargeplan.equipment.settings import STEP_MINUTES

QUARTERS = 1440 // STEP_MINUTES
YEAR = 364  # days, in whole weeks
MAX_DAYS = 20 * 366
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


class Days(NamedTuple):
    first: pd.Timestamp
    values: Floats  # [day, quarter], NaN where it is not known

    @classmethod
    def of_spans(cls, start: Any, end: Any, values: Any, source: str) -> "Days":
        """The mean of the values that hold in each quarter."""
        first, last = start.min().normalize(), end.max().ceil("D")
        if (last - first).days > MAX_DAYS:
            raise InputError(
                f"{source} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Correct the stray dates."
            )
        hours, count = np.asarray((end - start) / HOUR), (last - first).days
        known = _summed(start, end, hours, first, count)
        total = _summed(start, end, hours * np.asarray(values), first, count)
        return cls(first, np.where(known > 1e-6, total / known.clip(1e-6), np.nan).round(6) + 0.0)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first, periods=len(self.values))

    def whole_week(self) -> "Days":
        """Five or six days are a week with a gap, so that weekdays stay weekdays."""
        lacking = 7 - len(self.values) if len(self.values) in (5, 6) else 0
        return Days(self.first, np.pad(self.values, ((0, lacking), (0, 0)), constant_values=np.nan))

    def filled(self) -> "Days":
        """A gap gets the same time of the nearest week that has it, or else of the nearest day.
        What is left, such as the night of a series that has only days, gets the value before it."""
        values = self.values.copy()
        for stride in (7, 1):
            for weekday in range(stride):
                values[weekday::stride] = _nearest(values[weekday::stride])
        flat = pd.Series(np.tile(values.ravel(), 2)).ffill().to_numpy()[values.size :]
        return Days(self.first, flat.reshape(values.shape))

    def on(self, dates: pd.DatetimeIndex, year: float = YEAR) -> Floats:
        """Other dates get its last year, or its whole weeks, or its days, over and over."""
        count, at = len(self.values), np.asarray((dates - self.first).days)
        period = min(year, count) if count >= YEAR else count // 7 * 7 or count
        start = count - np.ceil(period) if count >= YEAR else 0
        repeated = (start + (at - start) % period).astype(int).clip(0, count - 1)
        return self.values[np.where((at >= 0) & (at < count), at, repeated)].ravel()


def _nearest(values: Floats) -> Floats:
    rows = pd.DataFrame(np.where(np.isnan(values), np.nan, np.arange(len(values))[:, None]))
    before, after, row = (
        rows.ffill().to_numpy(),
        rows.bfill().to_numpy(),
        np.arange(len(values))[:, None],
    )
    chosen = np.where(np.isnan(before) | (after - row < row - before), after, before)
    return np.take_along_axis(values, np.nan_to_num(chosen).astype(int), axis=0)


def _summed(start: Any, end: Any, amounts: Floats, first: pd.Timestamp, days: int) -> Floats:
    """[day, quarter]: amounts that accrue evenly from their starts to their ends."""
    since, until = (np.asarray((each - first) / HOUR * 60 / STEP_MINUTES) for each in (start, end))
    until = np.maximum(until, since + 1e-6)
    reach = np.ceil(until).astype(int) - since.astype(int)
    span = np.repeat(np.arange(len(since)), reach)
    quarter = (
        since.astype(int)[span] + np.arange(len(span)) - np.repeat(reach.cumsum() - reach, reach)
    )
    overlap = np.minimum(until[span], quarter + 1) - np.maximum(since[span], quarter)
    parts = overlap * (amounts / (until - since))[span]
    return (
        np.bincount(quarter % (days * QUARTERS), parts, days * QUARTERS)
        .astype(float)
        .reshape(days, -1)
    )


def of_load(load: Load) -> dict[str, Days]:
    """Each site's kW."""
    first, count = load.days.min(), (load.days.max() - load.days.min()).days + 1
    known, found = pd.date_range(first, periods=count).isin(load.days), {}
    origin = first - count * DAY  # a day's first charge may begin before its midnight
    for site, spans in load.spans.groupby("site", sort=False):
        kwh = _summed(spans["start"], spans["end"], spans["kwh"].to_numpy(), origin, count)
        kw = np.where(known[:, None], kwh * 60 / STEP_MINUTES, np.nan)
        found[str(site)] = Days(first, kw.round(6) + 0.0)
    return found
