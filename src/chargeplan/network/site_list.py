"""The sites that a table lists, before they are put on the roads."""

import html
import re
from dataclasses import dataclass, replace

import pandas as pd

from chargeplan.io.account import book, notice
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column
from chargeplan.network.coordinates import coordinate_columns
from chargeplan.network.drawing import Drawing
from chargeplan.network.readers.roads import COST, STALL_LIMITS, read_places, with_own_limits
from chargeplan.network.snapping import Spots, locate

_OTHER_SPELLINGS = {
    "lat": ("consolidated_latitude", "AddressInfo.Latitude", "center.lat", "Ylatitude"),
    "lon": ("consolidated_longitude", "AddressInfo.Longitude", "center.lon", "Xlongitude"),
}
_NAMES = ("station_name", "site_name", "nom_station", "nom", "AddressInfo.Title", "title")
PLACE_COLUMNS = [
    Column("node", required=False, aliases=("node_id",)),
    *(
        replace(column, aliases=(*column.aliases, *_OTHER_SPELLINGS.get(column.name, ())))
        for column in coordinate_columns(lenient=True)
    ),
    Column("name", required=False, aliases=(*_NAMES, "Standortbezeichnung")),
]
CANDIDATE_COLUMNS = [*PLACE_COLUMNS, COST, *STALL_LIMITS]
_ACCENT = (
    r"&[A-Za-z](?:acute|grave|circ|uml|tilde|cedil|ring|slash|[ez]lig);"
    r"|&(?:[nm]dash|[lr]squo|apos|deg);"
)


@dataclass(frozen=True)
class SiteList:
    source: str
    sites: pd.DataFrame  # `name`, and any of `cost`, `stalls` and `min_stalls`
    spots: Spots
    set_aside: pd.DataFrame
    account: pd.DataFrame
    plugs: pd.DataFrame | None = None  # of existing stations, by their rows in `sites`


def read_candidates(drawing: Drawing, source: TableSource) -> SiteList:
    table = read_places(source, CANDIDATE_COLUMNS)
    spots = locate(drawing, table, "node")
    sites = with_own_limits(table.frame.filter(["cost"]), table).assign(name=names_in(table.frame))
    faults = pd.Series(spots.fault, sites.index, "str")
    items, lost = sites["name"].mask(sites["name"] == "", "candidate site"), faults[faults != ""]
    aside = gather(set_aside(table.name, items[faults == fault], fault) for fault in lost.unique())
    kept = (faults == "").to_numpy()
    loss = unplaced(table.name, lost, len(sites), "candidate sites")
    return SiteList(table.name, sites[kept].reset_index(drop=True), spots[kept], aside, loss)


def names_in(rows: pd.DataFrame) -> pd.Series:
    """Lists that were copied from the web spell accents as `&eacute;`."""
    names = rows.get("name", pd.Series("", rows.index, "str")).fillna("")
    spelled = names[names.str.contains(_ACCENT)]
    return names.mask(names.index.isin(spelled.index), spelled.map(_with_accents))


def _with_accents(name: str) -> str:
    return re.sub(_ACCENT, lambda found: html.unescape(found[0]), name)


def unplaced(source: str, faults: pd.Series, count: int, noun: str) -> pd.DataFrame:
    """The entry in the account for the sites that should have counted, and could not."""
    if faults.empty:
        return book()
    causes = faults.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    cause = "The commonest cause" if len(causes) > 1 else "The cause"
    return notice(
        f"{len(faults):,} of {count:,} {noun} in {source} could not be used. {cause}: {causes.index[0]}.",
        loss=True,
    )
