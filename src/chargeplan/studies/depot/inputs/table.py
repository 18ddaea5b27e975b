"""A table of shifts or of single trips, as people and telematics write it."""

from dataclasses import replace

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.equipment.load import MONDAY
from chargeplan.io.clocks import are_times_of_day, hours_of_day
from chargeplan.io.header import fold
from chargeplan.io.raw import Raw, read_raw
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, Table, day_order, joined, typed

DAY = pd.Timedelta(days=1)
ROWS = RowLimit(3_000_000, "rows", "Keep one year, or one depot.")
_VEHICLES = (
    *("vehicle_id", "vehicle_name", "van", "truck", "bus", "asset", "asset_id", "unit", "device"),
    *("device_name", "registration", "reg", "plate", "license_plate", "vin", "fahrzeug"),
    "kennzeichen",
)
_OUT = (
    *("departure_time", "depart", "departs", "leaves", "leave", "out", "time_out", "start_time"),
    *("start", "trip_start", "trip_start_time", "shift_start", "started", "ignition_on", "abfahrt"),
    "start_date",
)
_BACK = (
    *("return_time", "returns", "back", "in", "time_in", "arrival", "arrival_time", "end_time"),
    *("end", "trip_end", "trip_end_time", "shift_end", "ended", "stop_time", "ignition_off"),
    *("rückkehr", "ankunft", "end_date", "stop_date"),
)
_WEEKDAY = r"[1-7]|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?"
_DISTANCES = ("distance_km", "distance", "trip_distance", "daily_km", "strecke", "miles", "mi")
_ENERGIES = ("energy_kwh", "energy", "energy_used", "consumption_kwh", "used_kwh")
_PLACES = (
    *("to", "end_location", "end_place", "end_zone", "end_address", "end_geofence", "location"),
    *("stop_location", "arrival_location", "to_location", "ziel"),
)


def _ends(*words: str) -> tuple[str, ...]:
    where = ("end", "to", "stop", "destination", "dest", "arrival")
    return (*(f"{end}_{word}" for end in where for word in words), *words)


def _optional(name: str, kind: str = "text", *aliases: str, **more: object) -> Column:
    return Column(name, kind, False, aliases, **more)  # type: ignore[arg-type]


COLUMNS = [
    Column("vehicle", aliases=_VEHICLES, blanks=True),
    Column("departure", "time", aliases=_OUT, blanks=True, lenient=True),
    Column("return", "time", aliases=_BACK, blanks=True, lenient=True),
    _optional("date", "time", "day", "departure_date", "start_date", "datum", lenient=True),
    _optional("return_date", "time", "end_date", "stop_date", "arrival_date", lenient=True),
    _optional("km", "number", *_DISTANCES, unit="km", lenient=True, usual=(0, 1500)),
    _optional("kwh", "number", *_ENERGIES, unit="kWh", lenient=True, usual=(0, 2000)),
    _optional("depot", "text", "site", "yard", "base", "home_depot", "garage", hint="depot|yard"),
    _optional("class", "text", "vehicle_class", "vehicle_type", "type", "category", hint="class"),
    _optional("at_depot", "flag", "ends_at_depot"),
    _optional("destination", "text", *_PLACES, hint="destination|location|address"),
    _optional("end_lat", "latitude", *_ends("lat", "latitude")),
    _optional("end_lon", "longitude", *_ends("lon", "lng", "longitude")),
]


def read_rows(source: TableSource, timezone: str | None, head: int | None = None) -> Table:
    """With `departure` and `return` in local time. A day with no dates is a Monday."""
    files = read_raw(source, COLUMNS, limit=ROWS, head=head)
    for raw in files:
        _refuse_weekdays(raw)
    clocks = [_take_clocks(raw) for raw in files]
    day_first = day_order(files)
    tables = [_dated(typed(raw, day_first, timezone), own) for raw, own in zip(files, clocks)]
    table = joined(tables)
    if table.frame["dated"].nunique() > 1:
        raise InputError(f"{table.name}: some files have dates and some have none. Keep one kind.")
    if not {"km", "kwh"} & set(table.frame):
        raise InputError(
            f"{table.name} has no column `km` or `kwh`. Rename one, or map it by its header, as in"
            " `columns: {km: Tour length}`."
        )
    if fold(label := table.labels.get("km", "")) in ("distance", "tripdistance"):
        note(Note("notice", f"{table.name}: '{label}' is taken as km. For miles, add (mi) to it."))
    note(*(Note("notice", said) for said in table.notices))
    return table


def _refuse_weekdays(raw: Raw) -> None:
    if "date" not in raw.cells:
        return
    days = raw.cells["date"].dropna().head(20).astype(str).str.strip()
    if len(days) and days.str.fullmatch(_WEEKDAY, case=False).all():
        raise InputError(
            f"{raw.name} has days such as '{days.iloc[0]}' in place of dates. For a weekly roster, give"
            " the dates of any one week, such as 2025-03-03 for Monday, and that week repeats."
        )


def _take_clocks(raw: Raw) -> dict[str, pd.Series]:
    """The columns that have times of day and no dates, as hours."""
    names = [name for name in ("departure", "return") if are_times_of_day(raw.cells[name])]
    if names == ["departure"] and "date" not in raw.cells:
        raise InputError(f"{raw.name} has dates for its returns only. Add those of the departures.")
    found = dict(zip(names, hours_of_day([raw.cells[name] for name in names], raw.name)))
    for name in names:
        raw.columns[name] = replace(raw.columns[name], kind="raw")
    return found


def _dated(table: Table, hours: dict[str, pd.Series]) -> Table:
    rows = table.frame.copy()
    for name in rows.select_dtypes("datetimetz"):
        rows[name] = rows[name].dt.tz_localize(None)
    spans = {name: pd.to_timedelta((3600 * each).round(), "s") for name, each in hours.items()}
    if "departure" in hours:
        day = rows["date"].dt.normalize() if "date" in rows else MONDAY
        rows["departure"] = day + spans["departure"]
    if "return" in hours:
        back = rows["departure"].dt.normalize() + spans["return"] % DAY
        back = back.mask(back < rows["departure"], back + DAY)
        given = (
            rows["return_date"].dt.normalize() + spans["return"] if "return_date" in rows else back
        )
        rows["return"] = given.fillna(back)
    rows["dated"] = "date" in rows or "departure" not in hours
    return replace(table, frame=rows)
