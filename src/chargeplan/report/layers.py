"""What the report's map shows of a scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.network.model import Network
from chargeplan.report.layout import node_places, road_lines


@dataclass(frozen=True, eq=False)
class Layers:
    """Places are east and north, in degrees or in the units of a drawing."""

    noun: str  # for one station
    details: pd.DataFrame  # a row a station, with its name first
    places: Floats
    size: pd.Series  # what a station's marker grows with
    in_degrees: bool
    roads: Sequence[Floats] = ()
    lines: Sequence[Floats] = ()  # the plan's routes or lanes
    lines_noun: str = ""
    dots: Floats = field(default_factory=lambda: np.empty((0, 2)))
    dots_noun: str = ""
    schematic: bool = False  # the places are ours, as the user gave none


def on_network(network: Network | None, stations: pd.DataFrame, noun: str, size: str) -> Layers:
    """For stations that stand at nodes."""
    assert network is not None
    return Layers(
        noun,
        _details(stations),
        node_places(network)[network.positions(stations["node"])],
        stations[size],
        "lat" in network.axes,
        road_lines(network),
        schematic=not network.axes,
    )


def _details(stations: pd.DataFrame) -> pd.DataFrame:
    """The name first, and nothing that says nothing."""
    rows = stations.assign(
        node=stations["node"].mask(stations["node"] == stations["name"]),
        moved_km=stations["moved_km"].mask(stations["moved_km"] == 0),
    )
    return rows[["name", *rows.columns.drop(["name", "scenario"])]]


def places_in(table: pd.DataFrame) -> Floats:
    """The coordinates of a table's rows, or a ring if any are missing."""
    for axes in (["lon", "lat"], ["x", "y"]):
        if set(axes) <= set(table) and table[axes].notna().all(axis=None):
            return np.asarray(table[axes], float)
    angles = np.linspace(0, 2 * np.pi, len(table), endpoint=False)
    return np.c_[np.cos(angles), np.sin(angles)]
