"""The check of the figures that follow from the duties: counts, hours, emissions and savings."""

from functools import partial
from math import gamma

import numpy as np
import pandas as pd

from chargeplan.core.checking import (
    mean_between,
    require,
    require_columns,
    require_figures,
)
from chargeplan.equipment.audit import repayment
from chargeplan.io.store import Tables
from chargeplan.studies.result import Plan
from chargeplan.studies.ride_hail.check.stations import approaches
from chargeplan.studies.ride_hail.check.travel_times import TravelTimes
from chargeplan.studies.ride_hail.settings import RIVALS, Settings

SAMPLING = 7 / 200_000**0.5  # standard deviations by which the draws of a life's value may stray


def check_accounts(
    steps: pd.DataFrame, earlier: Tables, travel_times: TravelTimes, settings: Settings, plan: Plan
) -> None:
    stations, charges = plan.tables["stations"], steps[steps["activity"] != "trip"]
    last_pickup = steps[steps["activity"] == "trip"].groupby("car")["start"].max()
    waits = charges["wait_minutes"][
        charges["start"] <= charges["car"].map(last_pickup)
    ].tolist() or [0]
    passenger_km, empty_km, share = (
        steps["trip_km"].sum(),
        steps["empty_km"].sum(),
        settings.unmanaged_empty_share,
    )
    true = {
        "cars": steps["car"].nunique(),
        "stations": len(stations),
        "chargers": stations["chargers"].sum(),
        "formula_chargers": stations["formula_chargers"].sum(),
        "c_rate": settings.charger_kw / settings.battery_kwh,
        "trips_served": len(steps) - len(charges),
        "trips_too_long": len(plan.tables["long_trips"]),
        "passenger_km": passenger_km,
        "empty_km": empty_km,
        "unmanaged_empty_km": passenger_km * share / (1 - share),
        "mean_station_km": approaches(steps).mean(),
        "mean_wait_minutes": np.mean(waits),
        "waiting_share": np.mean(np.array(waits) > 0),
    }
    require_figures(plan.measures, true, plan.objective)
    new_york = bool(earlier["feedback"]["new_york"][0])
    known = new_york or None not in (settings.taxi_traffic_share, settings.city_annual_km)
    _check_traffic(earlier, travel_times, settings, plan, new_york, known)
    _check_hours(steps, plan.tables["hours"], settings.repeats)
    mix = earlier["intensity"]["g_per_kwh"] if settings.fuel_mix else [settings.grid_co2_g_per_kwh]
    _check_emissions(_grams(charges, np.array(mix)), settings, plan)
    if known or settings.intake_ppm is not None:
        _check_health(settings, plan)
    else:
        require_figures(plan.measures, {"health_saving": np.nan, "health_saving_p70": np.nan}, 0)
        require(plan.tables["health"].empty, "it claims savings in health for an unknown city")


def _check_traffic(
    earlier: Tables,
    travel_times: TravelTimes,
    settings: Settings,
    plan: Plan,
    new_york: bool,
    known: bool,
) -> None:
    """The fleet of unlimited range, and the roads that it frees."""
    trips, following = earlier["trips"], earlier["matching"]["duty_next"].to_numpy()
    origin, destination = trips["origin"].to_numpy(), trips["destination"].to_numpy()
    empty = travel_times.km[destination, origin[following]][following >= 0].sum()
    full = travel_times.km[origin, destination].sum()
    kept = (1 + empty / full) * (1 - settings.unmanaged_empty_share) if full else 1
    eased = new_york or settings.taxi_traffic_share is not None
    cut = settings.city("taxi_traffic_share") * (1 - kept) if eased else np.nan
    curve = partial(np.polyval, settings.congestion_curve[::-1])
    require(
        np.isclose(plan.measures["unlimited_range_empty_km"], empty), "its empty km are misstated"
    )
    pace = 1 / (1 + plan.measures["speed_gain"]) if known else np.nan
    hours = settings.city("city_annual_km") * (1 - pace) / settings.city("city_speed_kmh")
    true = {
        "traffic_cut": cut,
        "speed_gain": curve(1) / curve(1 - cut) - 1,
        "time_saved_hours": hours,
        "time_saving": 0.3 * hours * settings.household_income / (52 * 40),
        "cars_after_feedback": earlier["feedback"]["cars_after_feedback"][0],
        **earlier["totals"].iloc[0][["chains", "cars_two_stage", "cars_unlimited_range"]],
        **earlier["errors"].iloc[0],
    }
    require_figures(plan.measures, true, plan.objective)


def _check_hours(steps: pd.DataFrame, hours: pd.DataFrame, repeats: bool) -> None:
    first = steps["start"].min() // 3600
    edges = np.arange(first, first + 25 if repeats else -(-steps["end"].max() // 3600) + 1)

    def mean(*spans: pd.Series) -> np.ndarray:
        days = range(-1, 4) if repeats else [0]
        return np.sum([mean_between(3600 * (edges + 24 * day), *spans) for day in days], axis=0)

    rides, charges = steps[steps["activity"] == "trip"], steps[steps["activity"] != "trip"]
    kw = 3600 * charges["charged_kwh"] / (charges["end"] - charges["start"]).clip(lower=1)
    true = {
        "with_passenger": mean(rides["start"], rides["end"]),
        "driving_empty": mean(steps["leaves"], steps["arrival"]),
        "charging": mean(charges["start"], charges["end"]),
    }
    true["waiting"] = steps["car"].nunique() - sum(true.values())
    true |= {"hour": edges[:-1], "load_kw": mean(charges["start"], charges["end"], kw)}
    require_columns(hours, true, "hours", within=1e-3)


def _grams(charges: pd.DataFrame, intensity: np.ndarray) -> float:
    """Of a kWh charged. Each charge takes the mean of the grid's intensity over its time."""
    if charges["charged_kwh"].sum() < 1e-12:
        return float(intensity.mean())
    clock = 3600 * np.arange(charges["end"].max() // 3600 + 2)
    so_far = np.r_[0, 3600 * np.resize(intensity, len(clock) - 1).cumsum()]
    during = np.interp(charges["end"], clock, so_far) - np.interp(charges["start"], clock, so_far)
    grams = charges["charged_kwh"] * during / (charges["end"] - charges["start"]).clip(lower=1)
    return float(grams.sum() / charges["charged_kwh"].sum())


def _check_emissions(grams_per_kwh: float, settings: Settings, plan: Plan) -> None:
    stated, wear = plan.measures, settings.wear_pm25_mg_per_km
    petrol = settings.petrol_co2_g_per_km, wear + settings.exhaust_pm25_mg_per_km
    electric = grams_per_kwh * settings.consumption, wear
    rows = []
    for fleet, empty, (co2, pm25) in zip(
        (*RIVALS, "managed_electric"),
        ("unmanaged_empty_km", "unmanaged_empty_km", "unlimited_range_empty_km", "empty_km"),
        (petrol, electric, petrol, electric),
    ):
        km, prefix = 365 * (stated["passenger_km"] + stated[empty]), f"{fleet}_" * (fleet in RIVALS)
        true = {"co2_tonnes": km * co2 / 1e6, "pm25_kg": km * pm25 / 1e6}
        require_figures(stated, {prefix + name: value for name, value in true.items()}, np.nan)
        rows.append({"fleet": fleet, "annual_km": km, **true})
    require_columns(plan.tables["fleets"], pd.DataFrame(rows), "fleets")


def _check_health(settings: Settings, plan: Plan) -> None:
    """The plan samples the Weibull distribution, and this takes its formulas."""
    stated, table, shape = plan.measures, plan.tables["health"], settings.life_value_shape
    kg = stated["unmanaged_petrol_pm25_kg"] - stated["pm25_kg"]
    years = kg * settings.city("intake_ppm") * settings.life_years_per_kg / 1e6
    scale = (
        years
        * settings.life_value_scale
        * repayment(settings.discount_rate, settings.remaining_life_years)
    )
    require_columns(table, {"percentile": np.arange(1, 100)}, "health")
    require_figures(stated, {"health_saving_p70": table["saving"].iloc[69]}, np.nan)
    mean, square = gamma(1 + 1 / shape), gamma(1 + 2 / shape)
    allowed = abs(scale) * SAMPLING * (square - mean**2) ** 0.5 + 1e-6
    require(
        abs(stated["health_saving"] - scale * mean) <= allowed, "its mean health saving is wrong"
    )
    share = table["percentile"] / 100 if scale > 0 else 1 - table["percentile"] / 100
    stray = SAMPLING * (share * (1 - share)) ** 0.5
    ends = [scale * (-np.log1p(-each)) ** (1 / shape) for each in (share - stray, share + stray)]
    inside = table["saving"].between(np.minimum(*ends) - 1e-6, np.maximum(*ends) + 1e-6)
    require(inside.all(), "a percentile of its health saving is wrong")
