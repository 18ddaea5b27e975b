"""How a config names a site's records, its tariff and its chargers."""

import re
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Count, DayStep, Frame, Number, Strict, by_key
from chargeplan.io.source import FilePath, TableSource

DATASETS = {
    "jpl": "acn_jpl_long/jpl.csv",
    "acn_json": "acn_json/acndata_sessions.json",
    "boulder": "boulder/ev_chargingstationdata_Boulder_March_2021.csv",
    "norway": "norway/Dataset_1_EV_charging_reports.csv",
    "calpoly": "calpoly_derived/real_act_data.csv",
}
_HOURS = re.compile(r"(\d\d?)(?::([0-5]\d))? *[-–] *(\d\d?)(?::([0-5]\d))?")


class SessionsFile(TableSource):
    """`sessions` in a file, which also takes the keys of any table."""

    energy_unit: Literal["kWh", "Wh", "MWh"] | None = None
    """The unit of the energy, or of the meter's readings. Default: the one in the header, or else
    kWh."""
    duration_unit: Literal["hours", "minutes", "seconds"] | None = None
    """The unit of the numbers in `duration_hours`. Default: the one in the header, or else hours."""


class SessionsDataset(Strict):
    """`sessions` from a public data set."""

    dataset: Literal["jpl", "acn_json", "boulder", "norway", "calpoly"]
    """Which records. Those of `calpoly` have hours but no dates."""


class SyntheticSessions(Strict):
    """`sessions` that are generated from the seed: a workplace in 2019."""

    synthetic: Count = setting(..., "Synthetic", "count", gt=0, le=1000)
    """The mean number of cars on a working day."""


class Period(Strict):
    """A `period`. A bare year stands for the whole of it, and a pair for `start` and `end`."""

    start: date
    """The first day."""
    end: date
    """The last day."""

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        ends = given if isinstance(given, list | tuple) else [given, given]
        if isinstance(given, dict | Period) or len(ends) != 2:
            return given
        return {
            key: f"{end}-{day}" if re.fullmatch(r"\d{4}", str(end)) else str(end)
            for key, end, day in zip(("start", "end"), ends, ("01-01", "12-31"))
        }

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("ends before it starts. Swap the dates")
        return self


def _a_span(hours: str) -> str:
    found = _HOURS.fullmatch(hours.strip())
    ends = [60 * int(found[k]) + int(found[k + 1] or 0) for k in (1, 3)] if found else []
    if not ends or max(ends) > 1440 or ends[0] == ends[1]:
        raise ValueError(f"needs a span such as 08:30-12:00, not '{hours}'")
    return "-".join(f"{end // 60:02}:{end % 60:02}" for end in ends)


Hours = Annotated[str, AfterValidator(_a_span)]


class TariffPeriod(Strict):
    """An entry of a season's `periods`."""

    hours: Hours = "00:00-24:00"
    """Such as `08:30-12:00`, or `22:00-06:00` for both ends of a day."""
    days: Literal["all", "weekdays", "weekends"] = "all"
    """When it applies."""
    price: Number = setting(..., "Price", "money/kWh", ge=0)
    """For a kWh."""


class Season(Strict):
    """An entry of a tariff's `seasons`."""

    months: tuple[Annotated[Count, Field(ge=1, le=12)], ...] = setting(
        tuple(range(1, 13)), "Months", "id"
    )
    """From 1 to 12. Default: all."""
    price: Number = setting(..., "Price", "money/kWh", ge=0)
    """For a kWh, outside the `periods`."""
    periods: tuple[TariffPeriod, ...] = ()
    """Times with another price. Where two overlap, the later entry holds."""
    demand_charge: Number = setting(
        0, "Demand charge", "money/kW", "month", usual=(0.001, 80), ge=0
    )
    """For each kW of a month's peak."""


class Tariff(Strict):
    """A time-of-use `tariff` of your own."""

    seasons: tuple[Season, ...]
    """Each month belongs to exactly one."""

    @model_validator(mode="after")
    def _every_month_once(self) -> Self:
        months = [month for season in self.seasons for month in season.months]
        for month in range(1, 13):
            if months.count(month) != 1:
                raise ValueError(
                    f"month {month} is in {months.count(month)} seasons. Put it in exactly one"
                )
        return self


class PriceTable(Strict):
    """A `tariff` whose price changes with the market."""

    prices: TableSource
    """A table of `time` and `price`, for a kWh unless its header names another unit."""
    surcharge: Number = setting(0, "Surcharge", "money/kWh", ge=0)
    """Added to every price, for grid fees, levies and taxes."""
    demand_charge: Number = setting(
        0, "Demand charge", "money/kW", "month", usual=(0.001, 80), ge=0
    )
    """For each kW of a month's peak."""

    @property
    def files(self) -> tuple[str, ...]:
        return self.prices.files


class UrdbTariff(Strict):
    """A `tariff` from OpenEI's Utility Rate Database."""

    urdb: FilePath
    """The JSON file of one tariff."""

    @property
    def files(self) -> tuple[str, ...]:
        return (self.urdb,)


PGE_A10 = Tariff(
    seasons=(
        Season(
            months=(5, 6, 7, 8, 9, 10),
            price=0.14903,
            periods=(
                TariffPeriod(days="weekdays", hours="08:30-21:30", price=0.1771),
                TariffPeriod(days="weekdays", hours="12:00-18:00", price=0.23223),
            ),
            demand_charge=19.99,
        ),
        Season(
            months=(11, 12, 1, 2, 3, 4),
            price=0.13064,
            periods=(TariffPeriod(days="weekdays", hours="08:30-21:30", price=0.1477),),
            demand_charge=11.66,
        ),
    )
)

Sessions = Annotated[
    Annotated[SessionsFile, Tag("<table>")]
    | Annotated[SyntheticSessions, Tag("<synthetic>")]
    | Annotated[SessionsDataset, Tag("<dataset>")],
    Discriminator(by_key("synthetic", "dataset")),
]


def _bare_path(given: Any) -> Any:
    """A file, or a data frame, may be named as any other table is."""
    if isinstance(given, Frame):
        return {"prices": given}
    if not isinstance(given, str | PathLike) or not (suffix := Path(given).suffix):
        return given
    return {"urdb" if suffix.lower() == ".json" else "prices": given}


def _tariff_form(given: Any) -> str:
    form = by_key("prices", "urdb")(given).replace("<table>", "<seasons>")
    return "<name>" if isinstance(given, str) else form


AnyTariff = Annotated[
    Annotated[Literal["pge_a10"], Tag("<name>")]
    | Annotated[Tariff, Tag("<seasons>")]
    | Annotated[PriceTable, Tag("<prices>")]
    | Annotated[UrdbTariff, Tag("<urdb>")],
    Discriminator(_tariff_form),
    BeforeValidator(_bare_path),
]


class RecordSettings(Strict):
    """Which charging records to read."""

    sessions: Sessions | None = None
    """A table of `arrival`, `departure` or `duration_hours`, `energy_kwh` or `meter_start` and
    `meter_end`, and optionally `id`, `charge_end`, `site`, `soc` and `battery_kwh`; an operator's
    export; `{dataset: name}`; or `{synthetic: n}`. Required in a
    config."""
    site: str | None = None
    """Keeps the records of one `site`. Default: all, as one car park."""
    period: Period | None = None
    """Keeps the arrivals of a year, or of `[first day, last day]`."""
    timezone: str | None = None
    """Such as `Europe/Oslo`. Needed when the times carry an offset and the file names no zone."""
    max_set_aside: Number = setting(0.5, "Most that may be set aside", "share", ge=0, le=1)
    """The run is refused if a larger share of the records cannot be used."""
    keep_empty_months: bool = False
    """Whether 28 days or more with no record count as days with no car, and not as missing."""


class SiteSettings(RecordSettings):
    """A charging site."""

    tariff: AnyTariff = setting("pge_a10", "Tariff", "keyword")
    """PG&E's A-10 of 2019 in dollars, `{seasons: [...]}`, `{prices: file}` or `{urdb: file}`."""
    charger_kw: Number = setting(7.2, "Charger", "kW", usual=(1, 2000), gt=0, le=2000)
    """What one charger draws from the grid at most."""
    efficiency: Number = setting(0.92, "Efficiency", "share", usual=(0.5, 1), gt=0, le=1)
    """The share of the metered energy that reaches the battery."""
    step_minutes: DayStep = setting(15, "Step", "min")
    """The length of a time step. It must divide a day."""
