"""From a register's rows to the existing stations that count."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.account import book, notice
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.source import TableSource
from chargeplan.network.coordinates import coordinates
from chargeplan.network.drawing import Drawing
from chargeplan.network.registers.merging import repeats, site_numbers, site_plugs
from chargeplan.network.registers.plugs import FAST, FAST_KW, SLOW, SLOW_KW, Plugs, as_table
from chargeplan.network.registers.reading import read_register
from chargeplan.network.site_list import SiteList, names_in, unplaced
from chargeplan.network.snapping import Spots, locate

NO_POWER = "its power is not stated (`min_kw`)"
NO_CONNECTOR = "another kind of connector (`connectors`)"
REPEAT = "it repeats another row"


def read_stations(
    drawing: Drawing,
    source: TableSource,
    min_kw: float | None,
    plan: bool = False,
    connectors: Sequence[str] = (),
) -> SiteList:
    table = read_register(source, plan)[0]
    frame, spots = table.frame, locate(drawing, table, "node")
    places = coordinates(table, drawing.network.crs, lenient=True)
    site = site_numbers(frame, places, np.where(np.isnan(spots.given[:, 0]), spots.node, -1))
    repeat = repeats(frame, site)
    plugs = _plugs(frame["plugs"][~repeat], connectors)
    working = plugs[plugs["fault"] == ""].drop(columns="fault")
    if min_kw and len(frame) and "power_kw" not in table.labels and plugs["level"].eq("").all():
        raise InputError(
            f"{table.name} states no power, which `min_kw` needs. Add a column `power_kw`, or map one"
            " with `columns`."
        )
    rows = _rows(frame, plugs, working, min_kw).assign(station=site)[~repeat]
    spots = spots[~repeat.to_numpy()]
    said = _remarks(frame[~repeat], working, int(repeat.sum()), min_kw, connectors)
    rows["fault"] = _with_power_faults(rows, min_kw)
    asked = ~rows["fault"].isin(["", NO_POWER]) & (not plan)
    rows["fault"] = rows["fault"].mask(rows["fault"] == "", spots.fault)
    items = names_in(frame).replace("", "existing site")
    aside = [
        set_aside(table.name, items[faulty], fault, asked[faulty].iloc[0])
        for fault, faulty in rows[rows["fault"] != ""].groupby("fault").groups.items()
    ]
    aside.append(set_aside(table.name, items[repeat], REPEAT, asked=True))
    stations, first = _merged(rows, spots)
    lost = rows[~asked & ~rows["station"].isin(stations.index)].drop_duplicates("station")["fault"]
    loss = unplaced(table.name, lost, len(lost) + len(stations), "existing stations")
    if len(stations) + len(lost) < len(rows):
        said.insert(0, _tally(rows, asked, len(frame), len(stations)))
    account = book([loss, *(notice(f"{table.name}: {text}") for text in said)])
    equipped = site_plugs(frame, working, rows["station"][rows["fault"] == ""])
    # A site's total may include plugs that do not count, so the others' sum limits it.
    partial = rows["station"][rows.index.isin(plugs.index[plugs["fault"] != ""])]
    power = (equipped["kw"] * equipped["count"].replace(0, np.inf)).fillna(np.inf)
    limit = power.groupby(equipped["station"]).transform("sum")
    equipped["total_kw"] = equipped["total_kw"].clip(
        upper=limit.where(equipped["station"].isin(partial))
    )
    equipped["station"] = stations.index.get_indexer(equipped["station"])
    stations = stations.reset_index(drop=True)
    return SiteList(table.name, stations, spots[first], gather(aside), account, equipped)


def _plugs(listed: pd.Series, connectors: Sequence[str]) -> pd.DataFrame:
    def narrowed(plugs: list[Plugs]) -> list[Plugs]:
        pairs = ((each, each.through(connectors)) for each in plugs)
        return [
            fit if fit.connectors else each._replace(fault=each.fault or NO_CONNECTOR)
            for each, fit in pairs
        ]

    return as_table(listed.map(narrowed) if connectors else listed)


def _rows(
    frame: pd.DataFrame, plugs: pd.DataFrame, working: pd.DataFrame, min_kw: float | None
) -> pd.DataFrame:
    """Each row's `name`, its `fault` if no plug works, the least and the most that its best plug
    has, and its `stalls`: the plugs that serve a long trip."""
    least = working["kw"].fillna(FAST_KW * (working["level"] == FAST))
    most = working["kw"].fillna(working["level"].map({SLOW: SLOW_KW})).fillna(np.inf)
    stall = (working["level"] != SLOW) & (least >= (min_kw or 0) - 1e-9)
    by_row = pd.DataFrame({"least": least, "most": most, "stalls": working["count"] * stall})
    rows = by_row.groupby(level=0).agg({"least": "max", "most": "max", "stalls": "sum"})
    fault = plugs["fault"].groupby(level=0).min().reindex(frame.index).fillna("")
    return (
        rows.reindex(frame.index)
        .fillna(0)
        .assign(name=names_in(frame), fault=fault, min_stalls=frame.get("min_stalls", np.nan))
    )


def _with_power_faults(rows: pd.DataFrame, min_kw: float | None) -> pd.Series:
    """A slow plug at a station that has a fast one is no fault."""
    faults = rows["fault"]
    # A row whose plugs stand in another row shares that one's fate.
    empty = (faults == "") & (rows["most"] == 0)
    faults = faults.mask(empty, faults.mask(empty).groupby(rows["station"]).transform("min"))
    faults = faults.fillna("")
    if not min_kw:
        return faults
    best = rows[["least", "most"]].groupby(rows["station"]).transform("max") >= min_kw - 1e-9
    weak = (faults == "") & ~best["least"]
    return faults.mask(weak, f"below {min_kw:g} kW (`min_kw`)").mask(weak & best["most"], NO_POWER)


def _merged(rows: pd.DataFrame, spots: Spots) -> tuple[pd.DataFrame, np.ndarray]:
    """The stations, and the row that places each: its strongest, whatever the order of the rows."""
    ranked = rows.assign(at=np.arange(len(rows)), east=spots.given[:, 0], north=spots.given[:, 1])
    ranked = ranked[ranked["fault"] == ""].sort_values(
        ["least", "east", "north", "name"], ascending=False
    )
    stations = (
        ranked.assign(name=ranked["name"].mask(ranked["name"] == ""))
        .groupby("station")
        .agg({"name": "first", "stalls": "sum", "min_stalls": "max", "at": "first"})
    )
    return stations.drop(columns="at").fillna({"name": ""}), stations["at"].to_numpy(np.int64)


def _tally(rows: pd.DataFrame, asked: pd.Series, read: int, kept: int) -> str:
    excluded = rows[~rows["station"].isin(rows["station"][~asked])].drop_duplicates("station")
    causes = "".join(
        f" {fault.capitalize()[0]}{fault[1:]}: {count:,}."
        for fault, count in excluded["fault"].value_counts().items()
    )
    return f"its {read:,} rows are {rows['station'].nunique():,} stations. Kept: {kept:,}.{causes}"


def _remarks(
    frame: pd.DataFrame,
    working: pd.DataFrame,
    repeated: int,
    min_kw: float | None,
    connectors: Sequence[str],
) -> list[str]:
    said = []
    if repeated:
        said.append(
            f"{repeated:,} rows repeat the id of another, or all its cells, and count once. If they"
            " are different plugs, give each its own id in a column `plug`."
        )
    if len(odd := frame["odd_status"][frame["odd_status"] != ""]):
        named = ", ".join(f"'{status}'" for status in odd.value_counts().index[:5])
        said.append(
            f"{len(odd):,} rows with a status that we do not know, such as {named}, count as"
            " working. Write `planned` or `out of order` where they are not."
        )
    if min_kw and (working["kw"].isna() & (working["level"] == FAST)).any():
        said.append(
            f"where it states no power, a DC fast charger is taken to have {FAST_KW} kW. Add a column"
            " `power_kw` where you know better."
        )
    if connectors and (unknown := working.index[working["connector"] == ""].nunique()):
        said.append(
            f"{unknown:,} rows name no connector, and are taken to have one of `connectors`."
        )
    return said
