"""A table of the user's own, whose columns are found by their usual headers."""

import re
from math import isnan, nan
from typing import Any

import pandas as pd

from chargeplan.core.units import factor, stated_unit
from chargeplan.io.raw import WHOLE_ROW
from chargeplan.io.table import Column, Table
from chargeplan.network.registers.connectors import kinds_in
from chargeplan.network.registers.formats.common import (
    Format,
    columns_with,
    named_by_operator,
    optional,
    records,
    result,
    texts,
)
from chargeplan.network.registers.plugs import (
    ASSUMED,
    STATED,
    Plugs,
    at_most,
    filled_up,
    level_of,
    of_kinds,
)
from chargeplan.network.registers.power import amount, known, ratings
from chargeplan.network.registers.status import PRIVATE

POWER = optional(
    "power_kw", "power", "kw", "max_power_kw", "max_kw", "max_power", "p_max", "output", unit="kW"
)
_STALLS = ("stall_count", "capacity", "Anzahl Ladepunkte", "NumberOfPoints", "plugs", "plug_count")
_STALLS_TOO = ("number_of_plugs", "number_of_stalls", "n_connectors", "charge_points")
_COLUMNS = columns_with(
    POWER,
    optional(
        "total_kw",
        *("total_power_kw", "total_power", "site_kw"),
        kind="number",
        unit="kW",
        usual=(1, 100_000),
        hint=r"(total|site|grid|sum) .*(power|\b[km]?w\b)",
    ),
    optional(
        "stalls",
        *_STALLS,
        *_STALLS_TOO,
        kind="number",
        hint=r"^(n|no|nr|num|number)?( of)? ?"
        r"(stalls|plugs|ports|chargers|connectors|points|bays|evses)( count)? ?$",
    ),
    optional("connector", "connector_type", "connector_types", "plug_type", "socket_type"),
    optional("device", "device_id", "charger_id"),
    optional("device_kw", "device_power", kind="number", unit="kW"),
    optional("plug", "plug_id", "evse_id"),
    optional("access", "access_code"),
    optional("operator", "Betreiber", "operateur"),
    optional("town", "Ort"),
    Column("scenario", required=False, pattern="scenario"),
    WHOLE_ROW,
    station=("station_id", "site_id", "id_station"),
    status=("Status Code", "operational_status"),
)


def _read(table: Table) -> pd.DataFrame:
    label = table.labels.get("power_kw", "")
    unit, best = stated_unit(label, "kW"), "max" in label.lower()
    plugs = []
    for number, row in zip(table.frame.index, records(table)):
        power, count = row.get("power_kw", ""), amount(row.get("stalls"))
        if unit and factor(unit, "kW") != 1:  # the header's unit goes behind each bare number
            power = re.sub(r"(?<=\d)(?=\s*(?:$|[;(+/]|,\s))", f" {unit}", power)
        kinds = kinds_in(row.get("connector", ""))
        found = listed_plugs(power, known(count, 1) if row.get("plug") else count, kinds, best)
        shared = amount(row.get("device_kw"))
        name = row.get("device") or f"row {number}" * (shared > 0)
        device = name and f"{row.get('station', '')} {name}".strip()
        plugs.append([each._replace(device=device, device_kw=shared) for each in found])
    ids = texts(table, "station") + "|" + texts(table, "device") + "|" + texts(table, "plug")
    key = ids.where(texts(table, "plug") != "", table.frame[WHOLE_ROW.name].astype("str"))
    private = texts(table, "access").str.lower().isin(["private", "no"])
    fault = private.map({True: PRIVATE, False: ""})
    return result(table, plugs, name=named_by_operator(table), key=key, fault=fault)


def listed_plugs(power: Any, count: float, kinds: list[str], only_the_best: bool) -> list[Plugs]:
    """From a cell such as `150` or `150(2), 50`, and the number of all the plugs, if it is stated.
    The cell may be known to give `only_the_best` plug's power."""
    listed = ratings(power)
    basis = ASSUMED if len(kinds) > 1 and count != 1 else STATED
    if len(listed) < 2 and not (listed and listed[0].number > 0):
        connectors = of_kinds(kinds, listed[0].kw if listed else nan)
        alike = ASSUMED if only_the_best and count > 1 else STATED
        return [Plugs(connectors, known(count, 0), count_basis=alike, connector_basis=basis)]
    plugs = [
        Plugs(
            of_kinds(kinds, kw),
            known(number, 1),
            count_basis=ASSUMED if isnan(number) and count != len(listed) else STATED,
            connector_basis=basis,
        )
        for kw, number in listed
    ]
    # The cell does not tell which of its powers any further plugs have.
    rest = Plugs(of_kinds(kinds, nan), level=level_of(min(kw for kw, _ in listed)))
    return filled_up(at_most(plugs, count), count, rest)


FORMAT = Format("a table of stations", "", _COLUMNS, _read)
