"""Finding the header, and our columns in it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from chargeplan.core.errors import InputError, near_miss
from chargeplan.core.units import factor, split_header
from chargeplan.io.cells import as_id
from chargeplan.io.grids import Grid, Row
from chargeplan.io.source import TableSource

CLOCK = " (time of day)"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "latitude", "longitude", "flag", "time", "clock", "raw"] = (
        "text"
    )
    required: bool = True  # the column, and a value in each of its cells
    aliases: tuple[str, ...] = ()
    minimum: float | None = None
    blanks: bool = False  # a required column may have empty cells
    lenient: bool = False  # a stray cell that cannot be read counts as empty
    pattern: str = ""  # it stands for every free column whose folded header fits, as `name:header`
    unit: str = ""  # into which it is turned from any that its header or its cells state
    usual: tuple[float, float] | None = None  # a value outside is pointed out
    hint: str = ""  # a pattern for the words of a header that may be this column's


@dataclass(frozen=True)
class Layout:
    """Where our columns are in a grid."""

    grid: Grid
    line: int  # of the header; the rows follow it
    labels: list[str]  # empty if there is no header
    positions: dict[str, int]
    missing: list[str]

    @property
    def fit(self) -> tuple[int, int]:
        return -len(self.missing), len(self.positions)


def fold(label: Any) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", as_id(label).casefold())


def find_layout(grids: list[Grid], source: TableSource, columns: Sequence[Column]) -> Layout:
    names = [column.name for column in columns if not column.pattern]
    timed = [column.name for column in columns if column.kind == "time"]
    for name, wanted in source.columns.items():
        if isinstance(wanted, tuple) and name in names and name not in timed:
            raise InputError(
                f"{source.file}: `columns` maps '{name}' to a list, which only joins a date and a"
                " time. Name one column."
            )
        if name not in names:
            hint = near_miss(name, names) or f" It has {', '.join(names)}."
            raise InputError(f"{source.file}: `columns` maps '{name}', not of this table.{hint}")
    layouts = [found for grid in grids if (found := _best_layout(grid, source, columns))]
    if not layouts:
        needs = f", with the columns {_needed(columns)}" * bool(_needed(columns))
        raise InputError(f"{source.file} is empty. It needs a header and rows{needs}.")
    if any(_cut_cleanly(layout) for layout in layouts):
        # Spaces cut any text, and may cut a word out of a header that we take for a column.
        layouts = [layout for layout in layouts if layout.grid.separator != " "]
    best = max(layouts, key=_rank)
    if best.missing:
        raise InputError(_missing_message(best, source, columns))
    rivals = {layout.grid.part for layout in layouts if layout.fit == best.fit}
    if len(rivals) > 1:
        raise InputError(f"{source.file}: set `sheet` to one of {', '.join(sorted(rivals))}.")
    return best


def matched(labels: list[str], columns: Sequence[Column]) -> dict[str, str]:
    """The header that each of our columns would find by itself."""
    positions = _match(Grid("", "", []), (0, labels), {}, columns).positions
    return {ours: labels[at] for ours, at in positions.items()}


def _rank(layout: Layout) -> tuple[object, ...]:
    """Between equal fits, the separator that cuts even rows, and the most columns. Spaces cut any
    text, so they come last."""
    return (
        layout.fit,
        _even(layout) and not layout.missing,
        layout.grid.separator != " " and len(layout.labels),
    )


def _even(layout: Layout) -> bool:
    below = [cells for line, cells in layout.grid.head() if line > layout.line]
    return not any(as_id(cell) for cells in below for cell in cells[len(layout.labels) :])


def _cut_cleanly(layout: Layout) -> bool:
    complete = bool(layout.positions) and not layout.missing and len(layout.labels) > 1
    return complete and layout.grid.separator != " " and _even(layout)


def _needed(columns: Sequence[Column]) -> str:
    return ", ".join(column.name for column in columns if column.required)


def _best_layout(grid: Grid, source: TableSource, columns: Sequence[Column]) -> Layout | None:
    head = grid.head()
    mapping, columns = _with_clocks(source.columns, columns)
    layouts = [_match(grid, row, mapping, columns) for row in head]
    if not layouts:
        return None
    best = max(layouts, key=lambda layout: layout.fit)
    named = any(not isinstance(mapping.get(name), int) for name in best.positions)
    if best.line == 0 or (named and source.header is not False):
        return best
    if not source.columns or best.missing:  # no header at all: show the likeliest row
        return max(layouts, key=lambda layout: (layout.fit, len(layout.labels)))
    if source.header or (source.header is None and _is_header(best, head, columns)):
        return best
    return Layout(grid, best.line - 1, [], best.positions, best.missing)


def _with_clocks(
    mapping: Mapping[str, Any], columns: Sequence[Column]
) -> tuple[dict[str, int | str], list[Column]]:
    """A pair in the mapping becomes two columns: the date, and its time of day."""
    pairs = {name: pair for name, pair in mapping.items() if isinstance(pair, tuple)}
    dates = {name: pair[0] for name, pair in pairs.items()}
    clocks = {name + CLOCK: pair[1] for name, pair in pairs.items()}
    return {**mapping, **dates, **clocks}, [*columns, *(Column(name, "raw") for name in clocks)]


def _is_header(layout: Layout, head: list[Row], columns: Sequence[Column]) -> bool:
    """Columns known by position alone: a header has words where the rows have numbers."""
    below = next((cells for line, cells in head if line > layout.line), [])
    for column in columns:
        at = layout.positions.get(column.name)
        if at is not None and fold(layout.labels[at]) in map(fold, (column.name, *column.aliases)):
            return True
        numeric = column.kind != "text" and at is not None and at < len(below)
        if at is not None and numeric and not re.match(r"\W*(\d|$)", layout.labels[at]):
            return True
    return False


def _match(
    grid: Grid, row: Row, mapping: Mapping[str, int | str], columns: Sequence[Column]
) -> Layout:
    labels = [as_id(cell) for cell in row[1]]
    while labels and not labels[-1]:
        labels.pop()
    folded = [fold(label) for label in labels]
    # "Length (km)", and "arrival_utc"
    bare = [fold(re.sub(r"\s*[(\[].*[)\]]$|(?i:utc|gmt)$", "", label)) for label in labels]
    positions: dict[str, int] = {}
    for column in sorted(columns, key=lambda column: column.name not in mapping):
        wanted = mapping.get(column.name)
        if column.pattern:
            continue
        if isinstance(wanted, int):
            found = [wanted - 1] if wanted <= len(labels) else []
        else:
            spellings = [wanted] if wanted else [column.name, *column.aliases]
            found = [
                at
                for spelling in spellings
                for row_labels, word in (
                    (labels, spelling),
                    (folded, fold(spelling)),
                    (bare, fold(spelling)),
                )
                for at, label in enumerate(row_labels)
                if label == word and (wanted or at not in positions.values())
            ]
        if found:
            positions[column.name] = found[0]
    for column in columns:
        if column.unit and not column.pattern and column.name not in (*positions, *mapping):
            free = (at for at in range(len(labels)) if at not in positions.values())
            if found := [at for at in free if _in_another_unit(labels[at], column)]:
                positions[column.name] = found[0]
    for column in columns:
        for at, label in enumerate(folded) if column.pattern else ():
            if at not in positions.values() and re.fullmatch(column.pattern, label):
                positions[f"{column.name}:{label}"] = at
    missing = [
        column.name
        for column in columns
        if column.name not in positions and (column.required or column.name in mapping)
    ]
    return Layout(grid, row[0], labels, positions, missing)


def _in_another_unit(label: str, column: Column) -> bool:
    """Such as `Max power (MW)` for `max_power_kw`, and `service_hours` for `service_minutes`."""
    parts = split_header(label) if len(label) < 100 else []
    return any(
        fold(name) in _stems(column) and factor(unit, column.unit) for name, unit in parts if name
    )


@cache
def _stems(column: Column) -> set[str]:
    spellings = (column.name, *column.aliases)
    parts = (part for spelling in spellings for part in split_header(spelling))
    stems = (name for name, unit in parts if factor(unit, column.unit))
    return {fold(name) for name in (*spellings, *stems)}


def _missing_message(layout: Layout, source: TableSource, columns: Sequence[Column]) -> str:
    name = layout.missing[0]
    wanted = _with_clocks(source.columns, columns)[0].get(name, name)
    name = name.removesuffix(CLOCK)
    free = [label for at, label in enumerate(layout.labels) if at not in layout.positions.values()]
    return (
        f"{layout.grid.name} has no column '{wanted}'.{near_miss(str(wanted), free)}"
        f" Its columns are: {', '.join(layout.labels)[:200]}. It needs {_needed(columns)}."
        f" Rename one, or map it by header or position, as in `columns: {{{name}: 2}}`."
    )
