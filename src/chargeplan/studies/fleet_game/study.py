"""The declaration of the fleet_game study."""

from chargeplan.core.stage import Stage
from chargeplan.network.stages import WITH_CUTS
from chargeplan.studies.fleet_game.settings import BuiltinPlaces, Settings
from chargeplan.studies.study import Study

TABLES = {
    "stations": ("place", "ports", "new_ports", "upgrade_kw", "daily_kwh"),
    "routes": (
        "truck",
        "vehicle",
        "operator",
        "place",
        "action",
        "start_hour",
        "load",
        "battery_kwh",
        "kwh",
    ),
    "iterations": ("iteration", "lower", "upper"),
}
MEASURES = (
    "provider_cost",
    "fleet_cost",
    "fee_charged",
    "trucks",
    "ports",
    "daily_kwh",
    "daily_km",
)

STUDY = Study(
    "fleet_game",
    Settings,
    needs={"places": "a table of the depot, customers and stations"},
    networks=lambda settings: {"roads": settings.network} if settings.network else {},
    stages=(
        Stage(
            "pten",
            "expand_in_time",
            "The partial time expanded network: places, legs and the stations' steps.",
            ".inputs.time_expansion:expand_in_time",
            tables=("places", "legs", "slots", "vehicles", "terms", "links", "cuts", "account"),
            amends=WITH_CUTS,
            reads=(
                "places",
                "links",
                "vehicles",
                "speed_kmh",
                "step_hours",
                "horizon_hours",
                "seed",
            ),
            after=("roads",),
        ),
    ),
    tables=TABLES,
    measures=MEASURES,
    quick=lambda s, _: s.method == "auto" and isinstance(s.places, BuiltinPlaces),
    obstacle=".diagnosis:plainly_unservable",
    why_infeasible=".diagnosis:unservable",
)
