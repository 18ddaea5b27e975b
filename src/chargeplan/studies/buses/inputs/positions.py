"""Stops and shape points whose positions cannot be right."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.network.coordinates import in_space

TOP_KMH = 120
SPARE_MINUTES = 5  # a timetable may give both ends of a short trip the same minute


def reach(minutes: pd.Series) -> Floats:
    """The most km that a bus can drive in so long."""
    return TOP_KMH * (minutes.to_numpy() + SPARE_MINUTES) / 60


def unplaced(points: pd.DataFrame, stops: pd.DataFrame) -> pd.Series:
    """Programs write 0,0 for no position. Only in a feed that lies around there is it a place."""
    is_far = stops[["stop_lat", "stop_lon"]].abs().max(axis=None) > 2
    position = points[["lat", "lon"]]
    return position.isna().any(axis=1) | (position.eq(0).all(axis=1) & is_far)


def out_of_reach(calls: pd.DataFrame, apart: int) -> pd.Series:
    """Whether there is too little time for the way to each call from the one so many before."""
    times = calls["departure_time"].fillna(calls["arrival_time"]).groupby(calls["trip_id"])
    minutes = (times.bfill() - times.ffill().shift(apart)) % 1440
    return calls["along"] - calls.groupby("trip_id")["along"].shift(apart) > reach(minutes)


def strays(calls: pd.DataFrame) -> pd.Series:
    """The calls that lie far off the way between their neighbours, with no time for the detour."""
    points, legs = in_space(calls), calls["along"].diff()
    direct = np.linalg.norm(np.roll(points, 1, axis=0) - np.roll(points, -1, axis=0), axis=1)
    is_off = np.minimum(legs, legs.shift(-1)) > 2 * direct
    return is_off & out_of_reach(calls, 2).shift(-1, fill_value=False)
