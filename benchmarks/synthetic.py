"""Synthetic road-like networks, for benchmarks and tests."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay


def road_tables(count: int, side_km: float, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `edges` and `nodes` of a connected planar network with about three roads a node.

    Nodes are uniform in a square. The roads are the shortest spanning tree of their triangulation,
    and further links of it that favour the short ones.
    """
    random = np.random.default_rng(seed)
    points = random.uniform(0, side_km, (count, 2))
    corners = Delaunay(points).simplices
    links = np.unique(np.sort(np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=0)
    straight = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    tree = minimum_spanning_tree(coo_array((straight, links.T), shape=(count, count))).tocoo()
    keys = links[:, 0].astype(np.int64) * count + links[:, 1]
    in_tree = np.isin(keys, tree.row.astype(np.int64) * count + tree.col)
    rank = np.where(in_tree, 0, straight * random.uniform(0.3, 1.7, len(links)))
    kept = np.sort(np.argsort(rank)[: int(1.5 * count)])
    lengths = straight[kept] * random.uniform(1.0, 1.25, len(kept))
    edges = pd.DataFrame({"from": links[kept, 0], "to": links[kept, 1], "length": lengths.round(4)})
    nodes = pd.DataFrame({"node": range(count), "x": points[:, 0], "y": points[:, 1]}).round(4)
    return edges, nodes
