"""Delimited text whose lines need no judgement, cut by Arrow, which is ten times faster than `csv`."""

import csv
import re

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv


def plain_cells(block: str, separator: str, labels: list[str]) -> pa.Table | None:
    """A row of text for each line, if every line is a record with a cell for each label. A line
    that may be empty, a comment or another header is not plain, nor is a cell with a line break."""
    if not labels or separator not in tuple(",;\t|") or block.startswith("\ufeff"):
        return None
    lines = pc.split_pattern(pa.array([block.removesuffix("\n")]), "\n").values
    mark = "\t" if separator == "\t" else re.escape(separator)
    cell = f'(?:[^ "{mark}][^"{mark}]*|"(?:[^"]|"")*")?'
    whole = pc.match_substring_regex(lines, f"^{cell}(?:{mark}{cell})*$")
    if (
        not pc.all(whole).as_py()
        or pc.max(pc.binary_length(lines)).as_py() > csv.field_size_limit()
    ):
        return None
    names = [str(at) for at in range(len(labels))]
    try:
        cells = arrow_csv.read_csv(
            pa.py_buffer(block.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:  # a line has too few cells, or too many
        return None
    first = cells.column(0)
    records = pc.and_(
        pc.match_substring_regex(first, r"^(?:[\pL\pN]|[^#].*[\pL\pN])"),
        pc.not_equal(first, labels[0]),
    )
    return cells if len(cells) == len(lines) and pc.all(records).as_py() else None
