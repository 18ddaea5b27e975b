"""The settings of the buses study."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from chargeplan.charging.settings import AnyTariff
from chargeplan.core.settings import Count, DayStep, Number, Strict, by_key, documented
from chargeplan.io.source import FeedSource, TableSource
from chargeplan.studies.settings import StudySettings

DATASETS = {
    "hart": "gtfs/hart_tampa_2018.zip",
    "octa": "gtfs/octa_2014.zip",
    "redding": "gtfs/redding_2025.zip",
    "umich": "gtfs/umich_2022.zip",
    "whatcom": "gtfs/whatcom_2026.zip",
}
ENERGY_PRICE = 0.1794


class SyntheticFeed(Strict):
    """A `feed` that is generated from the seed: a town whose routes meet at two hubs."""

    synthetic: Count = Field(gt=0, le=100)
    """How many routes. It brings a depot of its own."""


class FeedDataset(Strict):
    """A `feed` from a public data set."""

    dataset: Literal["hart", "octa", "redding", "umich", "whatcom"]
    """Tampa 2018, Orange County 2014, Redding 2025, the University of Michigan 2022 or Whatcom
    County 2026."""


class Depot(Strict):
    """One `depot`."""

    lat: Number = Field(ge=-90, le=90)
    """In degrees."""
    lon: Number = Field(ge=-180, le=180)
    """In degrees."""
    name: str = Field("Depot", min_length=1)
    """What the map calls it."""
    max_kw: Number | None = Field(None, gt=0)
    """In place of the run's `max_kw`."""


def _depot_form(given: Any) -> str:
    if isinstance(given, list | tuple) and any(isinstance(d, Mapping | Depot) for d in given):
        return "<list>"
    is_place = isinstance(given, Depot) or (isinstance(given, Mapping) and "path" not in given)
    return "<one>" if is_place else "<table>"


Feed = Annotated[
    Annotated[FeedSource, Tag("<table>")]
    | Annotated[SyntheticFeed, Tag("<synthetic>")]
    | Annotated[FeedDataset, Tag("<dataset>")],
    Discriminator(by_key("synthetic", "dataset")),
]
Depots = Annotated[
    Annotated[Depot, Tag("<one>")]
    | Annotated[tuple[Depot, ...], Tag("<list>")]
    | Annotated[TableSource, Tag("<table>")],
    Discriminator(_depot_form),
]


@documented
class Settings(StudySettings):
    """Battery buses and their chargers for a timetable. The manual gives the defaults' sources.

    Example:
        >>> from chargeplan.studies import buses
        >>> buses.Settings(feed="gtfs.zip", depot={"lat": 27.96, "lon": -82.41}).terminal_kw
        300
    """

    feed: Feed | None = None
    """A GTFS zip file or folder, `{dataset: name}`, or `{synthetic: n}`. Required."""
    date: datetime.date | None = None
    """The day to plan, such as 2025-05-14. Default: the weekday with the most bus trips."""
    routes: tuple[str, ...] | None = Field(None, min_length=1)
    """The routes to plan, by `route_id` or by short name. Default: every bus route."""
    depot: Depots | None = None
    """`{lat, lon}`, a list of such, or a table of `name`, `lat`, `lon` and optionally `max_kw`.
    Required in a config, unless the feed is synthetic."""
    battery_kwh: Number = Field(300, gt=0, le=5000)
    """The usable energy: what is left after the reserve and the battery's ageing."""
    kwh_per_km: Number = Field(1.3, gt=0, le=20)
    """What a bus draws from its battery, in service and on deadheads."""
    heating_kw: Number = Field(0, ge=0, le=200)
    """What it draws beside that, all the time that it is away from the depot."""
    terminal_kw: Number = Field(300, ge=0, le=5000)
    """What a charger at a terminal draws from the grid. With 0 no terminal gets one."""
    depot_kw: Number = Field(100, gt=0, le=5000)
    """The most that a charger at a depot draws."""
    max_kw: Number | None = Field(None, gt=0)
    """The most that a depot draws, as the mean of each time step."""
    buses_per_charger: Count | None = Field(None, gt=0)
    """The most buses that share a depot's charger. With 1, nobody moves a bus at night. Default: no
    limit."""
    plug_minutes: Count = Field(2, ge=0, le=120)
    """The time for which each charge holds its charger before power flows."""
    efficiency: Number = Field(1, gt=0, le=1)
    """The share of the metered energy that reaches the battery."""
    taper_above: Number = Field(1, gt=0, le=1)
    """The state of charge, such as 0.8, above which every charger slows down."""
    taper_share: Number = Field(0.5, gt=0, le=1)
    """The share of its power that a charger then gives."""
    terminals: Literal["best", "none", "all"] = "best"
    """Where chargers go: where they pay, nowhere, or at every terminal where a bus could charge."""
    reblock: bool = False
    """Builds all the blocks anew, instead of keeping the agency's."""
    min_layover_minutes: Number = Field(0, ge=0, le=120)
    """In a block that we build, the least time between two trips, beside any deadhead."""
    max_layover_minutes: Number = Field(120, ge=0, le=1440)
    """In a block that we build, the longest wait, unless there is no time to visit a depot."""
    electrify: Count | None = Field(None, gt=0)
    """Converts only this many blocks, and leaves the rest on diesel. Default: all."""
    network: str | None = None
    """The name of a network on which the deadheads run. Default: straight lines."""
    circuity: Number = Field(1.3, ge=1, le=3)
    """Without a `network`, a deadhead is this many times as long as the straight line."""
    stop_circuity: Number = Field(1.15, ge=1, le=3)
    """A trip with no shape and no distances is this many times as long as the lines between its
    stops."""
    distance_unit: Literal["ft", "m", "km", "mi"] | None = None
    """The unit of the feed's `shape_dist_traveled`. Default: the least that fits the stops."""
    speed_kmh: Number = Field(30, gt=0, le=130)
    """The speed on deadheads."""
    terminal_km: Number = Field(0.25, ge=0, le=2)
    """Stops that all lie this near each other are one terminal."""
    bus_price: Number = Field(370_000, ge=0)
    """Of a bus without its battery."""
    battery_price_per_kwh: Number = Field(350, ge=0)
    """For each of `battery_kwh`."""
    site_price: Number = Field(500_000, ge=0)
    """Of equipping a terminal: its grid connection and its works."""
    terminal_charger_price: Number = Field(275_000, ge=0)
    """Of each charger at a terminal."""
    depot_charger_price: Number = Field(100_000, ge=0)
    """Of each charger at a depot."""
    bus_years: Number = Field(12, gt=0)
    """The life of a bus."""
    battery_years: Number = Field(6, gt=0)
    """The life of a battery."""
    charger_years: Number = Field(20, gt=0)
    """The life of a site and of a charger."""
    discount_rate: Number = Field(0.04, ge=0, le=1)
    """The interest at which a price is spread over a life."""
    deadhead_price_per_km: Number = Field(1.08, ge=0)
    """The driver and the wear. The energy comes on top."""
    diesel_price_per_km: Number = Field(0.6, ge=0)
    """With `electrify`: the fuel of a block that stays on diesel."""
    energy_price: Number = Field(ENERGY_PRICE, ge=0)
    """For a kWh."""
    tariff: AnyTariff | None = None
    """In place of `energy_price`: `pge_a10`, `{seasons: [...]}`, `{prices: file}` or `{urdb: file}`.
    Each depot and each terminal has a meter of its own."""
    timezone: str | None = None
    """Such as `Europe/Oslo`. Needed when the times in a table of prices carry an offset."""
    step_minutes: DayStep = 15
    """The length of the steps in which the load is metered. It must divide a day."""
    days_per_year: Number = Field(300, gt=0, le=366)
    """How many days like this one make a year's driving."""
    method: Literal["auto"] = "auto"
    """Our branch-and-price."""

    @field_validator("date", mode="before")
    @classmethod
    def _as_a_feed_writes_it(cls, given: Any) -> Any:
        """Pydantic would take 20250514 for seconds since 1970."""
        return re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", str(given)) if given else given

    @field_validator("routes", mode="before")
    @classmethod
    def _one_route(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | int) else given

    @field_validator("depot", mode="before")
    @classmethod
    def _not_a_pair(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and any(isinstance(d, int | float) for d in given):
            raise ValueError("needs its coordinates by name, as in {lat: 27.96, lon: -82.41}")
        return given

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.tariff and self.energy_price != ENERGY_PRICE:
            raise ValueError("has both `tariff` and `energy_price`. Keep one")
        return self
