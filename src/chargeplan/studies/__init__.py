"""The studies. Each is a folder and a line here."""

from typing import TYPE_CHECKING, Any

from chargeplan.core.lazy import load

if TYPE_CHECKING:
    from chargeplan.studies.result import Result
    from chargeplan.studies.study import Study

NAMES = (
    "spacing",
    "corridor",
    "sizing",
    "programme",
    "staging",
    "fixed_routes",
    "fleet_game",
    "overstay",
    "pricing",
    "ride_hail",
    "buses",
    "depot",
    "supply",
)


def find(name: str) -> "Study":
    return load(f"chargeplan.studies.{name}.study:STUDY")


def solve_in_memory(name: str, settings: Any, network: Any = None, **tables: Any) -> "Result":
    """Loaded late, since reading a config imports every study's package and needs no pandas."""
    return load("chargeplan.studies.in_memory:solve")(name, settings, network, **tables)
