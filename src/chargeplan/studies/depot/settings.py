"""The settings of the depot study."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from chargeplan.charging.settings import Hours
from chargeplan.core.quantity import setting
from chargeplan.core.settings import Count, DayStep, Number, Strict, by_key, documented
from chargeplan.equipment.curves import AnyCurve
from chargeplan.equipment.settings import (
    Connections,
    GridConnection,
    Metered,
    OfferedCharger,
    interest,
)
from chargeplan.io.source import TableSource
from chargeplan.studies.settings import StudySettings

DATASETS = {
    "nrel_beverage": "nrel_depots/fleet1-beverage-delivery/veh_schedules.csv",
    "nrel_warehouse": "nrel_depots/fleet2-warehouse-delivery/veh_schedules.csv",
}
BY_CLASS = ("diesel_cost_per_km", "diesel_vehicle_cost", "diesel_co2_g_per_km")


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str | int) else given


Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Amount = Annotated[Number, Field(ge=0)]
ByClass = Annotated[
    Annotated[Amount, Tag("<one>")] | Annotated[dict[str, Amount], Tag("<each>")],
    Discriminator(lambda given: "<each>" if isinstance(given, Mapping) else "<one>"),
]


class VehicleModel(Strict):
    """An entry of depot's `vehicles`."""

    name: str = Field(min_length=1)
    """What the results call it."""
    battery_kwh: Number = setting(..., "Battery", "kWh", gt=0)
    """What can be used of it, at the age for which you plan."""
    kwh_per_km: Number = setting(..., "Consumption", "kWh/km", gt=0, le=20)
    """From the battery, outside the winter."""
    cost: Number = setting(..., "Cost", "money", ge=0)
    """Its price."""
    max_kw: Number | None = setting(None, "Takes at most", "kW", gt=0)
    """The most that it draws from any charger. Default: no limit."""
    curve: AnyCurve | None = setting(None, "Charging curve", "keyword")
    """The most kW by the state of charge, as in `[[0, 100], [0.8, 100], [1, 20]]`; or the name of a
    car in Open EV Data, such as `Audi e-tron 50`. Default: full power until it is full."""
    cost_per_km: Number = setting(0, "Upkeep", "money/km", ge=0)
    """Its running cost apart from energy."""
    life_years: Number = setting(10, "Life", "year", gt=0)
    """Over which its price is spread."""
    classes: Names = ()
    """The classes of the shifts that it can take over. Default: the class of its own name if there is
    one, and else all."""


class SyntheticShifts(Strict):
    """`shifts` of delivery vans, generated from the seed."""

    synthetic: Count = setting(..., "Synthetic", "count", gt=0, le=2000)
    """How many vans."""
    days: Count = setting(1, "Days", "count", gt=0, le=366)
    """1 gives a day that repeats, and more a log from 1 January 2025."""


class ShiftsDataset(Strict):
    """`shifts` from a public data set."""

    dataset: Literal["nrel_beverage", "nrel_warehouse"]
    """76 and 100 recorded days of delivery trucks (Borlaug et al. 2021), each taken as a truck."""


class DepotPlace(Strict):
    """`depot`, as a position."""

    lat: Number = setting(..., "Latitude", "degree", ge=-90, le=90)
    """In degrees."""
    lon: Number = setting(..., "Longitude", "degree", ge=-180, le=180)
    """In degrees."""
    within_km: Number = setting(0.3, "Within", "km", gt=0)
    """A trip that ends this near is at the depot."""


Shifts = Annotated[
    Annotated[TableSource, Tag("<table>")]
    | Annotated[SyntheticShifts, Tag("<synthetic>")]
    | Annotated[ShiftsDataset, Tag("<dataset>")],
    Discriminator(by_key("synthetic", "dataset")),
]
Home = Annotated[
    Annotated[Names, Tag("<names>")] | Annotated[DepotPlace, Tag("<place>")],
    Discriminator(
        lambda given: "<place>" if isinstance(given, Mapping | DepotPlace) else "<names>"
    ),
]
Electrify = Annotated[
    Annotated[Literal["all", "best"], Tag("<word>")]
    | Annotated[Count, Field(ge=0), Tag("<number>")],
    Discriminator(lambda x: "<word>" if isinstance(x, str) and not x.isdigit() else "<number>"),
]
BaseLoad = Annotated[
    Annotated[Amount, Tag("<number>")] | Annotated[TableSource, Tag("<table>")],
    Discriminator(lambda given: "<number>" if isinstance(given, int | float) else "<table>"),
]


@documented
class Settings(Metered, StudySettings):
    """A fleet's vehicles, chargers and connection.

    Example:
        >>> from chargeplan.studies import depot
        >>> depot.Settings(shifts="shifts.csv", reserve="10%").reserve
        0.1
    """

    shifts: Shifts | None = None
    """A table of `vehicle`, `departure`, `return`, and `km` or `kwh`, and optionally `date`, `depot`
    and `class`; a telematics export of trips; `{dataset: name}`; or `{synthetic: n}`. Required in a
    config."""
    depot: Home | None = None
    """For an export of trips: the names of the places that are the depot, or `{lat, lon}`. Default:
    where the vehicles stand longest."""
    vehicles: tuple[VehicleModel, ...] | None = Field(None, min_length=1)
    """The electric models on offer. Required."""
    chargers: tuple[OfferedCharger, ...] | None = Field(None, min_length=1)
    """The kinds on offer, each with one plug. Required."""
    electrify: Electrify = setting("all", "Electrify", "keyword")
    """`all` that can be, `best` for those where it pays against diesel, or a number of vehicles."""
    efficiency: Number = setting(1, "Efficiency", "share", usual=(0.5, 1), gt=0, le=1)
    """The share of the metered energy that reaches the battery."""
    plug_minutes: Count = setting(2, "Time to plug in", "min", ge=0, le=120)
    """The time for which each charge holds its charger before power flows."""
    move_hours: Annotated[tuple[Hours, ...], BeforeValidator(_listed)] = ()
    """When staff can change the vehicle on a charger, such as `18:00-22:00`, or a list of such hours.
    Default: never, so that a vehicle keeps its plug for its whole stay."""
    reserve: Number = setting(0, "Reserve", "share", usual=(0, 0.6), ge=0, lt=1)
    """The share of the battery that is left on every return."""
    winter_factor: Number = setting(1, "Winter's consumption", "ratio", ge=1, le=3)
    """Multiplies the consumption in the `winter_months`."""
    winter_months: tuple[Annotated[Count, Field(ge=1, le=12)], ...] = setting(
        (12, 1, 2), "Winter months", "id", min_length=1
    )
    """From 1 to 12."""
    delay_minutes: Number = setting(0, "Late return", "min", ge=0, le=720)
    """The plan holds if every vehicle returns so much later."""
    public_price: Number | None = setting(None, "Public charging", "money/kWh", ge=0)
    """For a kWh on the road, where the depot cannot give enough for a shift. Default: never."""
    public_days: Number = setting(20, "Days of public charging", "count", "year", ge=0, le=366)
    """The most on which one vehicle may need that."""
    energy_price: Number = setting(0.15, "Energy price", "money/kWh", ge=0)
    """For a kWh."""
    connection: Connections = GridConnection()
    """Of each depot: one, or a list of voltage levels of which one is chosen. Default: any size, at
    no cost."""
    base_load: BaseLoad = setting(0, "Base load", "kW")
    """What else the site's meter records: kW, or a table like supply's `load`."""
    diesel_cost_per_km: ByClass = setting(0.2, "Diesel's running cost", "money/km")
    """Fuel and upkeep. The default is a van's. It may be given by class, as in `{van: 0.2, truck:
    0.6}`, and so may the next two."""
    diesel_vehicle_cost: ByClass = setting(0.0, "Diesel's price", "money")
    """Of the diesel vehicle that you would buy otherwise. With 0, those that you own cost nothing."""
    diesel_co2_g_per_km: ByClass = setting(250.0, "CO₂ of diesel", "g/km")
    """The default is a van's."""
    diesel_years: Number = setting(10, "Diesel's life", "year", gt=0)
    """Over which its price is spread."""
    grid_co2_g_per_kwh: Number = setting(350, "CO₂ of the grid", "g/kWh", ge=0)
    """For a kWh at the meter."""
    days_per_year: Number = setting(365, "Days in a year", "count", gt=0, le=366)
    """For a day that repeats: how often it is driven. A log has its own days off."""
    discount_rate: Number = interest(0.06)
    """The interest at which a price is spread over a life."""
    step_minutes: DayStep = setting(15, "Step", "min")
    """The length of the steps in which the load is metered. It must divide a day."""
    replay_share: Number = setting(0.25, "Held back for the replay", "share", ge=0, le=0.9)
    """The end of a log, on which a plan that is chosen on the rest is tried. 0 makes no such trial."""
    max_set_aside: Number = setting(0.5, "Most that may be set aside", "share", ge=0, le=1)
    """Of a log's rows. If more cannot be used, the run stops."""
    method: Literal["auto"] = "auto"
    """A mixed-integer program for a day or a short log, and Lagrangian decomposition for a long one."""

    @model_validator(mode="after")
    def _each_name_once(self) -> Self:
        for key in ("vehicles", "chargers"):
            names = [each.name for each in getattr(self, key) or ()]
            if len(set(names)) < len(names):
                raise ValueError(f"two `{key}` have the same name. Rename one")
        return self

    @property
    def models(self) -> tuple[VehicleModel, ...]:
        return self.vehicles or ()

    @property
    def kinds(self) -> tuple[OfferedCharger, ...]:
        return self.chargers or ()

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.public_price is None:
            yield "public_days", "there is no `public_price`"
        if self.winter_factor == 1:
            yield "winter_months", "there is no `winter_factor`"
        if not self.diesel_vehicle_cost:
            yield "diesel_years", "there is no `diesel_vehicle_cost`"
