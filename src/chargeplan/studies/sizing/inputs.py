"""The trips that need a charge, and the legs that a car can drive on them."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core import marks
from chargeplan.core.arrays import Floats
from chargeplan.io.store import Tables
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.expanded import Reach, expand
from chargeplan.network.model import Network


def expand_network(settings: Any, network: Network, demand: Tables) -> Tables:
    reach, longest = settings.reach, settings.max_trip_length or np.inf
    random = np.random.default_rng(settings.flow_seed)

    def flows(read: pd.Series) -> Floats:
        # Drawn for all pairs, so that a trip has the same flow at any range.
        unscaled = (
            read.to_numpy() if settings.flow_seed is None else random.uniform(0, 2, len(read))
        )
        return unscaled * settings.flow_scale

    def unwanted(distance: pd.Series) -> dict[str, pd.Series]:
        return {
            f"within the usable range of {marks.distance(reach, 'g')}": distance
            <= reach * (1 + TOLERANCE),
            f"longer than {marks.distance(longest, 'g')}": distance > longest * (1 + TOLERANCE),
        }

    return expand(network, demand, unwanted, settings.top_trips, Reach(reach, reach, reach), flows)
