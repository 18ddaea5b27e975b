"""Which chargers electrify the routes my trucks drive today? After Davatgari et al. (2024)."""

from typing import TYPE_CHECKING

from chargeplan.lazy import exports

if TYPE_CHECKING:
    from chargeplan.studies.fixed_routes.scenario import solve
    from chargeplan.studies.fixed_routes.settings import Settings

__all__ = ["Settings", "solve"]
__getattr__ = exports(Settings=f"{__name__}.settings", solve=f"{__name__}.scenario")
