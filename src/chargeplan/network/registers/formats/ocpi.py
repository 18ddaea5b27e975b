"""The locations of OCPI 2.1 to 2.3. Each EVSE is one plug, whatever its connectors."""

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
    result,
    texts,
)
from chargeplan.network.registers.plugs import ASSUMED, DERIVED, FAST, SLOW, STATED, Plugs
from chargeplan.network.registers.power import amount, known
from chargeplan.network.registers.status import PRIVATE, UNKNOWN, fault_of

_COLUMNS = columns_with(
    optional("evses", kind="raw"),
    optional("publish"),
    optional("party", "party_id"),
    station=("id",),
    lat=("coordinates.latitude",),
    lon=("coordinates.longitude",),
)


def _read(table: Table) -> pd.DataFrame:
    ids = texts(table, "station")
    ids = (texts(table, "party") + " " + ids).where(ids != "", "")
    unlisted = texts(table, "publish").str.lower() == "false"
    fault = unlisted.map({True: PRIVATE, False: ""})
    return result(table, [*map(_plugs, table.frame["evses"])], fault=fault, key=ids, station=ids)


def _plugs(cell: Any) -> list[Plugs]:
    evses = {
        as_id(evse.get("evse_id") or evse.get("uid")) or at: evse
        for at, evse in enumerate(sorted(nested(cell), key=_age))
    }
    return [*map(_plug, evses.values())] or [Plugs((("", float("nan")),), 0)]


def _age(evse: dict[str, Any]) -> tuple[bool, str]:
    """A removed EVSE stays in the list, beside the one that took over its id."""
    return evse.get("status") != "REMOVED", as_id(evse.get("last_updated"))


def _plug(evse: dict[str, Any]) -> Plugs:
    connectors = nested(evse.get("connectors")) or [{}]
    powers, fault = [*map(_power, connectors)], fault_of(evse.get("status"))
    currents = {as_id(each.get("power_type"))[:2] for each in connectors}
    return Plugs(
        tuple((kind_of(as_id(c.get("standard"))), kw) for c, (kw, _) in zip(connectors, powers)),
        level=FAST if "DC" in currents else SLOW if currents == {"AC"} else "",
        fault=fault.replace(UNKNOWN, ""),
        power_basis=max(powers, key=lambda power: known(power[0], 0))[1],
        status_basis=ASSUMED if fault == UNKNOWN else STATED,
    )


def _power(connector: dict[str, Any]) -> tuple[float, str]:
    if (watts := amount(connector.get("max_electric_power"))) > 0:
        return watts / 1000, STATED
    volts, amperes = (
        amount(connector.get(f"max_{name}", connector.get(name)))
        for name in ("voltage", "amperage")
    )
    current, phases = as_id(connector.get("power_type")), 1.0
    if current == "AC_3_PHASE":  # the voltage should be that to neutral, but is often 400
        phases = 3 if volts < 300 else 3**0.5
    # A DC plug seldom gives its highest voltage and its highest current at once.
    return round(phases * volts * amperes / 1000, 3), ASSUMED if current == "DC" else DERIVED


FORMAT = Format("OCPI's locations", "evses(?=$)", _COLUMNS, _read)
