"""The declaration of the corridor study."""

from dataclasses import replace

from chargeplan.network.settings import BUILTINS
from chargeplan.network.stages import DEMAND, EXPANSION
from chargeplan.studies.corridor.settings import Settings
from chargeplan.studies.study import Study

TABLES = {
    "stations": ("node", "name", "moved_km", "existing", "flow", "cost"),
    "routes": (
        "origin",
        "destination",
        "flow",
        "distance",
        "stops",
        "length",
        "detour",
        "recharge",
        "covered",
    ),
}
MEASURES = (
    "trips",
    "stations_built",
    "cost",
    "covered_share",
    "mean_recharge",
    "mean_distance",
    "mean_detour",
    "max_detour",
)

STUDY = Study(
    "corridor",
    Settings,
    networks=lambda settings: {"network": settings.network},
    stages=(
        DEMAND,
        replace(EXPANSION, function=".inputs:expand_network", reads=("range", "top_trips")),
    ),
    tables=TABLES,
    measures=MEASURES,
    quick=lambda settings, network: settings.method == "auto" and network in (*BUILTINS, "ca339"),
    obstacle=".diagnosis:obstacle",
    optimise=".methods.optimise:optimise",
    why_infeasible=".diagnosis:shortfall",
)
