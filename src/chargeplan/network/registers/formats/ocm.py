"""Open Charge Map, as JSON or GeoJSON, in its full or its compact form."""

from math import nan
from typing import Any

import pandas as pd

from chargeplan.io.cells import as_id
from chargeplan.io.table import Table
from chargeplan.network.registers.connectors import kind_of
from chargeplan.network.registers.formats.common import (
    Format,
    columns_with,
    nested,
    optional,
    records,
    result,
    texts,
)
from chargeplan.network.registers.plugs import ASSUMED, FAST, SLOW, STATED, Plugs, on_points
from chargeplan.network.registers.power import amount, kilowatts, known
from chargeplan.network.registers.status import CLOSED, PLANNED, PRIVATE, UNKNOWN, fault_of

_KINDS = {"0": "", "1": "type1", "2": "chademo", "25": "type2", "1036": "type2", "28": "domestic"}
_KINDS |= {"27": "nacs", "30": "nacs", "32": "ccs", "33": "ccs", "": ""}
_LEVELS = {"1": SLOW, "2": SLOW, "3": FAST}
_COLUMNS = columns_with(
    optional("connections", kind="raw"),
    optional("operational", "StatusType.IsOperational"),
    optional("usage", "UsageType.ID", "UsageTypeID", "UsageType.Title"),
    station=("ID", "UUID"),
    status=("StatusType.Title", "StatusTypeID", "StatusType"),
    stalls=("NumberOfPoints",),
)


def _read(table: Table) -> pd.DataFrame:
    private = texts(table, "usage").str.fullmatch(r"2|(?i:private\W+restricted.*)")
    stopped = texts(table, "operational").str.lower() == "false"
    stopped &= texts(table, "status").map(fault_of) != PLANNED
    fault = pd.Series("", private.index).mask(private, PRIVATE).mask(stopped, CLOSED)
    return result(table, [*map(_plugs, records(table))], fault=fault, key=texts(table, "station"))


def _plugs(row: dict[str, Any]) -> list[Plugs]:
    points, cables = amount(row.get("stalls")), [*map(_cable, nested(row.get("connections")))]
    if not cables:
        return [Plugs((("", kilowatts(row.get("power_kw"))),), known(points, 0))]
    broken = [each for each in cables if each.fault]
    return on_points([each for each in cables if not each.fault], points) + broken


def _cable(connection: dict[str, Any]) -> Plugs:
    def field(*names: str) -> str:
        return next(filter(None, (as_id(connection.get(name)) for name in names)), "")

    kind = kind_of(field("ConnectionType.Title")) or _KINDS.get(field("ConnectionTypeID"), "other")
    fault = fault_of(field("StatusType.Title", "StatusTypeID")).replace(UNKNOWN, "")
    quantity = amount(connection.get("Quantity", nan))
    return Plugs(
        ((kind, kilowatts(field("PowerKW"))),),
        known(quantity, 1),
        _LEVELS.get(field("LevelID", "Level.ID"), ""),
        fault=fault or CLOSED * (connection.get("StatusType.IsOperational") is False),
        count_basis=STATED if quantity > 0 else ASSUMED,
    )


FORMAT = Format("Open Charge Map", r"addressinfo\w+|connections", _COLUMNS, _read)
