"""`chargeplan inspect`: how a file is read, with no solve."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from chargeplan.core.errors import InputError
from chargeplan.core.fingerprint import existing_file
from chargeplan.io.grids import grids
from chargeplan.io.header import Column
from chargeplan.io.raw import Raw, read_raw
from chargeplan.io.source import TableSource
from chargeplan.network.registers.reading import PUBLISHED, format_of, opened
from chargeplan.pipeline.inspection import places, readings, roads
from chargeplan.pipeline.inspection.feeds import feed_lines, is_feed
from chargeplan.pipeline.inspection.guessing import guess
from chargeplan.pipeline.inspection.layers import holds_layers, layer_lines

HEAD = 20_000  # the rows that are read of a large file, unless all are asked for
_EVERY_COLUMN = [Column("cell", "raw", required=False, pattern=".+")]
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_ASKED = re.compile(r"Set `(timezone|day_first|decimal|energy_unit|duration_unit)(?:: (\w+))?`")
_TRIED = {"timezone": "UTC", "day_first": True, "decimal": "."}
_DOUBTS = {
    "timezone": "The times are not local. Put the site's own `timezone` in place of UTC.",
    "day_first": "No date tells the day from the month, so check `day_first`.",
    "decimal": "No number tells the decimal mark, so check `decimal`.",
}


def inspect(path: str, whole: bool = False, timezone: str | None = None) -> Iterator[str]:
    """The lines to print. A fault that no setting mends is raised after what is known by then."""
    logging.getLogger("chargeplan.io.account").disabled = True  # its notices are among the lines
    try:
        yield from _lines(TableSource(path=path), None if whole else HEAD, timezone)
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Keep the rows that you need.") from None
    finally:
        logging.getLogger("chargeplan.io.account").disabled = False


def _lines(source: TableSource, head: int | None, timezone: str | None) -> Iterator[str]:
    if is_feed(source.file):
        yield from feed_lines(source.file)
        yield from _config(
            {"feed": source.file}, ["A feed has no depot, so add yours: `depot: {lat, lon}`."]
        )
        return
    with existing_file(Path(source.file)).open("rb") as file:
        start = file.read(1_000_000)
    if b"ratestru" in start.replace(b"\0", b"").lower():
        yield from readings.urdb(source.file)
        yield from _config({"tariff": {"urdb": source.file}}, [])
        return
    if holds_layers(source.file):
        config: dict[str, Any] = {}
        yield from layer_lines(source.file, head is None, config)
        yield from _config(config, [])
        return
    (cells,) = read_raw(source, _EVERY_COLUMN, head=300)
    yield f"File: {cells.name}, {_format(cells, start)}"
    published = format_of(source, grids(opened(source))) in PUBLISHED
    kind, columns = ("existing", {}) if published else guess(cells)
    if kind in ("", "links") and (matrix := roads.matrix(source)):
        yield from roads.matrix_lines(matrix)
        yield from _config({"demand": source.file}, [])
        return
    if not published:
        yield f"Its columns: {', '.join(cells.header)}"
    if kind == "places":
        kind, columns = places.guess(cells.header) or ("existing", {})
    if not kind:
        raise InputError(
            f"{cells.name} looks like no table of charging records, shifts, trips, prices, links, flows,"
            " towns or stations. The manual's page on inputs has their columns."
        )
    given: dict[str, Any] = {"path": source.file} | ({"columns": columns} if columns else {})
    given |= {"timezone": timezone} if timezone else {}
    doubts = ["The `columns` are guesses, so check them."] * bool(columns)
    if kind in places.KINDS:
        yield from places.place_lines(kind, TableSource(**given), head is None)
    else:
        yield from _read(kind, given, head, doubts)
    zone = {"timezone": given.pop("timezone")} if "timezone" in given else {}
    table = given if len(given) > 1 else source.file
    keys: dict[str, dict[str, Any]] = {
        "prices": {"tariff": {kind: table}},
        "links": {"edges": table, "straight_lengths": True},
    }
    yield from _config(keys.get(kind, {kind: table}) | zone, doubts)


def _read(kind: str, given: dict[str, Any], head: int | None, doubts: list[str]) -> list[str]:
    """Where the reader asks for a setting, a likely value is put into `given` and tried."""
    try:
        return list(readings.of_kind(kind, given, head))
    except InputError as error:
        asked = _ASKED.search(str(error))
        if not asked or asked[1] in given:
            raise
        given[asked[1]] = asked[2] or _TRIED[asked[1]]
        doubts.append(
            _DOUBTS.get(asked[1], f"`{asked[1]}` is a guess from the size of the numbers.")
        )
        return _read(kind, given, head, doubts)


def _format(cells: Raw, start: bytes) -> str:
    if cells.separator:
        return f"text separated by {_SEPARATORS.get(cells.separator, repr(cells.separator))}"
    if start.startswith(b"PAR1"):
        return "Parquet"
    return "a workbook" if start.startswith((b"PK", b"\xd0\xcf")) else "JSON"


def _config(settings: dict[str, Any], doubts: list[str]) -> Iterator[str]:
    yield "\nFor your config:"
    for doubt in doubts:
        yield f"    # {doubt}"
    for line in yaml.safe_dump(
        settings, sort_keys=False, allow_unicode=True, width=200
    ).splitlines():
        yield f"    {line}"
