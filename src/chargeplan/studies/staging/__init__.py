"""Where do shared autonomous cars wait, and which roads get their lanes? After Kınay (2022), ch. 4."""

from typing import TYPE_CHECKING

from chargeplan.lazy import exports

if TYPE_CHECKING:
    from chargeplan.studies.staging.scenario import solve
    from chargeplan.studies.staging.settings import Settings

__all__ = ["Settings", "solve"]
__getattr__ = exports(Settings=f"{__name__}.settings", solve=f"{__name__}.scenario")
