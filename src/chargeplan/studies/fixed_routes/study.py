"""The declaration of the fixed_routes study."""

from chargeplan.charging.stages import TARIFF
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
    "chargers": ("site", "charger", "count"),
    "charges": (
        "route",
        "after_sequence",
        "site",
        "charger",
        "start_minute",
        "end_minute",
        "wait_minutes",
        "detour_km",
        "kwh",
        "during",
    ),
    "load": ("site", "minute", "trucks", "power_kw"),
    "routes": ("route", "stop_count", "km", "hours", "charges", "electric", "reason"),
    "battery": ("route", "minute", "km_left"),
}
MEASURES = (
    "routes",
    "diesel_routes",
    "clusters",
    "sites_opened",
    "charger_count",
    "site_cost",
    "charger_cost",
    "energy_cost",
    "demand_cost",
    "time_cost",
    "peak_kw",
    "depot_only_cost",
)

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
    quick=lambda s, _: (
        s.method == "auto"
        and isinstance(s.stops, SyntheticStops)
        and s.stops.synthetic <= 6
        and s.between_clusters_only
    ),
    optimise=".methods.optimise:optimise",
)
