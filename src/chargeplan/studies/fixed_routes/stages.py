"""The fixed_routes study's place in the workflow."""

from chargeplan.errors import InputError
from chargeplan.io.source import files_of
from chargeplan.network.stages import network_stage
from chargeplan.stage import Stage
from chargeplan.studies.fixed_routes.settings import (
    DATASETS,
    METHODS,
    TABLES,
    Settings,
    StopsDataset,
    SyntheticStops,
)
from chargeplan.studies.study import Networks, Study


def _inputs(settings: Settings, networks: Networks) -> dict[str, Stage]:
    if settings.stops is None:
        raise InputError("needs `stops`: a table of the routes' stops.")
    roads = {"network": network_stage(networks(settings.travel))} if settings.on_roads else {}
    stops = Stage(
        "stops",
        "chargeplan.studies.fixed_routes.stops:stop_tables",
        settings.model_dump(include={"stops", "sites", "travel", "seed"}),
        roads,
        files=files_of(settings.stops, settings.sites),
        datasets=DATASETS[settings.stops.dataset]
        if isinstance(settings.stops, StopsDataset)
        else (),
    )
    clusters = Stage(
        "clusters",
        "chargeplan.studies.fixed_routes.prepare:cluster_tables",
        {"cluster_km": settings.cluster_share * settings.range, "travel": settings.travel},
        roads | {"stops": stops},
    )
    return roads | {"stops": stops, "clusters": clusters}


def _quick(settings: Settings, networks: Networks) -> bool:
    return (
        settings.method == "auto"
        and isinstance(settings.stops, SyntheticStops)
        and settings.stops.synthetic <= 6
    )


STUDY = Study("fixed_routes", Settings, METHODS, tuple(TABLES), _inputs, _quick)
