"""The settings of the fixed_routes study."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Count, DayStep, Number, Strict, by_key, documented
from chargeplan.equipment.settings import Metered, OfferedCharger, interest
from chargeplan.io.source import TableSource
from chargeplan.network.settings import Range
from chargeplan.studies.settings import StudySettings

DATASETS = {
    "amazon": tuple(
        f"amazon_lastmile/new_{part}.json"
        for part in ("route_data", "package_data", "actual_sequences")
    ),
    "leuven1": ("cvrplib/Leuven1.vrp", "cvrplib/Leuven1.sol"),
}
HUNDRED_MILES = 160.9344


class Charger(OfferedCharger):
    """An entry of fixed_routes' `chargers`."""

    km_per_minute: Number | None = setting(None, "Range added", "km/min", gt=0)
    """The range that it adds. Default: from its power and the run's `kwh_per_km`."""


class SyntheticStops(Strict):
    """`stops` that are generated from the seed, in the shape of the paper's Chicago case."""

    synthetic: Count = setting(..., "Synthetic", "count", gt=0, le=2000)
    """How many routes. Each has 229 customers."""


class StopsDataset(Strict):
    """`stops` from a public data set."""

    dataset: Literal["amazon", "leuven1"]
    """Parcel routes as they were driven, or the best known routes of a benchmark."""
    depot: str | None = None
    """For `amazon`: keeps one depot's routes."""
    km_per_unit: Number = setting(0.05, "Scale", "km", gt=0)
    """For `leuven1`: the scale of its coordinates."""
    service_minutes: Number = setting(10, "Service", "min", ge=0)
    """For `leuven1`: the time at each customer."""


class ProposedSites(Strict):
    """`sites` that are proposed from the stops."""

    nearest: Count = setting(..., "Nearest", "count", ge=0, le=1000)
    """Beside the depots, this many of the centres of the customers' districts, nearest first."""


Stops = Annotated[
    Annotated[TableSource, Tag("<table>")]
    | Annotated[SyntheticStops, Tag("<synthetic>")]
    | Annotated[StopsDataset, Tag("<dataset>")],
    Discriminator(by_key("synthetic", "dataset")),
]
Sites = Annotated[
    Annotated[TableSource, Tag("<table>")] | Annotated[ProposedSites, Tag("<nearest>")],
    Discriminator(by_key("nearest")),
]


@documented
class Settings(Metered, StudySettings):
    """Chargers for routes that are already driven.

    Example:
        >>> from chargeplan.studies import fixed_routes
        >>> fixed_routes.Settings(stops="stops.csv", range=150).end_charge
        0.8
    """

    stops: Stops | None = None
    """A table of `route`, `sequence`, `lat, lon` or `x, y` in km, `service_minutes`, and optionally
    `departure_time`; `{dataset: name}`; or `{synthetic: n}`. Required in a config."""
    sites: Sites = ProposedSites(nearest=3)
    """A table of `site` and coordinates, optionally `cost_per_day` and `max_kw`; or `{nearest: n}`.
    Default: `{nearest: 3}`."""
    chargers: tuple[Charger, ...] = Field(
        (
            Charger(name="basic", power_kw=50, km_per_minute=HUNDRED_MILES / 265, cost=73_000),
            Charger(name="moderate", power_kw=180, km_per_minute=HUNDRED_MILES / 88, cost=157_000),
            Charger(name="fast", power_kw=360, km_per_minute=HUNDRED_MILES / 29, cost=228_000),
        ),
        min_length=1,
    )
    """The kinds on offer. Default: the paper's Table 7."""
    charger_cost_factor: Number = setting(1, "Charger cost factor", "ratio", ge=0)
    """Multiplies every charger's cost, for sweeps."""
    discount_rate: Number = interest(0)
    """The interest at which a charger's price is spread over its life."""
    kwh_per_km: Number | None = setting(None, "Consumption", "kWh/km", gt=0, le=20)
    """The trucks' consumption, for the default chargers and those that give no `km_per_minute`."""
    range: Range = setting(HUNDRED_MILES, "Range", "km", usual=(5, 2000))
    """The km that a full battery lasts."""
    start_charge: Number = setting(1.0, "Start charge", "share", gt=0, le=1)
    """The share of a full battery with which a truck leaves."""
    end_charge: Number = setting(0.8, "End charge", "share", ge=0, le=1)
    """The share with which it must end its route. With `depot_charging` a reserve of 0.1 is usual."""
    charge_during_stops: bool = False
    """At a stop that is a site, a truck charges during its service, and loses only the time beyond."""
    depot_charging: bool = False
    """Each truck charges where its route ends, back to `start_charge` by its next departure. That
    costs no time, and does not count towards `max_route_hours`."""
    move_at_night: bool = True
    """With `depot_charging`: trucks may take turns on a charger. With false, no two share one for
    their nights, so that nobody need change them."""
    night_power: Literal["any", "full"] | None = None
    """With `depot_charging`: `any` lets a truck charge slowly or pause at night, and `full` keeps to
    full power without a pause. Default: `any`, but `full` for `method: milp`."""
    at_stop_km: Number = setting(0.1, "At a stop within", "km", ge=0, le=5)
    """A site counts as being at a stop, or at a route's end, if it is this near in a straight line."""
    travel: str = "manhattan"
    """`manhattan`, `straight`, or the name of a network."""
    speed_kmh: Number = setting(48.28032, "Speed", "km/h", gt=0, le=200)
    """The speed on every leg."""
    max_route_hours: Number = setting(14, "Longest route", "h", gt=0, le=24)
    """From leaving to the end, charging included."""
    step_minutes: DayStep = setting(15, "Step", "min")
    """A charge holds its charger for every step that it touches. It must divide a day."""
    site_cost_per_day: Number = setting(35, "Site cost", "money", "day", ge=0)
    """For a site that gives no `cost_per_day`."""
    energy_price: Number = setting(0.43, "Energy price", "money/kWh", ge=0)
    """For a kWh."""
    time_value_per_minute: Number = setting(
        0.6885, "Value of time", "money/min", usual=(0.001, 20), ge=0
    )
    """The cost of detours, waiting and charging."""
    cluster_share: Number = setting(0.25, "Cluster share", "share", ge=0, le=1)
    """A cluster of stops drives at most this share of the range. The paper's methods charge only
    between clusters, and `auto` finds its first plan there. With 0 each stop is a cluster."""
    between_clusters_only: bool = False
    """Makes the paper's shortcut a rule of the problem, so that a proof covers only such plans."""
    leave_on_diesel: bool = False
    """Plans without the routes that no charger can rescue, instead of ending as infeasible."""
    method: Literal["auto", "milp", "genetic", "hybrid"] = "auto"
    """Our branch-and-price, or one of the paper's methods."""
    generations: Count = setting(300, "Generations", "count", gt=0)
    """Of the genetic algorithm, in `genetic` and `hybrid`."""

    @model_validator(mode="before")
    @classmethod
    def _own_consumption(cls, given: Any) -> Any:
        """The default chargers' speeds are those of the paper's truck."""
        if not isinstance(given, dict) or not given.get("kwh_per_km") or "chargers" in given:
            return given
        default = cls.model_fields["chargers"].default
        return given | {"chargers": [c.model_dump(exclude={"km_per_minute"}) for c in default]}

    @model_validator(mode="after")
    def _usable_chargers(self) -> Self:
        if len({charger.name for charger in self.chargers}) < len(self.chargers):
            raise ValueError("two chargers have the same name. Rename one")
        for charger in self.chargers:
            if not (charger.km_per_minute or self.kwh_per_km):
                raise ValueError(
                    f"charger '{charger.name}' needs a `km_per_minute`, or the run a `kwh_per_km`"
                )
        for key in ("charge_during_stops", "depot_charging", "tariff"):
            if getattr(self, key) and self.method in ("genetic", "hybrid"):
                raise ValueError(
                    f"the paper's genetic algorithm knows no `{key}`. Use `method: auto` or `milp`"
                )
        if self.keeps_plugs and self.method != "auto":
            raise ValueError("only `method: auto` knows `move_at_night: false`. Use that")
        if self.plans_nights and self.method != "auto":
            raise ValueError("only `method: auto` knows `night_power: any`. Use that")
        return self

    @property
    def plans_nights(self) -> bool:
        usual = "any" if self.method == "auto" else "full"
        return self.depot_charging and (self.night_power or usual) == "any"

    @property
    def keeps_plugs(self) -> bool:
        return self.depot_charging and not self.move_at_night

    @property
    def on_roads(self) -> bool:
        return self.travel not in ("manhattan", "straight")

    def idle(self) -> Iterator[tuple[str, str]]:
        yield from self.idle_timezone()
        if all(charger.km_per_minute for charger in self.chargers):
            yield "kwh_per_km", "every charger has its own `km_per_minute`"
        if not (self.charge_during_stops or self.depot_charging):
            yield "at_stop_km", "it is for `charge_during_stops` and `depot_charging`"
        if not self.depot_charging:
            yield "move_at_night", "it is for `depot_charging`"
            yield "night_power", "it is for `depot_charging`"
        if self.method not in ("genetic", "hybrid"):
            yield "generations", "it is for the methods `genetic` and `hybrid`"
