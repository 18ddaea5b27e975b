"""A site's charging records, cleaned."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from chargeplan.charging.empty_months import calendar
from chargeplan.charging.exports import Export, read_export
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
from chargeplan.core.settings import named
from chargeplan.io.account import book, entry, notice, of_set_aside
from chargeplan.io.fetch import fetched
from chargeplan.io.repeats import REPEAT, repeats
from chargeplan.io.set_aside import gather, refuse_heavy_loss, set_aside
from chargeplan.io.store import Tables

MAX_STAY_DAYS = 31
MAX_KWH = 2000
YEARS = (2000, 2099)
_ZONES = {"jpl": "America/Los_Angeles", "norway": "Europe/Oslo"}


def read_sessions(settings: RecordSettings, data: Path | None = None) -> Tables:
    return cleaned(_export(settings, data), settings)


def cleaned(export: Export, settings: RecordSettings) -> Tables:
    """`sessions` in order of arrival, each named by its row in the file; the `calendar` of their
    days; `about`; and the record of the other rows.

    `arrival` and `departure` are local clock times. `stay_hours` is the time that really passed,
    which differs from theirs when the clocks change.
    """
    table, source = export.table, settings.sessions
    rows = table.frame.assign(
        stay_hours=(table.frame["departure"] - table.frame["arrival"]) / pd.Timedelta(hours=1),
        arrival=table.frame["arrival"].dt.tz_localize(None),
        departure=table.frame["departure"].dt.tz_localize(None),
    )
    outside = _outside(rows["arrival"], settings.period, table.name)
    copies, said = repeats(replace(table, frame=rows[~outside]), "cars")
    kept, aside = _usable(rows[~outside], copies, table.name)
    refuse_heavy_loss(aside, len(kept), table.name, "records", settings.max_set_aside)
    first, last = _span(pd.concat([kept["arrival"], rows["arrival"][outside]]), settings.period)
    days, gaps = calendar(kept, first, last, table.name, settings.keep_empty_months)
    about = {
        "source": str(table.name),
        "dated": source != SessionsDataset(dataset="calpoly"),
        "synthetic": isinstance(source, SyntheticSessions),
        "first_day": first,
        "last_day": last,
        "timezone": export.timezone or "",
    }
    account = [
        entry("read", "records", len(rows) + export.elsewhere),
        entry("left_out", "another `site`", export.elsewhere),
        entry("left_out", "outside the `period`", outside.sum()),
        of_set_aside(aside),
        *map(notice, [*table.notices, *said]),
        gaps,
    ]
    return {
        "sessions": _sessions(kept),
        "calendar": days,
        "about": pd.DataFrame([about]),
        "set_aside": aside,
        "account": book(account),
    }


def _export(settings: RecordSettings, data: Path | None) -> Export:
    source = settings.sessions
    assert source is not None
    if isinstance(source, SessionsFile):
        return read_export(source, settings)
    if isinstance(source, SyntheticSessions):
        cars = workplace_year(source.synthetic, getattr(settings, "seed", 0))
        return read_export(SessionsFile(path=named(cars, "the synthetic sessions")), settings)
    path = str(fetched(DATASETS[source.dataset], data))
    given = cal_poly_day(path) if source.dataset == "calpoly" else SessionsFile(path=path)
    export = read_export(given, settings, _ZONES.get(source.dataset))
    return replace(export, table=replace(export.table, name=DATASETS[source.dataset]))


def _outside(arrival: pd.Series, period: Period | None, file: str) -> pd.Series:
    if arrival.isna().all():
        raise InputError(f"{file} has no record with an arrival. Add some.")
    if period is None:
        return pd.Series(False, arrival.index)
    inside = arrival.dt.normalize().between(pd.Timestamp(period.start), pd.Timestamp(period.end))
    if not inside.any():
        raise InputError(
            f"{file} has no arrival from {period.start} to {period.end}. Its records run from"
            f" {arrival.min().date()} to {arrival.max().date()}. Change `period`."
        )
    return ~inside & arrival.notna()


def _span(arrival: pd.Series, period: Period | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The days of the period that the records cover."""
    days = arrival[arrival.dt.year.between(*YEARS)].dt.normalize()
    if period is None:
        return days.min(), days.max()
    return max(days.min(), pd.Timestamp(period.start)), min(days.max(), pd.Timestamp(period.end))


def _stray(arrival: pd.Series) -> pd.Series:
    """A few records that are over a year from the others have a wrong year."""
    stretch = (arrival.dropna().sort_values().diff() > pd.Timedelta(days=366)).cumsum()
    share = stretch.map(stretch.value_counts(normalize=True)).reindex(arrival.index)
    return (share < 0.1) & (share < share.max())


def _usable(rows: pd.DataFrame, copies: pd.Series, file: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    faults = {
        REPEAT: copies,
        **{fault: rows["fault"] == fault for fault in sorted(set(rows["fault"].unique()) - {""})},
        "no arrival": rows["arrival"].isna(),
        "a year that cannot be right": ~rows["arrival"].dt.year.between(*YEARS),
        "an arrival more than a year from the others": _stray(rows["arrival"]),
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
        parts.append(set_aside(file, items, reason, asked=reason == REPEAT))
        kept &= ~fault
    aside = gather(parts)
    if not kept.any():
        raise InputError(
            f"{file} has no usable record; most have {aside['reason'][~aside['asked']].mode()[0]}."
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
