"""The settings of the fleet_game study."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Aliased, Count, Number, Strict, by_key, documented
from chargeplan.equipment.settings import interest
from chargeplan.io.source import FilePath, TableSource
from chargeplan.studies.settings import StudySettings

Amount = Annotated[Number, Field(ge=0)]


class Vehicle(Strict):
    """An entry of `vehicles`."""

    name: str = Field(min_length=1)
    """What the results call it."""
    capacity: Amount = setting(..., "Capacity", "load")
    """In the unit of the customers' `demand`."""
    battery_kwh: Number = setting(..., "Battery", "kWh", usual=(1, 1e9), gt=0, le=1e9)
    """Its usable energy."""
    kwh_per_km: Amount = setting(..., "Consumption", "kWh/km")
    """Its consumption."""
    cost: Amount = setting(..., "Cost", "money")
    """Its price."""
    cost_per_km: Amount = setting(..., "Running cost", "money/km")
    """Its running cost, apart from charging on the way."""


class BuiltinPlaces(Strict):
    """`places` of our own, with their links, vehicles and times."""

    builtin: Literal[
        "eight_node", "eight_node_windows", "drawn_eight_node", "drawn_eight_node_windows"
    ]
    """A synthetic network with the parameters of Zhao et al., without or with its time windows.
    The `drawn` ones take their lengths from the seed."""


class SyntheticPlaces(Strict):
    """`places` that are generated from the seed, with their links, vehicles and times."""

    synthetic: Count = setting(..., "Synthetic", "count", ge=5, le=500)
    """How many nodes: a depot, three stations, and customers. Zeng has 12, 15 and 20."""


class BenchmarkPlaces(Strict):
    """`places` from a routing benchmark, with its vehicles and times."""

    benchmark: FilePath
    """A file of Schneider et al. or of Solomon. Its units are taken as km, kWh and hours."""

    @property
    def files(self) -> tuple[str, ...]:
        return (self.benchmark,)


Places = Annotated[
    Annotated[TableSource, Tag("<table>")]
    | Annotated[BuiltinPlaces, Tag("<builtin>")]
    | Annotated[SyntheticPlaces, Tag("<synthetic>")]
    | Annotated[BenchmarkPlaces, Tag("<benchmark>")],
    Discriminator(by_key("builtin", "synthetic", "benchmark")),
]


def _form(given: object) -> str:
    return (
        "<list>" if isinstance(given, list | tuple) else "<best>" if given == "best" else "<number>"
    )


Price = Annotated[
    Annotated[Amount, Tag("<number>")] | Annotated[tuple[Amount, ...], Tag("<list>")],
    Discriminator(_form),
]
Fee = Annotated[
    Annotated[Amount, Tag("<number>")] | Annotated[Literal["best"], Tag("<best>")],
    Discriminator(_form),
]


@documented
class Settings(StudySettings, Aliased):
    """A charging provider, and a fleet that answers in its own interest.

    Example:
        >>> from chargeplan.studies import fleet_game
        >>> fleet_game.Settings(places={"synthetic": 12}, fee="best").max_fee
        0.5
    """

    ALIASES: ClassVar = {"electricity_price": "energy_price", "station_years": "life_years"}

    places: Places | None = None
    """A table of the depot, customers and stations; `{builtin: name}`; `{synthetic: n}`; or
    `{benchmark: file}`. Required in a config."""
    links: TableSource | None = None
    """A table of the only two-way links, `from`, `to`, `length`. Default: straight lines."""
    network: str | None = None
    """The name of a network whose road distances are used instead."""
    vehicles: tuple[Vehicle, ...] | None = Field(None, min_length=1)
    """The kinds of truck on offer. Required with a table of `places`."""
    speed_kmh: Number | None = setting(None, "Speed", "km/h", usual=(0.5, 200), gt=0)
    """Required with a table of `places`."""
    step_hours: Number | None = setting(None, "Step", "h", gt=0)
    """A truck holds a port for whole steps. Required with a table of `places`."""
    whole_steps: bool = False
    """The papers' rule: a truck takes all the energy of each step that it holds, or none."""
    horizon_hours: Number | None = setting(None, "Horizon", "h", usual=(0.5, 5000), gt=0)
    """When all trucks must be back, counted from midnight. Required with a table of `places`."""
    energy_price: Price = setting(0.1, "Energy price", "money/kWh")
    """For a kWh on the way: one price, or one for each step."""
    grid_kw: dict[str, tuple[Amount, ...]] = setting({}, "Spare grid power", "kW")
    """For a station whose spare grid power varies: its values by step. The least counts."""
    power_factor: Number = setting(1, "Power factor", "ratio", gt=0)
    """Multiplies every station's `power_kw`, for sweeps."""
    fee: Fee = setting(0.1, "Fee", "money/kWh")
    """What the provider adds to a kWh; or `best`, its most profitable fee."""
    max_fee: Amount = setting(0.5, "Highest fee", "money/kWh")
    """The highest that `best` may be."""
    discount_rate: Number = interest(0.06)
    """A year, as a share."""
    life_years: Number = setting(15, "Life of a station", "year", gt=0)
    """The life of ports and upgrades."""
    vehicle_years: Number = setting(15, "Life of a truck", "year", gt=0)
    """The life of a truck."""
    days_per_year: Number = setting(365, "Days in a year", "count", gt=0, le=366)
    """On which the routes are driven."""
    planner: Literal["game", "central", "social"] = "game"
    """Each player for itself; one owner who counts the fee as a cost; or one who does not."""
    method: Literal["auto", "column_generation", "milp"] = "auto"
    """Our search over the designs, or one of the papers' methods."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.links and self.network:
            raise ValueError("has both `links` and `network`. Keep one")
        if self.fee == "best" and self.planner != "game":
            raise ValueError("`fee: best` is the provider's choice in the game. Give a number")
        if len({vehicle.name for vehicle in self.vehicles or ()}) < len(self.vehicles or ()):
            raise ValueError("two vehicles have the same name. Rename one")
        if not all(self.grid_kw.values()):
            raise ValueError("each list in `grid_kw` needs a value")
        return self

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.fee != "best":
            yield "max_fee", "it is for `fee: best`"
