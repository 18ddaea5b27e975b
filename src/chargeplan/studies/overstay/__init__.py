"""How many chargers does my car park need, if full cars get unplugged?

Chance-constrained two-stage capacity planning with interchange, after Zeng, chapter 2.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.overstay.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(settings: Settings, sessions: pd.DataFrame | None = None) -> Result:
    """Chooses the number of chargers for a car park, and replays its records with them.

    Args:
        settings: The scenario, with the keys of a run in a config.
        sessions: A table of charging records, in place of `settings.sessions`.

    Returns:
        The checked plan with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> from chargeplan.studies import overstay
        >>> week = ["2019-04-15", "2019-04-21"]
        >>> result = overstay.solve(overstay.Settings(sessions={"synthetic": 10}, period=week))
        >>> result.status, len(result.tables["days"])
        ('optimal', 7)
    """
    return solve_in_memory("overstay", settings, sessions=sessions)
