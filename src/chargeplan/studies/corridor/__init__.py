"""Where do fast chargers go, so that every long trip can be made? After Kınay (2022), chapter 2."""

from typing import TYPE_CHECKING

from chargeplan.lazy import exports

if TYPE_CHECKING:
    from chargeplan.studies.corridor.scenario import solve
    from chargeplan.studies.corridor.settings import Settings

__all__ = ["Settings", "solve"]
__getattr__ = exports(Settings=f"{__name__}.settings", solve=f"{__name__}.scenario")
