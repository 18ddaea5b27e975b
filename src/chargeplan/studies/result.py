"""What a study returns for one scenario."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from math import inf, isfinite, nan
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from chargeplan.core.checking import require
from chargeplan.core.errors import InputError
from chargeplan.solver.bounds import ROUNDING, passes, relative_gap
from chargeplan.solver.settings import Limits

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from chargeplan.equipment.costs import Costs
    from chargeplan.studies.run_result import RunResult

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
NO_TIME = "No plan was found in time. Raise `solver.max_seconds`."
CUT_SHORT = "Time cut the search short, so more `solver.max_seconds` may give another result."


@dataclass(frozen=True)
class Plan:
    """A plan as its check sees it: only what the user will get."""

    objective: float
    measures: dict[str, float]
    tables: dict[str, pd.DataFrame]
    maximised: bool = False  # the method then minimised the objective's negative
    caveat: str = ""  # what its proof leaves open
    remark: str = ""  # anything else that the user should know
    supporting: tuple[tuple[Any, Plan], ...] = ()  # settings and plans that its figures rest on
    fixed: float = 0.0  # the part of the objective that no plan can change, which no gap counts

    def with_costs(self, costs: Costs) -> Plan:
        """With the table `costs`, and the measure `capital`."""
        measures, tables = {"capital": costs.capital}, {"costs": costs.table}
        return replace(self, measures=self.measures | measures, tables=self.tables | tables)


@dataclass(frozen=True)
class Result:
    """A checked plan with its bound, or the reason that there is none. Each `solve` returns one.

    Attributes:
        status: `optimal` if the plan is proven to be within `solver.gap` of the best, `feasible`
            if it is not, `infeasible` if it is proven that no plan exists, and else `unknown`.
        objective: The plan's value, or NaN if there is no plan.
        bound: The value that no plan can beat, or NaN if the method proves none.
        seconds: The solving time, without compiling and checking.
        reason: What is at fault and what to change, what a proof leaves open, and whether time
            cut the search short.
        measures: The study's key figures, by name.
        tables: The plan's tables by name, and `set_aside`, the input that was not used.

    Example:
        >>> from chargeplan.studies import corridor
        >>> result = corridor.solve(corridor.Settings(network="n25", range=15, model="set_cover"))
        >>> result.status, result.objective, result.gap
        ('optimal', 5.0, 0.0)
        >>> sorted(result.tables)
        ['costs', 'routes', 'set_aside', 'stations', 'unserved']
    """

    status: Status
    objective: float = nan
    bound: float = nan
    seconds: float = 0.0
    reason: str = ""
    measures: dict[str, float] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    _source: Any = field(default=None, repr=False, compare=False)  # the inputs, for its figures
    _fixed: float = field(default=0.0, repr=False, compare=False)  # as in `Plan`
    _marked: tuple[str, ...] = field(default=(), repr=False, compare=False)  # see `core.marks`

    @property
    def gap(self) -> float:
        """The distance between the objective and the bound, as a share of the part of the objective
        that a plan can change."""
        return relative_gap(self.objective, self.bound, self._fixed)

    def summary(self) -> dict[str, Any]:
        """Its row of the summary table.

        Returns:
            The status, objective, bound, gap, seconds and reason, and then the measures.
        """
        names = ("status", "objective", "bound", "gap", "seconds", "reason")
        return {name: getattr(self, name) for name in names} | self.measures

    def plot(self, name: str | None = None) -> Figure:
        """Draws one of the study's figures.

        Args:
            name: A figure that the study's page lists. The default is the first, usually a map.

        Returns:
            A matplotlib figure.

        Raises:
            InputError: There is no plan to draw, or no such figure.
        """
        return self._as_run().plot(name)

    def save(self, folder: str | PathLike[str]) -> None:
        """Writes the tables as the workflow would, as Parquet and CSV, a GeoPackage and a workbook.

        Args:
            folder: The folder to write. It is made if need be. Results that were saved there are
                replaced, and any other file that is in the way moves into its subfolder `kept`.

        Raises:
            InputError: One of the inputs would be replaced.
            OSError: The folder cannot be written.
        """
        self._as_run().save(folder)

    def _as_run(self) -> RunResult:
        if self._source is None:
            raise InputError("This result does not know its inputs. Get it from a study's `solve`.")
        return self._source.as_run(self)

    def _repr_html_(self) -> str | None:
        return self._as_run()._repr_html_() if self._source else None


def graded(plan: Plan, lower_bound: float, limits: Limits) -> Result:
    """The result of a plan. With a `caveat` on its proof it is never called optimal."""
    objective, sign = plan.objective, -1 if plan.maximised else 1
    if isfinite(bound := sign * lower_bound):
        passed = f"its objective {objective} passes the bound {bound}"
        require(not passes(lower_bound, sign * objective), passed)
        gap = relative_gap(objective, sign * min(lower_bound, sign * objective), plan.fixed)
        bound = bound if gap else objective
    else:
        require(lower_bound != inf, "its method proved that no plan exists")
        bound, gap = nan, inf
    proven = gap <= max(limits.gap, ROUNDING) and not plan.caveat
    return Result(
        "optimal" if proven else "feasible",
        objective,
        bound,
        limits.clock.elapsed,
        " ".join(filter(None, (plan.caveat, plan.remark))),
        plan.measures,
        plan.tables,
        _fixed=plan.fixed,
    )
