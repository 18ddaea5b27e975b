"""Which sites, how many stalls, how many megawatts and how much money, year by year?

Sites, stalls and grid connections for long trips, chosen together over several years.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.programme.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.network import Network
    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(
    settings: Settings, network: Network | None = None, demand: pd.DataFrame | None = None
) -> Result:
    """Plans the sites, stalls and connections of each year.

    Args:
        settings: The scenario, with the keys of a run in a config.
        network: The roads. The default is the built-in or public network that `settings` names.
        demand: A table of trips, in place of `settings.demand`.

    Returns:
        The checked programme with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> import pandas as pd
        >>> from chargeplan.network import read_network
        >>> from chargeplan.studies import programme
        >>> road = read_network(edges=pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "length": 150}))
        >>> trips = pd.DataFrame({"origin": ["A"], "destination": ["C"], "flow": [40]})
        >>> settings = programme.Settings(range=300, years=[{"year": 2030}], charge_minutes=30)
        >>> programme.solve(settings, road, trips).tables["programme"][["node", "stalls", "capital"]]
          node  stalls   capital
        0    B       4  450000.0
    """
    return solve_in_memory("programme", settings, network, demand=demand)
