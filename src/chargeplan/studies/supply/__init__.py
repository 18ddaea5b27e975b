"""Which grid connection, battery and solar serve a site's load for the least yearly cost?"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.supply.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(settings: Settings, load: pd.DataFrame | None = None) -> Result:
    """Sizes each site's connection, battery and solar, and replays them without foresight.

    Args:
        settings: The scenario, with the keys of a run in a config.
        load: A table of `time` and `power_kw`, in place of `settings.load`.

    Returns:
        The checked plan with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> import pandas as pd
        >>> from chargeplan.studies import supply
        >>> day = pd.DataFrame({"time": ["00:00", "08:00", "10:00"], "power_kw": [0, 300, 0]})
        >>> settings = supply.Settings(connection={"max_kw": 100}, battery={"cost_per_kwh": 300})
        >>> result = supply.solve(settings, day)
        >>> result.status, round(result.measures["battery_kwh"])
        ('optimal', 400)
    """
    return solve_in_memory("supply", settings, load=load)
