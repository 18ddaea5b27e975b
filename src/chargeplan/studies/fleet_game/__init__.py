"""What should a charging provider build and charge, for a fleet that answers in its own interest?

After Zhao et al. (2022) and Zeng's dissertation, chapter 4.
"""

from typing import TYPE_CHECKING

from chargeplan.lazy import exports

if TYPE_CHECKING:
    from chargeplan.studies.fleet_game.scenario import solve
    from chargeplan.studies.fleet_game.settings import Settings

__all__ = ["Settings", "solve"]
__getattr__ = exports(Settings=f"{__name__}.settings", solve=f"{__name__}.scenario")
