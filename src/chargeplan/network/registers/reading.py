"""Telling which register a file is, and reading its rows into one shape."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.settings import Frame, named
from chargeplan.io.grids import Grid, flat, from_json, grids
from chargeplan.io.header import fold
from chargeplan.io.raw import raw_of
from chargeplan.io.source import TableSource
from chargeplan.io.table import Table, joined, read_table, typed
from chargeplan.io.text import read_text
from chargeplan.network.limits import NODE_ROWS
from chargeplan.network.readers.roads import as_table, is_layer
from chargeplan.network.registers import status
from chargeplan.network.registers.formats import afdc, bnetza, irve, ocm, ocpi, osm, plain
from chargeplan.network.registers.formats.common import Format, nested, texts
from chargeplan.network.registers.plugs import ASSUMED, Plugs

PUBLISHED = (
    afdc.FORMAT,
    bnetza.FORMAT,
    irve.FORMAT,
    irve.QUALICHARGE,
    ocpi.FORMAT,
    ocm.FORMAT,
    osm.FORMAT,
)
_LISTS = ("evses", "connections")  # a table of the user's own may have a number under these
_KEPT = ["node", "lat", "lon", "x", "y", "name", "station", "status", "updated"]
_KEPT += ["total_kw", "upgrade_cost", "min_stalls"]


def read_register(source: TableSource, plan: bool = False) -> tuple[Table, list[str]]:
    """The rows with their places, `plugs`, `fault` and `key`; and what each file was read as.
    The stations of a `plan` are meant to count before they are built."""
    tables, titles = [], []
    for each in source.each:
        each = opened(each)
        kind = format_of(each, found := grids(each))
        if isinstance(each.file, Frame):  # which may have its places as shapes
            table = read_table(each, kind.columns)
        else:
            table = typed(raw_of(found, each, kind.columns, users=True), True, None)
        NODE_ROWS.check(len(table.frame), table.name)
        if plan:
            _refuse_several_plans(table)
        tables.append(_shaped(table, kind, plan))
        titles.append(kind.title)
    return joined(tables), list(dict.fromkeys(titles))


def opened(source: TableSource) -> TableSource:
    """As a table, whatever kind of file it is."""
    if isinstance(source.file, Frame):
        return source
    path = Path(source.file)
    if {".osm", ".pbf"} & {suffix.lower() for suffix in path.suffixes}:
        from chargeplan.network.readers.osm import charging_stations

        return source.model_copy(
            update={"path": named(charging_stations(source.file), source.file)}
        )
    if is_layer(source.file):
        return as_table(source)
    NODE_ROWS.check_file(path)
    if path.suffix.lower() == ".json" and path.is_file() and path.stat().st_size < 1e6:
        # One location of OCPI would be taken for the list of its EVSEs.
        whole = from_json(read_text(path).strip())
        one = whole.get("data", whole) if isinstance(whole, dict) else None
        if isinstance(one, dict) and "evses" in one:
            return source.model_copy(update={"path": named(pd.DataFrame([flat(one)]), source.file)})
    return source


def format_of(source: TableSource, found: list[Grid]) -> Format:
    """By a header that only one publisher has, among the file's first rows."""
    headers = {fold(name) for name in source.columns}
    for grid in found:
        if grid.separator == " ":
            continue
        frame = grid.content if isinstance(grid.content, pd.DataFrame) else pd.DataFrame()
        lists = {fold(c) for c in frame if fold(c) in _LISTS and any(map(nested, frame[c]))}
        rows = (cells for _, cells in grid.head() if len(cells) > 1)
        headers |= {fold(cell) for cells in rows for cell in cells} - {*_LISTS} | lists
    fitting = (kind for kind in PUBLISHED if any(re.fullmatch(kind.marks, h) for h in headers))
    kind = next(fitting, plain.FORMAT)
    # A column that only a table of the user's own has, or a power beside a mere tag, makes it one.
    foreign = source.columns.keys() - {column.name for column in kind.columns}
    tagged = any(re.fullmatch(r"socket\w+|chargingstationoutput", h) for h in headers)
    powered = headers & {fold(name) for name in (plain.POWER.name, *plain.POWER.aliases)}
    if foreign or (kind is osm.FORMAT and not tagged and powered - {"output", "power"}):
        return plain.FORMAT
    return kind


def _refuse_several_plans(table: Table) -> None:
    """One of our own tables may hold many scenarios, which together are no plan."""
    if (count := table.frame.filter(like="scenario:").nunique().max()) > 1:
        raise InputError(
            f"{table.name} has the stations of {count} scenarios. Keep the rows of one of them."
        )


def _shaped(table: Table, kind: Format, plan: bool) -> Table:
    read, statuses = kind.read(table), texts(table, "status")
    faults = statuses.map(status.fault_of).astype("str")
    if statuses.isin(["0", "1", ""]).all() and kind is not ocm.FORMAT:  # a yes or no
        faults = faults.mask(statuses == "0", status.CLOSED)
    odd = faults == status.UNKNOWN
    faults = faults.mask(odd | (faults == ""), read.get("fault", ""))
    plugs = [
        [_with_status(each, fault, doubt, plan) for each in listed]
        for listed, fault, doubt in zip(read["plugs"], faults, odd)
    ]
    frame = table.frame.filter(_KEPT).assign(**read.drop(columns="fault", errors="ignore"))
    frame = frame.assign(
        plugs=pd.Series(plugs, frame.index, object),
        key=frame.get("key", ""),
        odd_status=statuses.where(odd & (faults == ""), ""),
    )
    return replace(table, frame=frame.astype({"key": "str"}))


def _with_status(plugs: Plugs, fault: str, doubt: bool, plan: bool) -> Plugs:
    fault = fault or plugs.fault
    return plugs.within_device()._replace(
        fault="" if plan and fault == status.PLANNED else fault,
        status_basis=ASSUMED if doubt else plugs.status_basis,
    )
