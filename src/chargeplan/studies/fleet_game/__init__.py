"""What should a charging provider build and charge, for a fleet that answers in its own interest?

A Stackelberg game over electric vehicle routing, after Zhao et al. (2022) and Zeng, chapter 4.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.fleet_game.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.network import Network
    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(
    settings: Settings,
    places: pd.DataFrame | None = None,
    links: pd.DataFrame | None = None,
    network: Network | None = None,
) -> Result:
    """Finds the provider's best ports and fee, given the fleet's best response to them.

    Args:
        settings: The scenario, with the keys of a run in a config.
        places: A table of the depot, customers and stations, in place of `settings.places`.
        links: A table of the only links between the places, in place of `settings.links`.
        network: The roads between the places, in place of the network that `settings` names.

    Returns:
        The checked plan with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> from chargeplan.studies import fleet_game
        >>> result = fleet_game.solve(fleet_game.Settings(places={"builtin": "eight_node"}, fee=0.15))
        >>> result.status, result.measures["fee_charged"]
        ('optimal', 0.15)
    """
    return solve_in_memory("fleet_game", settings, network, places=places, links=links)
