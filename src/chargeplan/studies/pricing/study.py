"""The declaration of the pricing study."""

from chargeplan.charging.stages import NEEDS_SESSIONS, RECORDS, TARIFF
from chargeplan.core.stage import Stage
from chargeplan.studies.pricing.settings import ACCOUNTS, DAILY, GAINS, Settings
from chargeplan.studies.study import Study

_REQUEST = ("arrival_hour", "energy_kwh", "stay_hours", "soc")
TABLES = {
    "quotes": (
        *("day", "request", *_REQUEST, "flex_price", "asap_price", "penalty"),
        *("flex_offered", "asap_offered", "flex_probability", "asap_probability"),
        *("leave_probability", "choice", "flex_supply_cost", "asap_supply_cost"),
        *("expected_cost", "bound", "reason"),
    ),
    "requests": (
        *("day", "request", "session", *_REQUEST, "choice_draw", "outcome"),
        *("departure_hour", "overstay_hours", "paid"),
    ),
    "schedules": ("day", "request", "hour", "kw"),
    "power": ("day", "hour", "kw", "occupied", "energy_price", "cost"),
    "days": ("day", "date", *DAILY, *ACCOUNTS, *(f"{b}_{m}" for m, b in GAINS.values())),
    "coefficients": ("coefficient", "value", "standard_error"),
    "fixed_menu": ("item", "price"),
}
MEASURES = (
    *DAILY,
    *(f"{gain}{part}" for gain in GAINS for part in ("", "_error")),
    *dict.fromkeys(f"{measure}_error" for measure, _ in GAINS.values()),
    "share_at_cap",
    "blocked_cost",
    "usual_overstay_hours",
)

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
    quick=lambda settings, _: settings.days * (settings.requests_per_day or 50) <= 150,
    problem="",  # each quote is a problem of its own
    optimise=".methods.optimise:optimise",
)
