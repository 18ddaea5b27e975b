"""Where, and with how many stalls, so that drivers rarely wait? After Kınay (2022), chapter 3."""

from typing import TYPE_CHECKING

from chargeplan.lazy import exports

if TYPE_CHECKING:
    from chargeplan.studies.sizing.scenario import solve
    from chargeplan.studies.sizing.settings import Settings

__all__ = ["Settings", "solve"]
__getattr__ = exports(Settings=f"{__name__}.settings", solve=f"{__name__}.scenario")
