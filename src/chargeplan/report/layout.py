"""Where a network's nodes and links are drawn."""

from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from chargeplan.core.arrays import Floats
from chargeplan.network.model import Network


@lru_cache(maxsize=4)
def node_places(network: Network) -> Floats:
    """The coordinates, or a layout by road distance where there are none."""
    if network.axes:
        return np.asarray(network.nodes[network.axes], float)
    count, arcs = len(network.nodes), network.arcs
    graph = coo_array((arcs["length"], (arcs["tail"], arcs["head"])), shape=(count, count))
    pivots = np.unique(np.linspace(0, count - 1, 50).astype(int))
    far = dijkstra(graph.tocsr(), directed=False, indices=pivots).T
    squares = np.minimum(far, 1.5 * far[np.isfinite(far)].max()) ** 2
    squares = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, spread, _ = np.linalg.svd(squares, full_matrices=False)  # pivot scaling
    return np.asarray(axes[:, :2] * np.sqrt(spread[:2]))


@lru_cache(maxsize=4)
def road_lines(network: Network) -> list[Floats]:
    """A line for each row of the edge table."""
    edges, places = network.edges, node_places(network)
    ends = np.c_[network.positions(edges["from"]), network.positions(edges["to"])]
    lines = list(places[ends])
    if "geometry" in edges and "lat" in network.nodes:
        import shapely

        for at in np.flatnonzero(edges["geometry"].notna()):
            lines[at] = shapely.get_coordinates(shapely.from_wkb(edges["geometry"].iloc[at]))
    return lines
