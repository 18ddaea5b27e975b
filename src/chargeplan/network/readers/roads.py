"""What every reader returns, and the edge and node tables that most of them go through."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.settings import named
from chargeplan.core.units import factor, stated_unit
from chargeplan.io.account import book, notice
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.set_aside import gather
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, Table, joined, read_table
from chargeplan.network.coordinates import coordinate_columns, coordinates
from chargeplan.network.limits import NODE_ROWS

POWER = Column("power_kw", "number", required=False, minimum=0, lenient=True, unit="kW")
COST = Column("cost", "number", required=False, minimum=0, unit="money", hint="cost|price|capex")
UPGRADE_COST = replace(COST, name="upgrade_cost", hint="upgrade")
STALL_LIMITS = [
    Column("min_stalls", "number", required=False, minimum=0),
    Column("max_stalls", "number", required=False, minimum=0, hint="max.*(stall|plug|bay)|space"),
]
EDGE_COLUMNS = [
    Column("from", aliases=("from_node", "source", "u", "init_node", "tail")),
    Column("to", aliases=("to_node", "target", "v", "term_node", "head")),
    Column("length", "number", aliases=("distance", "km", "miles"), minimum=0, unit="km"),
    Column("oneway", "flag", required=False, hint="one ?way|direct"),
    Column("minutes", "number", required=False, minimum=0, unit="min"),
    replace(COST, name="lane_cost", hint=""),
    Column("route", required=False),
]
NODE_COLUMNS = [
    Column("node", aliases=("node_id", "id")),
    *coordinate_columns(),
    Column("weight", "number", required=False, minimum=0),
    Column("candidate", "flag", required=False),
    Column("existing", "flag", required=False),
    COST,
    Column("name", required=False, aliases=("node_name", "place_name", "town", "nom")),
    Column("stalls", "number", required=False, aliases=("plugs",), minimum=0),
    replace(POWER, usual=(1, 4000)),
    replace(POWER, name="total_kw", aliases=("total_power",), usual=(1, 100_000)),
    UPGRADE_COST,
    *STALL_LIMITS,
]
LAYER_SUFFIXES = (".geojson", ".topojson", ".gpkg", ".shp")


@dataclass(frozen=True)
class Roads:
    """A source's links, in km, and whatever it says of its nodes."""

    source: str
    edges: pd.DataFrame
    nodes: pd.DataFrame | None = None
    mapped: bool = False  # drawn from a map, whose edge cuts roads off from the rest
    set_aside: pd.DataFrame = field(default_factory=gather)
    account: pd.DataFrame = field(default_factory=book)
    advice: str = ""  # on how to join its parts, if it has several


def edge_frame(table: Table, unit: str | None, directed: bool) -> pd.DataFrame:
    if table.frame.empty:
        raise InputError(f"{table.name} has no links. Give it a row for each road.")
    stated = stated_unit(table.labels["length"], "km")  # in which case it is in km by now
    if unit and stated and factor(unit, "km") != factor(stated, "km"):
        raise InputError(
            f"{table.name}: the column '{table.labels['length']}' is in {stated}, but the"
            f" network's `unit` is {unit}. Correct one of them."
        )
    edges = table.frame
    oneway = edges["oneway"].fillna(directed).astype(bool) if "oneway" in edges else directed
    return edges.assign(length=edges["length"] * km_in(None if stated else unit), oneway=oneway)


def km_in(unit: str | None) -> float:
    return factor(unit or "km", "km") or 1.0


def each_direction(edges: pd.DataFrame, links: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Where a table lists both directions of a link and they differ, each row holds for its own.
    Returns the links, and the entries for the account."""
    unsaid = links.frame["oneway"].isna() if "oneway" in links.frame else edges["from"].notna()
    amounts = edges[unsaid].filter(["length", "minutes", "lane_cost"])
    ways = amounts.groupby([edges["from"], edges["to"]]).min()
    listed_back = ways.index.swaplevel().isin(ways.index)
    back = ways.reindex(ways.index.swaplevel())
    differs = listed_back & ~np.isclose(ways, back, rtol=1e-9, atol=0, equal_nan=True).all(axis=1)
    one_way = unsaid & pd.MultiIndex.from_frame(edges[["from", "to"]]).isin(ways.index[differs])
    said = []
    if differs.any():
        said.append(
            f"the two directions differ on {differs.sum() // 2:,} of its links, so each row holds for"
            " its own. `directed: false` makes each a two-way road."
        )
    if 0.5 < listed_back.sum() / max(len(ways), 1) < 1:
        said.append(
            f"most links are listed in both directions, but {(~listed_back).sum():,} in one only. They"
            " are taken to run both ways. If they are one-way, set `directed: true`."
        )
    edges = edges.assign(oneway=edges["oneway"] | one_way)
    return edges, book(notice(f"{links.name}: {text}") for text in said)


def node_frame(table: Table, crs: str | None) -> pd.DataFrame:
    table.refuse(table.frame["node"].duplicated(), "node", "is listed twice. Keep one row a node.")
    others = table.frame.drop(columns=["lat", "lon", "x", "y"], errors="ignore")
    return with_own_limits(others, table).join(coordinates(table, crs))


def with_own_limits(sites: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Under other names, since a node's `min_stalls` are those that a rule asks for."""
    limits = table.frame.filter(["min_stalls", "max_stalls"])
    for name in limits:
        table.refuse(limits[name] % 1 > 0, name, "is no whole number of stalls. Correct it.")
    if limits.columns.size == 2:
        crossed = limits["min_stalls"] > limits["max_stalls"]
        table.refuse(crossed, "min_stalls", "is above `max_stalls`. Correct one.")
    return sites.drop(columns=limits.columns, errors="ignore").join(limits.add_prefix("own_"))


def read_places(source: TableSource, columns: list[Column], limit: RowLimit = NODE_ROWS) -> Table:
    """A table of places. Each of its files may be a point layer."""
    return joined([_places_in(each, columns, limit) for each in source.each])


def _places_in(source: TableSource, columns: list[Column], limit: RowLimit) -> Table:
    return read_table(as_table(source) if is_layer(source.file) else source, columns, limit=limit)


def as_table(layer: TableSource) -> TableSource:
    """A layer's attributes, with the `lat` and `lon` of each feature."""
    from chargeplan.network.readers.layers import read_points

    points = named(read_points(layer.file, layer.sheet), layer.file)
    return layer.model_copy(update={"path": points, "sheet": None})


def is_layer(file: str) -> bool:
    path = Path(file)
    if path.suffix.lower() != ".json" or not path.is_file():
        return path.suffix.lower() in LAYER_SUFFIXES
    with path.open("rb") as opened:
        start = opened.read(4096).replace(b"\0", b"")
    return bool(re.search(rb'"type"\s*:\s*"(FeatureCollection|Topology|Feature)"', start))
