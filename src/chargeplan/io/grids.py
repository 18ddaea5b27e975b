"""A file as grids of cells, before anything is known of its header or its types."""

import csv
import io
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from chargeplan.core.errors import InputError, near_miss
from chargeplan.core.notes import Note, note
from chargeplan.core.settings import Frame
from chargeplan.io.source import TableSource
from chargeplan.io.text import decode, unpack

HEAD_ROWS = 60  # how far down a header is looked for
SECTION = 1_000_000  # characters
Row = tuple[int, Sequence[Any]]  # the number that the user's editor shows, and the cells


@dataclass(frozen=True)
class Grid:
    """One way to read a file: a worksheet, an archive member, or text cut at one separator."""

    name: str
    part: str
    content: str | list[Row] | pd.DataFrame
    separator: str = ""
    start: int = 0  # of a section, in the text
    end: int | None = None
    first_line: int = 1

    def head(self) -> list[Row]:
        if isinstance(self.content, pd.DataFrame):
            return [(0, list(self.content.columns))]
        try:
            return list(islice(self.rows(), HEAD_ROWS))
        except InputError:
            return list(islice(self.rows(strict=False), HEAD_ROWS))

    def rows(self, strict: bool = True) -> Iterator[Row]:
        """The rows that are not empty."""
        rows = self._split(strict) if isinstance(self.content, str) else iter(self.content)
        return (row for row in rows if any(str(cell).strip() for cell in row[1]))

    def sections(self) -> Iterator["Grid"]:
        """The text in parts that end with a row. The first is short, as it has the header."""
        text, start, line = str(self.content), 0, 1
        while start < len(text):
            end = text.find("\n", start + (SECTION if start else SECTION // 10)) + 1 or len(text)
            section = replace(self, start=start, end=end, first_line=line)
            if text.find('"', start, end) >= 0 and not section._ends_with_a_row():
                yield replace(section, end=None)
                return
            yield section
            start, line = end, line + text.count("\n", start, end)

    def _ends_with_a_row(self) -> bool:
        lines = chain(self._lines(), ["end"])
        with suppress(csv.Error):
            *_, last = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
            return last == ["end"]
        return False

    def _lines(self) -> Iterator[str]:
        """A block at a time, since a `StringIO` of all the text would take four times its memory."""
        text, start = str(self.content), self.start
        while start < (stop := self.end or len(text)):
            end = text.find("\n", start + 100_000, stop) + 1 or stop
            block, start = text[start:end], end
            if self.separator == " ":
                block = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", block).replace("\t", " ")
            yield from io.StringIO(block)

    def _split(self, strict: bool) -> Iterator[Row]:
        reader = csv.reader(self._lines(), delimiter=self.separator, skipinitialspace=True)
        line = self.first_line
        try:
            for cells in reader:
                following = self.first_line + reader.line_num
                if strict and following > line + 1 and _swallowed_rows(cells, self.separator):
                    raise csv.Error
                yield line, cells
                line = following
        except csv.Error:
            if strict:
                raise InputError(
                    f"{self.name}, row {line}: a quotation mark is never closed. Close or drop it."
                ) from None


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """A cell may hold line breaks, but one that ends the file's last line was left open."""
    return cells[-1].endswith("\n") and separator in cells[-1]


def grids(source: TableSource) -> list[Grid]:
    """Every way to read the source."""
    if isinstance(source.file, Frame):
        return [Grid(str(source.file), "", with_index(source.file.frame))]
    members = unpack(Path(source.file))
    found: list[Grid] = []
    for member, data in members.items():
        if source.sheet in members and member != source.sheet:
            continue
        try:
            found += parse(data, f"{source.file}{member and f' ({member})'}", member, source)
        except InputError:
            if len(members) == 1 or member == source.sheet:
                raise  # else it is some other file that came along in the archive
    if source.sheet is None or source.sheet in members:
        return found
    if chosen := [grid for grid in found if grid.part == source.sheet]:
        return chosen
    parts = list(dict.fromkeys(grid.part for grid in found if grid.part))
    hint = near_miss(source.sheet, parts) or f" It has: {', '.join(parts) or 'no sheets'}."
    raise InputError(f"{source.file} has no sheet '{source.sheet}'.{hint}")


def parse(data: bytes, name: str, member: str, source: TableSource) -> list[Grid]:
    if data[:4] == b"PAR1":
        return [Grid(name, member, _parquet(data, name))]
    if data[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _worksheets(data, name)
    text = decode(data, name, source.encoding)
    if re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        part = source.sheet if source.sheet and f'"{source.sheet}"' in text else member
        return [Grid(name, part, _json(text, name, source.sheet))]
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own hint
    if declared:
        text = text[declared.end() - 1 :]
    separators = source.separator or (declared and declared[1]) or ",;\t| "
    return [Grid(name, member, text, separator) for separator in separators]


def _parquet(data: bytes, name: str) -> pd.DataFrame:
    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (OSError, ValueError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error}). Write it again.") from None
    return with_index(frame)


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that has a name is a column."""
    named = [level for level in frame.index.names if level and level not in frame.columns]
    return frame.reset_index(named) if named else frame


def _worksheets(data: bytes, name: str) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            sheet: book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            for sheet in book.sheet_names
        }
    except CalamineError as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Save it again, with no password."
        ) from None
    return [
        Grid(f"{name}, sheet {sheet}" if len(sheets) > 1 else name, sheet, [*enumerate(rows, 1)])
        for sheet, rows in sheets.items()
    ]


def _json(text: str, name: str, sheet: str | None) -> pd.DataFrame | list[Row]:
    """Records, lines of records, columns, rows, or records inside an envelope."""
    decoder = json.JSONDecoder()
    values, end = [], 0
    try:
        while start := re.compile(r"\S").search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: broken JSON ({error.msg}).") from None
    content = _payload(values[0], name, sheet) if len(values) == 1 else values
    if isinstance(content, list) and all(isinstance(row, list) for row in content):
        return list(enumerate(content, 1))
    try:
        if isinstance(content, list):
            content = [flat(record) for record in content]
        return pd.DataFrame(content, dtype=object)
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{name} holds no table. Give a list of records.") from None


def flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A nested record with names such as `AddressInfo.Latitude`. Lists stay in their cells."""
    cells = {}
    for key, value in record.items():
        if not isinstance(value, dict):
            cells[f"{prefix}{key}"] = value
        else:  # OpenStreetMap and GeoJSON only wrap a record's own fields in these
            cells |= flat(value, prefix if key in ("tags", "properties") else f"{prefix}{key}.")
    return cells


def from_json(cell: Any) -> Any:
    """A cell whose text is a JSON list or record, as that. Any other stays as it is."""
    if isinstance(cell, str) and cell[:1] in ("[", "{"):
        with suppress(ValueError):
            return json.loads(cell)
    return cell


def _payload(value: Any, name: str, sheet: str | None) -> Any:
    if not isinstance(value, dict):
        return value
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return [value["columns"], *value["data"]]
    lists = {k: v for k, v in value.items() if isinstance(v, list) and v and isinstance(v[0], dict)}
    if sheet in lists:
        return lists[sheet]
    if lists:
        longest = max(lists, key=lambda key: len(lists[key]))
        if others := ", ".join(
            f"'{key}' ({len(rows):,})" for key, rows in lists.items() if key != longest
        ):
            said = (
                f"{name}: its list '{longest}' is read, and not {others}. `sheet` chooses another."
            )
            note(Note("notice", said, name))
        return lists[longest]
    return value if any(isinstance(v, list | dict) for v in value.values()) else [value]
