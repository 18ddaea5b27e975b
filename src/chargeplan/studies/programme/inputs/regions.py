"""The regions whose coverage is reported."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.io.account import book
from chargeplan.io.header import fold
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Column, read_table
from chargeplan.network.areas import areas_in, inside
from chargeplan.network.model import Network
from chargeplan.network.snapping import known_nodes

NAMES = ("region", "name", "nom", "nombre", "nuts_name", "name_latn", "gen", "state", "id")
COLUMNS = [Column("node", aliases=("node_id",)), Column("region", aliases=NAMES[1:-1])]


def region_tables(settings: Any, network: Network, demand: Tables) -> Tables:
    """The `members`: each `node` with its `region`."""
    source = settings.regions
    if (areas := areas_in(source, network.crs)) is None:
        table = read_table(source, COLUMNS)
        table.refuse(table.frame["node"].duplicated(), "node", "is listed twice. Keep one row.")
        members = table.frame.assign(node=network.ids[known_nodes(network, table, "node")])
    else:
        within, names = inside(network, areas, "`regions`"), _names(areas, source)
        if shared := int((pd.DataFrame(within).groupby(names).any().sum() > 1).sum()):
            note(
                Note(
                    "notice", f"{shared:,} nodes lie in several `regions`, and count for the first."
                )
            )
        members = pd.DataFrame({"node": network.ids, "region": names[within.argmax(axis=0)]})
        members = members[within.any(axis=0)]
    trips = demand["trips"]
    ends = {*trips["origin"], *trips["destination"], *network.ids[demand["ends"]["position"]]}
    if ends and ends.isdisjoint(members["node"]):
        raise InputError(f"{source.file}: no trip starts or ends in any region. Check its places.")
    if outside := len(ends - {*members["node"]}):
        note(
            Note("notice", f"{outside:,} of {len(ends):,} trip ends lie in none of the `regions`.")
        )
    return {"members": members.astype("str").reset_index(drop=True), "account": book()}


def _names(areas: Any, source: TableSource) -> np.ndarray:
    mapped = [str(source.columns[key]) for key in ("region", "name") if key in source.columns]
    labels = {fold(label): label for label in areas.columns.drop(areas.geometry.name)}
    for wanted in map(fold, mapped or NAMES):
        if wanted in labels:
            numbered = "Area " + areas.index.astype("str")
            return np.where(
                areas[labels[wanted]].isna(), numbered, areas[labels[wanted]].astype("str")
            )
    raise InputError(
        f"{source.file} has no attribute `{(mapped or ['name'])[0]}`. It has"
        f" {', '.join(labels.values()) or 'none'}. Map one, as in `columns: {{name: NAME_1}}`."
    )
