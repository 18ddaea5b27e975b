"""The declaration of the staging study."""

from chargeplan.core.stage import Stage
from chargeplan.network.settings import BUILTINS
from chargeplan.network.stages import DEMAND
from chargeplan.studies.staging.settings import Settings
from chargeplan.studies.study import Study

TABLES = {
    "facilities": ("node", "name", "moved_km", "existing", "departures", "returns"),
    "lanes": ("from", "to", "length", "cost", "flow", "two_way"),
    "frontier": (
        "total_travel",
        "off_lane_travel",
        "lane_travel",
        "facilities",
        "supported",
        "proven",
    ),
}
MEASURES = ("trips", "total_travel", "lane_travel", "lane_share", "lane_cost", "cuts")

STUDY = Study(
    "staging",
    Settings,
    networks=lambda settings: {"network": settings.network},
    stages=(
        DEMAND,
        Stage(
            "traced",
            "trace_paths",
            "The paths of the trips, and between each trip end and each site.",
            ".inputs:trace_paths",
            tables=("links", "ends", "reach", "branches"),
            after=("network", "demand"),
        ),
    ),
    tables=TABLES,
    measures=MEASURES,
    quick=lambda settings, network: settings.method == "auto" and network in BUILTINS,
    groundwork={"problem": ".problem:Problem.build", "roads": ".check:Roads"},
    problem="",
    obstacle=".diagnosis:obstacle",
    optimise=".methods.optimise:optimise",
    why_infeasible=".diagnosis:too_few",
)
