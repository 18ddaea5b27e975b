"""Algorithm 2.1 of Kınay (2022): the subproblem's duals from shortest paths alone."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.core.compiled import jit
from chargeplan.network.routing import Legs


@jit
def dual_savings(legs: Legs, trip: int, open_sites: Flags, length: float, v: Floats) -> Floats:
    """The duals -μ of (2.3), by (iii) to (ix), for a trip whose shortest route has this length.

    On that route u equals `length - v`, so one formula gives -λ for all three sets of nodes.
    """
    w, start = legs.ahead[legs.origin[trip]], legs.start[legs.origin[trip]]
    potential = np.maximum(w, length - v)
    savings = np.zeros(len(w))
    for site in np.flatnonzero((w + v < length) & ~open_sites):
        arrival, into = start[site], legs.hop_back[site]
        for other in range(len(w)):
            arrival = min(arrival, potential[other] + into[other])
        savings[site] = max(potential[site] - arrival, 0.0)
    return savings
