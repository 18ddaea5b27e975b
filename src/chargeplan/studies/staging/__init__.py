"""Where do shared autonomous cars wait, and which roads get their lanes?

Bi-objective facility location and network design, after Kınay (2022), chapter 4.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.staging.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.network import Network
    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(
    settings: Settings, network: Network | None = None, demand: pd.DataFrame | None = None
) -> Result:
    """Places staging facilities and dedicated lanes for shared autonomous cars.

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
        >>> from chargeplan.studies import staging
        >>> settings = staging.Settings(network="sioux_falls", facilities=2, lane_budget=60)
        >>> len(staging.solve(settings).tables["facilities"])
        2
    """
    return solve_in_memory("staging", settings, network, demand=demand)
