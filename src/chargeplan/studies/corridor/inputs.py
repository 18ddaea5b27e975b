"""The long trips, and the legs that a car can drive on them."""

from chargeplan.io.store import Tables
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.expanded import Reach, expand
from chargeplan.network.model import Network
from chargeplan.studies.corridor.settings import Settings


def expand_network(settings: Settings, network: Network, demand: Tables) -> Tables:
    """A car leaves with half a battery and must arrive with half. A station at either end is a
    stop like any other, at no distance."""
    trips, range_km = demand["trips"], settings.range
    short = {
        f"shorter than the range of {range_km:g} km": trips["distance"] < range_km * (1 - TOLERANCE)
    }
    return expand(
        network, trips, short, settings.top_trips, Reach(range_km / 2, range_km, range_km / 2)
    )
