"""OpenStreetMap's `amenity=charging_station`, with its `socket:*` tags."""

from math import isnan
from typing import Any

import pandas as pd

from chargeplan.io.table import Column, Table
from chargeplan.network.registers.connectors import SLOW_KINDS, kind_of
from chargeplan.network.registers.formats.common import (
    Format,
    columns_with,
    named_by_operator,
    optional,
    records,
    result,
    texts,
)
from chargeplan.network.registers.formats.plain import listed_plugs
from chargeplan.network.registers.plugs import ASSUMED, Plugs, on_points
from chargeplan.network.registers.power import amount, kilowatts, known, ratings
from chargeplan.network.registers.status import CLOSED, NOT_FOR_CARS, PLANNED, PRIVATE

_TAGS = {  # the values that rule a station out
    "construction": {PLANNED: "yes|charging_station"},
    "proposed": {PLANNED: "yes|charging_station"},
    "disused": {CLOSED: "yes"},
    "amenity": {
        PLANNED: "construction|proposed",
        NOT_FOR_CARS: "(?!charging_station|fuel|parking).+",
    },
    "motorcar": {NOT_FOR_CARS: "no"},
    "access": {PRIVATE: "private|no"},
}
_COLUMNS = columns_with(
    *map(optional, _TAGS),
    optional("element", "@id", "osm_id", "id"),
    # Apart from our own names, which any mapper may have used as a tag.
    optional("capacity"),
    optional("station_output", "charging_station:output"),
    optional("output"),
    optional("operator"),
    optional("town", "addr:city"),
    Column("socket", required=False, pattern=r"socket\w+(?<!current)(?<!voltage)"),
    status=("operational_status",),
)


def _read(table: Table) -> pd.DataFrame:
    fault = pd.Series("", table.frame.index, "str")
    for tag, rules in _TAGS.items():
        values = texts(table, tag).str.lower().astype(object)
        for reason, pattern in rules.items():
            fault = fault.mask((fault == "") & values.str.fullmatch(pattern), reason)
    sockets = sorted({name.removesuffix("output") for name in table.frame if "socket:" in name})
    plugs = [_plugs(row, sockets) for row in records(table)]
    names = named_by_operator(table)
    return result(table, plugs, fault=fault, name=names, key=texts(table, "element"))


def _plugs(row: dict[str, Any], sockets: list[str]) -> list[Plugs]:
    points = known(amount(row.get("capacity")), amount(row.get("stalls")))
    best = row.get("power_kw") or row.get("station_output") or row.get("output")
    tagged = [
        (kind_of(name.removeprefix("socket:socket")), amount(count), output)
        for name in sockets
        for count, output in [(row.get(name, ""), row.get(f"{name}output", ""))]
        if (count or output) and count not in ("no", "0")
    ]
    if not tagged:
        return listed_plugs(best, points, [], only_the_best=True)
    # The station's own output is that of its best socket.
    any_dc = any(kind not in SLOW_KINDS for kind, _, _ in tagged)
    cables, uncounted = [], []
    for kind, count, output in tagged:
        borrowed = not ratings(output) and not (any_dc and kind in SLOW_KINDS)
        output = best if borrowed else output
        if isnan(count):
            uncounted.append((kind, kilowatts(output)))
        else:
            cables += listed_plugs(output, count, [kind], only_the_best=borrowed)
    if uncounted:
        rest = max(points - sum(each.number for each in cables), 1)
        cables.append(Plugs(tuple(uncounted), known(rest, 1), count_basis=ASSUMED))
    return on_points(cables, points)


FORMAT = Format(
    "OpenStreetMap's charging stations",
    r"amenity|socket(type[123e]|chademo|tesla|nacs|schuko)\w*|chargingstationoutput",
    _COLUMNS,
    _read,
)
