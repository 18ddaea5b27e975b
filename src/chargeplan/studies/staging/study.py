"""The declaration of the staging study."""

from chargeplan.core.glossary import (
    COST_COLUMNS,
    FLOW,
    LENGTH,
    STATION,
)
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.network.settings import BUILTINS
from chargeplan.network.stages import DEMAND
from chargeplan.studies.staging.settings import Settings
from chargeplan.studies.study import Study

TABLES = {
    "facilities": {
        **STATION,
        "departures": Quantity("Departures", "flow"),
        "returns": Quantity("Returns", "flow"),
    },
    "lanes": {
        "from": text("From"),
        "to": text("To"),
        "length": LENGTH,
        "cost": Quantity("Cost", "number"),
        "flow": FLOW,
        "two_way": text("Two way"),
    },
    "frontier": {
        "total_travel": Quantity("All travel", "km"),
        "off_lane_travel": Quantity("Travel off lanes", "km"),
        "lane_travel": Quantity("Travel on lanes", "km"),
        "facilities": text("Facilities"),
        "supported": text("Supported"),
        "proven": text("Proven"),
    },
    "costs": COST_COLUMNS,
}
MEASURES = {
    "trips": Quantity("Trips planned for", "count"),
    "total_travel": Quantity("All travel", "km"),
    "lane_travel": Quantity("Travel on lanes", "km"),
    "lane_share": Quantity("Share on lanes", "share"),
    "lane_cost": Quantity("Lane cost", "number"),
    "cuts": Quantity("Cuts", "count"),
}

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
