"""The declaration of the ride_hail study."""

from typing import Any

from chargeplan.charging.stages import TARIFF
from chargeplan.core.glossary import (
    CAPITAL,
    CONNECTION,
    COST_COLUMNS,
    END,
    SITE,
    START,
    spaced,
)
from chargeplan.core.quantity import Quantity, text
from chargeplan.core.stage import Stage
from chargeplan.studies.ride_hail.settings import (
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

_EMISSIONS = {
    "co2_tonnes": Quantity("CO₂", "t", "year"),
    "pm25_kg": Quantity("PM2.5", "kg", "year"),
}
TABLES = {
    "duties": {
        "car": Quantity("Car", "id"),
        "activity": text("Activity"),
        "trip": Quantity("Trip", "id"),
        "station": Quantity("Station", "id"),
        "start_minute": START,
        "end_minute": END,
        "wait_minutes": Quantity("Wait", "min"),
        "empty_km": Quantity("Empty", "km"),
        "trip_km": Quantity("Trip", "km"),
        "charged_kwh": Quantity("Charged", "kWh"),
        "battery_kwh": Quantity("Battery", "kWh"),
    },
    "cars": {
        "car": Quantity("Car", "id"),
        "next_duty": Quantity("Next duty", "id"),
        "start_kwh": Quantity("Battery at the start", "kWh"),
    },
    "stations": {
        "station": Quantity("Station", "id"),
        "chargers": Quantity("Chargers", "count"),
        "formula_chargers": Quantity("Chargers by formula", "count"),
        "charges": Quantity("Charges", "count"),
        "charged_kwh": Quantity("Charged", "kWh", "day"),
        "connection_kw": CONNECTION,
    },
    "hours": {
        "hour": Quantity("Hour", "h"),
        **{state: Quantity(spaced(state), "count") for state in STATES},
        "load_kw": Quantity("Load", "kW"),
    },
    "fleets": {"fleet": text("Fleet"), "annual_km": Quantity("Driven", "km", "year"), **_EMISSIONS},
    "health": {
        "percentile": Quantity("Percentile", "id"),
        "saving": Quantity("Health saving", "money", "year"),
    },
    "long_trips": {
        "trip": Quantity("Trip", "id"),
        "trip_km": Quantity("Trip", "km"),
        "needed_kwh": Quantity("Needed", "kWh"),
    },
    "costs": COST_COLUMNS,
}
MEASURES = {
    "trips_served": Quantity("Trips served", "count"),
    "trips_too_long": Quantity("Trips too long", "count"),
    "chains": Quantity("Chains", "count"),
    "cars_two_stage": Quantity("Cars by two matchings", "count"),
    "cars_unlimited_range": Quantity("Cars of unlimited range", "count"),
    "cars_after_feedback": Quantity("Cars after feedback", "count"),
    "cars": Quantity("Cars", "count"),
    "stations": Quantity("Stations", "count"),
    "chargers": Quantity("Chargers", "count"),
    "chargers_bound": Quantity("Chargers that any plan needs", "count"),
    "formula_chargers": Quantity("Chargers by formula", "count"),
    "c_rate": Quantity("C-rate", "ratio"),
    "mean_station_km": Quantity("Mean drive to a station", "km"),
    "waiting_share": Quantity("Charges that wait", "share"),
    "mean_wait_minutes": Quantity("Mean wait", "min"),
    "passenger_km": Quantity("With passengers", "km", "day"),
    "empty_km": Quantity("Empty", "km", "day"),
    "unlimited_range_empty_km": Quantity("Empty with unlimited range", "km", "day"),
    "unmanaged_empty_km": Quantity("Empty today", "km", "day"),
    "fleet_cost": Quantity("Fleet cost", "money", "year"),
    "infrastructure_cost": Quantity("Infrastructure cost", "money", "year"),
    "investment_cost": Quantity("Investment cost", "money", "year"),
    "operating_cost": Quantity("Operating cost", "money", "year"),
    "annual_cost": Quantity("Total cost", "money", "year"),
    "cost_bound": Quantity("Cost that no plan can beat", "money", "year"),
    "energy_cost": Quantity("Energy cost", "money", "year"),
    "demand_cost": Quantity("Demand cost", "money", "year"),
    "peak_kw": Quantity("Peak", "kW"),
    **_EMISSIONS,
    **{
        f"{fleet}_{name}": each.called(f"{each.label}, {spaced(fleet).lower()}")
        for name, each in _EMISSIONS.items()
        for fleet in RIVALS
    },
    "health_saving": Quantity("Health saving", "money", "year"),
    "health_saving_p70": Quantity("Health saving, 70th percentile", "money", "year"),
    "traffic_cut": Quantity("Traffic cut", "share"),
    "speed_gain": Quantity("Speed gain", "share"),
    "time_saved_hours": Quantity("Time saved", "h", "year"),
    "time_saving": Quantity("Value of the time saved", "money", "year"),
    "travel_time_error": Quantity("Error of the travel times", "share"),
    "constant_speed_error": Quantity("Error of one speed", "share"),
    "capital": CAPITAL,
}
EXTRAS = {"site": SITE}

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
        tables=("trips", "recorded", "places", "sites", "zones", "set_aside", "account"),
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
        tables=("links", "errors", "account"),
        reads=("link_times", "speed_kmh", "seed"),
        after=("network", "trips"),
        when=lambda settings: settings.on_roads,
        datasets=lambda settings: (WEEKDAY_TIMES,) * (settings.link_times == "weekday"),
        minutes=60,
        parallel=True,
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
        parallel=True,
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
        parallel=True,
    ),
    Stage(
        "fuel_mix",
        "read_fuel_mix",
        "The CO2 of a kWh by the hour.",
        ".inputs.fuel_mix:carbon_intensity",
        tables=("intensity", "account"),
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
    site_loads=".load:site_loads",
    extras=EXTRAS,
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
