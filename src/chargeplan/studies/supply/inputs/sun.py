"""A solar profile: a table of shares, or an hourly download from PVGIS or PVWatts."""

import json
import re
from pathlib import Path

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.core.settings import Frame
from chargeplan.equipment.days import HOUR, Days
from chargeplan.equipment.series import TIME, read_timed, series
from chargeplan.io.grids import Grid, grids
from chargeplan.io.header import fold
from chargeplan.io.raw import raw_of
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, typed
from chargeplan.io.text import read_text
from chargeplan.io.zones import named_zone

SHARE = Column(
    "share", "number", aliases=("factor", "capacity_factor", "output"), blanks=True, unit="share"
)
MOST_SHARE = 1.3  # panels pass their rating in a cold and bright hour
_PVGIS = [Column("time"), Column("P", "number")]
_PVWATTS = [Column(name, "number") for name in ("Month", "Day", "Hour", "AC System Output (W)")]
_NUMBER = r"[^\d\n]*?(-?\d+(?:[.,]\d+)?)"


def read_sun(source: TableSource, timezone: str | None) -> Days:
    if (download := _download(source, timezone)) is not None:
        shares = download.clip(lower=0).groupby(level=0).mean()
        return Days.of_spans(shares.index, shares.index + HOUR, shares, source.file)
    table = read_timed(source, [*TIME, SHARE], timezone)
    table.refuse(
        table.frame["share"] > MOST_SHARE,
        "share",
        "is far over 1. Divide the output by the panels' kW.",
    )
    table.refuse(table.frame["share"] < -0.05, "share", "is below 0. Correct it.")
    rows = table.frame.dropna().drop_duplicates()
    if rows.empty:
        raise InputError(f"{table.name} has no row with a `time` and a `share`. Add some.")
    return series(table, rows.assign(share=rows["share"].clip(lower=0)), "share")


def _download(source: TableSource, timezone: str | None) -> pd.Series | None:
    """The shares by the local hour, if it is one."""
    if not isinstance(source.path, str) or isinstance(source.path, Frame):
        return None
    if source.path.lower().endswith(".json") and '"hourly"' in (
        text := read_text(Path(source.path))
    ):
        return _pvgis_json(text, source.path, timezone)
    for grid in grids(source):
        head = grid.head()
        for at, (_, cells) in enumerate(head):
            labels = set(map(fold, cells))
            about = "\n".join(" ".join(map(str, cells)) for _, cells in head[:at])
            if {"month", "hour", "acsystemoutputw"} <= labels:
                return _pvwatts(
                    _body(grid, at, source, _PVWATTS, r"\d\d?(\.0)?"), about, grid.name, timezone
                )
            if {"time", "hsun"} <= labels:
                if "p" not in labels:
                    raise InputError(f"{grid.name} has no column `P`. In PVGIS, tick 'PV power'.")
                rows = _body(grid, at, source, _PVGIS, r"\d{8}:\d{4}")
                kw = _stated(r"\(kWp\)", about, grid.name, "the nominal power")
                lon = None if timezone else _stated("Longitude", about, grid.name, "the longitude")
                return _pvgis(rows, kw, lon, grid.name, timezone)
    return None


def _body(
    grid: Grid, header: int, source: TableSource, columns: list[Column], first: str
) -> pd.DataFrame:
    """Without the notes and the totals below it."""
    head, *rows = list(grid.rows())[header:]
    kept = [row for row in rows if re.fullmatch(first, str(row[1][0]).strip())]
    if not kept:
        raise InputError(f"{grid.name} has no hours. Download the hourly results again.")
    body = Grid(grid.name, grid.part, [head, *kept], grid.separator)
    decimal = source.decimal or ("." if grid.separator == "," else None)
    return typed(
        raw_of([body], TableSource(path=source.path, decimal=decimal), columns), True, None
    ).frame


def _stated(label: str, about: str, file: str, what: str) -> float:
    if not (found := re.search(label + _NUMBER, about)):
        raise InputError(f"{file} lacks the line with {what}. Keep the lines above its header.")
    return float(found[1].replace(",", "."))


def _pvgis_json(text: str, file: str, timezone: str | None) -> pd.Series:
    try:
        inputs, outputs = (json.loads(text)[part] for part in ("inputs", "outputs"))
        rows = pd.DataFrame(outputs["hourly"])[["time", "P"]]
        kw, lon = float(inputs["pv_module"]["peak_power"]), float(inputs["location"]["longitude"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{file} has no hourly PV power. In PVGIS, tick 'PV power'.") from None
    return _pvgis(rows, kw, lon, file, timezone)


def _pvgis(
    rows: pd.DataFrame, kw: float, lon: float | None, file: str, timezone: str | None
) -> pd.Series:
    """Its times are in UTC, some minutes into each hour. Its last year is kept."""
    utc = pd.DatetimeIndex(pd.to_datetime(rows["time"], format="%Y%m%d:%H%M")).floor("h")
    kept = utc.year == utc.year.max()
    if not kept.all():
        note(Note("notice", f"{file} has several years, of which {utc.year.max()} is used."))
    if timezone:
        local = utc.tz_localize("UTC").tz_convert(named_zone(timezone)).tz_localize(None)
    else:
        local = utc + (offset := round((lon or 0) / 15)) * HOUR
        said = f"its times are in UTC, and the site's clock is taken as UTC{offset:+d} by its longitude"
        note(Note("notice", f"{file}: {said}. Set `timezone` to be exact."))
    return _within_its_year(
        pd.Series(rows["P"].to_numpy(float) / 1000 / kw, local)[kept], utc[kept]
    )


def _within_its_year(shares: pd.Series, utc: pd.DatetimeIndex) -> pd.Series:
    """The hours that the time zone moves out of the year come in at its other end."""
    first, last = utc.min().normalize(), utc.max().normalize() + 24 * HOUR
    return shares.set_axis(first + (shares.index - first) % (last - first))


def _pvwatts(rows: pd.DataFrame, about: str, file: str, timezone: str | None) -> pd.Series:
    """Its hours are of a typical year, in standard time."""
    kw = _stated(r"DC System Size \(kW\)", about, file, "the DC system size")
    parts = rows[["Month", "Day", "Hour"]].rename(columns=str.lower).assign(year=2025)
    times = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
    shares = pd.Series(rows["AC System Output (W)"].to_numpy(float) / 1000 / kw, times)[
        times.notna()
    ]
    if timezone:
        zone = named_zone(timezone)
        summer = [zone.dst(hour.to_pydatetime()) for hour in shares.index]
        return _within_its_year(
            shares.set_axis(shares.index + pd.to_timedelta(summer)), shares.index
        )
    note(Note("notice", f"{file} is in standard time. Set `timezone` if the site has summer time."))
    return shares
