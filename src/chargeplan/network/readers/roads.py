"""What every reader returns, and the edge and node tables that most of them go through."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.set_aside import gather
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, Table, read_table
from chargeplan.network.coordinates import coordinate_columns, coordinates
from chargeplan.network.limits import NODE_ROWS
from chargeplan.network.settings import KM_PER_UNIT, UNIT_SPELLINGS

_LENGTHS = [f"{word} {unit}" for word in ("length", "distance") for unit in ("", *UNIT_SPELLINGS)]
EDGE_COLUMNS = [
    Column("from", aliases=("from_node", "source", "u", "init_node", "tail")),
    Column("to", aliases=("to_node", "target", "v", "term_node", "head")),
    Column("length", "number", aliases=(*_LENGTHS, "km", "miles"), minimum=0),
    Column("oneway", "flag", required=False),
    Column("minutes", "number", required=False, minimum=0),
    Column("lane_cost", "number", required=False, minimum=0),
]
NODE_COLUMNS = [
    Column("node", aliases=("node_id", "id")),
    *coordinate_columns(),
    Column("weight", "number", required=False, minimum=0),
    Column("candidate", "flag", required=False),
    Column("existing", "flag", required=False),
    Column("cost", "number", required=False, minimum=0),
]
LAYER_SUFFIXES = (".geojson", ".gpkg", ".shp")


@dataclass(frozen=True)
class Roads:
    """A source's links, in km, and whatever it says of its nodes."""

    source: str
    edges: pd.DataFrame
    nodes: pd.DataFrame | None = None
    mapped: bool = False  # drawn from a map, whose edge cuts roads off from the rest
    set_aside: pd.DataFrame = field(default_factory=gather)


def edge_frame(table: Table, unit: str | None, directed: bool) -> pd.DataFrame:
    if table.frame.empty:
        raise InputError(f"{table.name} has no links. Give it a row for each road.")
    last_word = re.findall(r"[a-z]+", table.labels["length"].lower())[-1:]
    stated = UNIT_SPELLINGS.get("".join(last_word))
    if unit and stated and unit != stated:
        raise InputError(
            f"{table.name}: the column '{table.labels['length']}' is in {stated}, but the"
            f" network's `unit` is {unit}. Correct one of them."
        )
    edges = table.frame
    oneway = edges["oneway"].fillna(directed).astype(bool) if "oneway" in edges else directed
    return edges.assign(length=edges["length"] * KM_PER_UNIT[unit or stated or "km"], oneway=oneway)


def node_frame(table: Table, crs: str | None) -> pd.DataFrame:
    table.refuse(table.frame["node"].duplicated(), "node", "is listed twice. Keep one row a node.")
    others = table.frame.drop(columns=["lat", "lon", "x", "y"], errors="ignore")
    return others.join(coordinates(table, crs))


def read_places(source: TableSource, columns: list[Column], limit: RowLimit = NODE_ROWS) -> Table:
    """A table of places, which may be a point layer."""
    if Path(source.path).suffix.lower() not in LAYER_SUFFIXES:
        return read_table(source, columns, limit=limit)
    from chargeplan.network.readers.layers import read_points

    points = read_points(source.path, source.sheet).rename(
        columns={theirs: ours for ours, theirs in source.columns.items()}
    )
    return read_table(points, columns, name=source.path, limit=limit)
