"""The independent check: it replays every duty against the stations that are built."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from chargeplan.core.checking import repayment, require, require_figures
from chargeplan.io.store import Tables
from chargeplan.studies.result import Plan
from chargeplan.studies.ride_hail.check.matchings import check_matchings, require_connections
from chargeplan.studies.ride_hail.check.travel_times import TravelTimes
from chargeplan.studies.ride_hail.settings import Settings

ROUNDING = 1e-6  # lengths are kept in single precision


def checked_travel_times(earlier: Tables, settings: Settings) -> TravelTimes:
    """The check's own drives, on which the matchings' proofs are checked once for all scenarios."""
    travel_times = TravelTimes(earlier, settings)
    check_matchings(earlier, travel_times, settings)
    return travel_times


def check(earlier: Tables, travel_times: TravelTimes, settings: Settings, plan: Plan) -> None:
    trips, stations = earlier["trips"].set_index("trip"), plan.tables["stations"]
    _check_service(trips, travel_times, settings, plan)
    steps = _steps(plan.tables["duties"], trips, stations, travel_times)
    _check_clocks(steps, trips, travel_times, settings)
    _check_batteries(steps, settings)
    charges = steps[steps["activity"] != "trip"]
    _check_stations(charges, stations, settings)
    km = steps["trip_km"].sum() + steps["empty_km"].sum()
    waits = charges["wait_minutes"][charges["activity"] == "charge"].tolist() or [0]
    intensity = (
        earlier["intensity"]["g_per_kwh"] if settings.fuel_mix else [settings.grid_co2_g_per_kwh]
    )
    true = {
        "cars": steps["car"].nunique(),
        "stations": len(stations),
        "chargers": stations["chargers"].sum(),
        "trips_served": len(steps) - len(charges),
        "passenger_km": steps["trip_km"].sum(),
        "empty_km": steps["empty_km"].sum(),
        "mean_wait_minutes": np.mean(waits),
        "waiting_share": np.mean(np.array(waits) > 0),
        "annual_cost": _cost(charges, stations, km, settings),
        "co2_tonnes": 365 * _grams(charges, np.array(intensity)) / 1e6,
        "pm25_kg": 365 * km * settings.wear_pm25_mg_per_km / 1e6,
    }
    require_figures(plan.measures, true, plan.objective)
    require(plan.objective == true["cars"], "its objective is not its number of cars")


def _check_service(
    trips: pd.DataFrame, travel_times: TravelTimes, settings: Settings, plan: Plan
) -> None:
    duties, left = plan.tables["duties"], plan.tables["long_trips"]["trip"].tolist()
    served = duties["trip"][duties["activity"] == "trip"].fillna(-1).tolist()
    require(sorted(served + left) == sorted(trips.index), "not every trip is served exactly once")
    km = travel_times.km[trips["origin"][left], trips["destination"][left]]
    beyond = km * settings.consumption > settings.battery_kwh * (1 - ROUNDING)
    require(beyond.all(), "a trip that the battery allows is left out")


def _steps(
    duties: pd.DataFrame, trips: pd.DataFrame, stations: pd.DataFrame, travel_times: TravelTimes
) -> pd.DataFrame:
    """The duties, with each step's places and its times in seconds."""
    steps = duties.sort_values("car", kind="stable", ignore_index=True)
    keys = list(travel_times.places.filter(["node", "lon", "lat", "x", "y"]))
    built = stations.merge(travel_times.places.reset_index(names="place"), on=keys).set_index(
        "station"
    )
    place, on_trip = steps["station"].map(built["place"]), steps["activity"] == "trip"
    require((on_trip | place.notna()).all(), "a car charges where no station is built")
    for end in ("origin", "destination"):
        steps[end] = steps["trip"].map(trips[end]).where(on_trip, place).astype(int)
    for time in ("start", "end"):
        steps[time] = (60 * steps[f"{time}_minute"]).round().astype(int)
    first, last = ~steps["car"].duplicated(), ~steps["car"].duplicated(keep="last")
    require(on_trip[first].all(), "a duty does not begin with a trip")
    require(
        last.equals(steps["activity"] == "rest_charge"), "a duty does not end with its rest charge"
    )
    leaves = steps["end"].shift(fill_value=0).mask(first, steps["start"]).to_numpy()
    here = steps["destination"].shift(fill_value=0).mask(first, steps["origin"]).to_numpy()
    steps["arrival"] = travel_times.arrivals(leaves, here, steps["origin"].to_numpy())
    for name, km in (
        ("empty_km", travel_times.km[here, steps["origin"]]),
        ("trip_km", travel_times.km[steps["origin"], steps["destination"]]),
    ):
        require(np.allclose(steps[name], km, rtol=ROUNDING), f"a duty misstates its {name}")
    return steps


def _check_clocks(
    steps: pd.DataFrame, trips: pd.DataFrame, travel_times: TravelTimes, settings: Settings
) -> None:
    require((steps["arrival"] <= steps["start"]).all(), "a car is late")
    rides, charges = steps[steps["activity"] == "trip"], steps[steps["activity"] != "trip"]
    asked = trips.loc[rides["trip"].astype(int)]
    on_time = rides[["start", "end"]].to_numpy() == asked[["pickup", "dropoff"]].to_numpy()
    require(on_time.all(), "a trip is not driven at its time")
    same_car = np.diff(rides["car"]) == 0
    require_connections(
        asked[:-1][same_car], asked[1:][same_car], travel_times, settings.layover_seconds
    )
    waits = (charges["start"] - charges["arrival"]) / 60
    require(np.allclose(waits, charges["wait_minutes"]), "a wait is misstated")
    resting = waits[charges["activity"] == "rest_charge"]
    require((resting <= settings.rest_wait_minutes).all(), "a car waits too long to rest")


def _check_batteries(steps: pd.DataFrame, settings: Settings) -> None:
    full = settings.battery_kwh
    change = steps["charged_kwh"] - (steps["empty_km"] + steps["trip_km"]) * settings.consumption
    level, slack = full + change.groupby(steps["car"]).cumsum(), ROUNDING * full
    require((level - steps["charged_kwh"] >= -slack).all(), "a battery runs empty")
    require((level <= full + slack).all(), "a battery overfills")
    require(np.allclose(level, steps["battery_kwh"], atol=slack), "a battery level is misstated")
    require(
        (level[steps["activity"] == "rest_charge"] >= full - slack).all(), "a car does not end full"
    )
    slow = min(settings.rest_kw, settings.charger_kw)
    power = steps["activity"].map({"trip": 0, "charge": settings.charger_kw, "rest_charge": slow})
    most = power * (steps["end"] - steps["start"]) / 3600
    require(steps["charged_kwh"].between(0, most + slack).all(), "a car charges too fast")


def _check_stations(charges: pd.DataFrame, stations: pd.DataFrame, settings: Settings) -> None:
    km, slack = charges["empty_km"], 1 + ROUNDING
    require(km.mean() <= settings.station_mean_km * slack, "the mean drive to a charge is too long")
    near = (km <= settings.station_reach_km * slack).mean()
    require(near >= 0.95, "over 5% of the drives to a charge are too long")
    chargers = stations.set_index("station")["chargers"]
    for station, own in charges.groupby("station"):
        starts, ends = np.sort(own["start"]), np.sort(own["end"])
        plugged = starts.searchsorted(starts, "right") - ends.searchsorted(starts, "right")
        require(
            plugged.max() <= chargers[station], f"station {station} has more cars than chargers"
        )
        load = (
            np.bincount(own["arrival"] // 3600).max()
            * own["charged_kwh"].mean()
            / settings.charger_kw
        )
        needed = min(load + ndtri(settings.service_level) * load**0.5, len(own))
        require(chargers[station] * slack >= needed, f"station {station} misses the service level")


def _cost(charges: pd.DataFrame, stations: pd.DataFrame, km: float, settings: Settings) -> float:
    yearly = partial(repayment, settings.discount_rate)
    cycles = 365 * charges.groupby("car").size().to_numpy()
    wear = np.sum(yearly((settings.battery_cycles / cycles).clip(max=settings.horizon_years)))
    kw = settings.charger_kw * stations["chargers"].sum()
    lasting = (
        len(cycles) * settings.car_cost
        + len(stations) * settings.station_cost
        + kw * settings.charger_cost_per_kw
    )
    daily = km * settings.maintenance_per_km + charges["charged_kwh"].sum() * settings.energy_price
    batteries = wear * settings.battery_kwh * settings.battery_cost_per_kwh
    return float(
        lasting * yearly(settings.horizon_years)
        + batteries
        + kw * settings.charger_upkeep_per_kw
        + 365 * daily
    )


def _grams(charges: pd.DataFrame, intensity: np.ndarray) -> float:
    """Each charge takes the mean of the grid's intensity over its time."""
    clock = 3600 * np.arange(charges["end"].max() // 3600 + 2)
    so_far = np.r_[0, 3600 * np.resize(intensity, len(clock) - 1).cumsum()]
    during = np.interp(charges["end"], clock, so_far) - np.interp(charges["start"], clock, so_far)
    return float(
        (charges["charged_kwh"] * during / (charges["end"] - charges["start"]).clip(lower=1)).sum()
    )
