"""The settings of money and power that several studies have."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import model_validator

from chargeplan.charging.settings import AnyTariff, PriceTable
from chargeplan.core.quantity import setting
from chargeplan.core.settings import Number, Strict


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


class Metered(Strict):
    """For a study whose day repeats. It gives `energy_price` a default of its own."""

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
