"""The one reader of users' tables: from their cells to typed columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from chargeplan.core.arrays import Flags
from chargeplan.io import cells, dates
from chargeplan.io.clocks import as_hours
from chargeplan.io.column_units import doubt_values, header_factor, without_units
from chargeplan.io.degrees import as_decimals
from chargeplan.io.grids import Grid, Row
from chargeplan.io.header import CLOCK, Column
from chargeplan.io.raw import Raw, raw_of, read_raw
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.rows import Files
from chargeplan.io.source import TableSource
from chargeplan.io.swaps import unswapped

__all__ = ["CLOCK", "Column", "Table", "day_order", "joined", "read_rows", "read_table", "typed"]
_LETTERS = {"latitude": "NS", "longitude": "EW"}


@dataclass(frozen=True)
class Table:
    """Typed columns under our names, indexed by the row numbers of the file.

    A column of the kind `clock` has its plain numbers. The hours of its cells such as 8:30 stand
    beside it, under its name and `CLOCK`.
    """

    frame: pd.DataFrame
    name: str
    labels: dict[str, str]  # what the file calls each column
    mapped: frozenset[str] = frozenset()  # the columns that the user named
    unreadable: pd.DataFrame = field(default_factory=pd.DataFrame)  # cells of the lenient columns
    notices: tuple[str, ...] = ()

    def refuse(self, wrong: pd.Series | Flags, column: str, complaint: str) -> None:
        """Raises for the first wrong row, with its place in the file."""
        values = self.frame[column].rename(self.labels.get(column, column))
        cells.refuse(pd.Series(wrong), values, self.name, complaint)


def read_table(
    source: TableSource | pd.DataFrame,
    columns: Sequence[Column],
    timezone: str | None = None,
    name: str = "the table",
    limit: RowLimit | None = None,
) -> Table:
    """Reads `columns` from files, or from a data frame that messages call `name`."""
    files = read_raw(source, columns, name, limit)
    day_first = day_order(files)
    return joined([typed(raw, day_first, timezone) for raw in files])


def read_rows(name: str, header: list[str], rows: list[Row], columns: Sequence[Column]) -> Table:
    """Reads the numbered rows that another format's parser found. A line may hold several."""
    grid = Grid(name, "", [(0, header), *rows])
    return typed(raw_of([grid], TableSource(path=name, decimal="."), columns), True, None)


def day_order(files: Sequence[Raw]) -> bool:
    """Whether the day comes first. One file's dates may settle it for the others."""
    if files[0].source.day_first is not None:
        return files[0].source.day_first
    return dates.day_comes_first(
        [(raw.name, cells) for raw in files for cells in raw.of_kind("time")]
    )


def typed(
    raw: Raw, day_first: bool, timezone: str | None, zones: Mapping[str, pd.Series] | None = None
) -> Table:
    """Uses up the raw cells. `zones` names the time zone of each cell, for some columns of times."""
    labels = {ours: str(each.name) for ours, each in raw.cells.items()}
    for ours, column in raw.columns.items():
        if column.kind in _LETTERS:
            raw.cells[ours] = as_decimals(raw.cells[ours], _LETTERS[column.kind])
    clocks = {}
    for ours in [ours for ours, column in raw.columns.items() if column.kind == "clock"]:
        clocks[ours + CLOCK], raw.cells[ours] = as_hours(raw.cells[ours])
    marks, own_marks, factors = {}, {}, {}
    for ours, column in raw.columns.items():
        if not column.required and column.kind != "raw":
            raw.cells[ours] = cells.without_dashes(raw.cells[ours])
        if column.unit and column.kind in ("number", "clock"):
            raw.cells[ours], stated = without_units(raw.cells[ours], column, raw.name)
            factors[ours] = stated.fillna(header_factor(labels[ours], column, raw.name))
        if column.kind in ("number", "clock", *_LETTERS):
            marks[ours], own_marks[ours] = _marks(cells.numerals(raw.cells[ours]), column)
    values, unreadable, notices = {}, {}, _mend_swaps(raw, day_first)
    for ours, column in raw.columns.items():
        given = raw.cells.pop(ours)
        if ours in marks:
            known = set(raw.source.decimal or own_marks[ours] or _agreed(marks))
            values[ours] = cells.numbers(given, raw.name, known, raw.separator, column.lenient)
            if ours in factors and (factors[ours] != 1).any():
                values[ours] = (values[ours] * factors[ours]).round(12)
            if column.usual:
                doubt_values(values[ours], labels[ours], column, raw.name)
        elif column.kind == "time":
            reading = dates.Reading(day_first, timezone, (zones or {}).get(ours), column.lenient)
            values[ours], said = dates.times(given, raw.name, reading)
            notices += said
        elif column.kind == "flag":
            values[ours] = cells.flags(given, raw.name)
        else:
            values[ours] = given if column.kind == "raw" else cells.texts(given)
        _check_values(values[ours], given, column, raw.name)
        if column.lenient:
            empty = values[ours].isna()
            written = ~cells.blank(cells.texts(given[empty]))
            unreadable[ours] = written.reindex(given.index, fill_value=False)
    frame, mapped = pd.DataFrame(values | clocks, copy=False), frozenset(raw.source.columns)
    said_once = tuple(dict.fromkeys(notices))
    return Table(frame, raw.name, labels, mapped, pd.DataFrame(unreadable, frame.index), said_once)


def _mend_swaps(raw: Raw, day_first: bool) -> list[str]:
    times = {ours: raw.cells[ours] for ours, column in raw.columns.items() if column.kind == "time"}
    raw.cells.update(mended := unswapped(times, day_first))
    said = "a spreadsheet had swapped the day and the month of the dates up to the 12th"
    return [f"{raw.name}: {said}. They are swapped back."] * bool(mended)


def joined(tables: Sequence[Table]) -> Table:
    """The tables of several files as one. A column that a file lacks is empty there."""
    if len(tables) == 1:
        return tables[0]
    last_rows = [int(max(table.frame.index, default=0)) for table in tables]
    name = Files.of([table.name for table in tables], last_rows)

    def stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
        moved = [part.set_axis(part.index + offset) for part, offset in zip(parts, name.offsets)]
        return pd.concat([part for part in moved if len(part)] or moved)

    frame = stacked([table.frame for table in tables])
    return replace(
        tables[0],
        frame=frame.fillna(dict.fromkeys(frame.select_dtypes("str"), "")),
        name=name,
        labels={ours: label for table in tables[::-1] for ours, label in table.labels.items()},
        unreadable=stacked([table.unreadable for table in tables]).eq(True),
        notices=tuple(said for table in tables for said in table.notices),
    )


def _marks(text: pd.Series, column: Column) -> tuple[set[str], set[str]]:
    """The decimal marks that a column proves for the file, and for itself."""
    proven = cells.decimal_marks(text)
    return proven, cells.any_marks(text) if column.kind in _LETTERS and not proven else proven


def _agreed(marks: dict[str, set[str]]) -> set[str]:
    """The decimal mark of the other columns, if they have one and the same."""
    used = set().union(*marks.values())
    return used if len(used) == 1 else set()


def _check_values(values: pd.Series, raw: pd.Series, column: Column, file: str) -> None:
    if column.required and not column.blanks:
        empty = values == "" if column.kind == "text" else values.isna()
        cells.refuse(empty, raw, file, "gives no value. Fill it in, or remove the row.")
    if column.minimum is not None:
        cells.refuse(
            values < column.minimum, raw, file, f"is below {column.minimum:g}. Correct it."
        )
