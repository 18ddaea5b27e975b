"""From dates as people and exports spell them to local times and instants."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa

from chargeplan.io.cells import all_like, blank, by_block, refuse, refuse_most, texts
from chargeplan.io.zones import cell_zone, header_zone, named_zone

_DAY_AND_MONTH = r"^(\d{1,2})([./-])(\d{1,2})[./-](\d{4}|\d\d)(?:[ ,T]+|$)(.*)"
_OFFSET = r"(?i)\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)? ?(?:z|utc|gmt|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)$"
_SPREADSHEET_DAY = r"[2-7]\d{4}(?:[.,]\d+)?"  # days since 1899, from 1954 on
_UNIX_TIME = r"1\d{9}(?:\.\d+)?|1\d{12}"
_END_OF_DAY = r"[ T]24:00(?::00)?$"
ISO_TIME = r"(?:19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?"
_REMEDY = "Write it as 2024-03-31 14:05."


@dataclass(frozen=True)
class Reading:
    day_first: bool
    timezone: str | None  # of the result, and of the times that name none; else they stay naive
    zones: pd.Series | None = None  # the name of each cell's zone
    lenient: bool = False


def day_comes_first(columns: list[tuple[str, pd.Series]]) -> bool:
    """Whether the dates in these files put the day before the month. Raises if none tells."""
    undecided = None
    for file, cells in columns:
        parts = by_block(lambda block: _day_and_month(block).iloc[:, :3], cells)
        first, second = (by_block(lambda block: block.astype(int), parts[at]) for at in (0, 2))
        if (first > 12).any() or (second > 12).any():
            return bool((first > 12).sum() >= (second > 12).sum())
        # Nobody writes the month first with dots.
        open_question = (first != second) & (parts[1] != ".")
        if undecided is None and open_question.any():
            undecided = open_question, cells[parts.index], file
    if undecided is not None:
        refuse(*undecided, "may have the day or the month first. Set `day_first`.")
    return True


def _day_and_month(cells: pd.Series) -> pd.DataFrame:
    settled = pd.api.types.is_datetime64_any_dtype(cells) or all_like(cells, ISO_TIME)
    text = texts(cells.iloc[:0] if settled else cells)
    text = text[text.str.match(_DAY_AND_MONTH)]
    # Arrow's replacement is ten times faster than pandas' `extract`.
    parts = {at: text.str.replace(_DAY_AND_MONTH, rf"\{at + 1}", regex=True) for at in range(5)}
    return pd.DataFrame(parts)


def times(cells: pd.Series, file: str, reading: Reading) -> tuple[pd.Series, list[str]]:
    """The times, and what the user should know of how they were read."""
    notices = []
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        parsed, absolute = cells.dt.tz_convert("UTC"), cells.notna()
    elif pd.api.types.is_datetime64_any_dtype(cells):
        parsed, absolute = cells.dt.tz_localize("UTC"), pd.Series(False, cells.index)
    else:
        found = by_block(lambda block: _parse(block, reading.day_first), cells)
        object_to = refuse_most if reading.lenient else refuse
        object_to(found["wrong"], cells, file, f"is not a date and time. {_REMEDY}")
        parsed, absolute = found["time"], found["absolute"]
        if found["no_century"].any():
            notices.append(f"{file}: years such as 0014 are read as 2014.")
    parsed = parsed.dt.as_unit("us")
    local = named_zone(reading.timezone) if reading.timezone else None
    stated, unknown = _stated_zones(cells, reading.zones, local)
    if unknown:
        notices.append(
            f"{file}: times in the zone '{unknown[0]}', which we do not know, are read as local."
        )
    for zone, rows in stated:
        rows = rows & ~absolute & parsed.notna()
        parsed = parsed.mask(rows, _in_zone(parsed[rows], zone).dt.tz_convert("UTC"))
        absolute = absolute | rows
    if local is None:
        refuse(absolute, cells, file, "is not in local time. Set `timezone`, such as Europe/Oslo.")
        return parsed.dt.tz_localize(None), notices
    return parsed.dt.tz_convert(local).where(absolute, _in_zone(parsed, local)), notices


def _stated_zones(
    cells: pd.Series, names: pd.Series | None, local: tzinfo | None
) -> tuple[list[tuple[tzinfo, pd.Series]], list[str]]:
    """The zone that the header names, or else those of the zone column, each with its rows; and
    the names that mean nothing to us."""
    if zone := header_zone(str(cells.name)):
        return [(zone, pd.Series(True, cells.index))], []
    if names is None:
        return [], []
    zones = {name: cell_zone(name, local) for name in names[~blank(names)].unique()}
    known = [(zone, names == name) for name, zone in zones.items() if zone]
    return known, [name for name, zone in zones.items() if not zone]


def _in_zone(clock: pd.Series, zone: tzinfo) -> pd.Series:
    """The hour that autumn repeats is taken as its first pass; the one that spring skips moves on."""
    return clock.dt.tz_localize(None).dt.tz_localize(
        zone, ambiguous=np.ones(len(clock), bool), nonexistent=pd.Timedelta(hours=1)
    )


def _parse(cells: pd.Series, day_first: bool) -> pd.DataFrame:
    """Each `time` as if it were UTC, whether it really is, and whether its cell is `wrong`."""
    if all_like(cells, ISO_TIME):
        with suppress(pa.ArrowInvalid):  # such as 24:00, or 30 February
            clock = pd.Series(pa.array(cells).cast(pa.timestamp("us")).to_numpy(), cells.index)
            marks = pd.DataFrame(False, cells.index, ["absolute", "wrong", "no_century"])
            return marks.assign(time=clock.dt.tz_localize("UTC"))
    text = texts(cells).str.replace("[\\s\xa0\u202f]+", " ", regex=True)
    text = text[~blank(text)]
    parts = _day_and_month(text)
    day, month = (parts[0], parts[2]) if day_first else (parts[2], parts[0])
    year = parts[3].mask(parts[3].str.len() == 2, "20" + parts[3])
    text[parts.index] = (
        year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + " " + parts[4]
    ).str.strip()
    no_century = text.str.match(r"00\d\d[./-]\d\d?[./-]\d")
    text = text.mask(no_century, "20" + text[no_century].str[2:])
    midnight = text.str.contains(_END_OF_DAY)
    text = text.mask(midnight, text[midnight].str.replace(_END_OF_DAY, " 00:00", regex=True))
    absolute = text.str.contains(_OFFSET)
    # dateutil would read GMT+02:00 as two hours west.
    text = text.str.replace(r"(?i) ?(?:utc|gmt)([+-])", r"\1", regex=True)
    serial, unix = text.str.fullmatch(_SPREADSHEET_DAY), text.str.fullmatch(_UNIX_TIME)
    seconds = text[unix].astype(float)
    days = text[serial].str.replace(",", ".").astype(float)
    parsed = pd.concat(
        [
            _spelled(text[~serial & ~unix]),
            _since_1970((days - 25569) * 86400).dt.round("s"),
            _since_1970(seconds.mask(seconds > 1e11, seconds / 1000)),
        ]
    ).reindex(text.index)
    parsed = parsed.mask(midnight, parsed + pd.Timedelta(days=1))
    flags = {"absolute": absolute | unix, "wrong": parsed.isna(), "no_century": no_century}
    marks = pd.DataFrame(flags, dtype=bool)
    return marks.reindex(cells.index, fill_value=False).assign(time=parsed.reindex(cells.index))


def _since_1970(seconds: pd.Series) -> pd.Series:
    return pd.to_datetime((seconds * 1e6).round().astype("int64"), unit="us", utc=True)


def _spelled(text: pd.Series) -> pd.Series:
    # Without a year, or with a zone's abbreviation, the slow parser would guess.
    zone = text.str.contains(r"\d:\d\d(?: ?[AP]M)? [A-Z]{3,5}\b") & ~text.str.contains("UTC|GMT")
    complete = text.str.contains(r"\d{4}.{4}|.{4}\d{4}|\d-[A-Za-z]{3}-\d\d") & ~zone
    parsed = pd.to_datetime(text.where(complete), format="ISO8601", utc=True, errors="coerce")
    rest = text[parsed.isna() & complete]
    # It also swaps a month above 12 with the day.
    rest = rest[~rest.str.match(r"\d{4}[./-](?:1[3-9]|[2-9]\d)")]
    slow = pd.to_datetime(rest, format="mixed", utc=True, errors="coerce")
    return parsed.dt.as_unit("us").fillna(slow.dt.as_unit("us"))
