"""The spacing rules of the EU and the United States."""

from typing import NamedTuple, Self

from pydantic import field_validator, model_validator

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Count, Number, Strict
from chargeplan.core.units import MILE
from chargeplan.network.settings import Connectors, one_of

AFIR = "Regulation (EU) 2023/1804, Article"
NEVI = "23 CFR 680.106(b) to (d), and FHWA's guidance until 2025"
AFIR_EXIT_KM = 3  # Article 2(3)(a)


class Terms(NamedTuple):
    max_km: float
    total_kw: float = 0  # of a site
    plugs: int = 1  # that have at least `plug_kw`
    plug_kw: float = 0
    exit_km: float | None = None
    min_share: float = 1  # of the km
    source: str = ""
    connectors: tuple[str, ...] = ()  # a plug needs one of them
    end_km: float | None = None
    between_pools: bool = False  # only the sections between two pools count


RULES = {
    "afir_cars_2025": Terms(60, 400, 1, 150, AFIR_EXIT_KM, 1, f"{AFIR} 3(4)(a)(i)"),
    "afir_cars_2027": Terms(60, 600, 2, 150, AFIR_EXIT_KM, 1, f"{AFIR} 3(4)(a)(ii)"),
    "afir_cars_comprehensive_2027": Terms(60, 300, 1, 150, AFIR_EXIT_KM, 0.5, f"{AFIR} 3(4)(b)(i)"),
    "afir_cars_comprehensive_2030": Terms(60, 300, 1, 150, AFIR_EXIT_KM, 1, f"{AFIR} 3(4)(b)(ii)"),
    "afir_cars_comprehensive_2035": Terms(60, 600, 2, 150, AFIR_EXIT_KM, 1, f"{AFIR} 3(4)(b)(iii)"),
    # Where a share of the km is due, the trucks' distance is that of Article 4(2)(b).
    "afir_trucks_2025": Terms(120, 1400, 1, 350, AFIR_EXIT_KM, 0.15, f"{AFIR} 4(1)(a)"),
    "afir_trucks_2027": Terms(120, 2800, 2, 350, AFIR_EXIT_KM, 0.5, f"{AFIR} 4(1)(b)(i)"),
    "afir_trucks_2030": Terms(60, 3600, 2, 350, AFIR_EXIT_KM, 1, f"{AFIR} 4(1)(c)"),
    "afir_trucks_comprehensive_2027": Terms(
        120, 1400, 1, 350, AFIR_EXIT_KM, 0.5, f"{AFIR} 4(1)(b)(ii)"
    ),
    "afir_trucks_comprehensive_2030": Terms(100, 1500, 1, 350, AFIR_EXIT_KM, 1, f"{AFIR} 4(1)(d)"),
    "nevi": Terms(50 * MILE, 600, 4, 150, MILE, 1, NEVI, ("ccs",)),
}
# Articles 3(5)(b) and 4(2)(b) say how a share of the km is counted.
RULES |= {name: t._replace(between_pools=True) for name, t in RULES.items() if t.min_share < 1}


class Rule(Strict):
    """A spacing rule: a law's terms, your own, or both."""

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

    @property
    def _by_budget(self) -> bool:
        return False

    @property
    def terms(self) -> Terms:
        """The rule, with what overrides it."""
        given = self.model_dump(include=set(Terms._fields), exclude_none=True)
        terms = RULES[self.rule]._replace(**given) if self.rule else Terms(**given)
        # The road beyond the last pool never counts so, and all the km can thus not be due.
        between = terms.between_pools and (terms.min_share < 1 or self._by_budget)
        return terms._replace(between_pools=between, end_km=None if between else terms.end_km)

    @field_validator("rule")
    @classmethod
    def _known_rule(cls, name: str | None) -> str | None:
        return one_of(name, RULES)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rule is None and self.max_km is None:
            raise ValueError("needs `max_km`, or a `rule` such as afir_cars_2025. Add one")
        if self._by_budget and self.min_share is not None:
            raise ValueError("has both `budget` and `min_share`. Keep one")
        return self


class Compliance(Rule):
    """A rule, and what it costs to meet."""

    station_cost: Number = setting(1, "Standard cost of a station", "money", ge=0)
    """The cost of a new station at a node that has no `cost`."""
    upgrade_cost: Number | None = setting(None, "Upgrade cost", "money", ge=0)
    """Offers to upgrade an existing site that is too weak, at this cost or its own `upgrade_cost`."""
    budget: Number | None = setting(None, "Budget", "money", ge=0)
    """Makes the most km comply for this money. With 0, the run is an audit alone."""
    leave_open: bool = False
    """Plans for the other gaps if some cannot be closed."""

    @property
    def _by_budget(self) -> bool:
        return self.budget is not None
