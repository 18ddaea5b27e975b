"""The declaration of the ride_hail study."""

from typing import Any

from chargeplan.charging.stages import TARIFF
from chargeplan.core.stage import Stage
from chargeplan.studies.ride_hail.settings import (
    COSTS,
    MIX_DATASETS,
    RIVALS,
    STATES,
    TLC_ZONES,
    TRIP_DATASETS,
    WEEKDAY_TIMES,
    MixDataset,
    Settings,
    TripsDataset,
)
from chargeplan.studies.study import Study

TABLES = {
    "duties": (
        "car",
        "activity",
        "trip",
        "station",
        "start_minute",
        "end_minute",
        "wait_minutes",
        "empty_km",
        "trip_km",
        "charged_kwh",
        "battery_kwh",
    ),
    "cars": ("car", "next_duty", "start_kwh"),
    "stations": ("station", "chargers", "formula_chargers", "charges", "charged_kwh"),
    "hours": ("hour", *STATES, "load_kw"),
    "fleets": ("fleet", "annual_km", "co2_tonnes", "pm25_kg"),
    "health": ("percentile", "saving"),
    "long_trips": ("trip", "trip_km", "needed_kwh"),
}
MEASURES = (
    "trips_served",
    "trips_too_long",
    "chains",
    "cars_two_stage",
    "cars_unlimited_range",
    "cars_after_feedback",
    "cars",
    "stations",
    "chargers",
    "chargers_bound",
    "formula_chargers",
    "c_rate",
    "mean_station_km",
    "waiting_share",
    "mean_wait_minutes",
    "passenger_km",
    "empty_km",
    "unlimited_range_empty_km",
    "unmanaged_empty_km",
    *COSTS,
    "cost_bound",
    "energy_cost",
    "demand_cost",
    "peak_kw",
    "co2_tonnes",
    "pm25_kg",
    *(f"{fleet}_{what}" for what in ("co2_tonnes", "pm25_kg") for fleet in RIVALS),
    "health_saving",
    "health_saving_p70",
    "traffic_cut",
    "speed_gain",
    "time_saved_hours",
    "time_saving",
    "travel_time_error",
    "constant_speed_error",
)

LARGE = 100_000  # trips, from which each scenario gets a job of its own


def _public_trips(settings: Settings) -> tuple[str, ...]:
    if not isinstance(settings.trips, TripsDataset):
        return ()
    file = TRIP_DATASETS[settings.trips.dataset]
    return (file, TLC_ZONES) if file.endswith(".parquet") else (file,)


def _driving(settings: Settings, *more: str) -> dict[str, Any]:
    """What decides which trips can follow each other."""
    straight = () if settings.on_roads else ("speed_kmh", "circuity")
    names = ("connection_seconds", "layover_seconds", *straight, *more)
    return {name: getattr(settings, name) for name in names}


def _conflict(settings: Settings, network: str) -> str:
    wrong = settings.link_times == "weekday" and network != "manhattan4091"
    return "`link_times: weekday` is for the network manhattan4091. Give a table." * wrong


STAGES = (
    Stage(
        "trips",
        "read_trips",
        "One day's usable trips, the sites, and the places of both.",
        ".inputs.trips:read_trips",
        tables=("trips", "recorded", "places", "sites", "set_aside", "account"),
        reads=(
            "trips",
            "zones",
            "sites",
            "period",
            "timezone",
            "resample",
            "city_radius_km",
            "max_trip_hours",
            "max_set_aside",
            "seed",
        ),
        after=("network",),
        datasets=_public_trips,
    ),
    Stage(
        "travel",
        "time_links",
        "Each link's time in each hour, and the error on held-out trips.",
        ".inputs.travel:link_times",
        tables=("links", "errors"),
        reads=("link_times", "speed_kmh", "seed"),
        after=("network", "trips"),
        when=lambda settings: settings.on_roads,
        datasets=lambda settings: (WEEKDAY_TIMES,) * (settings.link_times == "weekday"),
        minutes=60,
    ),
    Stage(
        "matching",
        "match_trips",
        "The fewest chains and cars of unlimited range, with their proofs.",
        ".inputs.fewest:match_trips",
        tables=("matching", "totals"),
        reads=_driving,
        after=("trips", "travel"),
        minutes=60,
    ),
    Stage(
        "feedback",
        "ease_congestion",
        "The quicker roads that less deadheading brings, and the fleet on them.",
        ".inputs.congestion:ease_congestion",
        tables=("feedback",),
        reads=lambda s: _driving(
            s, "unmanaged_empty_share", "taxi_traffic_share", "congestion_curve"
        ),
        after=("trips", "travel", "matching"),
        minutes=60,
    ),
    Stage(
        "fuel_mix",
        "read_fuel_mix",
        "The CO2 of a kWh by the hour.",
        ".inputs.fuel_mix:carbon_intensity",
        tables=("intensity",),
        reads=("fuel_mix", "fuel_co2_g_per_kwh", "timezone"),
        when=lambda settings: settings.fuel_mix,
        datasets=lambda s: (
            (MIX_DATASETS[s.fuel_mix.dataset],) if isinstance(s.fuel_mix, MixDataset) else ()
        ),
        memory_mb=1000,
        minutes=15,
    ),
    TARIFF,
)
STUDY = Study(
    "ride_hail",
    Settings,
    needs={"trips": "a table of the trips to serve"},
    networks=lambda settings: {"network": settings.travel} if settings.on_roads else {},
    conflict=_conflict,
    stages=STAGES,
    tables=TABLES,
    measures=MEASURES,
    # The scenarios of a job share the tables of drives, which take longer than a small day.
    quick=lambda s, _: (s.resample or getattr(s.trips, "synthetic", 0)) < LARGE,
    groundwork={
        "earlier": ".problem:earlier_tables",
        "drives": ".matching.drives:drives_of",
        "travel_times": ".check:checked_travel_times",
    },
    obstacle=".methods.optimise:obstacle",
    optimise=".methods.optimise:optimise",
    memory_mb=6000,
)
