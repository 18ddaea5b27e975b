"""The settings of the programme study."""

from collections.abc import Iterator
from math import cos, exp, inf, pi
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Count, Number, Strict, by_key, documented
from chargeplan.equipment.settings import Connections, Metered, interest, levels_of
from chargeplan.equipment.vehicles import LongTrips, in_order
from chargeplan.io.source import TableSource
from chargeplan.network.places import Zoning
from chargeplan.network.rules import Rule
from chargeplan.network.settings import Stations
from chargeplan.studies.settings import StudySettings

USUAL_MINUTES = 30.0  # of a charge, as in sizing
DAYS = {"hour": 1 / 24, "day": 1.0, "year": 365.0}  # in each `flow_per`
# A bell around 19:45. It has 16% of the arrivals in its busiest hour, as Sanders's (2025) hub has.
EVENING = tuple(exp(2.8 * cos((hour - 19.25) * pi / 12)) for hour in range(24))
DATASETS = {  # each file with its encoding
    "spain": {
        "spain_grid/edistribucion_capacity_2026_03.csv": "utf-8-sig",
        "spain_grid/ide_2026_03_05_R1-001_Demanda.csv": "utf-8-sig",
        "spain_grid/viesgo_2026_03_05_R1005_demanda.csv": "cp1252",
    }
}
NamedRule = Annotated[
    Rule,
    BeforeValidator(
        lambda given: {"rule": given} if isinstance(given, str) else given,
        json_schema_input_type=Rule | str,
    ),
]


class GridDataset(Strict):
    """`substations` from a public data set."""

    dataset: Literal["spain"]
    """The maps of March 2026 of i-DE, e-distribución and Viesgo. Other operators are missing."""


Substations = Annotated[
    Annotated[TableSource, Tag("<table>")] | Annotated[GridDataset, Tag("<dataset>")],
    Discriminator(by_key("dataset")),
]


class Year(Strict):
    """One year of a programme."""

    year: Count = setting(..., "Year", "calendar year")
    """Its number, such as 2030."""
    budget: Number | None = setting(None, "Budget", "money", ge=0)
    """What it may spend on sites, stalls and connections. What is not spent carries over."""
    flow_scale: Number = setting(1, "Multiple of the given trips", "ratio", ge=0)
    """Multiplies every flow in that year, as the share of vehicles that are electric does."""
    min_share: Number | None = setting(None, "Least share served", "share", ge=0, le=1)
    """The share of the flow that must be served. Default: none with budgets, and else all that can be."""
    min_region_share: Number | None = setting(None, "Least share in a region", "share", ge=0, le=1)
    """The share that must be served in each of the `regions`."""
    rule: NamedRule | None = setting(None, "Rule", "keyword")
    """A spacing rule that holds from this year on: a law's name, or its terms as in spacing."""


@documented
class Settings(Metered, Zoning, LongTrips, StudySettings):
    """Sites, stalls and connections, year by year.

    Example:
        >>> from chargeplan.studies import programme
        >>> programme.Settings(range=300, years=[{"year": 2030, "budget": "5 million"}]).budgeted
        True
    """

    step_minutes: ClassVar[int] = 15

    years: tuple[Year, ...] | None = Field(None, min_length=1)
    """The years, which are solved together. Default: those of the `plan`, or one that is called 1."""
    flow_per: Literal["hour", "day", "year"] = "day"
    """The time in which each `flow` drives. An hour is an average one, of which a day has 24."""
    peak_hour_share: Number = setting(0.1, "Peak hour's share of a day", "share", gt=0, le=1)
    """The share of a day's arrivals that come in its busiest hour."""
    charge_minutes: Number | None = setting(None, "Charge", "min", usual=(2, 720), gt=0, le=1440)
    """The mean time for which a stop holds a stall. Default: `plug_minutes` and as long as its energy
    takes, or 30 if no `kwh_per_km` is given."""
    max_wait_minutes: Number = setting(10, "Waiting limit", "min", usual=(0.25, 240), ge=0)
    """The wait for a stall that is to be passed only rarely."""
    service_level: Number = setting(0.9, "Service level", "share", gt=0, lt=1)
    """The share of the peak hour's vehicles that must wait no longer than that, at every site."""
    power_share: Number = setting(1, "Connection's share of the stalls' power", "share", gt=0, le=1)
    """A site is connected for this share of what its stalls could draw at once."""
    min_stalls: Count = setting(1, "Fewest stalls at a new site", "count", gt=0)
    """A site may have its own, in the table of `nodes` or `candidates`."""
    max_stalls: Count | None = setting(None, "Most stalls at a site", "count", gt=0)
    """Likewise. A site that has more already keeps them."""
    station_cost: Number = setting(150_000, "Standard cost of a site", "money", ge=0)
    """The cost of a new site at a node that has no `cost`."""
    stall_cost: Number = setting(75_000, "Stall cost", "money", ge=0)
    """The cost of a new stall."""
    overnight_kw: Number = setting(100, "Power of an overnight stall", "kW", usual=(3, 400), gt=0)
    """With `hours`, a truck that charges in its rest takes such a stall, and holds it all night."""
    overnight_cost: Number = setting(50_000, "Cost of an overnight stall", "money", ge=0)
    """With its parking space."""
    max_overnight_stalls: Count | None = setting(None, "Most overnight stalls", "count", ge=0)
    """At each site, beside its fast ones. Default: no limit."""
    overnight_profile: tuple[Number, ...] | None = setting(None, "Rests by hour", "number")
    """When the trucks come for the night: 24 numbers from midnight. Default: most from 17:00 to 23:00."""
    substations: Substations | None = None
    """A table of `name`, `lat`, `lon` and `free_kw`, a Spanish operator's map as it is published, or
    `{dataset: spain}`. Each site that needs power is connected to one, and the sites share what is
    free."""
    connection: Connections | None = None
    """The price and the limit of each site's connection, or a list of voltage levels. With
    `substations`, the cable is the straight line to the one that is chosen. Default: it is free."""
    max_cable_km: Number | None = setting(None, "Longest cable", "km", usual=(0.1, 200), ge=0)
    """How far a site may lie from its substation. Default: no limit."""
    reinforcement_per_kw: Number | None = setting(
        None, "Reinforcement", "money/kW", usual=(0.1, 20_000), ge=0
    )
    """The price of power beyond a substation's `free_kw`. Without it, no more can be had."""
    regions: TableSource | None = None
    """A layer of areas with a `name`, or a table of `node` and `region`. A trip counts half for the
    region of each end."""
    built: Stations | None = setting(None, "Counted as built")
    """Further stations that count as existing: a table, or `{run: name}`."""
    plan: Stations | None = setting(None, "Given programme")
    """Scores this programme, and builds nothing else: `{run: name}`, or a table of places with their
    `stalls` in each `year`."""
    discount_rate: Number = interest(0)
    """The interest at which later money counts for less, and at which a price is spread."""
    life_years: Count = setting(15, "Life", "year", gt=0, le=100)
    """Of sites and stalls. A site earns for so long."""
    selling_price: Number | None = setting(None, "Selling price", "money/kWh", ge=0)
    """What drivers pay. With it, each site gets its present value and the grant that it needs."""
    energy_price: Number = setting(0.15, "Energy price", "money/kWh", ge=0)
    """What a site pays, if there is no `tariff`."""
    stall_upkeep: Number = setting(0, "Upkeep of a stall", "money", "year", ge=0)
    """It counts in a site's present value."""
    hourly_profile: tuple[Number, ...] | None = setting(None, "Arrivals by hour", "number")
    """For the simulated week: 24 numbers from midnight, in any unit. Default: a motorway's working
    day, sharpened or flattened to `peak_hour_share`."""
    charge_spread: Number = setting(0.53, "Spread of a charge's time", "ratio", ge=0, le=3)
    """For the simulated week: its standard deviation over its mean."""
    method: Literal["auto", "milp"] = "auto"
    """Lagrangian relaxation with diving, or one model over all routes, which suits small cases only."""

    @property
    def budgeted(self) -> bool:
        return bool(self.years and self.years[0].budget is not None and not self.plan)

    @property
    def maximised(self) -> bool:
        return self.budgeted or bool(self.plan)

    @property
    def rests(self) -> bool:
        return self.terms.rest_for < inf

    @property
    def stay_minutes(self) -> float | None:
        """Of every stop, unless each takes as long as its energy."""
        return self.charge_minutes or (None if all(self.consumptions) else USUAL_MINUTES)

    @field_validator("years")
    @classmethod
    def _in_order(cls, years: tuple[Year, ...] | None) -> tuple[Year, ...] | None:
        if years is None:
            return None
        if len({each.budget is None for each in years}) > 1:
            raise ValueError("give every year a `budget`, which may be 0, or give none of them one")
        return in_order(years)

    @field_validator("hourly_profile", "overnight_profile")
    @classmethod
    def _a_day(cls, hours: Any) -> Any:
        if hours is not None and (len(hours) != 24 or min(hours) < 0 or not any(hours)):
            raise ValueError("needs 24 numbers, none below 0 and not all 0")
        return hours

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.max_stalls and self.min_stalls > self.max_stalls:
            raise ValueError("has a `min_stalls` above its `max_stalls`. Correct one")
        if self.peak_hour_share < 1 / 24 - 1e-4:
            raise ValueError(
                "the busiest hour has at least a 24th of the day. Raise `peak_hour_share`"
            )
        if any(self.consumptions) and not all(self.consumptions):
            raise ValueError("only some vehicles have a `kwh_per_km`. Give one to each")
        for year in self.years or ():
            if year.min_region_share and not self.regions:
                raise ValueError("`min_region_share` needs `regions`. Add them")
            if year.rule and year.rule.terms.plug_kw > self.stall_kw and not self.plan:
                raise ValueError(
                    f"the rule of {year.year} asks for plugs of {year.rule.terms.plug_kw:g} kW, and"
                    f" `stall_kw` is {self.stall_kw:g}. Raise it"
                )
        return self

    def idle(self) -> Iterator[tuple[str, str]]:
        yield from self.idle_timezone()
        yield from self.idle_without_a_clock()
        if self.stay_minutes and not self.timed:
            yield "plug_minutes", "a stop does not last as long as its energy takes"
        if not self.rests:
            names = "overnight_kw overnight_cost max_overnight_stalls overnight_profile"
            yield names, "there are no `hours` with a rest"
        if self.substations:
            yield "connection.distance_km", "the cable runs to the chosen substation"
            yield "connection.cost_per_km", ""
        else:
            yield "max_cable_km reinforcement_per_kw", "there are no `substations`"
        if self.selling_price is None:
            yield "tariff energy_price stall_upkeep", "there is no `selling_price`"
        if self.plan:
            yield "min_stalls max_stalls", "the `plan` fixes the stalls"

    @property
    def levels(self) -> tuple[Any, ...]:
        return levels_of(self.connection) if self.connection else ()
