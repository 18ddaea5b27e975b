"""The substations of a user's table, or of a grid operator's map of spare capacity."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.marks import counted
from chargeplan.core.notes import Note, note
from chargeplan.io.account import book
from chargeplan.io.fetch import fetched
from chargeplan.io.header import fold
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Column, Table
from chargeplan.network.coordinates import coordinates, in_space, swapped, to_lon_lat
from chargeplan.network.model import Network
from chargeplan.network.readers.roads import read_places
from chargeplan.network.site_list import PLACE_COLUMNS
from chargeplan.network.snapping import known_nodes
from chargeplan.studies.programme.settings import DATASETS, GridDataset

FAR_KM = 300  # from every node, at which a table is more likely misplaced than meant
_SPELLINGS = {
    "x": ("Coordenada UTM X",),
    "y": ("Coordenada UTM Y",),
    "name": (
        "Nombre Subestación",
        "Denominación del Punto de Conexión",
        "subst_name",
        "substation",
    ),
}
_FREE = ("free", "spare_kw", "available_kw", "headroom_kw", "Capacidad firme disponible (MW)")
COLUMNS = [
    *(replace(c, aliases=(*c.aliases, *_SPELLINGS.get(c.name, ()))) for c in PLACE_COLUMNS),
    Column("free_kw", "number", aliases=_FREE, blanks=True, unit="kW"),
    Column("id", required=False, aliases=("Subestación", "substation_id")),
    Column("province", required=False, aliases=("Provincia",)),
]
# Spain's maps are in UTM zone 30, but its islands are in their own zones.
_ISLANDS = {r"0?7|.*bale[a]r.*": "EPSG:25831", r"35|38|.*palmas.*|.*tenerife.*": "EPSG:25828"}


def substation_tables(settings: Any, network: Network, data: Path | None = None) -> Tables:
    """A row for each substation, with a `name` of its own, its place and its `free_kw`."""
    parts = [_read(table, network) for table in _tables(settings.substations, data)]
    rows = pd.concat([rows for rows, _ in parts]).sort_values(["name", *network.axes])
    repeat = rows.groupby("name").cumcount()
    rows["name"] += (" (" + (repeat + 1).astype("str") + ")").where(repeat > 0, "")
    aside = gather(aside for _, aside in parts)
    return {"substations": rows.reset_index(drop=True), "set_aside": aside, "account": book()}


def _tables(source: TableSource | GridDataset, data: Path | None) -> list[Table]:
    if isinstance(source, TableSource):
        return [read_places(each, COLUMNS) for each in source.each]
    return [
        _public(TableSource(path=str(fetched(file, data)), encoding=encoding))
        for file, encoding in DATASETS[source.dataset].items()
    ]


def _public(source: TableSource) -> Table:
    """Messages need not say where it was put."""
    return replace(read_places(source, COLUMNS), name=Path(source.file).name)


def _read(table: Table, network: Network) -> tuple[pd.DataFrame, pd.DataFrame]:
    frame, places = table.frame, _places(table, network)
    ids = frame.get("id", pd.Series("", frame.index, "str"))
    names = frame.get("name", ids).str.replace(r"\s{2,}.*", "", regex=True)
    names = names.mask(names == "", ids).replace("", "Substation")
    rows = places.assign(
        name=names, free_kw=frame["free_kw"].clip(lower=0), id=ids.mask(ids == "", names)
    )
    faults = {"no place that can be read": places.isna().any(axis=1)}
    faults["its spare power is not stated"] = (
        rows["free_kw"].isna() & ~faults["no place that can be read"]
    )
    aside = gather(set_aside(table.name, names[wrong], why) for why, wrong in faults.items())
    if len(aside) == len(rows):
        raise InputError(f"{table.name} has no substation with a place and a `free_kw`. Add one.")
    if len(aside):
        said = f"{len(aside):,} of {len(rows):,} rows of {table.name} lack a place or a `free_kw`"
        note(Note("loss", f"{said}, and are not used."))
    if 0 < (most := rows["free_kw"].max()) < 100:
        said = f"No substation of {table.name} has more than {most:g} kW to spare."
        note(Note("loss", f"{said} If MW are meant, call the column `free (MW)`."))
    return _merged(rows.dropna(), table), aside


def _merged(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A map has a row for each voltage or transformer, and those may share their capacity."""
    best = rows.sort_values(["free_kw", "name"], ascending=[False, True])
    best = best.drop_duplicates([name for name in rows if name not in ("name", "free_kw")])
    if len(best) < len(rows):
        said = (
            f"{table.name}: its {len(rows):,} rows are {counted(len(best), 'substation')}, of which"
            f" {(best['free_kw'] > 0).sum():,} have power to spare. Rows of one substation may share"
            " their capacity, so each counts with its largest, at any voltage."
        )
        note(Note("notice", said))
    return best.drop(columns="id")


def _places(table: Table, network: Network) -> pd.DataFrame:
    if fold(table.labels.get("x", "")) == "coordenadautmx":
        places = _in_spain(table)
    else:
        places = coordinates(table, network.crs, lenient=True)
    if places.columns.empty and "node" in table.frame and network.axes:
        at = known_nodes(network, table, "node")
        return network.nodes[network.axes].iloc[at].set_axis(table.frame.index)
    if places.columns.empty or list(places.columns) != network.axes:
        raise InputError(
            f"{table.name} and the network both need places of one kind. Give each `lat` and `lon`, or"
            " `x` and `y` with the network's `crs`."
        )
    _refuse_misplaced(places.dropna(), network, table.name)
    return places


def _in_spain(table: Table) -> pd.DataFrame:
    frame = table.frame
    provinces = frame.get("province", pd.Series("", frame.index, "str"))
    systems = pd.Series("EPSG:25830", frame.index)
    for pattern, crs in _ISLANDS.items():
        systems[provinces.str.fullmatch(pattern, flags=re.IGNORECASE)] = crs
    systems[(systems == "EPSG:25831") & (frame["x"] > 700_000)] = "EPSG:25830"
    places = pd.DataFrame(np.nan, frame.index, ["lon", "lat"])
    for crs, rows in frame.groupby(systems):
        places.loc[rows.index] = np.c_[to_lon_lat(rows["x"].to_numpy(), rows["y"].to_numpy(), crs)]
    said = "its places are read as UTM zone 30, and those on islands in the islands' zones"
    note(Note("notice", f"{table.name}: {said}."))
    return places.round(7)


def _refuse_misplaced(places: pd.DataFrame, network: Network, source: str) -> None:
    from scipy.spatial import KDTree

    if "lat" not in places or places.empty:
        return
    nodes = KDTree(in_space(network.nodes.dropna(subset="lat")))
    km, km_swapped = (nodes.query(in_space(each))[0].min() for each in (places, swapped(places)))
    if km > FAR_KM:
        remedy = "Swap `lat` and `lon`." if km_swapped <= FAR_KM else "Check its coordinates."
        raise InputError(f"{source}: the nearest is {km:,.0f} km from the roads. {remedy}")
