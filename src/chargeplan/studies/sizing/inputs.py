"""The trips that need a charge, and the legs that a car can drive on them."""

from typing import Any

import numpy as np

from chargeplan.io.store import Tables
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.expanded import Reach, expand
from chargeplan.network.model import Network


def expand_network(settings: Any, network: Network, demand: Tables) -> Tables:
    trips, reach, longest = demand["trips"], settings.reach, settings.max_trip_length
    flows = trips["flow"]
    if settings.flow_seed is not None:
        # Drawn for all pairs, so that a trip has the same flow at any range.
        flows = np.random.default_rng(settings.flow_seed).uniform(0, 2, len(trips))
    unwanted = {
        f"within the usable range of {reach:g} km": trips["distance"] <= reach * (1 + TOLERANCE)
    }
    if longest:
        unwanted[f"longer than {longest:g} km"] = trips["distance"] > longest * (1 + TOLERANCE)
    trips = trips.assign(flow=flows * settings.flow_scale)
    return expand(network, trips, unwanted, settings.top_trips, Reach(reach, reach, reach))
