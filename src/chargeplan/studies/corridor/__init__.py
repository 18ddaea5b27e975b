"""Where do fast chargers go, so that every long trip can be made?

The flow-refuelling location problem with deviation paths, after Kınay (2022), chapter 2.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.corridor.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.network import Network
    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(
    settings: Settings, network: Network | None = None, demand: pd.DataFrame | None = None
) -> Result:
    """Places fast-charging stations so that long trips can be made.

    Args:
        settings: The scenario, with the keys of a run in a config.
        network: The roads. The default is the built-in or public network that `settings` names.
        demand: A table of trips, in place of `settings.demand`.

    Returns:
        The checked plan with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> from chargeplan.studies import corridor
        >>> result = corridor.solve(corridor.Settings(network="n25", range=15, stations=5))
        >>> result.status, len(result.tables["stations"])
        ('optimal', 5)
    """
    return solve_in_memory("corridor", settings, network, demand=demand)
