"""The other load on the site's meter."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, read_table
from chargeplan.studies.overstay.settings import Settings

COLUMNS = [
    Column(
        "power_kw",
        "number",
        aliases=("kw", "load", "load_kw", "power"),
        minimum=0,
        unit="kW",
        usual=(0, 200_000),
    ),
    Column("hour", "number", required=False, minimum=0),
    Column("time", "time", required=False, aliases=("timestamp", "datetime")),
]


def base_load(settings: Settings, times: pd.DatetimeIndex) -> Floats:
    """The kW in each step."""
    if not isinstance(settings.base_load, TableSource):
        return np.full(len(times), float(settings.base_load or 0))
    table = read_table(settings.base_load, COLUMNS, settings.timezone)
    rows = table.frame
    key = "time" if "time" in rows else "hour"
    if key not in rows or rows.empty:
        raise InputError(f"{table.name} needs rows with a `time` or an `hour`. Add one of them.")
    table.refuse(rows[key].isna(), key, "gives no value. Fill it in, or remove the row.")
    if key == "time":
        return _metered(
            rows["power_kw"].set_axis(rows["time"].dt.tz_localize(None)), times, settings
        )
    table.refuse(rows["hour"] > 24, "hour", "is no hour of a day. Give one from 0 to 24.")
    return _held(rows["power_kw"].groupby(rows["hour"] % 24).mean(), _hour(times))


def _hour(times: pd.DatetimeIndex) -> Floats:
    return np.asarray(times.hour + times.minute / 60)


def _held(profile: pd.Series, hours: Floats) -> Floats:
    """Each value holds until the next, round midnight."""
    return profile.to_numpy(float)[profile.index.searchsorted(hours + 1e-9) - 1]


def _metered(readings: pd.Series, times: pd.DatetimeIndex, settings: Settings) -> Floats:
    """A day with no readings gets the mean day of its kind, weekday or weekend."""
    readings = readings.groupby(readings.index.floor(f"{settings.step_minutes}min")).mean()
    load = np.empty(len(times))
    for weekend in (False, True):
        alike = readings[(readings.index.day_of_week >= 5) == weekend]
        alike = alike if len(alike) else readings
        wanted = (times.day_of_week >= 5) == weekend
        load[wanted] = _held(alike.groupby(_hour(alike.index)).mean(), _hour(times[wanted]))
    kw = readings.reindex(times, method="ffill", tolerance=pd.Timedelta(days=1)).to_numpy()
    return np.where(times.normalize().isin(readings.index.normalize()) & ~np.isnan(kw), kw, load)
