"""The long trips, and the legs that a car can drive on them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.io.store import Inputs, Tables
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.expanded import Reach, expand
from chargeplan.network.model import Network


def expanded_tables(settings: Mapping[str, Any], inputs: Inputs) -> Tables:
    network = Network.from_tables(inputs["network"])
    return prepare(network, inputs["demand"]["trips"], settings["range"], settings["top_trips"])


def prepare(network: Network, trips: pd.DataFrame, range_km: float, top: int | None) -> Tables:
    """A car leaves with half a battery and must arrive with half. A station at either end is a
    stop like any other, at no distance."""
    short = {
        f"shorter than the range of {range_km:g} km": trips["distance"] < range_km * (1 - TOLERANCE)
    }
    return expand(network, trips, short, top, Reach(range_km / 2, range_km, range_km / 2))
