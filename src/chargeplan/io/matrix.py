"""A matrix with labels down its side and across its top."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io import cells
from chargeplan.io.grids import Grid, Row, grids
from chargeplan.io.header import fold
from chargeplan.io.source import TableSource
from chargeplan.io.table import Table

_TOTALS = {
    "total",
    "totals",
    "sum",
    "summe",
    "gesamt",
    "grandtotal",
    "all",
    "rowtotal",
    "columntotal",
    "totalgénéral",
}
MAX_LABELS = 5000
Known = Callable[[list[str]], np.ndarray]  # whether each label is one that the reader expects


@dataclass(frozen=True)
class _Found:
    grid: Grid
    line: int  # of the labels across
    side: int  # the column of the labels down
    across: list[str]  # for the columns after that
    fit: int


def read_matrix(source: TableSource, known: Known, names: tuple[str, str, str]) -> Table | None:
    """Its cells above 0, each with its two labels, under these `names`. None if it is no matrix."""
    found = [each for grid in grids(source) if (each := _find(grid, known))]
    found = found or [each for grid in grids(source) if (each := _find(_last_first(grid), known))]
    if not found:
        return None
    best = max(found, key=lambda each: (each.fit, each.grid.separator != " "))
    if len(rivals := {each.grid.part for each in found if each.fit == best.fit}) > 1:
        raise InputError(f"{source.file}: set `sheet` to one of {', '.join(sorted(rivals))}.")
    body, file = _body(best, known), best.grid.name
    down = cells.texts(body.pop(0))
    columns = [
        body[at].rename(label)
        for at, label in enumerate(best.across, 1)
        if not _is_total(label, known) and (known([label])[0] or not _is_remarks(body[at]))
    ]
    marks = set(
        source.decimal or set().union(*(cells.decimal_marks(cells.numerals(c)) for c in columns))
    )
    parts = []
    for column in columns:
        values = cells.numbers(column, file, marks, best.grid.separator)
        cells.refuse(values < 0, column, file, "is below 0. Correct it.")
        if column.name == "":
            cells.refuse(values > 0, column, file, "has no label above it. Add one.")
        parts.append(pd.DataFrame(dict(zip(names, (down, column.name, values))))[values > 0])
    labels = dict(zip(names, ("the labels down", "the labels across", "the matrix")))
    return Table(pd.concat(parts).sort_index(kind="stable"), file, labels)


def _rows(grid: Grid, strict: bool = True) -> Iterator[Row]:
    if not isinstance(frame := grid.content, pd.DataFrame):
        return grid.rows(strict)
    index_is_labels = not isinstance(frame.index, pd.RangeIndex) or list(frame.index) == list(frame)
    body = enumerate(frame.itertuples(index=index_is_labels, name=None), 1)
    return iter([(0, [""] * index_is_labels + list(frame)), *body])


def _find(grid: Grid, known: Known) -> _Found | None:
    """The labels across are the first row that is mostly labels which also run down, or are known."""
    head = [
        (line, [cells.as_id(cell) for cell in row]) for line, row in islice(_rows(grid, False), 60)
    ]
    for at, (line, row) in enumerate(head[:-1]):
        below = [later for _, later in head[at + 1 :] if sum(map(bool, later)) > 0]
        for side in range(min(3, len(row))):
            down = [later[side] for later in below if len(later) > side and later[side]]
            # R writes no corner cell, so its labels start a column early.
            cornerless = not side and row[0] in down and len(below[0]) == len(row) + 1
            across = row if cornerless else row[side + 1 :]
            spelled = {label.casefold(): label for label in down}
            across = [
                a if ok else spelled.get(a.casefold(), a) for a, ok in zip(across, known(across))
            ]
            labels = [label for label in across if label]
            if len(labels) < 2 or not down or len(set(labels)) < len(labels):
                continue
            fit = int((np.isin(labels, down) | known(labels)).sum())
            corner_is_data = not cornerless and row[side] and known([row[side]])[0]
            if (
                2 * fit > len(labels) - 1
                and fit > 1
                and known(down).mean() >= 0.5
                and not corner_is_data
            ):
                return _Found(grid, line, side, across, fit)
    return None


def _last_first(grid: Grid) -> Grid:
    """For labels that run down the right side. Only a matrix has few enough rows to copy."""
    rows = list(islice(_rows(grid, False), MAX_LABELS + 1))
    turned: list[Row] = [(line, [row[-1], *row[:-1]]) for line, row in rows]
    return Grid(grid.name, grid.part, turned if len(rows) <= MAX_LABELS else [])


def _is_remarks(column: pd.Series) -> bool:
    text = cells.texts(column)
    return bool((text != "").any() and text[text != ""].str.match(r"\pL").all())


def _is_total(label: str, known: Known) -> bool:
    return fold(label) in _TOTALS and not known([label])[0]


def _body(found: _Found, known: Known) -> pd.DataFrame:
    """Column 0 has the labels down. Notes below the matrix and its totals are no part of it."""
    rows, width = {}, len(found.across) + 1
    for line, row in _rows(found.grid):
        values = list(row[found.side :])
        if (
            line <= found.line
            or not any(map(cells.as_id, values[1:]))
            or _is_total(cells.as_id(values[0]), known)
        ):
            continue
        if any(map(cells.as_id, values[width:])):
            raise InputError(
                f"{found.grid.name}, row {line}: it has more cells than there are labels across. Correct it."
            )
        rows[line] = values[:width] + [""] * (width - len(values))
    kind = "str" if found.grid.separator else object
    return pd.DataFrame(list(rows.values()), list(rows), range(width), dtype=kind)
