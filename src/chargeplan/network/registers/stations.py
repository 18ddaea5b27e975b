"""From a register's rows to the existing stations that count."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.units import factor, stated_unit
from chargeplan.io.account import book, notice
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.source import TableSource
from chargeplan.io.table import Table, joined, read_table
from chargeplan.network.coordinates import coordinates, in_space
from chargeplan.network.drawing import Drawing
from chargeplan.network.readers.joining import groups
from chargeplan.network.readers.roads import read_places
from chargeplan.network.registers import status
from chargeplan.network.registers.columns import REGISTER_COLUMNS
from chargeplan.network.registers.plugs import FAST_KW, by_station, plugs_of
from chargeplan.network.site_list import SiteList, names_in, unplaced
from chargeplan.network.snapping import Spots, locate

ONE_SITE_KM = 0.5  # rows with one id that lie farther apart share a placeholder, and not a site
NO_POWER = "its power is not stated (`min_kw`)"
_POWER_COLUMNS = {"power_kw", "point_kw", "socket_kw", "connections", "fast_count"}


def read_stations(
    drawing: Drawing, source: TableSource, min_kw: float | None, plan: bool = False
) -> SiteList:
    table = joined([_with_positions(_read(each)) for each in source.each])
    if (
        min_kw
        and len(table.frame)
        and not _POWER_COLUMNS & {name.partition(":")[0] for name in table.frame}
    ):
        raise InputError(
            f"{table.name} states no power, which `min_kw` needs. Add a column `power_kw`, or map one"
            " with `columns`."
        )
    if plan:
        _refuse_several_plans(table)
    spots, plugs = locate(drawing, table, "node"), plugs_of(table.frame)
    rows = _rows(table, plugs, min_kw).assign(station=_stations(table, spots, drawing.network.crs))
    if plan:  # whose stations are meant to count before they are built
        rows["fault"] = rows["fault"].replace(status.PLANNED, "")
    said = _remarks(table, rows, min_kw)
    rows["fault"] = _with_power_faults(rows, min_kw)
    asked = ~rows["fault"].isin(["", NO_POWER]) & (not plan)
    rows["fault"] = rows["fault"].mask(rows["fault"] == "", spots.fault)
    items = rows["name"].mask(rows["name"] == "", "existing site")
    aside = gather(
        set_aside(table.name, items[own], fault, asked[own].iloc[0])
        for fault, own in rows[rows["fault"] != ""].groupby("fault").groups.items()
    )
    stations, first = _merged(rows, spots)
    lost = rows[~asked & ~rows["station"].isin(stations.index)].drop_duplicates("station")["fault"]
    loss = unplaced(table.name, lost, len(lost) + len(stations), "existing stations")
    if len(stations) + len(lost) < len(rows):
        said.insert(0, _tally(rows, asked, len(stations)))
    account = book([loss, *(notice(f"{table.name}: {text}") for text in said)])
    counted = (rows["fault"] == "") & ~_listed_before(table.frame)
    equipped = by_station(table.frame, plugs, rows["station"][counted])
    equipped["station"] = stations.index.get_indexer(equipped["station"])
    stations = stations.reset_index(drop=True)
    return SiteList(table.name, stations, spots[first], aside, account, equipped)


def _refuse_several_plans(table: Table) -> None:
    """One of our own tables may hold many scenarios, which together are no plan."""
    if (count := table.frame.filter(like="scenario:").nunique().max()) > 1:
        raise InputError(
            f"{table.name} has the stations of {count} scenarios. Keep the rows of one of them."
        )


def _with_unit(table: Table) -> Table:
    """The power is free text, so its header's unit goes behind each bare number."""
    unit = stated_unit(table.labels.get("power_kw", ""), "kW")
    if not unit or factor(unit, "kW") == 1:
        return table
    power = table.frame["power_kw"]
    bare = power.str.fullmatch(r"[\d., ]+")
    return replace(table, frame=table.frame.assign(power_kw=power.mask(bare, power + f" {unit}")))


def _read(source: TableSource) -> Table:
    if not {".osm", ".pbf"} & set(Path(source.file.lower()).suffixes):
        return _with_unit(read_places(source, REGISTER_COLUMNS))
    from chargeplan.network.readers.osm import charging_stations

    return read_table(charging_stations(source.file), REGISTER_COLUMNS, name=source.file)


def _with_positions(table: Table) -> Table:
    """The IRVE's own schema has only `[longitude, latitude]` in one cell."""
    if (pairs := table.frame.get("position:coordonneesxy")) is None:
        return table
    found = pairs.str.extract(r"(-?\d+\.?\d*)\s*[,;]\s*(-?\d+\.?\d*)").astype(float)
    given = table.frame.reindex(columns=["lon", "lat"]).astype(float)
    frame = table.frame.assign(lon=given["lon"].fillna(found[0]), lat=given["lat"].fillna(found[1]))
    return replace(table, frame=frame)


def _rows(table: Table, plugs: pd.DataFrame, min_kw: float | None) -> pd.DataFrame:
    """Each row's `name`, its `fault` by status, its best `power_kw`, and its `stalls` that count."""
    frame, faults = table.frame, status.faults(table.frame)
    strong = plugs["count"].where(plugs["kw"] >= min_kw - 1e-9, 0) if min_kw else plugs["count"]
    by_row = plugs.assign(stalls=strong).groupby("row")
    rows = by_row.agg(power_kw=("kw", "max"), stalls=("stalls", "sum"), assumed=("assumed", "any"))
    faults = faults.mask(
        faults.isin(["", status.UNKNOWN]) & ~frame.index.isin(rows.index), status.CLOSED
    )
    rows = rows.reindex(frame.index).fillna({"stalls": 0, "assumed": False})
    rows.loc[_listed_before(frame), "stalls"] = 0
    unknown = faults == status.UNKNOWN
    return rows.assign(name=_names(frame), fault=faults.mask(unknown, ""), odd_status=unknown)


def _listed_before(frame: pd.DataFrame) -> pd.Series:
    """The plugs of an operator that publishes twice."""
    if "plug:idpdcitinerance" not in frame:
        return pd.Series(False, frame.index)
    key = frame.filter(["plug:idpdcitinerance", "lat", "lon"])
    return key.duplicated() & key.iloc[:, 0].str.contains(r"\d")


def _names(frame: pd.DataFrame) -> pd.Series:
    """A station with no name goes by its operator and its town, if the register has both."""

    def first(kind: str) -> pd.Series:
        found = pd.Series("", frame.index, "str")
        for name in sorted(frame.filter(regex=f"^{kind}:"), reverse=True):
            found = frame[name].where(frame[name] != "", found)
        return found

    names, operator, town = names_in(frame), first("operator"), first("town")
    return names.mask((names == "") & (operator != "") & (town != ""), operator + ", " + town)


def _stations(table: Table, spots: Spots, crs: str | None) -> np.ndarray:
    """Rows are one station if they have the same place, or the same id and lie close together."""
    places = coordinates(table, crs, lenient=True).reset_index(drop=True)
    named = (spots.node >= 0) & np.isnan(spots.given[:, 0])
    number = pd.Series(np.arange(len(places)))
    same = [number[named].groupby(spots.node[named]).transform("first")]
    if places.columns.size:
        drawn = places[~named].dropna().round(5)
        same.append(number[drawn.index].groupby([drawn[axis] for axis in drawn]).transform("first"))
    if "station" in table.frame:
        ids = table.frame["station"].reset_index(drop=True)
        order = places.sort_values(list(places)).index if places.columns.size else number.index
        first = number[order][ids[order] != ""].groupby(ids).transform("first")
        if "lat" in places:
            points = in_space(places)
            first = first[
                ~(np.linalg.norm(points[first.index] - points[first], axis=1) > ONE_SITE_KM)
            ]
        same.append(first if "lat" in places else first[:0])
    pairs = pd.concat(same)
    return groups(len(number), pairs.index.to_numpy(np.int64), pairs.to_numpy(np.int64))


def _with_power_faults(rows: pd.DataFrame, min_kw: float | None) -> pd.Series:
    """A slow plug at a station that has a fast one is no fault."""
    if not min_kw:
        return rows["fault"]
    working = rows["fault"] == ""
    best = rows["power_kw"].where(working).groupby(rows["station"]).transform("max")
    weak = working & ~(best >= min_kw - 1e-9)
    open_question = (
        (working & (rows["power_kw"].isna() | rows["assumed"]))
        .groupby(rows["station"])
        .transform("any")
    )
    faults = rows["fault"].mask(weak, f"below {min_kw:g} kW (`min_kw`)")
    return faults.mask(weak & open_question, NO_POWER)


def _merged(rows: pd.DataFrame, spots: Spots) -> tuple[pd.DataFrame, np.ndarray]:
    """The stations, and the row that places each: its strongest, whatever the order of the rows."""
    ranked = rows.assign(at=np.arange(len(rows)), east=spots.given[:, 0], north=spots.given[:, 1])
    ranked = ranked[ranked["fault"] == ""].sort_values(
        ["power_kw", "east", "north", "name"], ascending=False
    )
    stations = (
        ranked.assign(name=ranked["name"].mask(ranked["name"] == ""))
        .groupby("station")
        .agg({"name": "first", "power_kw": "max", "stalls": "sum", "at": "first"})
    )
    return stations.drop(columns="at").fillna({"name": ""}), stations["at"].to_numpy(np.int64)


def _tally(rows: pd.DataFrame, asked: pd.Series, kept: int) -> str:
    excluded = rows[~rows["station"].isin(rows["station"][~asked])].drop_duplicates("station")
    causes = "".join(
        f" {fault.capitalize()[0]}{fault[1:]}: {count:,}."
        for fault, count in excluded["fault"].value_counts().items()
    )
    return f"its {len(rows):,} rows are {rows['station'].nunique():,} stations. Kept: {kept:,}.{causes}"


def _remarks(table: Table, rows: pd.DataFrame, min_kw: float | None) -> list[str]:
    said, working = [], rows[rows["fault"] == ""]
    if working["odd_status"].any():
        odd = table.frame["status"][working.index[working["odd_status"]]]
        said.append(
            f"{len(odd):,} rows with a status that we do not know, such as '{odd.iloc[0]}', count as"
            " working. Write `planned` or `out of order` where they are not."
        )
    if min_kw and working["assumed"].any():
        said.append(
            f"it states no power, so a DC fast charger is taken to have {FAST_KW} kW. Add a column"
            " `power_kw` where you know better."
        )
    slow = (working.groupby("station")["power_kw"].max() < FAST_KW).sum()
    if slow and not min_kw:
        said.append(
            f"{slow:,} of all its stations have under {FAST_KW} kW. Set `min_kw` to leave them out."
        )
    return said
