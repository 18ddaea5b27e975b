"""The fleet_game study's place in the workflow."""

from chargeplan.errors import InputError
from chargeplan.io.source import files_of
from chargeplan.network.stages import network_stage
from chargeplan.stage import Stage
from chargeplan.studies.fleet_game.settings import (
    METHODS,
    TABLES,
    BenchmarkPlaces,
    BuiltinPlaces,
    Settings,
)
from chargeplan.studies.study import Networks, Study

_NETWORK_KEYS = {"places", "links", "vehicles", "speed_kmh", "step_hours", "horizon_hours", "seed"}


def _inputs(settings: Settings, networks: Networks) -> dict[str, Stage]:
    if settings.places is None:
        raise InputError("needs `places`: a table of the depot, customers and stations.")
    roads = {"roads": network_stage(networks(settings.network))} if settings.network else {}
    files = files_of(settings.places, settings.links)
    files += (settings.places.benchmark,) if isinstance(settings.places, BenchmarkPlaces) else ()
    function = "chargeplan.studies.fleet_game.prepare:pten_tables"
    return roads | {
        "pten": Stage("pten", function, settings.model_dump(include=_NETWORK_KEYS), roads, files)
    }


def _quick(settings: Settings, networks: Networks) -> bool:
    return settings.method == "auto" and isinstance(settings.places, BuiltinPlaces)


STUDY = Study("fleet_game", Settings, METHODS, tuple(TABLES), _inputs, _quick)
