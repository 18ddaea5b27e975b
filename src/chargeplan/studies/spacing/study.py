"""The declaration of the spacing study."""

from chargeplan.core.glossary import (
    CAPITAL,
    CONNECTION,
    COST,
    COST_COLUMNS,
    LENGTH,
    STATION,
)
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.network.stages import ZONING
from chargeplan.studies.spacing.settings import Settings
from chargeplan.studies.study import Study

TABLES = {
    "stations": {**STATION, "upgrade": text("Upgrade"), "cost": COST, "connection_kw": CONNECTION},
    "gaps": {
        "when": text("When"),
        "from": text("From"),
        "to": text("To"),
        "from_name": text("From"),
        "to_name": text("To"),
        "length": LENGTH,
        "route": text("Route"),
        "closable": text("Can be closed"),
        "nodes": text("Nodes"),
    },
    "links": {
        "from": text("From"),
        "to": text("To"),
        "length": LENGTH,
        "complies_before": text("Complies today"),
        "complies_after": text("Complies with the plan"),
        "road": Quantity("Row that counts its km", "id"),
    },
    "costs": COST_COLUMNS,
}
MEASURES = {
    "road_km": Quantity("Roads", "km"),
    "stations_counted": Quantity("Sites with a station that counts", "count"),
    "stations_assumed": Quantity("Verdicts that rest on an assumption", "count"),
    "compliant_share_before": Quantity("Complies today", "share"),
    "gaps_before": Quantity("Gaps today", "count"),
    "longest_gap_km": Quantity("Longest gap today", "km"),
    "stations_built": Quantity("New stations", "count"),
    "stations_upgraded": Quantity("Upgraded sites", "count"),
    "cost": COST,
    "compliant_share_after": Quantity("Complies with the plan", "share"),
    "gaps_after": Quantity("Gaps with the plan", "count"),
    "far_ends": Quantity("Road ends far from a station", "count"),
    "capital": CAPITAL,
}
EXTRAS = {
    "stalls": Quantity("Stalls", "count"),
    "min_stalls": Quantity("Stalls that a rule asks for", "count"),
}

STUDY = Study(
    "spacing",
    Settings,
    networks=lambda settings: {"network": settings.network},
    snap_km=lambda settings: settings.terms.exit_km or 0,
    stages=(
        ZONING,
        Stage(
            "graded",
            "grade_stations",
            "The existing stations that meet the rule, and the sites that could.",
            "chargeplan.siting.spacing.inputs:grade_stations",
            tables=("sites", "verdicts", "cuts", "set_aside", "account"),
            amends="chargeplan.siting.spacing.junctions:with_access",
            reads=lambda settings: (
                settings.model_dump(include={"station_cost", "upgrade_cost", "pool_km"})
                | {
                    name: getattr(settings.terms, name)
                    for name in ("total_kw", "plugs", "plug_kw", "exit_km", "connectors")
                }
            ),
            after=("network", "zoning"),
        ),
    ),
    tables=TABLES,
    measures=MEASURES,
    extras=EXTRAS,
    problem="chargeplan.siting.spacing.problem:Problem.build",
    audits=True,
    obstacle=".diagnosis:obstacle",
)
