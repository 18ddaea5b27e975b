"""The settings of the fixed_routes study."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from chargeplan.charging.settings import AnyTariff
from chargeplan.core.settings import Count, DayStep, Number, Strict, by_key, documented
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
ENERGY_PRICE = 0.43


class Charger(Strict):
    """An entry of `chargers`."""

    name: str = Field(min_length=1)
    """What the results call it."""
    power_kw: Number = Field(gt=0, le=5000)
    """Sets the energy bill, and counts against a site's `max_kw`."""
    km_per_minute: Number | None = Field(None, gt=0)
    """The range that it adds. Default: from its power and the run's `kwh_per_km`."""
    cost: Number = Field(ge=0)
    """Its price, installed."""
    life_years: Number = Field(10, gt=0)
    """A day costs `cost / (365 × life_years)`."""


class SyntheticStops(Strict):
    """`stops` that are generated from the seed, in the shape of the paper's Chicago case."""

    synthetic: Count = Field(gt=0, le=2000)
    """How many routes. Each has 229 customers."""


class StopsDataset(Strict):
    """`stops` from a public data set."""

    dataset: Literal["amazon", "leuven1"]
    """Parcel routes as they were driven, or the best known routes of a benchmark."""
    depot: str | None = None
    """For `amazon`: keeps one depot's routes."""
    km_per_unit: Number = Field(0.05, gt=0)
    """For `leuven1`: the scale of its coordinates."""
    service_minutes: Number = Field(10, ge=0)
    """For `leuven1`: the time at each customer."""


class ProposedSites(Strict):
    """`sites` that are proposed from the stops."""

    nearest: Count = Field(ge=0, le=1000)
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
class Settings(StudySettings):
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
    charger_cost_factor: Number = Field(1, ge=0)
    """Multiplies every charger's cost, for sweeps."""
    kwh_per_km: Number | None = Field(None, gt=0, le=20)
    """The trucks' consumption, for chargers that give no `km_per_minute`."""
    range: Range = HUNDRED_MILES
    """The km that a full battery lasts."""
    start_charge: Number = Field(1.0, gt=0, le=1)
    """The share of a full battery with which a truck leaves."""
    end_charge: Number = Field(0.8, ge=0, le=1)
    """The share with which it must end its route. With `depot_charging` a reserve of 0.1 is usual."""
    charge_during_stops: bool = False
    """At a stop that is a site, a truck charges during its service, and loses only the time beyond."""
    depot_charging: bool = False
    """Each truck charges where its route ends, back to `start_charge` by its next departure. That
    costs no time, and does not count towards `max_route_hours`."""
    at_stop_km: Number = Field(0.1, ge=0, le=5)
    """For those two keys, a site counts as being at a stop if it is this near in a straight line."""
    travel: str = "manhattan"
    """`manhattan`, `straight`, or the name of a network."""
    speed_kmh: Number = Field(48.28032, gt=0, le=200)
    """The speed on every leg."""
    max_route_hours: Number = Field(14, gt=0, le=24)
    """From leaving to the end, charging included."""
    step_minutes: DayStep = 15
    """A charge holds its charger for every step that it touches. It must divide a day."""
    site_cost_per_day: Number = Field(35, ge=0)
    """For a site that gives no `cost_per_day`."""
    energy_price: Number = Field(ENERGY_PRICE, ge=0)
    """For a kWh."""
    tariff: AnyTariff | None = None
    """In place of `energy_price`: `pge_a10`, `{seasons: [...]}`, `{prices: file}` or `{urdb: file}`.
    Each site has a meter of its own."""
    timezone: str | None = None
    """Such as `Europe/Oslo`. Needed when the times in a table of prices carry an offset."""
    time_value_per_minute: Number = Field(0.6885, ge=0)
    """The cost of detours, waiting and charging."""
    cluster_share: Number = Field(0.25, ge=0, le=1)
    """A cluster of stops drives at most this share of the range. The paper's methods charge only
    between clusters, and `auto` finds its first plan there. With 0 each stop is a cluster."""
    between_clusters_only: bool = False
    """Makes the paper's shortcut a rule of the problem, so that a proof covers only such plans."""
    leave_on_diesel: bool = False
    """Plans without the routes that no charger can rescue, instead of ending as infeasible."""
    method: Literal["auto", "milp", "genetic", "hybrid"] = "auto"
    """Our branch-and-price, or one of the paper's methods."""
    generations: Count = Field(300, gt=0)
    """Of the genetic algorithm, in `genetic` and `hybrid`."""

    @model_validator(mode="after")
    def _usable_chargers(self) -> Self:
        if len({charger.name for charger in self.chargers}) < len(self.chargers):
            raise ValueError("two chargers have the same name. Rename one")
        for charger in self.chargers:
            if not (charger.km_per_minute or self.kwh_per_km):
                raise ValueError(
                    f"charger '{charger.name}' needs a `km_per_minute`, or the run a `kwh_per_km`"
                )
        if self.tariff and self.energy_price != ENERGY_PRICE:
            raise ValueError("has both `tariff` and `energy_price`. Keep one")
        for key in ("charge_during_stops", "depot_charging", "tariff"):
            if getattr(self, key) and self.method in ("genetic", "hybrid"):
                raise ValueError(
                    f"the paper's genetic algorithm knows no `{key}`. Use `method: auto` or `milp`"
                )
        return self

    @property
    def on_roads(self) -> bool:
        return self.travel not in ("manhattan", "straight")
