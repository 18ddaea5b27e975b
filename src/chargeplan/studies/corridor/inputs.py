"""The long trips, and the legs that a car can drive on them."""

import pandas as pd

from chargeplan.io.store import Tables
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.expanded import Reach, expand
from chargeplan.network.model import Network
from chargeplan.studies.corridor.settings import Settings


def expand_network(settings: Settings, network: Network, demand: Tables) -> Tables:
    """A car leaves with half a battery and must arrive with half. A station at either end is a
    stop like any other, at no distance."""
    km = settings.range

    def short(distance: pd.Series) -> dict[str, pd.Series]:
        return {f"shorter than the range of {km:g} km": distance < km * (1 - TOLERANCE)}

    return expand(network, demand, short, settings.top_trips, Reach(km / 2, km, km / 2))
