"""The settings of the corridor study."""

from typing import Literal, Self

from pydantic import Field, model_validator

from chargeplan.core.settings import Count, Number, documented
from chargeplan.network.settings import Demand, Range
from chargeplan.studies.settings import StudySettings


@documented
class Settings(StudySettings):
    """Stations for long trips.

    Example:
        >>> from chargeplan.studies import corridor
        >>> corridor.Settings(range=300, stations=12).model
        'full_cover'
    """

    network: str | None = None
    """A name under `networks`, or that of a built-in or public network. Required in a config."""
    range: Range
    """The km that a full battery lasts. Only trips at least this long count."""
    demand: Demand | None = None
    """A table of `origin`, `destination`, `flow`; `gravity`; `{dataset: name}`; or `{random: n}`.
    Default: a unit trip for each pair of nodes with weight."""
    top_trips: Count | None = Field(None, gt=0)
    """Keeps only this many of the largest flows among the long trips."""
    model: Literal["full_cover", "max_cover", "set_cover"] = "full_cover"
    """Serve all trips with the least recharging; the most flow; or all trips at the least cost."""
    stations: Count | None = Field(None, ge=0)
    """At most this many new stations."""
    budget: Number | None = Field(None, ge=0)
    """The most that new stations may cost. A node's `cost` is 1 by default."""
    cost_weight: Number | None = Field(None, ge=0)
    """For `full_cover`: adds this weight times the cost to the objective."""
    detour: Number | None = Field(None, ge=0)
    """The longest detour, as a share of the shortest distance: 0.2 is 20%. Default: no limit."""
    recharge_credit: Literal["both_ends", "origin"] = "both_ends"
    """Which stations at a trip's ends save it half a charge."""
    method: Literal["auto", "benders", "benders_lp", "milp"] = "auto"
    """Our branch-and-cut, or one of the thesis's methods."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.model == "max_cover" and self.stations is None and self.budget is None:
            raise ValueError("`max_cover` needs a limit. Add `stations` or `budget`")
        if self.cost_weight is not None and self.model != "full_cover":
            raise ValueError(f"`cost_weight` has no meaning in `{self.model}`. Remove it")
        return self
