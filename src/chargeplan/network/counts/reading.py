"""Traffic counts, and the links on which they were taken."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.core.settings import Frame, named
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, Table
from chargeplan.network.coordinates import coordinates
from chargeplan.network.drawing import Drawing
from chargeplan.network.model import Network
from chargeplan.network.readers.roads import EDGE_COLUMNS, read_places
from chargeplan.network.site_list import PLACE_COLUMNS
from chargeplan.network.snapping import NO_PLACE, by_name, on_roads

BAST_ALL, BAST_HEAVY = "DTV_Kfz_MobisSo_Q", "DTV_SV_MobisSo_Q"
_BAST = {"lat": "Koor_WGS84_N", "lon": "Koor_WGS84_E", "name": "DZ_Name"}
_COUNT = ("AADT", "ADT", "DTV", "TMJA", "IMD", "volume", "traffic", "flow", BAST_ALL)
COLUMNS = [
    Column("count", "number", aliases=_COUNT, minimum=0, blanks=True),
    *(replace(column, required=False) for column in EDGE_COLUMNS[:2]),
    *(replace(c, aliases=(*c.aliases, _BAST.get(c.name, c.name))) for c in PLACE_COLUMNS[1:]),
    Column("motorway", required=False, aliases=("Str_Kl",)),
]
NO_COUNT, NO_LINK = "it has no count", "no link joins its `from` and `to`"


class Counts(NamedTuple):
    source: str
    arcs: csr_array  # [count, row of `network.arcs`]: 1 for each way that it adds up
    vehicles: Floats
    set_aside: pd.DataFrame


def read_counts(network: Network, source: TableSource) -> Counts:
    """Several counts of one link give their median."""
    table = read_places(_of_graph(source), COLUMNS)
    frame = table.frame
    links = _by_ends(network, table) if {"from", "to"} <= {*frame} else _by_place(network, table)
    links["fault"] = links["fault"].mask(frame["count"].isna(), NO_COUNT)
    links = _motorways_first(links.assign(count=frame["count"]), frame)
    items = frame.get("name", frame.get("from", pd.Series("counter", frame.index)))
    faults = links["fault"][links["fault"] != ""]
    aside = gather(
        set_aside(table.name, items[at.index], why, why == NO_COUNT)
        for why, at in faults.groupby(faults)
    )
    used = (
        links[links["fault"] == ""]
        .groupby(["tail", "head", "both"], as_index=False)["count"]
        .median()
    )
    if not used["count"].any():
        cause = f" The commonest cause: {faults.mode()[0]}." if len(faults) else ""
        raise InputError(f"{table.name} has no count above 0 on these roads.{cause} Correct it.")
    _say_what_is_read(table, len(used), faults[faults != NO_COUNT])
    return Counts(table.name, _matrix(network, used), used["count"].to_numpy(float), aside)


def _of_graph(source: TableSource) -> TableSource:
    path = source.path
    if not isinstance(path, str) or isinstance(path, Frame) or ".graphml" not in path.lower():
        return source
    from chargeplan.network.readers.graph import open_graphml

    rows = [
        data | {"from": tail, "to": head}
        for tail, head, data in open_graphml(path).edges(data=True)
    ]
    return source.model_copy(update={"path": named(pd.DataFrame(rows), path)})


def _by_ends(network: Network, table: Table) -> pd.DataFrame:
    """Of a link that was split at its sites, the longest piece stands for all."""
    edges, tail, head = (
        network.edges,
        *(network.positions(network.edges[end]) for end in ("from", "to")),
    )
    named_ends = (network.positions(edges.get(f"link_{end}", edges[end])) for end in ("from", "to"))
    ways = pd.DataFrame(
        dict(zip("ab", named_ends), tail=tail, head=head, both=~edges["oneway"].to_numpy())
    )
    ways = ways.iloc[np.argsort(-edges["length"].to_numpy(), kind="stable")]
    ways = pd.concat(
        [ways, ways[ways["both"]].rename(columns={"a": "b", "b": "a"})]
    ).drop_duplicates(["a", "b"])
    asked = pd.DataFrame(
        {"a": by_name(network, table.frame["from"]), "b": by_name(network, table.frame["to"])}
    )
    found = asked.merge(ways, "left").set_axis(table.frame.index)
    return found.assign(fault=np.where(found["tail"].isna(), NO_LINK, ""))


def _by_place(network: Network, table: Table) -> pd.DataFrame:
    """A road's two one-way links count together, if they are drawn as one line."""
    places, drawing = coordinates(table, network.crs, lenient=True), Drawing(network)
    if places.columns.empty:
        raise InputError(
            f"{table.name} needs `from` and `to`, or `lat` and `lon`. Rename them, or map them with"
            " `columns`."
        )
    places, found = places.dropna(), pd.DataFrame({"fault": NO_PLACE}, places.index)
    found.loc[places.index, "fault"] = on_roads(drawing, places, table.name).fault
    road = drawing.nearest(places.to_numpy(float))[0]
    both = (np.bincount(drawing.road)[road] > 1) | ~network.edges["oneway"].to_numpy()[road]
    ends = {"tail": drawing.tail[road], "head": drawing.head[road], "both": both}
    return found.join(pd.DataFrame(ends, places.index))


def _motorways_first(links: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """BASt also counts the lesser roads that run beside a motorway."""
    motorway = frame.get("motorway", pd.Series("", frame.index)).eq("A") & (links["fault"] == "")
    beside = motorway.groupby([links["tail"], links["head"]]).transform("any").eq(True) & ~motorway
    why = "its link has a motorway's count"
    return links.assign(fault=links["fault"].mask(beside & (links["fault"] == ""), why))


def _matrix(network: Network, used: pd.DataFrame) -> csr_array:
    ways = used.reset_index(names="at")
    ways = pd.concat(
        [ways, ways[ways["both"].eq(True)].rename(columns={"tail": "head", "head": "tail"})]
    )
    arcs = network.arcs[["tail", "head"]].reset_index(names="arc")
    ways = ways.astype({"tail": int, "head": int}).merge(arcs)
    return csr_array((np.ones(len(ways)), (ways["at"], ways["arc"])), (len(used), len(arcs)))


def _say_what_is_read(table: Table, links: int, faults: pd.Series) -> None:
    said = f"{table.name}: its {len(table.frame):,} rows give counts for {links:,} links."
    if len(faults):
        said += f" {len(faults):,} are not used. The commonest cause: {faults.mode()[0]}."
    if table.labels["count"] == BAST_ALL and "count" not in table.mapped:
        said += (
            f" They are of all vehicles. For heavy ones, set `columns: {{count: {BAST_HEAVY}}}`."
        )
    note(Note("loss" if faults.isin([NO_LINK, NO_PLACE]).any() else "notice", said))
