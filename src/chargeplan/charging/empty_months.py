"""Stretches with no record, which more often mean a missing export than an empty car park."""

import numpy as np
import pandas as pd

from chargeplan.io.account import book, notice

MONTH_DAYS = 28


def calendar(
    sessions: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp, file: str, keep_empty: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each `day` with whether it is `counted`, and the entry in the account."""
    days = pd.date_range(first, last)
    came = np.sort(sessions["arrival"].dt.normalize()).searchsorted(days, "right")
    went = np.sort(sessions["departure"].dt.normalize()).searchsorted(days, "left")
    empty = pd.Series(came <= went)
    stretch = (empty != empty.shift()).cumsum()
    gap = (empty & (stretch.map(stretch.value_counts()) >= MONTH_DAYS)).to_numpy()
    table = pd.DataFrame({"day": days, "counted": ~gap | keep_empty})
    if keep_empty or not gap.any():
        return table, book()
    longest = days[stretch == stretch[gap].value_counts().idxmax()]
    span = f"from {longest[0]:%Y-%m-%d} to {longest[-1]:%Y-%m-%d}"
    more = f", nor on {gap.sum() - len(longest):,} days of other empty months"
    arrivals = sessions["arrival"].dt
    swapped = arrivals.day.max() <= 12 and arrivals.day.nunique() < arrivals.month.nunique()
    return table, notice(
        f"{file} has no record {span}{more * bool(gap.sum() > len(longest))}. Those days are left out,"
        " and the year is costed as if they were like the others. Set `keep_empty_months: true` if no"
        f" car came.{' Check too whether day and month are swapped.' * bool(swapped)}",
        loss=True,
    )
