"""The declaration of the fixed_routes study."""

from chargeplan.charging.stages import TARIFF
from chargeplan.core.glossary import (
    CAPITAL,
    CONNECTION,
    COST_COLUMNS,
    END,
    LENGTH,
    MOVES,
    SITE,
    START,
)
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.network.stages import WITH_CUTS
from chargeplan.studies.fixed_routes.settings import (
    DATASETS,
    Settings,
    StopsDataset,
    SyntheticStops,
)
from chargeplan.studies.study import Study

TABLES = {
    "chargers": {
        "site": SITE,
        "charger": text("Charger"),
        "count": Quantity("Chargers", "count"),
        "connection_kw": CONNECTION,
    },
    "charges": {
        "route": text("Route"),
        "after_sequence": Quantity("After the stop", "id"),
        "site": SITE,
        "charger": text("Charger"),
        "start_minute": START,
        "end_minute": END,
        "wait_minutes": Quantity("Wait", "min"),
        "detour_km": Quantity("Detour", "km"),
        "kwh": Quantity("Energy", "kWh"),
        "during": text("During"),
    },
    "load": {
        "site": SITE,
        "minute": Quantity("Time", "min"),
        "trucks": Quantity("Trucks", "count"),
        "power_kw": Quantity("Power", "kW"),
    },
    "routes": {
        "route": text("Route"),
        "stop_count": Quantity("Stops", "count"),
        "km": LENGTH,
        "hours": Quantity("Duration", "h"),
        "charges": Quantity("Charges", "count"),
        "electric": text("Electric"),
        "reason": text("Reason"),
    },
    "battery": {
        "route": text("Route"),
        "minute": Quantity("Time", "min"),
        "km_left": Quantity("Range left", "km"),
    },
    "costs": COST_COLUMNS,
}
MEASURES = {
    "routes": Quantity("Routes", "count"),
    "diesel_routes": Quantity("Diesel routes", "count"),
    "clusters": Quantity("Clusters", "count"),
    "sites_opened": Quantity("Sites opened", "count"),
    "charger_count": Quantity("Chargers", "count"),
    "site_cost": Quantity("Site cost", "money", "day"),
    "charger_cost": Quantity("Charger cost", "money", "day"),
    "energy_cost": Quantity("Energy cost", "money", "day"),
    "demand_cost": Quantity("Demand cost", "money", "day"),
    "time_cost": Quantity("Time cost", "money", "day"),
    "peak_kw": Quantity("Peak", "kW"),
    "moves": MOVES,
    "depot_only_cost": Quantity("Cost with a charger a truck", "money", "day"),
    "capital": CAPITAL,
}
EXTRAS = {
    "chargers_*": Quantity("Chargers {}", "count"),
    "kinds": text("Kinds"),
    "cost_per_day": Quantity("Cost", "money", "day"),
}

STAGES = (
    Stage(
        "places",
        "read_stops",
        "The routes' stops in driving order, and the sites.",
        ".inputs.stops:read_stops",
        tables=("stops", "sites", "cuts", "account"),
        amends=WITH_CUTS,
        reads=("stops", "sites", "seed"),
        after=("network",),
        datasets=lambda s: DATASETS[s.stops.dataset] if isinstance(s.stops, StopsDataset) else (),
    ),
    Stage(
        "clusters",
        "cluster_routes",
        "The routes' legs and clusters, and the detours to each site.",
        ".inputs.clusters:cluster_routes",
        tables=("legs", "detours"),
        reads=lambda s: {
            "cluster_km": s.cluster_share * s.range,
            "travel": s.travel,
            "every_leg": not s.between_clusters_only,
        },
        after=("network", "places"),
    ),
    TARIFF,
)
STUDY = Study(
    "fixed_routes",
    Settings,
    needs={"stops": "a table of the routes' stops"},
    networks=lambda settings: {"network": settings.travel} if settings.on_roads else {},
    stages=STAGES,
    tables=TABLES,
    measures=MEASURES,
    site_loads=".load:site_loads",
    extras=EXTRAS,
    quick=lambda s, _: (
        s.method == "auto"
        and isinstance(s.stops, SyntheticStops)
        and s.stops.synthetic <= 6
        and s.between_clusters_only
    ),
    optimise=".methods.optimise:optimise",
)
