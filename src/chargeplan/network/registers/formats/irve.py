"""France's IRVE register, with a row for each plug; and QualiCharge's exports, with one for each
station."""

from typing import Any

import pandas as pd

from chargeplan.io.table import Table
from chargeplan.network.registers.formats.common import (
    Format,
    columns_with,
    optional,
    records,
    result,
    texts,
)
from chargeplan.network.registers.plugs import ASSUMED, STATED, Plugs, of_kinds
from chargeplan.network.registers.power import amount, kilowatts, known
from chargeplan.network.registers.status import NOT_FOR_CARS

_SOCKETS = {
    "prise_type_combo_ccs": "ccs",
    "prise_type_chademo": "chademo",
    "prise_type_2": "type2",
    "prise_type_ef": "domestic",
    "prise_type_autre": "other",
}
_YES = ("true", "1", "vrai", "oui", "wahr")
_COLUMNS = columns_with(
    optional("plug", "id_pdc_itinerance"),
    optional("points", "nbre_pdc", kind="number"),
    optional("position", "coordonneesXY"),
    optional("updated", "date_maj"),
    optional("two_wheels", "station_deux_roues"),
    *map(optional, _SOCKETS),
    station=("id_station_itinerance", "id_station"),
    power_kw=("puissance_nominale",),
    status=("etat_pdc",),
)


def _read(table: Table) -> pd.DataFrame:
    ids = texts(table, "plug").str.upper().str.replace(r"[\s*]", "", regex=True)
    ids = ids.where(ids.str.contains(r"\d"), "")  # others say "Non concerné"
    # A plug with no id may stand twice, which only the station's number of plugs can tell.
    place = table.frame.filter(["station", "name", "position", "lat", "lon"]).astype("str")
    place = place.fillna("").assign(whole="")
    nth = place.groupby(list(place)).cumcount()
    surplus = (ids == "") & (nth >= table.frame.get("points", float("nan")))
    plugs = [
        [_plug(row, bool(number))] * (not over)
        for row, number, over in zip(records(table), ids, surplus)
    ]
    fault = texts(table, "two_wheels").str.lower().isin(_YES).map({True: NOT_FOR_CARS, False: ""})
    return result(table, plugs, key=ids, fault=fault, **_positions(table))


def _plug(row: dict[str, Any], has_id: bool) -> Plugs:
    kinds = [kind for name, kind in _SOCKETS.items() if row.get(name, "").lower() in _YES]
    counted = has_id or row.get("points", 0) > 0
    connectors = of_kinds(kinds, kilowatts(row.get("power_kw")))
    return Plugs(connectors, count_basis=STATED if counted else ASSUMED)


def _positions(table: Table) -> dict[str, pd.Series]:
    """The schema itself has only `[longitude, latitude]` in one cell."""
    if (pairs := table.frame.get("position")) is None:
        return {}
    found = pairs.str.extract(r"(-?\d+\.?\d*)\s*[,;]\s*(-?\d+\.?\d*)").astype(float)
    given = table.frame.reindex(columns=["lon", "lat"]).astype(float)
    return {"lon": given["lon"].fillna(found[0]), "lat": given["lat"].fillna(found[1])}


def _read_stations(table: Table) -> pd.DataFrame:
    plugs = [
        [Plugs(of_kinds([], kilowatts(row.get("power_kw"))), known(amount(row.get("stalls")), 0))]
        for row in records(table)
    ]
    return result(table, plugs, key=texts(table, "station"))


FORMAT = Format(
    "France's IRVE register", r"idpdcitinerance|puissancenominale|coordonneesxy", _COLUMNS, _read
)
QUALICHARGE = Format(
    "QualiCharge's export of stations",
    "pcum",
    columns_with(station=("id_station",), power_kw=("p_max",), total_kw=("p_cum",)),
    _read_stations,
)
