"""The settings of the ride_hail study."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, NaiveDatetime, Tag, model_validator

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Aliased, Count, Number, Strict, by_key, documented
from chargeplan.core.units import MILE
from chargeplan.equipment.settings import Metered, interest
from chargeplan.io.source import TableSource
from chargeplan.studies.settings import StudySettings

STATES = ("with_passenger", "driving_empty", "charging", "waiting")
COSTS = ("fleet_cost", "infrastructure_cost", "investment_cost", "operating_cost", "annual_cost")
RIVALS = ("unmanaged_petrol", "unmanaged_electric", "managed_petrol")
TRIP_DATASETS = {
    "nyc_2013": "nyc_taxi_coords/nyc_2013-03-01_8-12.csv",
    "nyc_2013_january": "nyc_taxi_coords/yellow_tripdata_2013-01.csv",
    "nyc_2016": "nyc_taxi_coords/yellow_tripdata_2016-03.csv",
    "nyc_green_2023": "nyc_taxi_zones/green_tripdata_2023-01.parquet",
}
MIX_DATASETS = {
    "nyiso_2016": "nyiso/20160119rtfuelmix.csv",
    "nyiso_2017": "nyiso/20171122rtfuelmix.csv",
}
TLC_ZONES = "nyc_taxi_zones/taxi_zones.zip"
WEEKDAY_TIMES = "manhattan4091/week.csv"
MAX_TRIPS = 2_000_000
DAYS = 365  # a year repeats the planned day
DAY = 86_400  # seconds
STEP_MINUTES = 15  # of a tariff's meter
NEW_YORK = {
    "taxi_traffic_share": 2 / 7,
    "city_annual_km": 18_944e6 * MILE,
    "city_speed_kmh": 32.076,
    "intake_ppm": 48,
}


class SyntheticTrips(Strict):
    """`trips` of a synthetic city, drawn from the seed."""

    synthetic: Count = setting(..., "Synthetic", "count", gt=0, le=MAX_TRIPS)
    """How many, in one day with two peaks."""


class TripsDataset(Strict):
    """`trips` of New York's taxis."""

    dataset: Literal["nyc_2013", "nyc_2013_january", "nyc_2016", "nyc_green_2023"]
    """An extract of the TLC's records."""


class MixDataset(Strict):
    """A `fuel_mix` of New York State."""

    dataset: Literal["nyiso_2016", "nyiso_2017"]
    """19 January 2016, or 22 November 2017."""


class PickupPeriod(Strict):
    """A `period` of at most 24 hours. A bare date stands for that day."""

    start: NaiveDatetime
    """The first pickup time, local."""
    end: NaiveDatetime | None = None
    """Pickups from this time on are left out. Default: a day after `start`."""

    @model_validator(mode="before")
    @classmethod
    def _bare_day(cls, given: Any) -> Any:
        return {"start": given} if isinstance(given, str | date) else given

    @model_validator(mode="after")
    def _within_a_day(self) -> Self:
        if not timedelta() < self.until - self.start <= timedelta(days=1):
            raise ValueError(
                "must end after it starts, and within 24 hours. Sweep it for more days"
            )
        return self

    @property
    def until(self) -> datetime:
        return self.end or self.start + timedelta(days=1)


def _or_text(schema: dict[str, Any]) -> None:
    """Tells editors that a bare date or a keyword will do."""
    schema["anyOf"] = [*(schema.pop("oneOf", None) or schema["anyOf"]), {"type": "string"}]


def _times_kind(given: Any) -> str:
    return "<keyword>" if given in ("estimate", "network", "weekday") else "<table>"


Trips = Annotated[
    Annotated[TableSource, Tag("<table>")]
    | Annotated[SyntheticTrips, Tag("<synthetic>")]
    | Annotated[TripsDataset, Tag("<dataset>")],
    Discriminator(by_key("synthetic", "dataset")),
]
LinkTimes = Annotated[
    Annotated[Literal["estimate", "network", "weekday"], Tag("<keyword>")]
    | Annotated[TableSource, Tag("<table>")],
    Discriminator(_times_kind),
]
FuelMix = Annotated[
    Annotated[TableSource, Tag("<table>")] | Annotated[MixDataset, Tag("<dataset>")],
    Discriminator(by_key("dataset")),
]
Factor = Annotated[Number, Field(ge=0)]


@documented
class Settings(Metered, StudySettings, Aliased):
    """An electric fleet and its chargers for one day's trips.

    Example:
        >>> from chargeplan.studies import ride_hail
        >>> ride_hail.Settings(trips="trips.csv", battery_kwh=40).charger_kw
        50
    """

    ALIASES: ClassVar = {
        "car_cost": "vehicle_cost",
        "horizon_years": "life_years",
        "maintenance_per_km": "cost_per_km",
    }

    trips: Trips | None = None
    """A table of `pickup_time`, `dropoff_time`, and the coordinates or zones of both ends;
    `{dataset: name}`; or `{synthetic: n}`. Required in a config."""
    zones: TableSource | None = None
    """The zones' shapes, as a layer with a column `zone`. Default for TLC files: the TLC's."""
    period: PickupPeriod | None = Field(None, json_schema_extra=_or_text)
    """The pickups to keep. Default: the 24 hours that have the most."""
    resample: Count | None = setting(None, "Resample", "count", gt=0, le=MAX_TRIPS)
    """Plans for a synthetic day of this many trips, drawn from the real ones."""
    city_radius_km: Number = setting(100, "City radius", "km", gt=0)
    """A trip that ends or starts farther from the middle of all pickups is set aside."""
    max_trip_hours: Number = setting(4, "Longest trip", "h", gt=0, le=24)
    """A longer trip is taken for a meter left running, and set aside."""
    max_set_aside: Number = setting(0.5, "Most that may be set aside", "share", ge=0, le=1)
    """The run is refused if a larger share of the trips cannot be used."""
    travel: str = "straight"
    """`straight`, or the name of a network."""
    speed_kmh: Number = setting(20, "Speed", "km/h", ge=1, le=200)
    """For `straight`, and for links whose time is not given."""
    circuity: Number = setting(1.3, "Circuity", "ratio", ge=1, le=5)
    """For `straight`: the road's length over the straight line."""
    link_times: LinkTimes = Field("estimate", json_schema_extra=_or_text)
    """On a network: `estimate` them from the trips; the `network`'s own `minutes`; a table of
    `from`, `to`, `hour`, `minutes`; or `weekday`, which comes with `manhattan4091`."""
    max_connection_minutes: Number = setting(15, "Longest connection", "min", ge=0, le=120)
    """The longest gap between two trips of a chain."""
    max_rest_minutes: Number = setting(600, "Longest rest", "min", ge=0, le=960)
    """How much longer a gap may be when the car rests or charges."""

    battery_kwh: Number = setting(50, "Battery", "kWh", gt=0, le=1000)
    """The usable battery."""
    charger_kw: Number = setting(50, "Charger", "kW", ge=1, le=2000)
    """The power of every charger."""
    rest_kw: Number = setting(11, "Charge at rest", "kW", ge=1)
    """For `rematch`: the slower rate of the charge that ends a duty; at most `charger_kw` is used."""
    kwh_per_km: Number | None = setting(None, "Consumption", "kWh/km", usual=(0.05, 1), gt=0, le=5)
    """Default: 0.25 kWh a mile, and 0.0006 more for each kWh of battery."""
    charge_gap_minutes: Number = setting(30, "Charge gap", "min", ge=0)
    """For `rematch`: a car charges in every gap of this length."""
    sites: TableSource | None = None
    """Where stations may stand: `site`, its coordinates, and optionally `max_kw`. Default: k-means."""
    station_mean_km: Number = setting(MILE, "Mean drive to a station", "km", gt=0)
    """Without `sites`: the limit on the mean drive from a dropoff to a charge."""
    station_reach_km: Number = setting(2 * MILE, "Long drive to a station", "km", gt=0)
    """Without `sites`: 95% of those drives are at most this long."""
    service_level: Number = setting(0.8, "Service level", "share", ge=0.5, lt=1)
    """The chance of a free charger, in the formula that `rematch` builds by."""
    rest_wait_minutes: Number = setting(120, "Rest wait", "min", ge=0)
    """For `rematch`: how long a car may queue for the charge that ends its duty."""
    method: Literal["auto", "rematch"] = "auto"
    """Ours, whose day repeats, or the paper's, whose cars start full."""
    minimise: Literal["cars", "cost"] = "cars"
    """The cars first and then the cost; or the cost alone, which may take more cars."""

    unmanaged_empty_share: Number = setting(0.545, "Unmanaged empty share", "share", ge=0, lt=1)
    """The share of its km that today's fleet drives empty."""
    taxi_traffic_share: Number | None = setting(None, "Taxi traffic share", "share", ge=0, le=1)
    """The share of the city's traffic that these trips' fleet is today. New York's is 2/7."""
    congestion_curve: tuple[Number, ...] = setting(
        (1, 0, 0, 0, 0.15), "Congestion curve", "number", min_length=1
    )
    """Travel time as a polynomial in traffic, with today's as 1; the constant comes first.
    Default: the BPR curve, for roads at capacity."""
    city_annual_km: Number | None = setting(
        None, "The city's traffic", "km", "year", usual=(1e4, 1e13), ge=0
    )
    """All the city's traffic. New York's was 30,487 million km in 2019."""
    city_speed_kmh: Number | None = setting(None, "City speed", "km/h", gt=0)
    """Its mean speed today. New York's is 32.076."""
    household_income: Number = setting(53_843, "Household income", "money", "year", ge=0)
    """For a year of 2,080 hours. An hour in traffic costs 30% of an hour's income."""

    discount_rate: Number = interest(0.06)
    """For a year."""
    life_years: Number = setting(20, "Life", "year", gt=0)
    """The life of cars, stations and chargers, and the longest of a battery."""
    vehicle_cost: Number = setting(30_000, "Car cost", "money", ge=0)
    """With automation, without the battery."""
    battery_cost_per_kwh: Number = setting(140, "Battery cost", "money/kWh", usual=(5, 3000), ge=0)
    """Paid again whenever it wears out."""
    battery_cycles: Number = setting(1700, "Battery cycles", "number", gt=0)
    """The full cycles that a battery lasts."""
    wear: Literal["energy", "charges"] = "energy"
    """A cycle is a battery's worth of energy; or, as in the paper, any charge however small."""
    station_cost: Number = setting(10_000, "Standard cost of a station", "money", ge=0)
    """For each station."""
    charger_cost_per_kw: Number = setting(700, "Charger cost", "money/kW", ge=0)
    """Its price, installed."""
    charger_upkeep_per_kw: Number = setting(15, "Charger upkeep", "money/kW", "year", ge=0)
    """For a year."""
    energy_price: Number = setting(0.12, "Energy price", "money/kWh", ge=0)
    """For a kWh."""
    cost_per_km: Number = setting(0.04 / MILE, "Maintenance", "money/km", ge=0)
    """The maintenance of a car."""

    fuel_mix: FuelMix | None = None
    """A table of `time`, `fuel` and `mw`, such as NYISO's; or `{dataset: name}`."""
    fuel_co2_g_per_kwh: dict[str, Factor] = setting({}, "CO₂ by fuel", "g/kWh")
    """Life-cycle factors by fuel, beside or in place of those for NYISO's fuels."""
    grid_co2_g_per_kwh: Number = setting(211, "CO₂ of the grid", "g/kWh", ge=0)
    """Without a `fuel_mix`. Default: 39% gas, and the rest hydro, nuclear and wind."""
    petrol_co2_g_per_km: Number = setting(251, "CO₂ of petrol", "g/km", ge=0)
    """Default: the US EPA's 8,887 g a gallon, at 22 miles a gallon."""
    wear_pm25_mg_per_km: Number = setting(15, "PM2.5 from wear", "mg/km", ge=0)
    """From brakes, tyres and the road."""
    exhaust_pm25_mg_per_km: Number = setting(1.86, "PM2.5 from exhaust", "mg/km", ge=0)
    """Of a petrol car."""
    intake_ppm: Number | None = setting(None, "Share inhaled", "ppm", ge=0)
    """The share of the PM2.5 that is inhaled. New York's is 48."""
    life_years_per_kg: Number = setting(290, "Healthy life lost", "year/kg", ge=0)
    """The healthy years that an inhaled kg costs."""
    life_value_scale: Number = setting(7.75e6, "Scale of a life's value", "money", ge=0)
    """The value of a statistical life follows a Weibull distribution of this scale."""
    life_value_shape: Number = setting(1.51, "Shape of a life's value", "number", ge=0.1)
    """And of this shape."""
    remaining_life_years: Number = setting(40, "Remaining life years", "year", gt=0)
    """The years over which that value is spread."""

    @model_validator(mode="after")
    def _fitting(self) -> Self:
        if self.link_times != "estimate" and not self.on_roads:
            raise ValueError("`link_times` needs a network. Name one in `travel`")
        if sum(self.congestion_curve) <= 0:
            raise ValueError("`congestion_curve` must give a time above 0 for today's traffic")
        if not self.repeats and (self.sites or self.minimise == "cost"):
            key = "sites" if self.sites else "minimise: cost"
            raise ValueError(f"the paper's method knows no `{key}`. Use `method: auto`")
        return self

    @property
    def repeats(self) -> bool:
        """Whether the cars must be ready for the same day again."""
        return self.method == "auto"

    @property
    def step_minutes(self) -> int:
        return STEP_MINUTES

    def city(self, figure: str) -> float:
        """The user's figure, or else New York's."""
        given = getattr(self, figure)
        return float(NEW_YORK[figure] if given is None else given)

    @property
    def on_roads(self) -> bool:
        return self.travel != "straight"

    @property
    def consumption(self) -> float:
        """In kWh a km."""
        return self.kwh_per_km or (0.25 + 0.0006 * self.battery_kwh) / MILE

    @property
    def connection_seconds(self) -> int:
        return round(60 * self.max_connection_minutes)

    @property
    def layover_seconds(self) -> int:
        """The longest layover in a duty."""
        return self.connection_seconds + round(60 * self.max_rest_minutes)

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.sites:
            yield "station_mean_km station_reach_km", "the stations stand at the `sites`"
        if self.on_roads:
            yield "circuity", "the cars drive on the network in `travel`"
        if self.fuel_mix:
            yield "grid_co2_g_per_kwh", "the `fuel_mix` takes its place"
        else:
            yield "fuel_co2_g_per_kwh", "there is no `fuel_mix`"
