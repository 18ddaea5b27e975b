"""Prices for the trucks, and the Lagrangian bound that they prove."""

from dataclasses import dataclass

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices


@dataclass(frozen=True)
class Duals:
    visits: Floats  # [route, slot, site, kind]
    step: Floats  # [site, kind, step]
    equipment: float  # the least that sites and chargers cost, less what they earn at these prices
    trucks: Floats  # each truck's priced cost: what the LP assumes, or a proven least

    @property
    def value(self) -> float:
        return self.equipment + float(self.trucks.sum())

    def prices(self, route: int, barred: Flags) -> Prices:
        return Prices(np.where(barred, np.inf, self.visits[route]), self.step)

    def towards(self, other: "Duals", share: float) -> "Duals":
        """The mixture's `equipment` is still a lower bound, since that function is concave."""
        return Duals(
            self.visits + share * (other.visits - self.visits),
            self.step + share * (other.step - self.step),
            self.equipment + share * (other.equipment - self.equipment),
            self.trucks + share * (other.trucks - self.trucks),
        )
