"""The places between which cars drive."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.network.coordinates import in_space
from chargeplan.network.distances import connected_part
from chargeplan.network.model import Network

MAX_PLACES = 5000  # their drives in 24 hours take 1.2 GB


def drivable(network: Network) -> Network:
    """The network with only the largest part in which every node reaches every other open."""
    inside = connected_part(network, network.nodes["through"].to_numpy())
    return replace(network, nodes=network.nodes.assign(through=inside))


def on_a_plane(places: pd.DataFrame) -> Floats:
    """Coordinates with one scale in both directions: km, for degrees."""
    points = in_space(places)
    if "lat" not in places:
        return points
    lon = np.radians(places["lon"].iloc[0])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    return points @ np.c_[east, np.cross(points[0] / np.linalg.norm(points[0]), east)]


def distinct_places(ends: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """The places, and each end's. Where there are too many, the busiest stands for its cell of a grid."""
    place = ends.groupby(list(ends), sort=True).ngroup().to_numpy()
    _, first, visits = np.unique(place, return_index=True, return_counts=True)
    places = ends.iloc[first]
    if len(places) > MAX_PLACES:
        busiest = np.argsort(-visits, kind="stable")
        points = on_a_plane(places)[busiest]
        side = np.ptp(points, axis=0).max() / 2000
        while len(np.unique(cells := np.floor(points / side) @ [1, 1j])) > MAX_PLACES:
            side *= 1.15
        _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
        places, place = places.iloc[busiest[first]], cell[np.argsort(busiest)][place]
    return places.reset_index(drop=True), place


def rows_of_nodes(network: Network, nodes: Ints) -> pd.DataFrame:
    return network.nodes[["node", *network.axes]].rename_axis("position").reset_index().iloc[nodes]
