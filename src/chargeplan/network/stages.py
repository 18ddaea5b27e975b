"""The stages that studies on roads share: download, network and demand."""

from pathlib import Path
from typing import Any

from chargeplan.io.source import files_of
from chargeplan.network.settings import (
    DATASETS,
    DEMAND_DATASETS,
    Demand,
    DemandDataset,
    NetworkSettings,
    RandomDemand,
)
from chargeplan.paths import RESOURCES
from chargeplan.stage import Stage

_DOWNLOAD_KEYS = {"place", "bbox", "roads", "overpass_url", "nominatim_url"}


def builtin_files(name: str) -> dict[str, str]:
    return {part: str(RESOURCES / "networks" / f"{name}_{part}.csv") for part in ("edges", "nodes")}


def dataset_files(name: str) -> dict[str, str]:
    """The registry files of a network, by the setting that each fills."""
    return {
        key: value if isinstance(value, str) else value["path"]
        for key, value in DATASETS[name].items()
        if key in ("edges", "nodes", "tntp", "graphml", "osm")
    }


def network_stage(network: NetworkSettings) -> Stage:
    tables = (network.edges, network.nodes, network.candidates, network.existing)
    files = list(filter(None, (network.tntp, network.graphml, network.lines, network.osm)))
    if network.builtin:
        files += builtin_files(network.builtin).values()
    return Stage(
        "network",
        "chargeplan.network.build:network_tables",
        network.model_dump(mode="json", exclude_defaults=True, exclude={"download_seconds"}),
        inputs={"download": _download_stage(network)} if network.place or network.bbox else {},
        files=files_of(*tables, *map(Path, files)),
        datasets=tuple(dataset_files(network.dataset).values()) if network.dataset else (),
    )


def _download_stage(network: NetworkSettings) -> Stage:
    settings = network.model_dump(mode="json", include=_DOWNLOAD_KEYS)
    function = "chargeplan.network.readers.overpass:download_tables"
    return Stage("download", function, settings, download=True, patience=network.download_seconds)


def demand_stage(demand: Demand | None, seed: int, network: Stage) -> Stage:
    settings: dict[str, Any] = {
        "demand": demand if demand is None or demand == "gravity" else demand.model_dump(),
        "seed": seed if isinstance(demand, RandomDemand) else 0,
    }
    return Stage(
        "demand",
        "chargeplan.network.demand:demand_tables",
        settings,
        inputs={"network": network},
        files=files_of(demand),
        datasets=(DEMAND_DATASETS[demand.dataset],) if isinstance(demand, DemandDataset) else (),
    )
