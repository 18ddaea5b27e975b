"""The settings of the buses study."""

import datetime
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Discriminator, Field, Tag, field_validator

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Aliased, Count, DayStep, Number, Strict, by_key, documented
from chargeplan.equipment.settings import Metered, interest
from chargeplan.io.source import FeedSource, TableSource
from chargeplan.studies.settings import StudySettings

DATASETS = {
    "hart": "gtfs/hart_tampa_2018.zip",
    "octa": "gtfs/octa_2014.zip",
    "redding": "gtfs/redding_2025.zip",
    "umich": "gtfs/umich_2022.zip",
    "whatcom": "gtfs/whatcom_2026.zip",
}


class SyntheticFeed(Strict):
    """A `feed` that is generated from the seed: a town whose routes meet at two hubs."""

    synthetic: Count = setting(..., "Synthetic", "count", gt=0, le=100)
    """How many routes. It brings a depot of its own."""


class FeedDataset(Strict):
    """A `feed` from a public data set."""

    dataset: Literal["hart", "octa", "redding", "umich", "whatcom"]
    """Tampa 2018, Orange County 2014, Redding 2025, the University of Michigan 2022 or Whatcom
    County 2026."""


class Depot(Strict):
    """One `depot`."""

    lat: Number = setting(..., "Latitude", "degree", ge=-90, le=90)
    """In degrees."""
    lon: Number = setting(..., "Longitude", "degree", ge=-180, le=180)
    """In degrees."""
    name: str = Field("Depot", min_length=1)
    """What the map calls it."""
    max_kw: Number | None = setting(None, "Grid limit", "kW", gt=0)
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
class Settings(Metered, StudySettings, Aliased):
    """Battery buses and their chargers for a timetable. The manual gives the defaults' sources.

    Example:
        >>> from chargeplan.studies import buses
        >>> buses.Settings(feed="gtfs.zip", depot={"lat": 27.96, "lon": -82.41}).terminal_kw
        300
    """

    ALIASES: ClassVar = {
        "bus_price": "vehicle_cost",
        "battery_price_per_kwh": "battery_cost_per_kwh",
        "site_price": "station_cost",
        "terminal_charger_price": "terminal_charger_cost",
        "depot_charger_price": "depot_charger_cost",
        "bus_years": "vehicle_years",
        "charger_years": "life_years",
        "deadhead_price_per_km": "deadhead_cost_per_km",
        "diesel_price_per_km": "diesel_cost_per_km",
    }

    feed: Feed | None = None
    """A GTFS zip file or folder, `{dataset: name}`, or `{synthetic: n}`. Required."""
    date: datetime.date | None = None
    """The day to plan, such as 2025-05-14. Default: the weekday with the most bus trips."""
    routes: tuple[str, ...] | None = Field(None, min_length=1)
    """The routes to plan, by `route_id` or by short name. Default: every bus route."""
    depot: Depots | None = None
    """`{lat, lon}`, a list of such, or a table of `name`, `lat`, `lon` and optionally `max_kw`.
    Required in a config, unless the feed is synthetic."""
    battery_kwh: Number = setting(300, "Battery", "kWh", usual=(20, 1500), gt=0, le=5000)
    """The usable energy: what is left after the reserve and the battery's ageing."""
    kwh_per_km: Number = setting(1.3, "Consumption", "kWh/km", usual=(0.2, 6), gt=0, le=20)
    """What a bus draws from its battery, in service and on deadheads."""
    heating_kw: Number = setting(0, "Heating", "kW", ge=0, le=200)
    """What it draws beside that, all the time that it is away from the depot."""
    terminal_kw: Number = setting(300, "Charger at a terminal", "kW", ge=0, le=5000)
    """What a charger at a terminal draws from the grid. With 0 no terminal gets one."""
    depot_kw: Number = setting(100, "Charger at the depot", "kW", gt=0, le=5000)
    """The most that a charger at a depot draws."""
    max_kw: Number | None = setting(None, "Grid limit", "kW", gt=0)
    """The most that a depot draws, as the mean of each time step."""
    buses_per_charger: Count | None = setting(None, "Buses per charger", "count", gt=0)
    """The most buses that share a depot's charger. With 1, nobody moves a bus at night. Default: no
    limit."""
    plug_minutes: Count = setting(2, "Time to plug in", "min", ge=0, le=120)
    """The time for which each charge holds its charger before power flows."""
    efficiency: Number = setting(1, "Efficiency", "share", usual=(0.5, 1), gt=0, le=1)
    """The share of the metered energy that reaches the battery."""
    taper_above: Number = setting(1, "Taper above", "share", gt=0, le=1)
    """The state of charge, such as 0.8, above which every charger slows down."""
    taper_share: Number = setting(0.5, "Taper share", "share", gt=0, le=1)
    """The share of its power that a charger then gives."""
    terminals: Literal["best", "none", "all"] = "best"
    """Where chargers go: where they pay, nowhere, or at every terminal where a bus could charge."""
    reblock: bool = setting(False, "Blocks built anew")
    """Builds all the blocks anew, instead of keeping the agency's."""
    min_layover_minutes: Number = setting(0, "Shortest layover", "min", ge=0, le=120)
    """In a block that we build, the least time between two trips, beside any deadhead."""
    max_layover_minutes: Number = setting(120, "Longest layover", "min", ge=0, le=1440)
    """In a block that we build, the longest wait, unless there is no time to visit a depot."""
    electrify: Count | None = setting(None, "Blocks to electrify", "count", gt=0)
    """Converts only this many blocks, and leaves the rest on diesel. Default: all."""
    network: str | None = None
    """The name of a network on which the deadheads run. Default: straight lines."""
    circuity: Number = setting(1.3, "Circuity", "ratio", ge=1, le=3)
    """Without a `network`, a deadhead is this many times as long as the straight line."""
    stop_circuity: Number = setting(1.15, "Stop circuity", "ratio", ge=1, le=3)
    """A trip with no shape and no distances is this many times as long as the lines between its
    stops."""
    distance_unit: Literal["km", "m", "mi", "ft"] | None = None
    """The unit of the feed's `shape_dist_traveled`. Default: the least that fits the stops."""
    speed_kmh: Number = setting(30, "Speed", "km/h", gt=0, le=130)
    """The speed on deadheads."""
    terminal_km: Number = setting(0.25, "Size of a terminal", "km", ge=0, le=2)
    """Stops that all lie this near each other are one terminal."""
    vehicle_cost: Number = setting(370_000, "Bus price", "money", ge=0)
    """Of a bus without its battery."""
    battery_cost_per_kwh: Number = setting(350, "Battery price", "money/kWh", usual=(5, 3000), ge=0)
    """For each of `battery_kwh`."""
    station_cost: Number = setting(500_000, "Cost of equipping a terminal", "money", ge=0)
    """Of equipping a terminal: its grid connection and its works."""
    terminal_charger_cost: Number = setting(275_000, "Terminal charger price", "money", ge=0)
    """Of each charger at a terminal."""
    depot_charger_cost: Number = setting(100_000, "Depot charger price", "money", ge=0)
    """Of each charger at a depot."""
    vehicle_years: Number = setting(12, "Life of a bus", "year", gt=0)
    """The life of a bus."""
    battery_years: Number = setting(6, "Life of a battery", "year", gt=0)
    """The life of a battery."""
    life_years: Number = setting(20, "Life of a charger", "year", gt=0)
    """The life of a site and of a charger."""
    discount_rate: Number = interest(0.04, le=1)
    """The interest at which a price is spread over a life."""
    deadhead_cost_per_km: Number = setting(1.08, "Deadhead cost", "money/km", ge=0)
    """The driver and the wear. The energy comes on top."""
    diesel_cost_per_km: Number = setting(0.6, "Diesel cost", "money/km", ge=0)
    """With `electrify`: the fuel of a block that stays on diesel."""
    energy_price: Number = setting(0.1794, "Energy price", "money/kWh", ge=0)
    """For a kWh."""
    step_minutes: DayStep = setting(15, "Step", "min")
    """The length of the steps in which the load is metered. It must divide a day."""
    days_per_year: Number = setting(300, "Days in a year", "count", gt=0, le=366)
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

    def idle(self) -> Iterator[tuple[str, str]]:
        yield from self.idle_timezone()
        if self.terminals == "none" or not self.terminal_kw:
            yield "terminal_kw station_cost terminal_charger_cost", "no terminal gets a charger"
        if not self.electrify:
            yield "diesel_cost_per_km", "without `electrify`, no block stays on diesel"
        if self.network:
            yield "circuity", "the deadheads run on the `network`"
        if self.taper_above == 1:
            yield "taper_share", "without `taper_above`, no charger slows down"
