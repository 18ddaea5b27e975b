"""Nested regions of sites, on whose numbers of stations the searches branch."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.siting.fleet import Fleet

LANDMARKS = 64  # trip ends, by whose distances the sites are grouped


def regions(fleet: Fleet) -> tuple[Ints, Ints]:
    """An order of the sites, and the [first, last) of each region in it. The regions nest, from the
    single sites, which come first, up to the whole."""
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import pdist

    bearings = _bearings(fleet)
    merges = linkage(pdist(bearings), "ward") if len(bearings) > 1 else np.empty((0, 4))
    order = leaves_list(merges).astype(np.int64) if len(merges) else np.arange(1)
    spans = [(place, place + 1) for place in np.argsort(order).tolist()]
    for left, right in merges[:, :2].astype(int).tolist():
        spans.append((spans[left][0], spans[right][1]))
    return order, np.array(spans)


def _bearings(fleet: Fleet) -> Floats:
    """Where each site lies, by its distances from some of the trips' ends."""
    ways = np.concatenate([way for legs, _ in fleet for way in (legs.ahead, legs.behind)])
    far = 2 * ways[np.isfinite(ways)].max()
    return ways[:: -(-len(ways) // LANDMARKS)].clip(max=far).T
