"""The ride_hail study's place in the workflow."""

from typing import Any

from chargeplan.errors import InputError
from chargeplan.io.source import files_of
from chargeplan.network.stages import network_stage
from chargeplan.stage import Stage
from chargeplan.studies.ride_hail.settings import (
    METHODS,
    MIX_DATASETS,
    TABLES,
    TLC_ZONES,
    TRIP_DATASETS,
    WEEKDAY_TIMES,
    MixDataset,
    Settings,
    SyntheticTrips,
    TripsDataset,
)
from chargeplan.studies.study import Networks, Study

_READING = {"trips", "zones", "period", "timezone", "resample", "city_radius_km", "max_trip_hours"}
_GAPS = {"max_connection_minutes", "max_rest_minutes"}
_TRAFFIC = {"unmanaged_empty_share", "taxi_traffic_share", "congestion_curve"}
LARGE = 100_000  # trips, from which each scenario gets a job of its own


def _inputs(settings: Settings, networks: Networks) -> dict[str, Stage]:
    if settings.trips is None:
        raise InputError("needs `trips`: a table of the trips to serve.")

    def stage(name: str, function: str, keys: set[str], *before: str, **reads: Any) -> None:
        stages[name] = Stage(
            name,
            f"chargeplan.studies.ride_hail.{function}",
            settings.model_dump(mode="json", include=keys),
            {earlier: stages[earlier] for earlier in before if earlier in stages},
            **reads,
        )

    stages = {"network": network_stage(networks(settings.travel))} if settings.on_roads else {}
    files = files_of(settings.trips, settings.zones)
    reading = _READING | {"seed"}
    stage("trips", "trips:trip_tables", reading, "network", files=files, datasets=_public(settings))
    if settings.on_roads:
        weekday = settings.link_times == "weekday"
        if weekday and networks(settings.travel).dataset != "manhattan4091":
            raise InputError(
                "`link_times: weekday` is for the network manhattan4091. Give a table."
            )
        stage(
            "travel",
            "travel:travel_tables",
            {"travel", "link_times", "speed_kmh", "seed"},
            "network",
            "trips",
            files=files_of(settings.link_times),
            datasets=(WEEKDAY_TIMES,) * weekday,
        )
    driving = _GAPS if settings.on_roads else _GAPS | {"speed_kmh", "circuity"}
    stage("matching", "fewest:matching_tables", driving, "trips", "travel")
    stage(
        "feedback", "congestion:feedback_tables", driving | _TRAFFIC, "trips", "travel", "matching"
    )
    if mix := settings.fuel_mix:
        stage(
            "fuel_mix",
            "fuel_mix:intensity_tables",
            {"fuel_mix", "fuel_co2_g_per_kwh", "timezone"},
            files=files_of(mix),
            datasets=(MIX_DATASETS[mix.dataset],) if isinstance(mix, MixDataset) else (),
        )
    return stages


def _public(settings: Settings) -> tuple[str, ...]:
    if not isinstance(settings.trips, TripsDataset):
        return ()
    file = TRIP_DATASETS[settings.trips.dataset]
    return (file, TLC_ZONES) if file.endswith(".parquet") else (file,)


def _quick(settings: Settings, networks: Networks) -> bool:
    """The scenarios of a job share the tables of drives, which take longer than a small day."""
    synthetic = settings.trips.synthetic if isinstance(settings.trips, SyntheticTrips) else 0
    return (settings.resample or synthetic) < LARGE


STUDY = Study("ride_hail", Settings, METHODS, tuple(TABLES), _inputs, _quick)
