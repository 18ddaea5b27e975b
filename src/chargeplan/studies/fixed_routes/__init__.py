"""Which chargers electrify the routes my trucks drive today?

Charger location and charge scheduling on fixed routes, after Davatgari et al. (2024).
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.fixed_routes.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.network import Network
    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(
    settings: Settings,
    stops: pd.DataFrame | None = None,
    sites: pd.DataFrame | None = None,
    network: Network | None = None,
) -> Result:
    """Chooses the sites, the chargers and every charge for routes that are already driven.

    Args:
        settings: The scenario, with the keys of a run in a config.
        stops: A table of the routes' stops, in place of `settings.stops`.
        sites: A table of the candidate sites, in place of `settings.sites`.
        network: The roads to travel on, in place of the network that `settings.travel` names.

    Returns:
        The checked plan with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> from chargeplan.studies import fixed_routes
        >>> result = fixed_routes.solve(fixed_routes.Settings(stops={"synthetic": 2}))
        >>> result.status, result.measures["routes"]
        ('optimal', 2)
    """
    return solve_in_memory("fixed_routes", settings, network, stops=stops, sites=sites)
