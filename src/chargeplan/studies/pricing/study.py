"""The declaration of the pricing study."""

from chargeplan.charging.stages import NEEDS_SESSIONS, RECORDS, TARIFF
from chargeplan.core.glossary import (
    COST,
    COST_COLUMNS,
    spaced,
)
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.studies.pricing.settings import ACCOUNTS, GAINS, Settings
from chargeplan.studies.study import Study

_NUMBERS = {"day": Quantity("Day", "id"), "request": Quantity("Request", "id")}
_REQUEST = {
    "arrival_hour": Quantity("Arrival", "h"),
    "energy_kwh": Quantity("Energy", "kWh"),
    "stay_hours": Quantity("Stay", "h"),
    "soc": Quantity("State of charge", "share"),
}
_DAILY = {
    "profit": Quantity("Profit", "money", "day"),
    "overstay_hours": Quantity("Overstay", "h", "day"),
    "served": Quantity("Cars served", "count", "day"),
    "left": Quantity("Drivers who leave", "count", "day"),
    "turned_away": Quantity("Turned away", "count", "day"),
    "peak_kw": Quantity("Peak", "kW"),
}
_BASELINES = {
    "flat": "the flat price",
    "single_charger": "each car alone",
    "fixed": "the best fixed menu",
}
_GAINS = {
    gain: Quantity(f"{_DAILY[name].label} against {_BASELINES[baseline]}", "share")
    for gain, (name, baseline) in GAINS.items()
}


def _error(quantity: Quantity) -> Quantity:
    """Half of a 95% interval."""
    return quantity.called(f"± {quantity.label}")


def _with_error(name: str, quantity: Quantity) -> dict[str, Quantity]:
    return {name: quantity, f"{name}_error": _error(quantity)}


TABLES = {
    "quotes": {
        **_NUMBERS,
        **_REQUEST,
        "flex_price": Quantity("FLEX price", "money/kWh"),
        "asap_price": Quantity("ASAP price", "money/kWh"),
        "penalty": Quantity("Penalty", "money", "hour"),
        "flex_offered": text("FLEX offered"),
        "asap_offered": text("ASAP offered"),
        "flex_probability": Quantity("Chance of FLEX", "share"),
        "asap_probability": Quantity("Chance of ASAP", "share"),
        "leave_probability": Quantity("Chance of leaving", "share"),
        "choice": text("Choice"),
        "flex_supply_cost": Quantity("Cost of supplying FLEX", "money"),
        "asap_supply_cost": Quantity("Cost of supplying ASAP", "money"),
        "expected_cost": Quantity("Expected cost", "money"),
        "bound": Quantity("Bound", "money"),
        "reason": text("Reason"),
    },
    "requests": {
        **_NUMBERS,
        "session": Quantity("Session", "id"),
        **_REQUEST,
        "choice_draw": Quantity("Choice draw", "ratio"),
        "outcome": text("Outcome"),
        "departure_hour": Quantity("Departure", "h"),
        "overstay_hours": Quantity("Overstay", "h"),
        "paid": Quantity("Paid", "money"),
    },
    "schedules": {**_NUMBERS, "hour": Quantity("Time", "h"), "kw": Quantity("Power", "kW")},
    "power": {
        "day": Quantity("Day", "id"),
        "hour": Quantity("Time", "h"),
        "kw": Quantity("Power", "kW"),
        "occupied": Quantity("Occupied", "count"),
        "energy_price": Quantity("Energy price", "money/kWh"),
        "cost": COST,
    },
    "days": {
        "day": Quantity("Day", "id"),
        "date": text("Date"),
        **_DAILY,
        **{name: Quantity(spaced(name), "money", "day") for name in ACCOUNTS},
        **{
            f"{baseline}_{name}": _DAILY[name].called(
                f"{_DAILY[name].label} with {_BASELINES[baseline]}"
            )
            for name, baseline in GAINS.values()
        },
    },
    "coefficients": {
        "coefficient": text("Coefficient"),
        "value": Quantity("Value", "number"),
        "standard_error": Quantity("Standard error", "number"),
    },
    "fixed_menu": {"item": text("Item"), "price": Quantity("Price", "money")},
    "costs": COST_COLUMNS,
}
MEASURES = {
    **_DAILY,
    **{name: each for gain in GAINS for name, each in _with_error(gain, _GAINS[gain]).items()},
    **{f"{name}_error": _error(_DAILY[name]) for name, _ in GAINS.values()},
    "share_at_cap": Quantity("Quotes at the price cap", "share"),
    "blocked_cost": Quantity("Blocked charger", "money", "hour"),
    "usual_overstay_hours": Quantity("Usual overstay", "h"),
}

STUDY = Study(
    "pricing",
    Settings,
    needs=NEEDS_SESSIONS,
    stages=(
        RECORDS,
        TARIFF,
        Stage(
            "drivers",
            "prepare_drivers",
            "The request that each record stands for, and the coefficients of the choice.",
            ".inputs.drivers:prepare_drivers",
            tables=("pool", "traffic", "coefficients", "set_aside", "account"),
            reads=(
                "opening_hours",
                "requests_per_day",
                "charger_kw",
                "efficiency",
                "battery_kwh",
                "stated_idle_share",
                "choice",
            ),
            after=("records",),
        ),
    ),
    tables=TABLES,
    measures=MEASURES,
    site_loads=".load:site_loads",
    quick=lambda settings, _: settings.days * (settings.requests_per_day or 50) <= 150,
    problem="",  # each quote is a problem of its own
    optimise=".methods.optimise:optimise",
)
