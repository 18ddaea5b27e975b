"""What prices should my station quote to each arriving driver?

Dynamic menu pricing under a multinomial logit, after Zeng, chapter 3 and appendix C.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from chargeplan.core.lazy import exports
from chargeplan.core.settings import named
from chargeplan.studies import solve_in_memory
from chargeplan.studies.pricing.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from chargeplan.studies.pricing.inputs.fitting import Fit, fit_choices
    from chargeplan.studies.pricing.live import ParkedCar, Quote, Request, quote
    from chargeplan.studies.result import Result

__all__ = ["Fit", "ParkedCar", "Quote", "Request", "Settings", "fit_choices", "quote", "solve"]
__getattr__ = exports(
    **dict.fromkeys(["Fit", "fit_choices"], f"{__name__}.inputs.fitting"),
    **dict.fromkeys(["ParkedCar", "Quote", "Request", "quote"], f"{__name__}.live"),
)


def solve(
    settings: Settings, sessions: pd.DataFrame | None = None, choices: pd.DataFrame | None = None
) -> Result:
    """Simulates days at a station that quotes a price menu to each arriving driver.

    Args:
        settings: The scenario, with the keys of a run in a config.
        sessions: A table of charging records, in place of `settings.sessions`.
        choices: A table of observed quotes and choices to fit, in place of `settings.choice`.

    Returns:
        The checked plan with its bound, or the reason that there is none.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        CheckError: The plan failed its independent check, which is a bug.

    Example:
        >>> from chargeplan.studies import pricing
        >>> settings = pricing.Settings(sessions={"synthetic": 10}, days=2, requests_per_day=5)
        >>> len(pricing.solve(settings).tables["requests"])
        10
    """
    return solve_in_memory(
        "pricing", settings, sessions=sessions, choice=named(choices, "the choices")
    )
