"""The settings of the overstay study."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from chargeplan.charging.settings import SiteSettings
from chargeplan.core.quantity import setting
from chargeplan.core.settings import Aliased, Count, Number, documented
from chargeplan.equipment.settings import interest
from chargeplan.io.source import TableSource
from chargeplan.studies.settings import StudySettings

SERVED_KWH = 0.01  # a car that lacks no more than this counts as fully charged
BaseLoad = Annotated[
    Annotated[Number, Field(ge=0), Tag("<kw>")] | Annotated[TableSource, Tag("<table>")],
    Discriminator(lambda given: "<kw>" if isinstance(given, int | float) else "<table>"),
]
Days = Annotated[
    Annotated[Count, Field(gt=0), Tag("<count>")] | Annotated[Literal["all"], Tag("<all>")],
    Discriminator(
        lambda given: "<all>" if isinstance(given, str) and not given.isdigit() else "<count>"
    ),
]


@documented
class Settings(StudySettings, SiteSettings, Aliased):
    """The number of chargers for a car park.

    Example:
        >>> from chargeplan.studies import overstay
        >>> overstay.Settings(sessions="records.csv", period=2024).period.end.isoformat()
        '2024-12-31'
    """

    ALIASES: ClassVar = {"transformer_kw": "max_kw"}

    superimpose: bool = False
    """Lays several years over one, weekday on weekday, as a larger car park."""
    growth: Number = setting(1, "Growth", "ratio", gt=0, le=20)
    """Multiplies the number of cars: 1.5 adds half as many again, drawn from like days."""
    charger_cost: Number = setting(4000, "Charger cost", "money", ge=0)
    """The price of one, installed."""
    life_years: Number = setting(15, "Life of a charger", "year", gt=0)
    """Over which a charger is paid off."""
    discount_rate: Number = interest(0.06)
    """A share a year."""
    interchange_price: Number | None = setting(0.1, "Interchange price", "money/kWh", ge=0)
    """For each kWh of charger time that unplugging frees. With `null`, no car is unplugged."""
    cost_per_interchange: Number | None = setting(None, "Cost per interchange", "money", ge=0)
    """What one unplugging costs in the replay, as a valet is paid. Default: by `interchange_price`."""
    interchange_minutes: Number = setting(30, "Interchange", "min", ge=0)
    """How long a car stays plugged in, with no power, before it can be unplugged."""
    risk: Number = setting(0.1, "Risk", "share", ge=0, lt=1)
    """The share of days on which the chargers may fall short; and in the replay, the share of cars."""
    unmet_price: Number | None = setting(
        None, "Unmet price", "money/kWh", usual=(0.0005, 1000), ge=0
    )
    """The penalty for a kWh that is not delivered. Default: 2; but if a kWh can cost over 1 in the
    tariff's currency, ten times that cost."""
    max_kw: Number | None = setting(None, "Grid limit", "kW", gt=0)
    """The limit on the chargers and the base load together."""
    base_load: BaseLoad | None = setting(None, "Base load", "kW")
    """Other load on the same meter: a number of kW, or a table of `power_kw` by `hour` or `time`."""
    days: Days = setting(24, "Days", "count")
    """How many representative days the costs are taken from, or `all`."""
    replay: bool = True
    """Replays the records car by car with several numbers of chargers, and recommends one."""
    controller: Literal["auto", "milp"] = "auto"
    """What steers the replay: our look-ahead, or (B.1) solved anew at every event, for a few days."""
    horizon_hours: Number = setting(7.5, "Horizon", "h", gt=0, le=48)
    """How far the controller looks ahead."""
    method: Literal["auto", "milp"] = "auto"
    """Our search over the number of chargers, or (2.15) in one piece."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cost_per_interchange is not None and not self.replay:
            raise ValueError("`cost_per_interchange` is paid in the replay. Set `replay: true`")
        return self

    def idle(self) -> Iterator[tuple[str, str]]:
        if not self.replay:
            yield "controller horizon_hours", "there is no `replay`"
        if self.interchange_price is None:
            yield "interchange_minutes cost_per_interchange", "no car is unplugged"
