"""What the report's map shows of a scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.network.model import Network, is_given, marked, station_columns
from chargeplan.report.base_map import MAX_TOWNS
from chargeplan.report.layout import node_places, road_lines
from chargeplan.report.ways import trip_paths, ways_of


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
    line_names: Sequence[str] = ()  # of routes that no table of the plan draws
    faults: Sequence[Floats] = ()  # the roads that break a rule
    faults_noun: str = ""
    dots: Floats = field(default_factory=lambda: np.empty((0, 2)))
    dots_noun: str = ""
    schematic: bool = False  # the places are ours, as the user gave none
    towns: pd.DataFrame | None = None  # the network's own, for a map with no others
    zones: Sequence[Floats] = ()  # rings, which take the place of the base map's land


def on_network(network: Network | None, stations: pd.DataFrame, noun: str, size: str) -> Layers:
    """For stations that stand at nodes."""
    assert network is not None
    if "given" in network.nodes:
        stations = stations.assign(given=is_given(network, stations["node"]))
    if "planned" in network.nodes:
        planned = marked(network.nodes, "planned")[network.positions(stations["node"])]
        stations = stations.assign(planned=planned)
    return Layers(
        noun,
        _details(stations),
        node_places(network)[network.positions(stations["node"])],
        stations[size],
        "lat" in network.axes,
        road_lines(network),
        schematic=not network.axes,
        towns=towns_of(network),
    )


def with_routes(layers: Layers, network: Network | None, routes: pd.DataFrame) -> Layers:
    """With the roads that the served trips drive on."""
    assert network is not None
    links = ways_of(network).links(trip_paths(routes.dropna(subset="length")))
    return replace(
        layers, lines=[layers.roads[link] for link in links], lines_noun="Trips that are served"
    )


def tours(network: Network | None, visits: Sequence[pd.DataFrame]) -> list[Floats]:
    """A line through the places of each table, along the roads if they are on any."""
    if network and network.axes and all("node" in stops and len(stops) > 1 for stops in visits):
        return ways_of(network).lines(stops["node"] for stops in visits)
    return [places_in(stops) for stops in visits]


def towns_of(network: Network | None) -> pd.DataFrame | None:
    """The named nodes that have a weight, the heaviest first."""
    if network is None or not {"weight", "lat"} <= set(network.nodes):
        return None
    nodes = network.nodes[network.nodes["weight"] > 0].sort_values(
        "weight", ascending=False, kind="stable"
    )
    towns = station_columns(nodes).dropna(subset="lat")
    return towns[towns["name"].str.contains(r"^\D{2}|^[^\x00-\x7f]")][["name", "lon", "lat"]][
        :MAX_TOWNS
    ]


def _details(stations: pd.DataFrame) -> pd.DataFrame:
    """The name first, and nothing that says nothing."""
    rows = stations.assign(
        node=stations["node"].mask(stations["node"] == stations["name"]),
        moved_km=stations["moved_km"].mask(stations["moved_km"] == 0),
    )
    if "cost" in rows and rows["cost"].isin([0, 1]).all():  # stations were counted, and not priced
        rows = rows.drop(columns="cost")
    return rows[["name", *rows.columns.drop(["name", "scenario"])]]


def places_in(table: pd.DataFrame) -> Floats:
    """The coordinates of a table's rows, or a ring if any are missing."""
    for axes in (["lon", "lat"], ["x", "y"]):
        if set(axes) <= set(table) and table[axes].notna().all(axis=None):
            return np.asarray(table[axes], float)
    angles = np.linspace(0, 2 * np.pi, len(table), endpoint=False)
    return np.c_[np.cos(angles), np.sin(angles)]
