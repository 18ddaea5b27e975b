"""The settings of the supply study."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from chargeplan.charging.settings import RecordSettings, Sessions
from chargeplan.core.quantity import setting
from chargeplan.core.run import EarlierLoad
from chargeplan.core.settings import Count, Number, Strict, by_key, documented
from chargeplan.equipment.settings import (
    STEP_MINUTES,
    Connections,
    GridConnection,
    Metered,
    interest,
)
from chargeplan.io.source import TableSource
from chargeplan.studies.settings import StudySettings

MOST_KW = 100  # of anything that has no limit of its own, in multiples of the load's peak
SLACK = 1e-6  # the share of that peak which is rounding


class Storage(Strict):
    """A `battery`."""

    cost_per_kwh: Number = setting(..., "Cost", "money/kWh", usual=(5, 3000), ge=0)
    """For each usable kWh."""
    cost_per_kw: Number = setting(0, "Cost", "money/kW", usual=(5, 5000), ge=0)
    """For each kW, which limits charging and discharging at the meter."""
    efficiency: Number = setting(0.9, "Efficiency", "share", usual=(0.5, 1), gt=0, le=1)
    """Of the round trip. The loss is taken on charging."""
    life_years: Number = setting(15, "Life", "year", gt=0)
    """Over which its price is spread."""
    wear_per_kwh: Number = setting(0, "Wear", "money/kWh", ge=0)
    """For each kWh that it gives out."""
    max_kwh: Number | None = setting(None, "At most", "kWh", usual=(1, 1e6), ge=0)
    """What there is room for. Default: no limit."""


class Panels(Strict):
    """`solar`."""

    profile: TableSource
    """A table of `time` and the `share` of their kW that the panels give; or an hourly download
    from PVGIS or PVWatts."""
    cost_per_kw: Number = setting(..., "Cost", "money/kW", usual=(50, 10_000), ge=0)
    """Installed."""
    upkeep_per_kw: Number = setting(0, "Upkeep", "money/kW", "year", ge=0)
    """Cleaning, repairs and insurance."""
    max_kw: Number | None = setting(None, "At most", "kW", ge=0)
    """What there is room for. Default: no limit."""
    life_years: Number = setting(25, "Life", "year", gt=0)
    """Over which its price is spread."""
    export_price: Number | None = setting(None, "Export price", "money/kWh", ge=0)
    """Paid for what the site exports. Default: nothing is exported, and the surplus is curtailed."""

    @property
    def files(self) -> tuple[str, ...]:
        return self.profile.files


class RecordedLoad(RecordSettings):
    """A `load` from charging records, in which each car draws evenly over its stay."""

    sessions: Sessions = Field()
    """As in overstay."""

    @property
    def files(self) -> tuple[str, ...]:
        return getattr(self.sessions, "files", ())


AnyLoad = Annotated[
    Annotated[TableSource, Tag("<table>")]
    | Annotated[EarlierLoad, Tag("<run>")]
    | Annotated[RecordedLoad, Tag("<sessions>")],
    Discriminator(by_key("run", "sessions")),
]


@documented
class Settings(Metered, StudySettings):
    """A site's grid connection, battery and solar.

    Example:
        >>> from chargeplan.studies import supply
        >>> supply.Settings(load="meter.csv", connection={"max_kw": "1.2 MW"}).connection.max_kw
        1200.0
    """

    load: AnyLoad | None = None
    """A table of `time` and `power_kw` or `energy_kwh`, and optionally `site`; `{run: name}`; or
    `{sessions: records}`. Required in a config."""
    days_per_week: Count = setting(7, "Days a week", "count", ge=1, le=7)
    """For a load of one day: on how many days it comes, from Monday on."""
    load_scale: Number = setting(1, "Load scale", "ratio", gt=0)
    """Multiplies the load, for growth or for a margin."""
    yearly_peak: bool = False
    """Each month pays the flat demand charge on the year's peak, as German grid fees do."""
    energy_price: Number = setting(0.15, "Energy price", "money/kWh", ge=0)
    """For a kWh."""
    connection: Connections = GridConnection()
    """One, or a list of voltage levels of which one is chosen. Default: any size, at no cost."""
    battery: Storage | None = None
    """Its prices. Default: none is built."""
    solar: Panels | None = None
    """Its profile and its price. Default: none is built."""
    discount_rate: Number = interest(0.06)
    """The interest at which a price is spread over a life."""
    method: Literal["auto"] = "auto"
    """Benders decomposition by the month, with a dynamic program for the dispatch."""

    @property
    def step_minutes(self) -> int:
        return STEP_MINUTES

    @property
    def bills_ratchets(self) -> bool:
        return True
