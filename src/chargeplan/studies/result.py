"""What a study returns for one scenario."""

from dataclasses import dataclass, field, replace
from math import inf, isfinite, nan
from typing import Any, Literal

import pandas as pd

from chargeplan.checking import require
from chargeplan.io.set_aside import gather
from chargeplan.io.store import Tables
from chargeplan.network.model import Network
from chargeplan.solver.settings import Limits

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
ROUNDING = 1e-6  # what LP tolerances may add to a gap
NO_TIME = "No plan was found in time. Raise `solver.max_seconds`."


@dataclass(frozen=True)
class Plan:
    """A plan as its check sees it: only what the user will get."""

    objective: float
    measures: dict[str, float]
    tables: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Result:
    """A checked plan with its bound, or the reason that there is none."""

    status: Status
    objective: float = nan
    bound: float = nan
    seconds: float = 0.0
    reason: str = ""
    measures: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def gap(self) -> float:
        return abs(self.objective - self.bound) / max(abs(self.objective), 1)

    def with_set_aside(self, *sources: Network | Tables | None) -> "Result":
        """With all that a network, and the tables of the stages before, have set aside."""
        parts = (
            source.set_aside if isinstance(source, Network) else source["set_aside"]
            for source in sources
            if source
        )
        return replace(self, tables=self.tables | {"set_aside": gather(parts)})

    def summary(self) -> dict[str, Any]:
        """Its row of the summary table."""
        names = ("status", "objective", "bound", "gap", "seconds", "reason")
        return {name: getattr(self, name) for name in names} | self.measures


def no_plan(status: Status, reason: str, limits: Limits, **measures: float) -> Result:
    return Result(status, seconds=limits.clock.elapsed, reason=reason, measures=measures)


def graded(
    plan: Plan, bound: float, limits: Limits, maximise: bool = False, caveat: str = ""
) -> Result:
    """The result of a plan. With a `caveat` on its proof it is never called optimal."""
    objective = plan.objective
    if isfinite(bound):
        shortfall = (bound - objective) if maximise else (objective - bound)
        passed = f"its objective {objective} passes the bound {bound}"
        require(shortfall > -10 * ROUNDING * max(abs(objective), 1), passed)
        # Unlike the reported gap, this one stays a share when the objective is below 1.
        gap = shortfall / max(abs(objective), 1e-3 * (objective == 0))
        bound = objective if gap < 1e-9 else bound
    else:
        require(bound != (-inf if maximise else inf), "its method proved that no plan exists")
        bound, gap = nan, inf
    status: Status = "optimal" if gap <= max(limits.gap, ROUNDING) and not caveat else "feasible"
    return Result(
        status, objective, bound, limits.clock.elapsed, caveat, plan.measures, plan.tables
    )
