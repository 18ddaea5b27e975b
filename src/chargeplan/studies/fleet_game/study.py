"""The declaration of the fleet_game study."""

from chargeplan.core.glossary import (
    CAPITAL,
    CONNECTION,
    COST_COLUMNS,
)
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.network.stages import WITH_CUTS
from chargeplan.studies.fleet_game.settings import BuiltinPlaces, Settings
from chargeplan.studies.study import Study

TABLES = {
    "stations": {
        "place": text("Place"),
        "ports": Quantity("Ports", "count"),
        "new_ports": Quantity("New ports", "count"),
        "upgrade_kw": Quantity("Upgrade", "kW"),
        "daily_kwh": Quantity("Charged", "kWh", "day"),
        "connection_kw": CONNECTION,
    },
    "routes": {
        "truck": Quantity("Truck", "id"),
        "vehicle": text("Vehicle"),
        "operator": text("Operator"),
        "place": text("Place"),
        "action": text("Action"),
        "start_hour": Quantity("Start", "h"),
        "load": Quantity("Load", "load"),
        "battery_kwh": Quantity("Battery", "kWh"),
        "kwh": Quantity("Charged", "kWh"),
    },
    "iterations": {
        "iteration": Quantity("Iteration", "id"),
        "lower": Quantity("Lower bound", "money", "year"),
        "upper": Quantity("Upper bound", "money", "year"),
    },
    "costs": COST_COLUMNS,
}
MEASURES = {
    "provider_cost": Quantity("Provider's net cost", "money", "year"),
    "fleet_cost": Quantity("Fleet cost", "money", "year"),
    "fee_charged": Quantity("Fee", "money/kWh"),
    "trucks": Quantity("Trucks", "count"),
    "ports": Quantity("Ports", "count"),
    "daily_kwh": Quantity("Charged", "kWh", "day"),
    "daily_km": Quantity("Driven", "km", "day"),
    "capital": CAPITAL,
}


STUDY = Study(
    "fleet_game",
    Settings,
    needs={"places": "a table of the depot, customers and stations"},
    networks=lambda settings: {"roads": settings.network} if settings.network else {},
    stages=(
        Stage(
            "pten",
            "expand_in_time",
            "The partial time-expanded network (PTEN): places, legs and the stations' steps.",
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
    site_loads=".load:site_loads",
    quick=lambda s, _: s.method == "auto" and isinstance(s.places, BuiltinPlaces),
    obstacle=".diagnosis:plainly_unservable",
    why_infeasible=".diagnosis:unservable",
)
