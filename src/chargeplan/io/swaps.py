"""Dates whose day and month a spreadsheet has swapped.

A spreadsheet that expects the month first turns 05/03/2024 into the third of May, and leaves
13/03/2024 as text. The column then has two spellings: one for the days up to 12, which are wrong,
and one for the others.
"""

import re
from collections.abc import Mapping
from datetime import date, timedelta

import pandas as pd

from chargeplan.io.cells import all_like, by_block, texts
from chargeplan.io.dates import ISO_TIME

_DATE = r"^(\d{1,4}[./-]\d\d?[./-]\d{1,4}|[2-7]\d{4})(\D.*)?$"
_DAY_ZERO = date(1899, 12, 30)


def unswapped(columns: Mapping[str, pd.Series], day_first: bool) -> dict[str, pd.Series]:
    """The columns with such dates put right, or none if they have no such dates."""
    written = {k: v for k, v in columns.items() if not pd.api.types.is_datetime64_any_dtype(v)}
    if all(all_like(cells, f"(?:{ISO_TIME})?") for cells in written.values()):
        return {}
    words = {word for cells in written.values() for word in by_block(_date_words, cells)}
    days = {word: day for word in words if (day := _day(word, day_first))}
    early = {word: day for word, day in days.items() if day.day <= 12}
    late = {word: day for word, day in days.items() if day.day > 12}
    spellings = set(map(_spelling, late))
    if not early or len(spellings) != 1 or spellings & {"iso", "serial", *map(_spelling, early)}:
        return {}
    mended = {word: date(day.year, day.day, day.month) for word, day in early.items()}
    # Two exports that were pasted together on the 13th look the same, but are right as they are.
    if mended == early or not _as_compact([*(days | mended).values()], [*days.values()]):
        return {}
    spelled = {word: _spelled(day, _spelling(word)) for word, day in mended.items()}
    return {name: _rewritten(texts(cells), spelled) for name, cells in written.items()}


def _date_words(cells: pd.Series) -> pd.Series:
    text = texts(cells)
    return text[text.str.match(_DATE)].str.replace(_DATE, r"\1", regex=True).drop_duplicates()


def _spelling(word: str) -> str:
    if word.isdigit():
        return "serial"
    return "iso" if word[:4].isdigit() else word.lstrip("0123456789")[0]


def _day(word: str, day_first: bool) -> date | None:
    spelling, numbers = _spelling(word), [int(part) for part in re.split("[./-]", word)]
    if spelling == "serial":
        return _DAY_ZERO + timedelta(numbers[0])
    order = (
        (0, 1, 2) if spelling == "iso" else (2, 1, 0) if day_first or spelling == "." else (2, 0, 1)
    )
    year, month, day = (numbers[at] for at in order)
    try:
        return date(year + 2000 * (year < 100), month, day)
    except ValueError:
        return None


def _as_compact(days: list[date], others: list[date]) -> bool:
    months, other_months = ({(day.year, day.month) for day in each} for each in (days, others))
    longer = (max(days) - min(days)) - (max(others) - min(others))
    return len(months) <= len(other_months) and longer.days <= 31


def _spelled(day: date, spelling: str) -> str:
    return str((day - _DAY_ZERO).days) if spelling == "serial" else day.isoformat()


def _rewritten(text: pd.Series, words: Mapping[str, str]) -> pd.Series:
    word, rest = (text.str.replace(_DATE, part, regex=True) for part in (r"\1", r"\2"))
    return text.mask(word.isin(list(words)), word.map(words).astype("str") + rest)
