"""A site's charging records, cleaned."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from chargeplan.charging.exports import read_export
from chargeplan.charging.settings import (
    DATASETS,
    Period,
    RecordSettings,
    SessionsDataset,
    SessionsFile,
    SyntheticSessions,
)
from chargeplan.charging.sources import cal_poly_day, workplace_year
from chargeplan.core.errors import InputError
from chargeplan.io.fetch import fetched
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.store import Tables
from chargeplan.io.table import Table

MAX_STAY_DAYS = 31
MAX_KWH = 2000
YEARS = (2000, 2099)
_ZONES = {"jpl": "America/Los_Angeles", "norway": "Europe/Oslo"}


def read_sessions(settings: RecordSettings, data: Path | None = None) -> Tables:
    """`sessions` in order of arrival, each named by its row in the file; `about`; `set_aside`.

    `arrival` and `departure` are local clock times. `stay_hours` is the time that really passed,
    which differs from theirs when the clocks change.
    """
    table = _export(settings, data)
    rows = table.frame.assign(
        stay_hours=(table.frame["departure"] - table.frame["arrival"]) / pd.Timedelta(hours=1),
        arrival=table.frame["arrival"].dt.tz_localize(None),
        departure=table.frame["departure"].dt.tz_localize(None),
    )
    day = rows["arrival"].dt.normalize()
    first, last = _span(day, settings.period, table.name)
    rows = rows[day.between(first, last) | day.isna()]
    _refuse_wrong_years(replace(table, frame=rows))
    rows, aside = _usable(rows, table.name)
    source = settings.sessions
    about = {
        "source": table.name,
        "dated": source != SessionsDataset(dataset="calpoly"),
        "synthetic": isinstance(source, SyntheticSessions),
        "first_day": first,
        "last_day": last,
    }
    return {"sessions": _sessions(rows), "about": pd.DataFrame([about]), "set_aside": aside}


def _export(settings: RecordSettings, data: Path | None) -> Table:
    source = settings.sessions
    assert source is not None
    if isinstance(source, SessionsFile):
        return read_export(source, settings)
    if isinstance(source, SyntheticSessions):
        table = read_export(
            workplace_year(source.synthetic, getattr(settings, "seed", 0)), settings
        )
        return replace(table, name="the synthetic sessions")
    path = str(fetched(DATASETS[source.dataset], data))
    given = cal_poly_day(path) if source.dataset == "calpoly" else SessionsFile(path=path)
    table = read_export(given, settings, _ZONES.get(source.dataset))
    return replace(table, name=DATASETS[source.dataset])


def _span(day: pd.Series, period: Period | None, file: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The days of the period that the records cover."""
    if day.isna().all():
        raise InputError(f"{file} has no record with an arrival. Add some.")
    first, last = day.min(), day.max()
    if period is None:
        return first, last
    start, end = pd.Timestamp(period.start), pd.Timestamp(period.end)
    if not day.between(start, end).any():
        raise InputError(
            f"{file} has no arrival from {period.start} to {period.end}. Its records run from"
            f" {first.date()} to {last.date()}. Change `period`."
        )
    return max(first, start), min(last, end)


def _refuse_wrong_years(table: Table) -> None:
    """A stray year would add years of empty days, which make every plan look safe."""
    arrival = table.frame["arrival"]
    remedy = "Correct the year, or leave it out with `period`."
    impossible = arrival.notna() & ~arrival.dt.year.between(*YEARS)
    table.refuse(impossible, "arrival", f"is in a year that cannot be right. {remedy}")
    stretch = (arrival.dropna().sort_values().diff() > pd.Timedelta(days=366)).cumsum()
    share = stretch.map(stretch.value_counts(normalize=True)).reindex(arrival.index)
    stray = (share < 0.1) & (share < share.max())
    table.refuse(stray, "arrival", f"is more than a year from the other records. {remedy}")


def _usable(rows: pd.DataFrame, file: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    faults = {
        "no arrival": rows["arrival"].isna(),
        "no departure": rows["departure"].isna(),
        "a negative stay": rows["stay_hours"] < 0,
        "a stay of no length": rows["stay_hours"] == 0,
        f"a stay of more than {MAX_STAY_DAYS} days": rows["stay_hours"] > 24 * MAX_STAY_DAYS,
        "no energy": ~(rows["energy_kwh"] > 0),
        f"more than {MAX_KWH:,} kWh": rows["energy_kwh"] > MAX_KWH,
    }
    kept, parts = pd.Series(True, rows.index), []
    for reason, fault in faults.items():
        items = rows["arrival"][kept & fault].dt.strftime("arrival at %Y-%m-%d %H:%M").fillna("")
        parts.append(set_aside(file, items, reason))
        kept &= ~fault
    aside = gather(parts)
    if not kept.any():
        raise InputError(
            f"{file} has no usable record; most have {aside['reason'].mode()[0]}."
            " Check which columns hold the arrival, the departure and the energy."
        )
    return rows[kept], aside


def _sessions(rows: pd.DataFrame) -> pd.DataFrame:
    known = rows["charge_hours"].where(rows["charge_hours"] > 0).clip(upper=rows["stay_hours"])
    columns = [
        "arrival",
        "departure",
        "stay_hours",
        "charge_hours",
        "energy_kwh",
        "soc",
        "battery_kwh",
    ]
    sessions = rows.assign(charge_hours=known).reindex(columns=columns).rename_axis("session")
    # Ties go by the values, so that the order of the file's rows changes nothing.
    return sessions.sort_values(
        ["arrival", "stay_hours", "energy_kwh"], kind="stable"
    ).reset_index()
