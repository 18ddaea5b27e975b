"""The power and the number of the plugs in each row of a register."""

import re
from collections.abc import Iterator
from math import isnan, nan
from typing import Any

import pandas as pd

from chargeplan.core.units import factor
from chargeplan.io.cells import as_id
from chargeplan.io.grids import flat, from_json
from chargeplan.network.registers.status import UNKNOWN, fault_of

FAST_KW = 50  # what is assumed of a DC fast charger whose power is not stated
LEVEL_2_KW = 19.2  # the most that such a charger can have
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?(?:e[+-]?\d\d?)?)\s*([a-z×]*)")
Plugs = tuple[float, float, bool]  # their kW, their number, and whether they may have more power


def kilowatts(cell: Any) -> float:
    """The highest power in free text such as `2x22 kW; 50kW`."""
    text = re.sub(r"(?<=\d)[ ,\xa0\u202f](?=\d{3}\s*w\b)", "", as_id(cell).lower())
    amounts = [(float(n.replace(",", ".")), unit) for n, unit in _AMOUNT.findall(text)]
    sizes = (
        (n, factor(unit.replace("kwh", "kw"), "kW")) for n, unit in amounts if unit
    )  # a usual slip
    with_unit = [n * size for n, size in sizes if size]
    # No plug has 2 MW, so a larger number is in watts.
    bare = [n / 1000 if n > 2000 else n for n, unit in amounts if not unit]
    return max(with_unit or bare, default=0) or nan


def plugs_of(rows: pd.DataFrame) -> pd.DataFrame:
    """The working plugs, by the index of their rows: `kw`, `count`, and whether `kw` is `assumed`.
    Each row has an entry, unless it lists plugs and none of them works."""
    kinds = {name.partition(":")[0] for name in rows}
    names = {kind: [name for name in rows if name.partition(":")[0] == kind] for kind in kinds}
    found = [
        (row, *plugs)
        for row, cells in zip(rows.index, rows.to_dict("records"))
        for plugs in _plugs({kind: [cells[name] for name in own] for kind, own in names.items()})
    ]
    plugs = pd.DataFrame(found, columns=["row", "kw", "count", "assumed"]).set_index("row")
    return plugs.astype({"kw": float, "count": float, "assumed": bool})


def by_station(rows: pd.DataFrame, plugs: pd.DataFrame, station: pd.Series) -> pd.DataFrame:
    """The `count` of each station's plugs of each `kw`, which is 0 where it is not stated; and the
    station's stated `total_kw` and `upgrade_cost`. `station` numbers the rows that count."""
    rows = rows.reindex(index=station.index, columns=["station", "total_kw", "upgrade_cost"])
    # The rows of one id may each repeat its total, while different ids at one place add up.
    ids = rows["station"].astype("str").fillna("")
    ids = ids.where(ids != "", "row " + rows.index.astype("str"))
    totals = rows["total_kw"].groupby([station, ids]).max().groupby(level=0).sum(min_count=1)
    own = plugs.join(station.rename("station"), how="inner").astype({"station": "int64"})
    kinds = own.groupby(["station", "kw"], dropna=False, as_index=False)["count"].sum()
    return kinds.assign(
        total_kw=kinds["station"].map(totals).astype(float),
        upgrade_cost=kinds["station"]
        .map(rows["upgrade_cost"].groupby(station).min())
        .astype(float),
    )


def _plugs(cells: dict[str, list[Any]]) -> Iterator[Plugs]:
    stalls = max(cells.get("stalls", [nan])[0], 0.0)
    listed = from_json(cells.get("connections", [None])[0])
    points = [kw for kw in map(kilowatts, cells.get("point_kw", ())) if kw > 0]
    stated = map(kilowatts, cells.get("power_kw", []) + cells.get("socket_kw", []))
    best = max((kw for kw in stated if kw > 0), default=nan)
    if pd.api.types.is_list_like(listed) and len(listed):
        yield from _connections([flat(each) for each in listed if isinstance(each, dict)], stalls)
    elif points:
        yield from ((kw, 1, False) for kw in points)
    elif "fast_count" in cells:
        fast, slow = cells["fast_count"][0], sum(n for n in cells.get("slow_count", ()) if n > 0)
        if fast > 0:
            yield (FAST_KW if isnan(best) else best), fast, isnan(best)
        yield (LEVEL_2_KW if slow or fast > 0 else nan), slow, False
    else:
        yield best, (1 if "plug" in cells else 0) if isnan(stalls) else stalls, False


def _connections(connections: list[dict[str, Any]], stalls: float) -> Iterator[Plugs]:
    """Open Charge Map's. A stall may have several, so the strongest fill the stalls first."""
    room, found = stalls if stalls > 0 else float("inf"), []
    for each in connections:
        status = each.get("StatusType.Title") or each.get("StatusTypeID")
        if fault_of(status) in ("", UNKNOWN) and each.get("StatusType.IsOperational") is not False:
            count = each.get("Quantity")
            found.append(
                (
                    kilowatts(each.get("PowerKW")),
                    count if isinstance(count, int | float) and count > 0 else 1,
                )
            )
    for kw, count in sorted(found, key=lambda plugs: 0 if isnan(plugs[0]) else -plugs[0]):
        yield kw, min(count, room), False
        room -= min(count, room)
