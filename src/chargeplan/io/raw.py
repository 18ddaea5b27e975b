"""From a file's grid to the cells of our columns, as they were written."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from chargeplan.core.errors import InputError
from chargeplan.core.settings import Frame, named
from chargeplan.io.clocks import with_clock
from chargeplan.io.grids import Grid, grids
from chargeplan.io.header import CLOCK, Column, Layout, find_layout, fold
from chargeplan.io.plain import plain_cells
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.source import TableSource
from chargeplan.io.unused import name_unused

CHUNK_ROWS = 50_000
_BETWEEN = "\x1f"  # the cells of a row that is hashed
# A number that rows share if all their cells are equal, whatever the order of the columns.
WHOLE_ROW = Column("whole row", "raw", required=False, pattern="(?!)")


@dataclass(frozen=True)
class Raw:
    """One file's cells under our names. Each series is named as the file names it."""

    cells: dict[str, pd.Series]
    columns: dict[str, Column]
    name: str
    source: TableSource
    separator: str
    header: list[str]

    def of_kind(self, kind: str) -> list[pd.Series]:
        return [self.cells[ours] for ours, column in self.columns.items() if column.kind == kind]


def read_raw(
    source: TableSource | pd.DataFrame,
    columns: Sequence[Column],
    name: str = "the table",
    limit: RowLimit | None = None,
    head: int | None = None,
) -> list[Raw]:
    """With `head`, only so many rows of each file are read."""
    if isinstance(source, pd.DataFrame):
        source = TableSource(path=named(source, name))
    files, count = [], 0
    for each in source.each:
        if not isinstance(each.file, Frame) and limit:
            limit.check_file(Path(each.file))
        if isinstance(each.file, Frame) and any(column.name == "lat" for column in columns):
            each = _with_points(each)
        files.append(raw_of(grids(each), each, columns, head, users=True))
        count += max(map(len, files[-1].cells.values()), default=0)
        if limit:
            limit.check(count, files[-1].name)
    return files


def _with_points(source: TableSource) -> TableSource:
    """A GeoDataFrame's shapes are its places, unless it has other coordinates in its columns."""
    frame = cast(Frame, source.path).frame
    if not getattr(frame, "active_geometry_name", None) or {"lat", "x"} & source.columns.keys():
        return source
    points = frame.geometry.representative_point()
    by_fold = {fold(label): label for label in frame}
    repeated = "x" in by_fold and frame[by_fold["x"]].equals(points.x)  # as in the nodes of OSMnx
    if {"lat", "latitude", "x", "easting"} & by_fold.keys() and not repeated:
        return source
    axes = ("lon", "lat") if frame.crs else ("x", "y")
    points = points.to_crs(4326) if frame.crs else points
    placed = frame.assign(**dict(zip(axes, (points.x, points.y))))
    return source.model_copy(update={"path": named(placed, source.file)})


def raw_of(
    found: list[Grid],
    source: TableSource,
    columns: Sequence[Column],
    head: int | None = None,
    users: bool = False,
) -> Raw:
    """A table that may be the user's own, and follows no standard, has its unused columns named."""
    layout = find_layout(found, source, columns)
    if users:
        name_unused(layout, columns, source.file)
    found.clear()  # the layout keeps the one reading that fits
    cells = _body(layout, WHOLE_ROW in columns, head)
    for ours in [ours for ours in cells if ours + CLOCK in cells]:
        cells[ours] = with_clock(cells[ours], cells.pop(ours + CLOCK))
    present = {ours: c for c in columns for ours in cells if ours.partition(":")[0] == c.name}
    return Raw(cells, present, layout.grid.name, source, layout.grid.separator, layout.labels)


def _body(layout: Layout, whole: bool, head: int | None) -> dict[str, pd.Series]:
    _refuse_twins(layout)
    content = layout.grid.content
    labels = layout.labels or [str(at + 1) for at in range(max(layout.positions.values()) + 1)]
    if isinstance(content, pd.DataFrame):
        frame = content.set_axis(range(1, len(content) + 1))[:head].dropna(how="all")
        cells = {
            ours: frame.iloc[:, at].rename(labels[at]) for ours, at in layout.positions.items()
        }
        if whole:
            cells[WHOLE_ROW.name] = _row_hashes(frame.iloc[:, np.argsort(labels)])
        return cells
    parts = list(_parts(layout, whole, head))
    names = [*layout.positions, WHOLE_ROW.name]
    empty = pd.DataFrame(columns=names, dtype=object).astype({WHOLE_ROW.name: np.int64})
    body = pd.concat(parts) if parts else empty
    cells = {ours: body[ours].rename(labels[at]) for ours, at in layout.positions.items()}
    if whole:
        cells[WHOLE_ROW.name] = body[WHOLE_ROW.name].rename(None)
    return cells


def _parts(layout: Layout, whole: bool, head: int | None) -> Iterator[pd.DataFrame]:
    grid = layout.grid
    for section in grid.sections() if isinstance(grid.content, str) and head is None else [grid]:
        if (plain := _plain_part(layout, section, whole)) is not None:
            yield plain
            continue
        rows = islice(_rows(replace(layout, grid=section), whole), head)
        # Text takes ten times the memory as Python's strings, so it is packed as it is read.
        kind = "str" if grid.separator else object
        while chunk := list(islice(rows, CHUNK_ROWS)):
            lines, values, codes = zip(*chunk)
            part = pd.DataFrame(list(values), np.array(lines), list(layout.positions), dtype=kind)
            yield part.assign(**{WHOLE_ROW.name: np.array(codes, np.int64)} if whole else {})


def _plain_part(layout: Layout, section: Grid, whole: bool) -> pd.DataFrame | None:
    if section.end is None or section.first_line <= layout.line:
        return None
    text = str(section.content)[section.start : section.end]
    if (cells := plain_cells(text, section.separator, layout.labels)) is None:
        return None
    part = pd.DataFrame({ours: pd.array(cells[at], "str") for ours, at in layout.positions.items()})
    if whole:
        between = pa.scalar(_BETWEEN, pa.large_string())
        rows = pc.binary_join_element_wise(
            *(cells[at] for at in np.argsort(layout.labels).tolist()), between
        )
        part[WHOLE_ROW.name] = np.fromiter(map(hash, rows.to_numpy()), np.int64)
    return part.set_axis(section.first_line + np.arange(len(part)))


def _row_hashes(frame: pd.DataFrame) -> pd.Series:
    frame = pd.DataFrame(frame.set_axis(range(frame.shape[1]), axis=1))
    mixed = dict.fromkeys(
        frame.columns[frame.dtypes.astype(str).isin(["object", "geometry"])], "str"
    )
    return pd.util.hash_pandas_object(frame.astype(mixed), index=False).astype("int64")


def _refuse_twins(layout: Layout) -> None:
    for ours, at in layout.positions.items() if layout.labels else ():
        if fold(layout.labels[at]) == fold(ours) and layout.labels.count(layout.labels[at]) > 1:
            raise InputError(
                f"{layout.grid.name} has two columns '{layout.labels[at]}'. Rename one of them."
            )


def _rows(layout: Layout, whole: bool) -> Iterator[tuple[int, list[object], int]]:
    grid, width = layout.grid, len(layout.labels)
    positions, by_label = list(layout.positions.values()), np.argsort(layout.labels).tolist()
    needed = max(width, max(positions, default=0) + 1)
    for line, row in grid.rows():
        if line <= layout.line or (width and list(row[:width]) == layout.labels):
            continue  # files that were joined repeat their header
        if str(row[0]).startswith("#") and not any(str(cell).strip() for cell in row[1:]):
            continue
        if len(row) > width > 0 and grid.separator and "".join(row[width:]).strip():
            raise InputError(
                f"{grid.name}, row {line}: {len(row)} fields under a header of {width}."
                f" Put quotation marks around any value that holds '{grid.separator}'."
            )
        if len(row) < needed:
            row = [*row, *[""] * (needed - len(row))]
        code = _row_hash([row[at] for at in by_label] or row) if whole else 0
        yield line, [row[at] for at in positions], code


def _row_hash(cells: Sequence[object]) -> int:
    """A workbook's 1 is not the text "1"."""
    return hash(_BETWEEN.join([c if isinstance(c, str) else f"\x1e{c!r}" for c in cells]))
