"""Where, and with how many stalls, so that drivers rarely wait?

Bilevel location and sizing with M/M/c queues, after Kınay (2022), chapter 3.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.sizing.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.network import Network
    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(
    settings: Settings, network: Network | None = None, demand: pd.DataFrame | None = None
) -> Result:
    """Places stations and sizes them so that drivers rarely wait.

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
        >>> from chargeplan.studies import sizing
        >>> result = sizing.solve(sizing.Settings(network="n25", range=30))
        >>> result.status, result.measures["stalls"] == int(result.tables["stations"]["stalls"].sum())
        ('optimal', True)
    """
    return solve_in_memory("sizing", settings, network, demand=demand)
