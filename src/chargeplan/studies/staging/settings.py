"""The settings of the staging study."""

from typing import Literal

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Count, Number, documented
from chargeplan.network.settings import Demand
from chargeplan.studies.settings import StudySettings


@documented
class Settings(StudySettings):
    """Waiting places and lanes for shared autonomous cars.

    Example:
        >>> from chargeplan.studies import staging
        >>> staging.Settings(facilities=3, lane_budget=60).travel_weight
        0.5
    """

    network: str | None = None
    """A name under `networks`, or that of a built-in or public network. Required in a config."""
    demand: Demand | None = None
    """A table of `origin`, `destination`, `flow`; a TNTP trips file; `gravity`; `{dataset: name}`;
    or `{random: n}`. Default: a unit trip for each pair of nodes with weight."""
    facilities: Count = setting(..., "Facilities", "count", ge=0)
    """Exactly this many new facilities."""
    lane_budget: Number = setting(..., "Lane budget", "number", ge=0)
    """The most that lanes may cost. Each way of a link costs its `lane_cost`, by default its km."""
    travel_weight: Number = setting(0.5, "Travel weight", "ratio", ge=0, le=1)
    """The weight of all travel in the objective. Travel off the lanes has the rest."""
    frontier: bool = False
    """Also lists every efficient pair of the two objectives."""
    method: Literal["auto", "milp", "benders", "benders_pareto"] = "auto"
    """Our search, or one of the thesis's methods."""
