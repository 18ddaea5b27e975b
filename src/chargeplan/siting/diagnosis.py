"""Why no plan exists, in words that say what to change."""

import numpy as np
import pandas as pd

from chargeplan.network.routing import Legs

_SITES = "candidate sites, as the network's `site_every_km` does"


def trip_name(trips: pd.DataFrame, trip: int) -> str:
    return f"from {trips['origin'].iloc[trip]} to {trips['destination'].iloc[trip]}"


def unservable_trip(legs: Legs, trips: pd.DataFrame) -> str:
    """Names the first trip that a station at every site would not serve, if there is one."""
    unservable = np.flatnonzero(legs.shortest > legs.longest)
    if not len(unservable):
        return ""
    trip = int(unservable[0])
    more = (
        f" {len(unservable) - 1:,} more trips cannot be served either."
        if unservable[1:].size
        else ""
    )
    return f"No stations can serve the trip {trip_name(trips, trip)}: {_cause(legs, trips, trip)}{more}"


def _cause(legs: Legs, trips: pd.DataFrame, trip: int) -> str:
    distance = trips["distance"].iloc[trip]
    if np.isinf(distance):
        return "no road leads there. Add the missing link, or remove the trip."
    if np.isfinite(legs.shortest[trip]):
        needed = np.ceil(1000 * (legs.shortest[trip] / distance - 1)) / 1000
        return f"its shortest route by the sites needs a `detour` of {needed:g}. Raise it, or add {_SITES}."
    if np.isinf(legs.start[legs.origin[trip]]).all():
        cause = "no site is within reach of its origin"
    elif np.isinf(legs.finish[legs.destination[trip]]).all():
        cause = "no site is within reach of its destination"
    else:
        cause = "the sites on its way are more than a charge apart"
    return f"{cause}. Add {_SITES}, or raise `range`."
