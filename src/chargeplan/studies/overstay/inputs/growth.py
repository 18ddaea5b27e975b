"""Next year's traffic from this year's records."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.io.account import notice
from chargeplan.io.store import Tables
from chargeplan.network.limits import at_most

NEAR_DAYS = 14


def grow_traffic(records: Tables, settings: Any) -> Tables:
    """Each day keeps its share of the cars, so a holiday stays quiet. An added car is a record of a
    nearby weekday or weekend day, since copies of the day's own would arrive in step."""
    sessions, random = records["sessions"], np.random.default_rng(settings.seed)
    count = max(round(settings.growth * len(sessions)), 1)
    at_most(5_000_000, count, "cars", "Lower `growth`, or shorten the `period`.")
    order = np.argsort(sessions["arrival"].to_numpy(), kind="stable")
    change = abs(count - len(sessions))
    hosts = order[_spread(len(order), change, random)]
    if count <= len(sessions):
        grown = sessions.drop(sessions.index[hosts])
    else:
        grown = pd.concat([sessions, _added(sessions, hosts, random)], ignore_index=True)
    said = f"With `growth`, the plan is for {len(grown):,} cars, drawn from the {len(sessions):,} recorded."
    return {"sessions": grown, "account": notice(said)}


def _spread(total: int, count: int, random: np.random.Generator) -> np.ndarray:
    """Numbers below `total`, at even spaces."""
    return ((np.arange(count) + random.random()) * total / (count or 1)).astype(int)


def _added(sessions: pd.DataFrame, hosts: np.ndarray, random: np.random.Generator) -> pd.DataFrame:
    """A car for the day of each host."""
    days = sessions["arrival"].dt.normalize()
    drawn, wanted = np.empty(len(hosts), np.int64), days.iloc[hosts].to_numpy()
    number, weekend = (days - days.min()).dt.days.to_numpy(), days.dt.day_of_week.to_numpy() > 4
    for day in np.unique(number[hosts]):
        of_day = np.flatnonzero(number[hosts] == day)
        alike = (abs(number - day) <= NEAR_DAYS) & (weekend == weekend[hosts[of_day[0]]])
        others = np.flatnonzero(alike & (number != day))
        pool = others if len(others) else np.flatnonzero(alike)
        drawn[of_day] = random.choice(pool, len(of_day), replace=len(of_day) > len(pool))
    added = sessions.iloc[drawn].copy()
    for column in added.select_dtypes("datetime"):
        added[column] += wanted - days.iloc[drawn].to_numpy()
    return added.assign(session=sessions["session"].max() + 1 + np.arange(len(added)))
