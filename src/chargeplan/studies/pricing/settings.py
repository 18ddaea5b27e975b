"""The settings of the pricing study."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, ClassVar, Literal

from pydantic import Discriminator, Field, Tag, field_validator

from chargeplan.charging.settings import SiteSettings
from chargeplan.core.quantity import setting
from chargeplan.core.settings import Aliased, Count, Number, Strict, documented
from chargeplan.io.source import TableSource
from chargeplan.studies.settings import StudySettings

# Each gain compares a measure with the same days under a baseline.
GAINS = {
    "overstay_change": ("overstay_hours", "flat"),
    "profit_change": ("profit", "flat"),
    "served_change": ("served", "flat"),
    "peak_change": ("peak_kw", "single_charger"),
    "fixed_menu_change": ("profit", "fixed"),
}
DAILY = ("profit", "overstay_hours", "served", "left", "turned_away", "peak_kw")
ACCOUNTS = ("charging_revenue", "penalty_revenue", "energy_cost", "demand_cost")
BATTERY_KWH = 60
MAX_REQUESTS = MAX_DAYS = 10_000
OPENING_HOURS = (7, 22)
Weight = Annotated[Number, Field(ge=-1e6, le=1e6)]
Multiple = Annotated[Number, Field(gt=0, le=1e4)]
Hour = Annotated[Number, Field(ge=0, le=24)]


class Coefficients(Strict):
    """The drivers' `choice` as coefficients."""

    flex_bill: Weight = setting(-0.1881, "Flex bill", "number")
    """In the utility of FLEX, for the kWh needed times its price."""
    flex_constant: Weight = setting(2, "Flex constant", "number")
    """In the utility of FLEX."""
    flex_stay: Weight = setting(0.401, "Flex stay", "number")
    """In the utility of FLEX, for an hour of the stated stay."""
    asap_bill: Weight = setting(-0.1835, "Asap bill", "number")
    """In the utility of ASAP, for the kWh needed times its price."""
    asap_constant: Weight = setting(1, "Asap constant", "number")
    """In the utility of ASAP."""
    asap_stay: Weight = setting(0.865, "Asap stay", "number")
    """In the utility of ASAP, for an hour of the stated stay."""
    arrival_soc: Weight = setting(-1.8531, "Arrival soc", "number")
    """In the utilities of both, for the state of charge on arrival."""
    leave_prices: Weight = setting(-0.01, "Leave prices", "number")
    """In the utility of leaving, for the sum of the two prices."""
    leave_penalty: Weight = setting(0.005, "Leave penalty", "number")
    """In the utility of leaving, for the penalty."""
    kwh_price: Weight = setting(0, "kWh price", "number")
    """In the utilities of FLEX and ASAP, for the price of a kWh, however many are needed."""


class Calibration(Strict):
    """The drivers' `choice` from what the operator knows of today."""

    price: Number = setting(..., "Price", "money/kWh", gt=0, le=1e6)
    """Today's price for a kWh."""
    leave_share: Number = setting(..., "Leave share", "share", ge=0.001, le=0.999)
    """The share of drivers who leave at that price, though a charger is free."""
    elasticity: Number = setting(..., "Elasticity", "ratio", ge=-100, le=-0.001)
    """The per cent change in the drivers who charge, for one per cent on the price. It is negative."""


def _form(given: object) -> str:
    if isinstance(given, Calibration) or (
        isinstance(given, Mapping) and given.keys() & Calibration.model_fields.keys()
    ):
        return "<calibration>"
    listed = isinstance(given, Mapping) and not given.keys() & TableSource.model_fields.keys()
    return "<coefficients>" if listed or isinstance(given, Coefficients) else "<table>"


Choice = Annotated[
    Annotated[Coefficients, Tag("<coefficients>")]
    | Annotated[Calibration, Tag("<calibration>")]
    | Annotated[TableSource, Tag("<table>")],
    Discriminator(_form),
]


@documented
class Settings(SiteSettings, StudySettings, Aliased):
    """A price menu for each arriving driver.

    Example:
        >>> from chargeplan.studies import pricing
        >>> pricing.Settings(chargers=4, max_kw=20).price_bounds
        (1, 2)
    """

    ALIASES: ClassVar = {"station_kw": "max_kw"}

    chargers: Count = setting(8, "Chargers", "count", gt=0, le=1000)
    """A driver who finds all of them taken is turned away."""
    requests_per_day: Count | None = setting(
        None, "Requests per day", "count", gt=0, le=MAX_REQUESTS
    )
    """How many records are drawn for each day. Default: the records' own mean, rounded; or 50 for
    those of `calpoly`, which have no dates."""
    days: Count = setting(30, "Days", "count", gt=0, le=MAX_DAYS)
    """How many days are simulated."""
    opening_hours: tuple[Hour, Hour] = setting(OPENING_HOURS, "Opening", "h")
    """Records that arrive outside them are set aside. Default: `[7, 22]`."""
    tariff_date: date | None = None
    """The date whose tariff holds on every day. Default: each day's is drawn from the records."""
    max_kw: Number | None = setting(None, "Station limit", "kW", gt=0)
    """The most that all chargers may draw together. Default: no limit."""
    battery_kwh: Number = setting(BATTERY_KWH, "Battery", "kWh", usual=(5, 1000), gt=0)
    """Where a record has no `soc`, the car arrives so that its charge leaves it 90% full."""
    stated_idle_share: Number = setting(0, "Stated idle share", "share", ge=0, le=1)
    """The share of a record's idle time that the driver states as stay. The rest is overstay."""
    price_bounds: tuple[Multiple, Multiple] = setting((1, 2), "Price bounds", "ratio")
    """For a kWh, in multiples of the highest tariff price during the stay. Default: `[1, 2]`."""
    penalty_bounds: tuple[Multiple, Multiple] = setting((1, 10), "Penalty bounds", "ratio")
    """For an hour of overstay, in the same multiples. Default: `[1, 10]`."""
    blocked_cost_per_hour: Number | None = setting(
        None, "Blocked charger", "money", "hour", ge=0, le=1e6
    )
    """What a blocked charger costs. Default: the margin lost to cars turned away, estimated."""
    billing_days: Number = setting(30, "Billing days", "day", ge=1)
    """Each day pays the monthly demand charge on its own peak, divided by this."""
    choice: Choice = Coefficients()
    """How drivers choose: `{price, leave_share, elasticity}`; a table of observed quotes and choices;
    or the coefficients. Default: those of Zeng's simulator, whose drivers hardly mind the price."""
    baseline: Literal["flat", "recorded"] = "flat"
    """At the flat price a car leaves once it is full and has overstayed. With `recorded`, as in the
    dissertation, it holds its charger for its whole recorded time."""
    method: Literal["auto", "bcd", "single_charger", "flat"] = "auto"
    """The proven best quote, the dissertation's descent, or one of its two baselines."""

    @field_validator("price_bounds", "penalty_bounds")
    @classmethod
    def _rising(cls, bounds: tuple[float, float]) -> tuple[float, float]:
        if bounds[0] > bounds[1]:
            raise ValueError("needs the lower bound first. Swap them")
        return bounds

    @field_validator("opening_hours")
    @classmethod
    def _open_at_all(cls, hours: tuple[float, float]) -> tuple[float, float]:
        if hours[0] >= hours[1]:
            raise ValueError("must open before it closes. Write [0, 24] for day and night")
        return hours
