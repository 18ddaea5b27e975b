"""Which of a telematics export's trips end at the depot."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.io.header import fold
from chargeplan.studies.depot.settings import DepotPlace

KM_A_DEGREE = 111.2


def ends_at_depot(rows: pd.DataFrame, depot: Any, source: str) -> pd.Series:
    """For rows in the order of the vehicles and the time. A table with no places is of whole shifts."""
    placed = {"end_lat", "end_lon"} <= set(rows)
    if isinstance(depot, DepotPlace) and placed:
        return _near(rows, depot)
    if isinstance(depot, tuple) and "destination" in rows:
        return _folded(rows["destination"]).isin(list(map(fold, depot)))
    if depot:
        needed = "`end_lat` and `end_lon`" if isinstance(depot, DepotPlace) else "`destination`"
        raise InputError(f"`depot` tells where trips end, but {source} has no {needed}. Map them.")
    if "at_depot" in rows:
        return rows["at_depot"].fillna(False).astype(bool)
    if not placed and "destination" not in rows:
        return pd.Series(True, rows.index)
    guess = _by_position if placed else _by_name
    found = [guess(own, str(name), source) for name, own in rows.groupby("depot", sort=False)]
    return pd.concat(found).loc[rows.index]


def _folded(names: pd.Series) -> pd.Series:
    return names.map({name: fold(name) for name in names.unique()})


def _standing(rows: pd.DataFrame) -> pd.Series:
    """The hours after each trip."""
    leaves = rows.groupby("vehicle")["departure"].shift(-1)
    return ((leaves - rows["return"]).dt.total_seconds() / 3600).fillna(12).clip(0, 24)


def _by_name(rows: pd.DataFrame, depot: str, source: str) -> pd.Series:
    places = _folded(rows["destination"])
    if (own := places == fold(depot)).any():
        return own
    if not (named := places != "").any():
        return pd.Series(True, rows.index)
    own = places == _standing(rows)[named].groupby(places).sum().idxmax()
    _say(source, f"'{rows['destination'][own].iloc[0]}'")
    return own


def _by_position(rows: pd.DataFrame, _: str, source: str) -> pd.Series:
    cells = [(rows[axis] * 300).round() for axis in ("end_lat", "end_lon")]
    if (hours := _standing(rows).groupby(cells).sum()).empty:
        return pd.Series(True, rows.index)
    lat, lon = hours.idxmax()
    there = rows[(cells[0] == lat) & (cells[1] == lon)]
    place = DepotPlace(lat=there["end_lat"].median(), lon=there["end_lon"].median())
    _say(source, f"{place.lat:.4f}, {place.lon:.4f}")
    return _near(rows, place)


def _near(rows: pd.DataFrame, place: DepotPlace) -> pd.Series:
    east = (rows["end_lon"] - place.lon) * np.cos(np.radians(place.lat))
    return KM_A_DEGREE * np.hypot(east, rows["end_lat"] - place.lat) <= place.within_km


def _say(source: str, place: str) -> None:
    said = f"the depot is taken to be at {place}, where the vehicles stand longest"
    note(Note("notice", f"{source}: {said}. If it is not, set `depot`."))
