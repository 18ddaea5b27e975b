"""The declaration of the sizing study."""

from dataclasses import replace
from typing import Any

from chargeplan.core.glossary import (
    CAPITAL,
    CONNECTION,
    COST,
    COST_COLUMNS,
    DETOURS,
    ROUTE,
    STATION,
    TRIPS_AT_FAULT,
)
from chargeplan.core.quantity import Quantity
from chargeplan.network.settings import BUILTINS
from chargeplan.network.stages import DEMAND, EXPANSION, GIVEN, ZONING
from chargeplan.studies.sizing.settings import Settings
from chargeplan.studies.study import Study

TABLES = {
    "stations": {
        **STATION,
        "arrivals_per_hour": Quantity("Arrivals", "flow", "hour"),
        "stalls": Quantity("Stalls", "count"),
        "new_stalls": Quantity("New stalls", "count"),
        "wait_probability": Quantity("Cars that wait too long", "share"),
        "cost": COST,
        "connection_kw": CONNECTION,
    },
    "routes": ROUTE,
    "trips_at_fault": TRIPS_AT_FAULT,
    "costs": COST_COLUMNS,
}
MEASURES = {
    "trips": Quantity("Trips planned for", "count"),
    "stations_built": Quantity("New stations", "count"),
    "stalls": Quantity("Stalls", "count"),
    "new_stalls": Quantity("New stalls", "count"),
    **DETOURS,
    "capital": CAPITAL,
}
EXTRAS = {
    "covered_share": Quantity("Flow served", "share"),
    "min_stalls": Quantity("Stalls that a rule asks for", "count"),
}


def _trip_settings(settings: Settings) -> dict[str, Any]:
    """What decides the trips and their legs."""
    return settings.model_dump(include={"flow_scale", "max_trip_length", "top_trips"}) | {
        "reach": settings.usable_share * settings.range,
        "flow_seed": settings.seed if settings.demand is None else None,
    }


STUDY = Study(
    "sizing",
    Settings,
    networks=lambda settings: {"network": settings.network},
    stages=(
        DEMAND,
        ZONING,
        GIVEN,
        replace(EXPANSION, function=".inputs:expand_network", reads=_trip_settings),
    ),
    tables=TABLES,
    measures=MEASURES,
    extras=EXTRAS,
    quick=lambda settings, network: settings.method == "auto" and network in BUILTINS,
    obstacle=".diagnosis:obstacle",
    optimise=".methods.optimise:optimise",
    why_infeasible=".diagnosis:overfull",
)
