"""Germany's Bundesnetzagentur: a row for each device, with the columns of up to six plugs."""

import re
from collections import Counter
from math import nan
from typing import Any

import pandas as pd

from chargeplan.io.table import Table
from chargeplan.network.registers.connectors import kind_of, kinds_in
from chargeplan.network.registers.formats.common import (
    Format,
    columns_with,
    named_by_operator,
    optional,
    records,
    result,
    texts,
)
from chargeplan.network.registers.plugs import ASSUMED, STATED, Plugs, filled_up, of_kinds
from chargeplan.network.registers.power import amount, kilowatts, known, ratings

_POINTS = range(1, 7)
_COLUMNS = columns_with(
    optional("device", "Ladeeinrichtungs-ID"),
    optional("brand", "Anzeigename (Karte)"),
    optional("operator", "Betreiber"),
    optional("town", "Ort"),
    *(optional(f"connector {n}", f"Steckertypen{n}") for n in _POINTS),
    *(optional(f"kw {n}", f"Nennleistung Stecker{n}", f"P{n} [kW]") for n in _POINTS),
    name=("Standortbezeichnung",),
    power_kw=("Nennleistung Ladeeinrichtung", "Anschlussleistung"),
    stalls=("Anzahl Ladepunkte",),
)


def _read(table: Table) -> pd.DataFrame:
    plugs, seen = [], Counter[str]()
    for number, row in zip(table.frame.index, records(table)):
        seen[repr(row)] += 1
        device, kw = row.get("device") or f"row {number}", kilowatts(row.get("power_kw"))
        # Older editions have no ids, and list equal devices in equal rows.
        basis = ASSUMED if seen[repr(row)] > 1 and not row.get("device") else STATED
        plugs.append(
            [p._replace(device=device, device_kw=kw, status_basis=basis) for p in _plugs(row)]
        )
    return result(table, plugs, name=named_by_operator(table), key=texts(table, "device"))


def _plugs(row: dict[str, Any]) -> list[Plugs]:
    cells = ((row.get(f"connector {n}", ""), row.get(f"kw {n}", "")) for n in _POINTS)
    plugs = [Plugs(_connectors(*pair)) for pair in cells if any(pair)]
    points, power = amount(row.get("stalls")), kilowatts(row.get("power_kw"))
    if plugs:
        return filled_up(plugs, points, Plugs(of_kinds([], nan)))
    return [Plugs(of_kinds([], power), known(points, 1), power_basis=ASSUMED)]


def _connectors(names: str, powers: str) -> tuple[tuple[str, float], ...]:
    """Both cells list a plug's connectors, in the same order."""
    kinds, kw = [*map(kind_of, re.split("[;,]", names))], [each.kw for each in ratings(powers)]
    if len(kinds) == len(kw):
        return tuple(zip(kinds, kw))
    return of_kinds(kinds_in(names), kilowatts(powers))


FORMAT = Format(
    "the Bundesnetzagentur's register",
    r"steckertypen1|nennleistung(stecker1|ladeeinrichtung)(kw)?|p1kw",
    _COLUMNS,
    _read,
)
