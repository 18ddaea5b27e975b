"""The settings of the spacing study."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import field_validator, model_validator

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Count, Number, documented
from chargeplan.equipment.settings import Lifetime
from chargeplan.network.settings import Connectors, one_of
from chargeplan.studies.settings import StudySettings
from chargeplan.studies.spacing.rules import RULES, Terms


@documented
class Settings(Lifetime, StudySettings):
    """The largest distance between stations.

    Example:
        >>> from chargeplan.studies import spacing
        >>> spacing.Settings(rule="afir_cars_2027", max_km=100).terms[:4]
        (100.0, 600, 2, 150)
    """

    network: str | None = None
    """A name under `networks`, or that of a built-in or public network. Required in a config."""
    rule: str | None = setting(None, "Rule", "keyword")
    """A law's terms, such as `afir_cars_2025`, `afir_trucks_2030` or `nevi`. The eight settings that
    follow override it."""
    max_km: Number | None = setting(None, "Spacing", "km", usual=(1, 1000), gt=0, le=5000)
    """The longest drive that may pass no station. Required without a `rule`."""
    total_kw: Number | None = setting(None, "Least power of a site", "kW", ge=0)
    """The power that an existing site needs in all, in order to count."""
    plug_kw: Number | None = setting(None, "Least power of a plug", "kW", usual=(2, 4000), ge=0)
    """The power that its best plugs need."""
    plugs: Count | None = setting(None, "Such plugs at a site", "count", gt=0)
    """How many such plugs it needs."""
    exit_km: Number | None = setting(None, "Farthest from the road", "km", usual=(0.01, 50), gt=0)
    """How far a site may lie from the road, in a straight line."""
    connectors: Connectors | None = setting(None, "Connectors")
    """Only plugs with one of these connectors count. `nevi` asks for `ccs`, and `[]` lifts that."""
    between_pools: bool | None = setting(None, "Only sections between two pools count")
    """Whether the km that comply are those between two stations at most `max_km` apart, as under
    the AFIR rules that are due on a share of the km. It needs a `min_share` below 1, or a `budget`."""
    min_share: Number | None = setting(None, "Share that must comply", "share", gt=0, le=1)
    """The share of the km that must comply. Default: all."""
    end_km: Number | None = setting(None, "Farthest from a road's end", "km", usual=(1, 1000), gt=0)
    """The longest drive from a road's end to its first station."""
    pool_km: Number | None = setting(None, "One pool within", "km", usual=(0.01, 5), gt=0)
    """Existing stations that are too weak alone count together, if they lie this close to one of them."""
    turns: bool = setting(True, "Drives may change roads")
    """Whether a drive may change roads. If not, only drives along one `route` of the links count."""
    station_cost: Number = setting(1, "Standard cost of a station", "money", ge=0)
    """The cost of a new station at a node that has no `cost`."""
    upgrade_cost: Number | None = setting(None, "Upgrade cost", "money", ge=0)
    """Offers to upgrade an existing site that is too weak, at this cost or its own `upgrade_cost`."""
    budget: Number | None = setting(None, "Budget", "money", ge=0)
    """Makes the most km comply for this money. With 0, the run is an audit alone."""
    leave_open: bool = False
    """Plans for the other gaps if some cannot be closed."""
    method: Literal["auto"] = "auto"
    """A covering model, whose rows are generated as they are needed."""

    @property
    def terms(self) -> Terms:
        """The rule, with what overrides it."""
        given = self.model_dump(include=set(Terms._fields), exclude_none=True)
        terms = RULES[self.rule]._replace(**given) if self.rule else Terms(**given)
        # The road beyond the last pool never counts so, and all the km can thus not be due.
        between = terms.between_pools and (terms.min_share < 1 or self.budget is not None)
        return terms._replace(between_pools=between, end_km=None if between else terms.end_km)

    @field_validator("rule")
    @classmethod
    def _known_rule(cls, name: str | None) -> str | None:
        return one_of(name, RULES)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rule is None and self.max_km is None:
            raise ValueError("needs `max_km`, or a `rule` such as afir_cars_2025. Add one")
        if self.budget is not None and self.min_share is not None:
            raise ValueError("has both `budget` and `min_share`. Keep one")
        return self

    def idle(self) -> Iterator[tuple[str, str]]:
        yield from super().idle()
        if self.budget is not None:
            yield "leave_open", "with a `budget`, any gap may stay open"
        if self.terms.between_pools:
            yield "end_km", "the road from an end to its first pool does not count under this rule"
        elif self.between_pools:
            yield "between_pools", "it needs a `min_share` below 1, or a `budget`"
