"""The settings of money and power that several studies have."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from chargeplan.charging.settings import AnyTariff, PriceTable
from chargeplan.core.quantity import setting
from chargeplan.core.settings import Number, Strict

STEP_MINUTES = 15  # the finest of a load, over which a meter averages the power


def interest(default: float | None, **limits: Any) -> Any:
    """The field of a `discount_rate`."""
    return setting(default, "Discount rate", "share", usual=(0, 0.3), ge=0, **(limits or {"lt": 1}))


class Lifetime(Strict):
    """For a study whose plan rests on prices alone."""

    life_years: Number | None = setting(None, "Life", "year", gt=0)
    """Of what is built. With it, the table `costs` gives each price as a yearly cost too."""
    discount_rate: Number = interest(0)
    """The interest at which a price is spread over that life."""

    def idle(self) -> Iterator[tuple[str, str]]:
        yield from super().idle()
        if self.life_years is None:
            yield "discount_rate", "there is no `life_years`"


class OfferedCharger(Strict):
    """An entry of `chargers`."""

    name: str = Field(min_length=1)
    """What the results call it."""
    power_kw: Number = setting(..., "Power", "kW", usual=(1, 4000), gt=0, le=5000)
    """What it draws for one vehicle."""
    cost: Number = setting(..., "Cost", "money", ge=0)
    """Its price, installed."""
    life_years: Number = setting(10, "Life", "year", gt=0)
    """Over which its price is spread."""


class GridConnection(Strict):
    """A `connection`, or one voltage level in a list of them."""

    name: str = ""
    """What the results call this level."""
    existing_kw: Number = setting(0, "Existing", "kW", ge=0)
    """What is there already, and costs nothing."""
    max_kw: Number | None = setting(None, "At most", "kW", ge=0)
    """The limit on the whole, with what exists. Default: none."""
    cost: Number = setting(0, "Cost", "money", ge=0)
    """Paid once, if anything is added."""
    cost_per_kw: Number = setting(0, "Cost", "money/kW", usual=(0.1, 20_000), ge=0)
    """For each kW that is added."""
    cost_per_km: Number = setting(0, "Cable", "money/km", usual=(100, 5e7), ge=0)
    """For each km of `distance_km`, if anything is added."""
    distance_km: Number = setting(0, "Distance to the grid", "km", usual=(0.001, 100), ge=0)
    """The length of the cable."""
    life_years: Number = setting(25, "Life", "year", gt=0)
    """Over which its price is spread."""

    @model_validator(mode="after")
    def _room_for_what_exists(self) -> Self:
        if self.max_kw is not None and self.max_kw < self.existing_kw:
            raise ValueError(
                "`max_kw` limits the whole, so it cannot be below `existing_kw`. Raise it"
            )
        return self

    def idle(self) -> Iterator[tuple[str, str]]:
        if not self.distance_km:
            yield "cost_per_km", "there is no `distance_km`"


Connections = Annotated[
    Annotated[GridConnection, Tag("<one>")]
    | Annotated[tuple[GridConnection, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda given: "<list>" if isinstance(given, list | tuple) else "<one>"),
]


def levels_of(
    connection: GridConnection | tuple[GridConnection, ...],
) -> tuple[GridConnection, ...]:
    return connection if isinstance(connection, tuple) else (connection,)


class Metered(Strict):
    """For a study whose sites each have a meter. It gives `energy_price` a default of its own."""

    energy_price: Number
    tariff: AnyTariff | None = setting(None, "Tariff", "keyword")
    """In place of `energy_price`: `pge_a10`, `{seasons: [...]}`, `{prices: file}` or `{urdb: file}`.
    Each site has a meter of its own."""
    timezone: str | None = None
    """Such as `Europe/Oslo`. Needed when the times in a table carry an offset."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.tariff and self.energy_price != type(self).model_fields["energy_price"].default:
            raise ValueError("has both `tariff` and `energy_price`. Keep one")
        return self

    def idle_timezone(self) -> Iterator[tuple[str, str]]:
        if not isinstance(self.tariff, PriceTable):
            yield "timezone", "it is for a `tariff` that is a table of prices"
