"""The US Alternative Fuels Data Center: its stations as CSV or JSON, its download of charging
units, and the copies on GIS portals."""

import re
from collections import Counter
from math import nan
from typing import Any

import pandas as pd

from chargeplan.io.cells import as_id
from chargeplan.io.header import fold
from chargeplan.io.table import Table
from chargeplan.network.registers.connectors import FAST_KINDS, SLOW_KINDS, kind_of, kinds_in
from chargeplan.network.registers.formats.common import (
    Format,
    columns_with,
    nested,
    optional,
    records,
    result,
    texts,
)
from chargeplan.network.registers.formats.plain import POWER
from chargeplan.network.registers.plugs import (
    ASSUMED,
    FAST,
    SLOW,
    STATED,
    Plugs,
    filled_up,
    of_kinds,
    on_points,
)
from chargeplan.network.registers.power import amount, kilowatts, known
from chargeplan.network.registers.status import NOT_FOR_CARS, PRIVATE

_CONNECTORS = ("J1772", "CCS", "CHAdeMO", "J3400", "J3271")


def _spelt(*headers: str) -> tuple[str, ...]:
    """Also as a Shapefile has them, cut to ten letters."""
    return (*headers, *(header[:10] for header in headers))


_COLUMNS = columns_with(
    POWER,
    optional("fast_count", *_spelt("EV DC Fast Count"), "ev_dc_fast_num", kind="number"),
    optional("slow_count", *_spelt("EV Level2 EVSE Num"), kind="number"),
    optional("level_1_count", *_spelt("EV Level1 EVSE Num"), kind="number"),
    optional("connector", *_spelt("EV Connector Types"), kind="raw"),
    optional("units", "ev_charging_units", kind="raw"),
    optional("fuel", *_spelt("Fuel Type Code")),
    optional("access", *_spelt("Access Code", "Groups With Access Code")),
    *(optional(f"{c} count", *_spelt(f"EV {c} Connector Count")) for c in _CONNECTORS),
    *(
        optional(f"{c} kw", *_spelt(f"EV {c} Power Output (kW)"), f"EV {c}"[:8] + "_1")
        for c in _CONNECTORS
    ),
    name=_spelt("Station Name"),
    station=("ID",),
    status=_spelt("Status Code"),
)


def _read(table: Table) -> pd.DataFrame:
    """All the rows of a station repeat its counts, so its first row gets all its plugs."""
    rows, ids = list(records(table)), texts(table, "station")
    places = table.frame.filter(["node", "lat", "lon", "x", "y"]).round(2).to_numpy().tolist()
    stations: dict[str, list[int]] = {}
    for at, (number, place, row) in enumerate(zip(ids, places, rows)):
        said = [fold(row.get(name)) for name in ("status", "access", "fuel")]
        alike = [row.get(name) for name in ("lat", "lon", "x", "y", "name")], _counts(row)
        stations.setdefault(repr([number or alike, place, said]), []).append(at)
    plugs: list[list[Plugs]] = [[] for _ in rows]
    for positions in stations.values():
        plugs[positions[0]] = _station([rows[at] for at in positions])
    fuel, access = (texts(table, name).str.lower() for name in ("fuel", "access"))
    fault = pd.Series("", ids.index).mask(access.str.startswith("private"), PRIVATE)
    return result(table, plugs, fault=fault.mask(~fuel.str.match("elec|$"), NOT_FOR_CARS))


def _counts(row: dict[str, Any]) -> dict[str, float]:
    slow = sum(known(row.get(name, nan), 0) for name in ("slow_count", "level_1_count"))
    return {FAST: amount(row.get("fast_count")), SLOW: amount(slow)}


def _station(rows: list[dict[str, Any]]) -> list[Plugs]:
    first = rows[0]
    units = [_json_unit(unit) for unit in nested(first.get("units"))] or [*map(_csv_unit, rows)]
    listed = first.get("connector", "")
    kinds = kinds_in(" ".join(listed) if pd.api.types.is_list_like(listed) else as_id(listed))
    plugs = []
    for level, count in _counts(first).items():
        stated = [each for unit in units for each in unit if (each.speed or FAST) == level]
        fitting = [k for k in kinds if k not in (SLOW_KINDS if level == FAST else FAST_KINDS)]
        rest = Plugs(
            of_kinds(fitting, kilowatts(first.get("power_kw")) if level == FAST else nan),
            level=level,
            connector_basis=ASSUMED if len(fitting) > 1 and count > 1 else STATED,
        )
        plugs += filled_up(_without_repeats(stated, count), count, rest)
    return plugs or [Plugs(of_kinds(kinds, kilowatts(first.get("power_kw"))), 0)]


def _without_repeats(plugs: list[Plugs], count: float) -> list[Plugs]:
    """Units have no ids, so only the station's count tells that a row stands twice."""
    plugs = sorted(plugs, key=lambda each: (-known(each.kw, 0), repr(each)))
    while sum(each.number for each in plugs) > count:
        times = Counter(map(repr, plugs))
        repeats = [at for at, each in enumerate(plugs) if times[repr(each)] > 1]
        if not repeats:
            break
        del plugs[repeats[0]]
    return plugs


def _csv_unit(row: dict[str, Any]) -> list[Plugs]:
    cables = [(c, amount(row.get(f"{c} count")), row.get(f"{c} kw")) for c in _CONNECTORS]
    slow_only = not row.get("fast_count", 1) > 0
    return _unit(cables, nan, SLOW if slow_only else "")


def _json_unit(unit: dict[str, Any]) -> list[Plugs]:
    names = [found[1] for key in unit if (found := re.match(r"connectors\.(.+)\.port_count", key))]
    cables = [
        (c, amount(unit[f"connectors.{c}.port_count"]), unit.get(f"connectors.{c}.power_kw"))
        for c in names
    ]
    level = as_id(unit.get("charging_level"))
    return _unit(
        cables, amount(unit.get("port_count")), level and (FAST if "dc" in level else SLOW)
    )


def _unit(cables: list[tuple[str, float, Any]], ports: float, level: str) -> list[Plugs]:
    found = [Plugs(((kind_of(c), kilowatts(kw)),), n, level) for c, n, kw in cables if n > 0]
    if ports > 0:
        return on_points(found, ports)
    by_speed = ([each for each in found if (each.speed == SLOW) == slow] for slow in (False, True))
    return [
        plugs
        for alike in filter(None, by_speed)
        for plugs in on_points(alike, max(each.number for each in alike))
    ]


FORMAT = Format(
    "the US AFDC's register",
    r"evdcfast(count|num)?|evlevel2(evsenum)?|evchargingunits|evccsconnectorcount|fastcount",
    _COLUMNS,
    _read,
)
