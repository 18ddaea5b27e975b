"""The settings of the spacing study."""

from collections.abc import Iterator
from typing import Literal

from chargeplan.core.settings import documented
from chargeplan.equipment.settings import Lifetime
from chargeplan.network.places import OnRoads, Zoning
from chargeplan.network.rules import Compliance
from chargeplan.studies.settings import StudySettings


@documented
class Settings(Lifetime, Zoning, Compliance, OnRoads, StudySettings):
    """The largest distance between stations.

    Example:
        >>> from chargeplan.studies import spacing
        >>> spacing.Settings(rule="afir_cars_2027", max_km=100).terms[:4]
        (100.0, 600, 2, 150)
    """

    method: Literal["auto"] = "auto"
    """A covering model, whose rows are generated as they are needed."""

    def idle(self) -> Iterator[tuple[str, str]]:
        yield from super().idle()
        if self.budget is not None:
            yield "leave_open", "with a `budget`, any gap may stay open"
        if self.terms.between_pools:
            yield "end_km", "the road from an end to its first pool does not count under this rule"
        elif self.between_pools:
            yield "between_pools", "it needs a `min_share` below 1, or a `budget`"
