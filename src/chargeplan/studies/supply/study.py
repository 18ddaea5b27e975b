"""The declaration of the supply study."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from chargeplan.charging.stages import RECORDS, TARIFF, record_settings
from chargeplan.core.glossary import CAPITAL, CONNECTION, COST_COLUMNS, SITE
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.studies.study import Study
from chargeplan.studies.supply.settings import RecordedLoad, Settings


def _yearly(label: str) -> Quantity:
    return Quantity(label, "money", "year")


SIZES = {
    "connection_kw": CONNECTION,
    "battery_kwh": Quantity("Battery", "kWh"),
    "battery_kw": Quantity("Battery's power", "kW"),
    "solar_kw": Quantity("Solar", "kW"),
}
# Of each site. The measures are their sums.
FIGURES = {
    **SIZES,
    "added_kw": Quantity("Added to the connection", "kW"),
    "peak_kw": Quantity("Peak from the grid", "kW"),
    "load_peak_kw": Quantity("Peak of the load", "kW"),
    "capital": CAPITAL,
    "bill": _yearly("Bill"),
    "yearly_cost": _yearly("Cost"),
    "plain_capital": CAPITAL.called("Capital of a plain connection"),
    "plain_cost": _yearly("Cost with a plain connection"),
    "saving": _yearly("Saving"),
    "replay_bill": _yearly("Bill without foresight"),
    "replay_cost": _yearly("Cost without foresight"),
    "replay_unserved_kwh": Quantity("Not served without foresight", "kWh", "year"),
    **{
        f"recommended_{name}": each.called(f"{each.label}, recommended")
        for name, each in SIZES.items()
    },
    "recommended_capital": CAPITAL.called("Capital, recommended"),
    "recommended_cost": _yearly("Cost, recommended"),
}
PAYBACKS = {
    "payback_years": Quantity("Payback", "year"),
    "recommended_payback_years": Quantity("Payback, recommended", "year"),
}
_POWERS = {
    "load": "Load",
    "grid": "From the grid",
    "solar": "From the panels",
    "export": "Exported",
    "charge": "Charging the battery",
    "discharge": "From the battery",
}
TABLES = {
    "sites": {"site": SITE, "level": text("Voltage level"), **FIGURES, **PAYBACKS},
    "bills": {
        "site": SITE,
        "month": text("Month"),
        "energy_kwh": Quantity("From the grid", "kWh", "month"),
        "peak_kw": Quantity("Peak", "kW"),
        "energy_cost": Quantity("Energy", "money", "month"),
        "demand_cost": Quantity("Demand charges", "money", "month"),
        "fixed_cost": Quantity("Fixed charges", "money", "month"),
        "export_income": Quantity("Income from exports", "money", "month"),
        "total": Quantity("Bill", "money", "month"),
    },
    "dispatch": {
        "site": SITE,
        "time": text("Time"),
        **{f"{name}_kw": Quantity(label, "kW") for name, label in _POWERS.items()},
        "battery_kwh": Quantity("In the battery", "kWh"),
        "replay_grid_kw": Quantity("From the grid without foresight", "kW"),
    },
    "connections": {
        "site": SITE,
        "connection_kw": CONNECTION,
        "yearly_cost": _yearly("Least cost"),
    },
    "shortfall": {"site": SITE, "time": text("Time"), "missing_kw": Quantity("Missing", "kW")},
    "costs": COST_COLUMNS,
}
TABLES |= {f"recommended_{name}": TABLES[name] for name in ("bills", "costs")}
MEASURES = {
    "site_count": Quantity("Sites", "count"),
    **{name: each for name, each in FIGURES.items() if name != "yearly_cost"},
    **PAYBACKS,
}


def _records(settings: Any) -> Any:
    """The settings of the records, as the stage that reads them expects."""
    zone = settings.load.timezone or settings.timezone
    return SimpleNamespace(**dict(settings.load) | {"timezone": zone, "seed": settings.seed})


def _year(settings: Settings) -> dict[str, Any]:
    return {
        "load": None if isinstance(settings.load, RecordedLoad) else settings.load,
        "profile": settings.solar and settings.solar.profile,
        "energy_price": None if settings.tariff else settings.energy_price,
        "days_per_week": settings.days_per_week,
        "timezone": settings.timezone,
        "load_scale": settings.load_scale,
        "yearly_peak": settings.yearly_peak,
    }


STAGES = (
    replace(
        RECORDS,
        reads=lambda s: record_settings(_records(s)),
        datasets=lambda s: RECORDS.datasets(_records(s)),
        when=lambda s: isinstance(s.load, RecordedLoad),
    ),
    TARIFF,
    Stage(
        "year",
        "lay_out_year",
        "Each site's load, the sun and the prices, on the steps of one year.",
        ".inputs.year:lay_out_year",
        tables=("steps", "loads", "windows", "tiers", "ratchets", "prices", "terms", "account"),
        reads=_year,
        after=("load", "records", "tariff"),
    ),
)
STUDY = Study(
    "supply",
    Settings,
    needs={"load": "a table of `time` and `power_kw`, or `{run: name}`"},
    stages=STAGES,
    tables=TABLES,
    measures=MEASURES,
    obstacle=".diagnosis:obstacle",
)
