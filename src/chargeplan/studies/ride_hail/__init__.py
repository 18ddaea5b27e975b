"""How many electric taxis and chargers serve a city's trips? After Zeng, chapter 5."""

from typing import TYPE_CHECKING

from chargeplan.lazy import exports

if TYPE_CHECKING:
    from chargeplan.studies.ride_hail.scenario import solve
    from chargeplan.studies.ride_hail.settings import Settings

__all__ = ["Settings", "solve"]
__getattr__ = exports(Settings=f"{__name__}.settings", solve=f"{__name__}.scenario")
