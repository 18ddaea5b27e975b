"""The studies. Each is a folder, a rule file and a line here."""

from chargeplan.lazy import load
from chargeplan.studies.study import Study

NAMES = (
    "corridor",
    "sizing",
    "staging",
    "fixed_routes",
    "fleet_game",
    "overstay",
    "pricing",
    "ride_hail",
)


def study(name: str) -> Study:
    found: Study = load(f"chargeplan.studies.{name}.stages:STUDY")
    return found
