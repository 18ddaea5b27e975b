"""The declaration of the depot study."""

from typing import Any

from chargeplan.charging.stages import TARIFF
from chargeplan.core.glossary import CAPITAL, CONNECTION, COST_COLUMNS, END, MOVES, SITE, START
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.equipment.curves import CURVES
from chargeplan.studies.depot.settings import DATASETS, Settings, ShiftsDataset, SyntheticShifts
from chargeplan.studies.study import Study

VEHICLE, CHARGER = text("Vehicle"), text("Charger")
_PUBLIC_DAYS = Quantity("Days with public charging", "count")
# Of each site. The measures are their sums.
FIGURES = {
    "electric_vehicles": Quantity("Electric vehicles", "count"),
    "chargers": Quantity("Chargers", "count"),
    "peak_kw": Quantity("Peak", "kW"),
    "connection_kw": CONNECTION,
    "arrival_peak_kw": Quantity("Peak if charged on arrival", "kW"),
    "safe_connection_kw": Quantity("Connection without foresight", "kW"),
    "moves": MOVES,
}
TABLES = {
    "sites": {"site": SITE, "level": text("Voltage level"), **FIGURES},
    "models": {"site": SITE, "model": text("Model"), "count": Quantity("Count", "count")},
    "chargers": {
        "site": SITE,
        "charger": CHARGER,
        "count": Quantity("Count", "count"),
        "power_kw": Quantity("Power of each", "kW"),
    },
    "vehicles": {
        "vehicle": VEHICLE,
        "site": SITE,
        "electric": text("Electric"),
        "model": text("Model"),
        "yearly_km": Quantity("Distance", "km", "year"),
        "lowest_kwh": Quantity("Lowest charge", "kWh"),
        "public_days": _PUBLIC_DAYS,
        "deciding_day": text("Deciding day"),
        "verdict": text("Verdict"),
    },
    "shifts": {
        "vehicle": VEHICLE,
        "departure_minute": Quantity("Departure", "min"),
        "return_minute": Quantity("Return", "min"),
        "used_kwh": Quantity("Used", "kWh"),
        "public_kwh": Quantity("Charged on the road", "kWh"),
        "departure_kwh": Quantity("Leaves with", "kWh"),
        "return_kwh": Quantity("Returns with", "kWh"),
    },
    "plugs": {"vehicle": VEHICLE, "charger": CHARGER, "start_minute": START, "end_minute": END},
    "charging": {
        "vehicle": VEHICLE,
        "start_minute": START,
        "end_minute": END,
        "charged_kwh": Quantity("Charged", "kWh"),
    },
    "load": {
        "site": SITE,
        "time": text("Time"),
        "minute": Quantity("Minute", "min"),
        "power_kw": Quantity("Power", "kW"),
        "base_kw": Quantity("Base load", "kW"),
        "arrival_kw": Quantity("Power if charged on arrival", "kW"),
        "price": Quantity("Price", "money/kWh"),
    },
    "missed": {
        "replay": text("Replay"),
        "vehicle": VEHICLE,
        "departure": text("Departure"),
        "missing_kwh": Quantity("Missing", "kWh"),
    },
    "costs": COST_COLUMNS,
}
MEASURES = {
    "fleet_vehicles": Quantity("Vehicles", "count"),
    "days": Quantity("Days of shifts", "count"),
    **FIGURES,
    "capital": CAPITAL,
    "yearly_cost": Quantity("Cost", "money", "year"),
    "diesel_cost": Quantity("Cost on diesel", "money", "year"),
    "arrival_cost": Quantity("Cost if charged on arrival", "money", "year"),
    "bill": Quantity("Electricity bill", "money", "year"),
    "co2_tonnes": Quantity("CO₂", "t", "year"),
    "diesel_co2_tonnes": Quantity("CO₂ on diesel", "t", "year"),
    "arrival_co2_tonnes": Quantity("CO₂ if charged on arrival", "t", "year"),
    "public_charging_days": _PUBLIC_DAYS,
    "missed_departures": Quantity("Departures missed without foresight", "count"),
    "safe_capital": CAPITAL.called("Capital without foresight"),
    "safe_cost": Quantity("Cost without foresight", "money", "year"),
    "unseen_departures": Quantity("Departures held back", "count"),
    "unseen_missed_departures": Quantity("Held-back departures missed", "count"),
}


def _reading(settings: Settings) -> dict[str, Any]:
    seed = settings.seed if isinstance(settings.shifts, SyntheticShifts) else 0
    names = ("shifts", "depot", "timezone", "max_set_aside")
    return {name: getattr(settings, name) for name in names} | {"seed": seed}


STAGES = (
    Stage(
        "fleet",
        "read_shifts",
        "A fleet's shifts, each from its depot and back.",
        ".inputs.fleet:read_shifts",
        tables=("shifts", "vehicles", "calendar", "set_aside", "account"),
        reads=_reading,
        datasets=lambda s: (
            (DATASETS[s.shifts.dataset],) if isinstance(s.shifts, ShiftsDataset) else ()
        ),
    ),
    Stage(
        "base",
        "read_base_load",
        "Each depot's other load, on the steps of the shifts' days.",
        ".inputs.base_load:read_base_load",
        tables=("base", "account"),
        reads=("base_load", "timezone", "step_minutes"),
        after=("fleet",),
    ),
    TARIFF,
    CURVES,
)
STUDY = Study(
    "depot",
    Settings,
    needs={
        "shifts": "a table of `vehicle`, `departure`, `return`, and `km` or `kwh`",
        "vehicles": "the models on offer, as in `[{name, battery_kwh, kwh_per_km, cost}]`",
        "chargers": "the kinds on offer, as in `[{name, power_kw, cost}]`",
    },
    stages=STAGES,
    tables=TABLES,
    measures=MEASURES,
    obstacle=".diagnosis:obstacle",
    optimise=".methods.optimise:optimise",
    site_loads=".load:site_loads",
)
