"""The solver's settings, and the limits of one solve."""

from dataclasses import dataclass, replace
from typing import Literal

from chargeplan.core.clock import Clock
from chargeplan.core.quantity import setting
from chargeplan.core.settings import Number, Strict


class SolverSettings(Strict):
    """The solver, and its limits for each scenario."""

    name: Literal["cbc", "highs"] = "cbc"
    """The solver of the integer programs. `highs` needs the package's `highs` extra."""
    max_seconds: Number = setting(600, "Time limit", "s", usual=(0.001, 1e6), gt=0)
    """After this time the best plan so far is returned, with its bound."""
    gap: Number = setting(0.0001, "Gap that counts as optimal", "share", usual=(0, 0.5), ge=0, lt=1)
    """A plan counts as optimal once it is proven to be within this share of the best. The part
    of the objective that no plan can change does not count."""


@dataclass(frozen=True)
class Limits:
    solver: str
    gap: float
    seed: int
    clock: Clock

    @classmethod
    def start(cls, settings: SolverSettings, seed: int) -> "Limits":
        return cls(settings.name, settings.gap, seed, Clock(settings.max_seconds))

    def phase(self, share: float, gap: float | None = None) -> "Limits":
        """The limits of a step that may take a share of the time that is left."""
        return replace(self, clock=self.clock.share(share), gap=self.gap if gap is None else gap)
