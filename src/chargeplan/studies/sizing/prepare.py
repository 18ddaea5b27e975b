"""The trips that need a charge, and the legs that a car can drive on them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.io.store import Inputs, Tables
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.expanded import Reach, expand
from chargeplan.network.model import Network


def expanded_tables(settings: Mapping[str, Any], inputs: Inputs) -> Tables:
    return prepare(Network.from_tables(inputs["network"]), inputs["demand"]["trips"], settings)


def prepare(network: Network, trips: pd.DataFrame, settings: Mapping[str, Any]) -> Tables:
    reach, longest = settings["reach"], settings["max_trip_length"]
    flows = trips["flow"]
    if settings["flow_seed"] is not None:
        # Drawn for all pairs, so that a trip has the same flow at any range.
        flows = np.random.default_rng(settings["flow_seed"]).uniform(0, 2, len(trips))
    unwanted = {
        f"within the usable range of {reach:g} km": trips["distance"] <= reach * (1 + TOLERANCE)
    }
    if longest:
        unwanted[f"longer than {longest:g} km"] = trips["distance"] > longest * (1 + TOLERANCE)
    trips = trips.assign(flow=flows * settings["flow_scale"])
    return expand(network, trips, unwanted, settings["top_trips"], Reach(reach, reach, reach))
