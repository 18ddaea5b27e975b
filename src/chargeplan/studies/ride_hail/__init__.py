"""How many electric taxis and chargers serve a city's trips?

The minimum fleet problem with charging, after Zeng, chapter 5.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.ride_hail.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.network import Network
    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(
    settings: Settings,
    trips: pd.DataFrame | None = None,
    network: Network | None = None,
    sites: pd.DataFrame | None = None,
) -> Result:
    """Finds the electric fleet, its duties and its chargers for one day's trips.

    Args:
        settings: The scenario, with the keys of a run in a config.
        trips: A table of the trips, in place of `settings.trips`.
        network: The roads to travel on, in place of the network that `settings.travel` names.
        sites: A table of the sites, in place of `settings.sites`.

    Returns:
        The checked plan with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> from chargeplan.studies import ride_hail
        >>> result = ride_hail.solve(ride_hail.Settings(trips={"synthetic": 100}))
        >>> result.status, result.measures["trips_served"]
        ('optimal', 100)
    """
    return solve_in_memory("ride_hail", settings, network, trips=trips, sites=sites)
