"""The declaration of the overstay study."""

from chargeplan.charging.stages import NEEDS_SESSIONS, RECORDS, TARIFF
from chargeplan.core.stage import Stage
from chargeplan.studies.overstay.settings import Settings
from chargeplan.studies.study import Study

TABLES = {
    "days": ("day", "weight", "peak_cars", "chargers_needed", "served"),
    "schedule": ("time", "power_kw", "unmet_kw", "plugged_kw", "interchange_kw", "base_kw"),
    "cars": (
        "session",
        "arrival",
        "departure",
        "need_kwh",
        "delivered_kwh",
        "interchanges",
        "served",
    ),
    "plugs": ("session", "start", "end", "power_kw"),
    "load": ("time", "cars_present", "cars_plugged", "power_kw"),
    "success": ("chargers", "success_rate", "replay_cost"),
}
MEASURES = (
    "chargers",
    "capital_cost",
    "interchange_cost",
    "energy_cost",
    "demand_cost",
    "unmet_cost",
    "fixed_cost",
    "saving",
    "chargers_without_interchange",
    "days_served",
    "session_count",
    "capped_sessions",
    "kwh_read",
    "kwh_served",
    "success_rate",
    "interchanges_per_day",
    "replay_chargers",
    "replay_peak_kw",
    "replay_cost",
    "recommended_chargers",
    "recommended_success_rate",
    "recommended_cost",
    "hindsight_cost",
    "holdout_chargers",
    "holdout_success_rate",
    "holdout_cost",
)

STAGES = (
    RECORDS,
    TARIFF,
    Stage(
        "grown",
        "grow_traffic",
        "The records with more or fewer cars.",
        ".inputs.growth:grow_traffic",
        tables=("sessions", "account"),
        reads=("growth", "seed"),
        after=("records",),
        when=lambda s: s.growth != 1,
    ),
    Stage(
        "demand",
        "bound_demand",
        "Each day's aggregate bounds on power and energy.",
        ".inputs.bounds:bound_demand",
        tables=("cars", "bounds", "base", "calendar"),
        reads=(
            "superimpose",
            "charger_kw",
            "efficiency",
            "step_minutes",
            "interchange_minutes",
            "base_load",
            "timezone",
        ),
        after=("records", "grown"),
    ),
    Stage(
        "days",
        "choose_days",
        "The representative days and their weights.",
        ".inputs.days:choose_days",
        tables=("days",),
        reads=("days", "seed"),
        after=("demand", "tariff"),
    ),
    Stage(
        "defaults",
        "fit_defaults",
        "The penalty for unmet energy in the tariff's currency, and what `charger_kw` cuts off.",
        ".inputs.defaults:fit_defaults",
        tables=("penalty", "account"),
        reads=("unmet_price", "charger_kw", "efficiency"),
        after=("records", "tariff"),
    ),
)
STUDY = Study(
    "overstay",
    Settings,
    needs=NEEDS_SESSIONS,
    stages=STAGES,
    tables=TABLES,
    measures=MEASURES,
    quick=lambda s, _: s.method == "auto" and s.days != "all" and not s.replay,
    obstacle=".methods.optimise:obstacle",
    optimise=".methods.optimise:optimise",
)
