"""The one reader of users' tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags
from chargeplan.core.errors import InputError
from chargeplan.core.settings import Frame, named
from chargeplan.io import cells, dates
from chargeplan.io.grids import Grid, Row, grids
from chargeplan.io.header import Column, Layout, find_layout, fold
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.source import TableSource

__all__ = ["Column", "Table", "read_rows", "read_table"]
CHUNK_ROWS = 50_000


@dataclass(frozen=True)
class Table:
    """Typed columns under our names, indexed by the row numbers of the file."""

    frame: pd.DataFrame
    name: str
    labels: dict[str, str]  # what the file calls each column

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
    """Reads `columns` from a file, or from a data frame that messages call `name`."""
    if isinstance(source, pd.DataFrame):
        found, source = [Grid(name, "", source)], TableSource(path=name)
    else:
        if not isinstance(source.path, Frame) and limit:
            limit.check_file(Path(source.path))
        if isinstance(source.path, Frame) and any(column.name == "lat" for column in columns):
            source = _with_points(source)
        found = grids(source)
    table = _read(found, source, columns, timezone)
    if limit:
        limit.check(len(table.frame), table.name)
    return table


def _with_points(source: TableSource) -> TableSource:
    """A GeoDataFrame's shapes are its places, unless it has other coordinates in its columns."""
    frame = cast(Frame, source.path).frame
    if not getattr(frame, "active_geometry_name", None) or {"lat", "x"} & source.columns.keys():
        return source
    points = frame.geometry.representative_point()
    own = {fold(label): label for label in frame}
    repeated = "x" in own and frame[own["x"]].equals(points.x)  # as in the nodes of OSMnx
    if {"lat", "latitude", "x", "easting"} & own.keys() and not repeated:
        return source
    axes = ("lon", "lat") if frame.crs else ("x", "y")
    points = points.to_crs(4326) if frame.crs else points
    placed = frame.assign(**dict(zip(axes, (points.x, points.y))))
    return source.model_copy(update={"path": named(placed, source.path)})


def read_rows(name: str, header: list[str], rows: list[Row], columns: Sequence[Column]) -> Table:
    """Reads the numbered rows that another format's parser found. A line may hold several."""
    grid = Grid(name, "", [(0, header), *rows])
    return _read([grid], TableSource(path=name, decimal="."), columns, None)


def _read(
    found: list[Grid], source: TableSource, columns: Sequence[Column], timezone: str | None
) -> Table:
    layout = find_layout(found, source, columns)
    raw = _body(layout)
    name, separator = layout.grid.name, layout.grid.separator
    del layout, found[:]  # and with them the file's text
    labels = {ours: str(raw[ours].name) for ours in raw}
    present = [column for column in columns if column.name in raw]
    marks = {
        column.name: cells.decimal_marks(cells.numerals(raw[column.name]))
        for column in present
        if column.kind == "number"
    }
    day_first = source.day_first
    if day_first is None:
        day_first = dates.day_comes_first([raw[c.name] for c in present if c.kind == "time"], name)
    typed = {}
    for column in present:
        values = raw.pop(column.name)
        if column.kind == "number":
            known = set(source.decimal or marks[column.name] or _agreed(marks))
            typed[column.name] = cells.numbers(values, name, known, separator)
        elif column.kind == "time":
            typed[column.name] = dates.times(values, name, day_first, timezone)
        elif column.kind == "flag":
            typed[column.name] = cells.flags(values, name)
        else:
            typed[column.name] = cells.texts(values)
        _check_values(typed[column.name], values, column, name)
    return Table(pd.DataFrame(typed, copy=False), name, labels)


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


def _body(layout: Layout) -> dict[str, pd.Series]:
    """Our columns' cells, each series named as the file names it."""
    _refuse_twins(layout)
    content = layout.grid.content
    labels = layout.labels or [str(at + 1) for at in range(max(layout.positions.values()) + 1)]
    if isinstance(content, pd.DataFrame):
        frame = content.set_axis(range(1, len(content) + 1)).dropna(how="all")
        return {ours: frame.iloc[:, at].rename(labels[at]) for ours, at in layout.positions.items()}
    rows, parts = _rows(layout), []
    # Text takes ten times the memory as Python's strings, so it is packed as it is read.
    kind = "str" if layout.grid.separator else object
    while chunk := list(islice(rows, CHUNK_ROWS)):
        lines, values = zip(*chunk)
        parts.append(
            pd.DataFrame(list(values), np.array(lines), list(layout.positions), dtype=kind)
        )
    body = pd.concat(parts) if parts else pd.DataFrame(columns=list(layout.positions), dtype=object)
    return {ours: body[ours].rename(labels[at]) for ours, at in layout.positions.items()}


def _refuse_twins(layout: Layout) -> None:
    for ours, at in layout.positions.items() if layout.labels else ():
        if fold(layout.labels[at]) == fold(ours) and layout.labels.count(layout.labels[at]) > 1:
            raise InputError(
                f"{layout.grid.name} has two columns '{layout.labels[at]}'. Rename one of them."
            )


def _rows(layout: Layout) -> Iterator[tuple[int, list[object]]]:
    grid, width = layout.grid, len(layout.labels)
    positions = list(layout.positions.values())
    for line, row in grid.rows():
        if line <= layout.line or (width and list(row[:width]) == layout.labels):
            continue  # files that were joined repeat their header
        if str(row[0]).startswith("#") and not any(str(cell).strip() for cell in row[1:]):
            continue
        if grid.separator and width and "".join(row[width:]).strip():
            raise InputError(
                f"{grid.name}, row {line}: {len(row)} fields under a header of {width}."
                f" Put quotation marks around any value that holds '{grid.separator}'."
            )
        yield line, [row[at] if at < len(row) else "" for at in positions]
