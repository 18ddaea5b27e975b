"""Which of a fleet's vehicles go electric, with which chargers, on what connection, for what bill?"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.studies import solve_in_memory
from chargeplan.studies.depot.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.studies.result import Result

__all__ = ["Settings", "solve"]


def solve(settings: Settings, shifts: pd.DataFrame | None = None) -> Result:
    """Chooses each vehicle's model, the chargers, the connection and every charge.

    Args:
        settings: The scenario, with the keys of a run in a config.
        shifts: A table of `vehicle`, `departure`, `return` and `km`, in place of `settings.shifts`.

    Returns:
        The checked plan with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> import pandas as pd
        >>> from chargeplan.studies import depot
        >>> day = {"vehicle": ["A", "B"], "departure": "06:00", "return": "18:00", "km": [80, 160]}
        >>> settings = depot.Settings(
        ...     vehicles=[{"name": "van", "battery_kwh": 60, "kwh_per_km": 0.25, "cost": 45000}],
        ...     chargers=[{"name": "AC", "power_kw": 11, "cost": 2000}],
        ... )
        >>> result = depot.solve(settings, pd.DataFrame(day))
        >>> result.status, result.measures["chargers"], round(result.measures["peak_kw"])
        ('optimal', 2, 5)
    """
    return solve_in_memory("depot", settings, shifts=shifts)
