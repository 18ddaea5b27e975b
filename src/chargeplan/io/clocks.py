"""Times of day and lengths of time, as exports and spreadsheets write them."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.notes import Note, note
from chargeplan.core.units import factor
from chargeplan.io.cells import blank, by_block, refuse, texts

_DAY_ZERO = pd.Timestamp("1899-12-30")  # from which spreadsheets count
_SPAN = (
    r"^(?:(\d+)(?: ?d(?:ays?)?,? ?|\.(?=\d+:\d\d:)))?(\d+):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))?$"
)
_HALF_DAY = r" ?([ap])\.?m\.?$"
_NO_DAY = r"^1899-12-3\d[ t]"
_DATED = (
    r"(?!1899-12-3|1900-01-0)(?:\d{4}[-/.]\d\d?[-/.]|\d\d?[-/.]\d\d?[-/.]\d{2,4}\W+\d"
    r"|.*\d{4}\W+\d\d?:|.*[A-Za-z]{3}.*\d{4}|\d{5})"
)
_TRIMMED = r"^'| ?(?:uhr|hrs|h)$"
_DOTTED, _PLAIN = r"^(\d\d?)[.h]([0-5]\d)( ?[ap]\.?m\.?)?$", r"\d*[.,]?\d+"
_WORDS = r"^(?:(\d+) ?d[a-z]* ?)?(?:(\d+) ?h[a-z]* ?)?(?:(\d+) ?m[a-z]* ?)?(?:(\d+) ?s[a-z]*)?$"


def with_clock(days: pd.Series, clocks: pd.Series) -> pd.Series:
    """A column of dates and one of times of day, as one of text. Half a time is no time."""
    day, clock = by_block(_day, days), by_block(_clock, clocks)
    both = (day + " " + clock).mask(blank(day) | blank(clock), "")
    return both.rename(f"{days.name} + {clocks.name}")


def _day(cells: pd.Series) -> pd.Series:
    text = texts(cells).str.replace(
        r"(?i)[ T]+(?:0?0:00(?::00)?(?:\.0+)?z?|12:00(?::00)? ?am)$", "", regex=True
    )
    if (serial := text.str.fullmatch(r"[2-7]\d{4}")).any():
        days = _DAY_ZERO + pd.to_timedelta(text[serial].astype(int), "D")
        text = text.mask(serial, days.dt.strftime("%Y-%m-%d"))
    return text


def _clock(cells: pd.Series) -> pd.Series:
    text = texts(cells).str.replace(r"^(?:\d{4}-\d\d-\d\d[ T]|0 days )", "", regex=True)
    # A spreadsheet keeps a time as a share of the day. With two decimals it could be 0.30 o'clock.
    share = text.str.fullmatch(r"0|0?[.,]\d+")
    if share.any() and not text.str.fullmatch(r"[1-9]\d?[.,]\d\d").any():
        seconds = (text[share].str.replace(",", ".").astype(float) * 86400).round()
        moments = _DAY_ZERO + pd.to_timedelta(seconds.clip(upper=86399), "s")
        text = text.mask(share, moments.dt.strftime("%H:%M:%S"))
    text = text.str.replace(r"^(\d\d?)[.h](\d\d)$", r"\1:\2", regex=True)
    return text.str.replace(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", regex=True)


def as_hours(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The hours of the cells that are spans, such as `4:19:00`, and the other cells as they were."""
    if pd.api.types.is_timedelta64_dtype(cells):
        return cells / pd.Timedelta(hours=1), pd.Series(np.nan, cells.index, name=cells.name)
    if pd.api.types.is_numeric_dtype(cells):
        return pd.Series(np.nan, cells.index), cells
    hours = by_block(_spans, cells)
    return hours, cells.mask(hours.notna(), "")


def _spans(cells: pd.Series) -> pd.Series:
    text = texts(cells if cells.dtype == "str" else cells.map(_as_span)).str.lower()
    hours, half = pd.Series(np.nan, cells.index), text.str.extract(_HALF_DAY)[0]
    text = text.str.replace(_HALF_DAY, "", regex=True).str.replace(_NO_DAY, "", regex=True)
    text = text.mask(half.notna() & text.str.fullmatch(r"\d\d?"), text + ":00")
    for pattern, marked in ((_SPAN, ":"), (_WORDS, r"\d ?[dhms]")):
        chosen = text[text.str.contains(marked) & hours.isna()]
        parts = chosen.str.extract(pattern).dropna(how="all").fillna("0")
        amounts = [parts[at].str.replace(",", ".").astype(float) for at in range(4)]
        hours[parts.index] = 24 * amounts[0] + amounts[1] + amounts[2] / 60 + amounts[3] / 3600
    return hours.mask(half.notna(), hours % 12 + 12 * (half == "p"))


def _as_span(cell: Any) -> Any:
    """A workbook shows a span of over a day as a date early in 1900."""
    if isinstance(cell, datetime.date) and not pd.isna(cell) and cell.year == 1900:
        cell = pd.Timestamp(cell) - pd.Timestamp("1899-12-31")
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:.0f}:{seconds:.3f}"
    return cell


def header_unit(label: str) -> float | None:
    """The hours in one unit of a column of durations, if its header tells."""
    if re.search(r"(?i)h\]?:mm", label):
        return 24  # a number there is what a spreadsheet keeps behind the format
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", label)
    spans = (factor(word, "s") for word in words[::-1] if word.lower() not in ("a", "d", "m", "y"))
    return next((seconds / 3600 for seconds in spans if seconds and seconds <= 86_400), None)


def are_times_of_day(cells: pd.Series) -> bool:
    """Whether most cells have a time and no date."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        return bool((cells.dt.year <= 1900).mean() > 0.5)
    text = texts(cells.dropna()[:500])
    return bool(text[~blank(text)].str.match(_DATED).sum() <= (~blank(text)).sum() / 2)


def hours_of_day(columns: list[pd.Series], file: str) -> list[pd.Series]:
    """For columns of one table, such as 06:30, 6.30, 0630 or 6:30 pm. Plain numbers are hours, or a
    spreadsheet's shares of a day if all are small. A blank cell stays empty."""
    written = [
        texts(cells.astype(object).map(_as_span)).str.lower().str.replace(_TRIMMED, "", regex=True)
        for cells in columns
    ]
    found = [_spans(text.str.replace(_DOTTED, r"\1:\2\3", regex=True)) for text in written]
    if not columns:
        return []
    every = pd.concat(written)
    plain = every[every.str.fullmatch(_PLAIN)].str.replace(",", ".")
    for cells, text, hours in zip(columns, written, found):
        numeric = text.str.fullmatch(_PLAIN)
        if numeric.any():
            hours[numeric] = _plain_hours(text[numeric].str.replace(",", ".").astype(float), plain)
        wrong = ~hours.between(0, 48) & ~blank(text)
        refuse(
            wrong, cells, file, "is no time of day. Write it as 06:30, or give every row a date."
        )
    if plain.str.contains(r"^[1-9]\d?\.[1-5]\d?$").any() and plain.astype(float).max() >= 2:
        example = plain[plain.str.contains(r"^[1-9]\d?\.[1-5]\d?$")].iloc[:1]
        minutes = round(60 * _plain_hours(example.astype(float), plain).iloc[0])
        said = f"a time such as {example.iloc[0]} is read as {minutes // 60:02}:{minutes % 60:02}"
        note(Note("notice", f"{file}: {said}. If that is wrong, write the times with colons."))
    return found


def _plain_hours(numbers: pd.Series, all_plain: pd.Series) -> pd.Series:
    values = all_plain.astype(float)
    if values.max() < 2:
        return 24 * numbers
    if all_plain.str.fullmatch(r"\d{1,4}").all() and values.max() > 48:
        return (numbers // 100 + numbers % 100 / 60).where(numbers % 100 < 60)
    # A spreadsheet turns 6.30 into 6.3, so minutes are meant wherever they can be, but for halves.
    halves = all_plain.str.fullmatch(r"\d+(?:\.[05]|\.25)?").all()
    if all_plain.str.fullmatch(r"\d+(?:\.[0-5]\d?)?").all() and not halves:
        return numbers // 1 + (100 * (numbers % 1)).round() / 60
    return numbers
