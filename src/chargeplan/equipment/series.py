"""A table of values by the time, as meters and spreadsheets give it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.equipment.days import DAY, HOUR, Days
from chargeplan.equipment.load import MONDAY
from chargeplan.equipment.settings import STEP_MINUTES
from chargeplan.io.account import book, entry
from chargeplan.io.cells import texts
from chargeplan.io.clocks import with_clock
from chargeplan.io.raw import Raw, read_raw
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, Table, day_order, joined, typed

_TIMES = (
    *("timestamp", "datetime", "start_time", "start", "interval_start", "from", "time_from"),
    *("zeitstempel", "uhrzeit", "zeit", "von", "datum_von", "horodate", "hour", "date", "datum"),
)
_ENDS = ("interval_end", "end_time", "end", "period_ending")
_STEMS = (
    *("load", "power", "energy", "demand", "consumption", "usage", "import", "value", "reading"),
    *("active_power", "leistung", "verbrauch", "bezug", "wert", "puissance", "consommation"),
)
TIME = [
    Column("time", "time", aliases=(*_TIMES, *_ENDS), blanks=True, lenient=True),
    Column("date", "raw", required=False, aliases=("datum", "day")),
]
LOAD = [
    *TIME,
    Column("site", required=False, aliases=("place", "station")),
    *(
        Column(
            f"{name}_{unit.lower()}",
            "number",
            required=False,
            aliases=(unit, *(f"{stem}_{unit}" for stem in _STEMS)),
            minimum=0,
            lenient=True,
            unit=unit,
            usual=(0, 200_000),
        )
        for name, unit in (("power", "kW"), ("energy", "kWh"))
    ),
]
ROWS = RowLimit(10_000_000, "rows", "Plan fewer sites at a time, or give quarters of an hour.")
SPIKE = 5  # times the next highest reading, from which one is pointed out
ONE_SITE = "Site"
_HOURS, _SHARE_OF_A_DAY = r"\d{1,4}(?:[.,]\d+)?", r"0(?:[.,]\d+)?"  # the last is a spreadsheet's
_CLOCK = r"(?:1899-12-3\d[ T]|0 days )?\d?\d[:.h]\d\d(?::\d\d)?(?: ?[apAP][mM])?"


def read_timed(source: TableSource, columns: Sequence[Column], timezone: str | None) -> Table:
    files = list(map(_with_dates, read_raw(source, columns, limit=ROWS)))
    day_first = day_order(files)
    table = joined([typed(raw, day_first, timezone) for raw in files])
    note(*(Note("notice", said) for said in table.notices))
    return replace(table, frame=table.frame.assign(time=table.frame["time"].dt.tz_localize(None)))


def _with_dates(raw: Raw) -> Raw:
    """Times of day get their `date`, or else a Monday. So do plain hours, which may fill a week."""
    times, dates = raw.cells["time"], raw.cells.pop("date", None)
    raw.columns.pop("date", None)
    some = texts(times.dropna()[:200])

    def mostly(pattern: str) -> bool:
        return bool(some[some != ""].str.fullmatch(pattern).mean() > 0.6)

    if mostly(_HOURS) and not mostly(_SHARE_OF_A_DAY):
        hours = pd.to_numeric(texts(times).str.replace(",", "."), errors="coerce")
        if dates is None:
            raw.cells["time"] = (MONDAY + hours * HOUR).dt.round("s").rename(times.name)
            return raw
        times = (
            (MONDAY + hours * HOUR)
            .dt.strftime("%H:%M")
            .mask(hours == 24, "24:00")
            .rename(times.name)
        )
    elif not mostly(f"{_CLOCK}|{_SHARE_OF_A_DAY}"):
        return raw
    days = pd.Series(f"{MONDAY:%Y-%m-%d}", times.index) if dates is None else dates
    raw.cells["time"] = with_clock(days, times).rename(times.name)
    return raw


def read_loads(source: TableSource, timezone: str | None) -> tuple[dict[str, Days], pd.DataFrame]:
    """Each site's kW, and the account of the rows."""
    table = read_timed(source, LOAD, timezone)
    rows = table.frame.assign(site=table.frame.get("site", ONE_SITE))
    column = next((name for name in ("power_kw", "energy_kwh") if name in rows), None)
    if column is None:
        raise InputError(
            f"{table.name} has no column `power_kw` or `energy_kwh`. Put the unit in the load's header,"
            " as in `Load (kW)`, or map it with `columns`."
        )
    usable = rows.dropna(subset=["time", column])
    unique = usable.drop_duplicates(["site", "time", column])
    _doubt(table, unique, column)
    loads = {
        str(site) or ONE_SITE: series(table, of_site, column, as_energy=column == "energy_kwh")
        for site, of_site in unique.groupby("site", sort=False)
    }
    if not loads:
        raise InputError(f"{table.name} has no row with a time and a load. Add some.")
    return loads, book(
        [
            entry("read", "readings", len(rows)),
            entry("set_aside", "no time or no value that can be read", len(rows) - len(usable)),
            entry("left_out", "a repeated row", len(usable) - len(unique)),
        ]
    )


def _doubt(table: Table, rows: pd.DataFrame, column: str) -> None:
    label = table.labels[column]
    if "VA" in label.upper().replace("VAL", ""):
        note(Note("notice", f"{table.name}: '{label}' is read as kW, at a power factor of 1."))
    for _, of_site in rows.sort_values("time").groupby("site"):
        values = of_site[column]
        if (
            column == "energy_kwh"
            and len(values) > 48
            and values.is_monotonic_increasing
            and values.nunique() > 24
        ):
            raise InputError(
                f"{table.name}: '{label}' only ever rises, as a meter's register does. Give the"
                " difference from each reading to the next."
            )
        highest = values[values > 0].nlargest(2)
        if (values > 0).sum() > 48 and highest.iloc[0] > SPIKE * highest.iloc[1]:
            when = of_site["time"][highest.index[0]]
            said = f"the reading at {when:%Y-%m-%d %H:%M} is over {SPIKE} times any other, and sets the plan"
            note(Note("loss", f"{table.name}: {said}. If it is a fault, leave it empty."))


def series(table: Table, rows: pd.DataFrame, column: str, as_energy: bool = False) -> Days:
    values = _once(table, rows, column)
    times = pd.DatetimeIndex(values.index)
    waits = pd.Series(times[1:] - times[:-1])
    step = waits.mode().min() if len(waits) else DAY
    if (waits == step).mean() < 0.8 and times[-1] - times[0] <= 7 * DAY:
        return _held(values, table.name, as_energy)
    if step > DAY:
        raise InputError(
            f"{table.name} has a value only every {step.days} days. Give hours or quarters."
        )
    if _marks_the_ends(times, step, table.labels["time"]):
        note(Note("notice", f"{table.name}: each time is taken as the end of its step."))
        times = times - step
    elif (
        len(times) > 2
        and times[-1] == times[-1].normalize()
        and step < DAY
        and times[0] == times[0].normalize()
    ):
        times, values = times[:-1], values[:-1]  # the midnight that closes the last day
    _say_step(step, table.name)
    ends = np.minimum(times + step, times[1:].append(times[-1:] + step))
    means = values.to_numpy() * (HOUR / step if as_energy else 1)
    return Days.of_spans(times, pd.DatetimeIndex(ends), means, table.name)


def _once(table: Table, rows: pd.DataFrame, column: str) -> pd.Series:
    """The hour that autumn repeats has two values, of which the higher is kept."""
    time = rows["time"]
    twice = time[time.duplicated()]
    autumn = twice.dt.month.isin([4, 10, 11]) & (twice.dt.day_of_week == 6) & (twice.dt.hour < 4)
    wrong = (~autumn).reindex(table.frame.index, fill_value=False)
    table.refuse(
        wrong, "time", "has two values. Keep one meter's rows, or name each in a column `site`."
    )
    if len(twice):
        note(
            Note(
                "notice",
                f"{table.name}: where the clocks go back, the higher of two values is kept.",
            )
        )
    return rows.groupby("time")[column].max()


def _held(values: pd.Series, source: str, as_energy: bool) -> Days:
    """A list of the changes alone. Each value holds until the next, round the last midnight."""
    times = pd.DatetimeIndex(values.index)
    first, closes = times[0].normalize(), len(times) > 1 and times[-1] == times[-1].normalize()
    last = times[-1] if closes else times[-1].normalize() + DAY
    held = values[:-1] if closes else values
    starts = pd.DatetimeIndex([first, *held.index])
    ends = pd.DatetimeIndex([*held.index, last])
    hours = np.asarray((ends - starts) / HOUR)
    held = held / np.r_[hours[1:-1], hours[-1] + hours[0]] if as_energy else held
    return Days.of_spans(starts, ends, np.r_[held.iloc[-1], held], source)


def _marks_the_ends(times: pd.DatetimeIndex, step: pd.Timedelta, header: str) -> bool:
    after_midnight = times[0] - step == times[0].normalize() and times[-1] == times[-1].normalize()
    return (
        after_midnight or "end" in header.lower().replace("_", " ").replace("ending", "end").split()
    )


def _say_step(step: pd.Timedelta, source: str) -> None:
    if (minutes := step / HOUR * 60) % STEP_MINUTES:
        said = f"its steps of {minutes:g} minutes are averaged over quarters of an hour, as a meter does"
        note(Note("notice", f"{source}: {said}. The connection must also bear any shorter peak."))
    elif minutes > 60:
        note(
            Note(
                "notice",
                f"{source} has steps of {minutes / 60:g} hours, so it hides any shorter peak.",
            )
        )
