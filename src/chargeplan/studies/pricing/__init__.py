"""What prices should my station quote to each arriving driver?

After Zeng's dissertation, chapter 3 and appendix C.
"""

from typing import TYPE_CHECKING

from chargeplan.lazy import exports

if TYPE_CHECKING:
    from chargeplan.studies.pricing.fitting import fit_choices
    from chargeplan.studies.pricing.live import ParkedCar, Quote, Request, quote
    from chargeplan.studies.pricing.scenario import solve
    from chargeplan.studies.pricing.settings import Settings

__all__ = ["ParkedCar", "Quote", "Request", "Settings", "fit_choices", "quote", "solve"]
__getattr__ = exports(
    Settings=f"{__name__}.settings",
    solve=f"{__name__}.scenario",
    fit_choices=f"{__name__}.fitting",
    **dict.fromkeys(["ParkedCar", "Quote", "Request", "quote"], f"{__name__}.live"),
)
