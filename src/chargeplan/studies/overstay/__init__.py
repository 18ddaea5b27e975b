"""How many chargers does my car park need, if full cars get unplugged? After Zeng, chapter 2."""

from typing import TYPE_CHECKING

from chargeplan.lazy import exports

if TYPE_CHECKING:
    from chargeplan.studies.overstay.scenario import solve
    from chargeplan.studies.overstay.settings import Settings

__all__ = ["Settings", "solve"]
__getattr__ = exports(Settings=f"{__name__}.settings", solve=f"{__name__}.scenario")
