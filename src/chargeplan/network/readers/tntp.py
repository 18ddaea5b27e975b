"""The net and trips files of Transportation Networks for Research."""

import logging
import re
from pathlib import Path

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.grids import Row
from chargeplan.io.table import Column, Table, read_rows
from chargeplan.io.text import read_text
from chargeplan.network.limits import check_nodes
from chargeplan.network.readers.roads import EDGE_COLUMNS, Roads, edge_frame

log = logging.getLogger(__name__)


def is_tntp(path: str) -> bool:
    return ".tntp" in Path(path.lower()).suffixes


def _sections(path: str) -> tuple[dict[str, str], list[tuple[int, str]]]:
    """The metadata, and the numbered lines of data."""
    metadata, lines = {}, []
    for number, line in enumerate(read_text(Path(path)).split("\n"), 1):
        if tag := re.match(r"\s*<([^>]+)>(.*)", line):
            metadata[tag[1].strip().upper()] = tag[2].strip()
        elif content := line.split("~")[0].strip():
            lines.append((number, content))
    return metadata, lines


def _stated(metadata: dict[str, str], key: str, path: str) -> float | None:
    try:
        return float(metadata[key]) if key in metadata else None
    except ValueError:
        raise InputError(f"{path}: <{key}> is '{metadata[key]}'. Write a number.") from None


def read_tntp(path: str, unit: str | None) -> Roads:
    metadata, lines = _sections(path)
    check_nodes(int(_stated(metadata, "NUMBER OF NODES", path) or 0), path)
    rows: list[Row] = []
    for number, line in lines:
        fields = line.replace(";", " ").split()
        if len(fields) < 4 or not (fields[0] + fields[1]).isdigit():
            raise InputError(
                f"{path}, line {number}: a link needs two node numbers, a capacity and a length."
                " Is this the net file?"
            )
        rows.append((number, [int(fields[0]), int(fields[1]), fields[3]]))
    if (stated := _stated(metadata, "NUMBER OF LINKS", path)) not in (None, len(rows)):
        raise InputError(
            f"{path} has {len(rows)} links, but <NUMBER OF LINKS> is {stated:g}."
            " Get the whole file, or correct the number."
        )
    # Free-flow times come in unstated units that differ from file to file, so they are left out.
    table = read_rows(path, ["from", "to", "length"], rows, EDGE_COLUMNS)
    edges = edge_frame(table, unit, directed=True)
    numbers = pd.Series(sorted({int(node) for node in (*edges["from"], *edges["to"])}))
    through = numbers >= (_stated(metadata, "FIRST THRU NODE", path) or 0)
    return Roads(path, edges, pd.DataFrame({"node": numbers.astype("str"), "through": through}))


def read_tntp_trips(path: str, columns: list[Column]) -> Table:
    metadata, lines = _sections(path)
    rows: list[Row] = []
    origin = None
    for number, line in lines:
        if start := re.match(r"(?i)origin\s+(\d+)", line):
            origin, line = int(start[1]), line[start.end() :]
        for entry in filter(str.strip, line.split(";")):
            pair = re.fullmatch(r"\s*(\d+)\s*:\s*(\S+)\s*", entry)
            if not pair or origin is None:
                raise InputError(
                    f"{path}, line {number}: expected `Origin 1`, or `2 : 100.0;` below it."
                    " Is this the trips file?"
                )
            rows.append((number, [origin, int(pair[1]), pair[2]]))
    table = read_rows(path, ["origin", "destination", "flow"], rows, columns)
    stated, total = _stated(metadata, "TOTAL OD FLOW", path), table.frame["flow"].sum()
    if stated and abs(total - stated) > 0.01 * stated:
        log.warning("%s: the flows add up to %g, but <TOTAL OD FLOW> is %g.", path, total, stated)
    return table
