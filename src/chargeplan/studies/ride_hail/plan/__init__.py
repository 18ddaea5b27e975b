"""The plan's tables and measures."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.io.store import Tables
from chargeplan.studies.result import Plan
from chargeplan.studies.ride_hail.plan.costs import annual_costs, time_saved
from chargeplan.studies.ride_hail.plan.duties import lay_out
from chargeplan.studies.ride_hail.plan.emissions import four_fleets, health_savings
from chargeplan.studies.ride_hail.problem import Problem, Schedule
from chargeplan.studies.ride_hail.settings import DAYS
from chargeplan.studies.ride_hail.study import TABLES


def make_plan(problem: Problem, solution: Schedule, earlier: Tables) -> Plan:
    """`earlier` has the tables of the stages before."""
    settings, long_trips = problem.settings, problem.long_trips
    duties, stations = lay_out(problem, solution, earlier["places"])
    charges, hours = duties[duties["activity"] != "trip"], _hours(duties, solution.cars)
    waits = duties["wait_minutes"][duties["activity"] == "charge"]
    totals, feedback = earlier["totals"].iloc[0], earlier["feedback"].iloc[0]
    passenger_km = duties["trip_km"].sum()
    measures = {
        "trips_served": len(problem.trip),
        "trips_too_long": len(long_trips),
        **{n: int(totals[n]) for n in ("chains", "cars_two_stage", "cars_unlimited_range")},
        "cars_after_feedback": int(feedback["cars_after_feedback"]),
        "cars": solution.cars,
        "stations": len(stations),
        **stations[["chargers", "formula_chargers"]].sum(),
        "c_rate": settings.charger_kw / settings.battery_kwh,
        "mean_station_km": charges["empty_km"].mean(),
        "waiting_share": (waits > 0).sum() / max(len(waits), 1),
        "mean_wait_minutes": waits.sum() / max(len(waits), 1),
        "passenger_km": passenger_km,
        "empty_km": duties["empty_km"].sum(),
        "unlimited_range_empty_km": totals["empty_km"],
        "unmanaged_empty_km": passenger_km / (1 - settings.unmanaged_empty_share) - passenger_km,
        **annual_costs(duties, stations, settings),
        **feedback[["traffic_cut", "speed_gain"]],
        **time_saved(feedback["speed_gain"], settings),
        **earlier["errors"].iloc[0],
    }
    by_hour = (
        earlier["intensity"]["g_per_kwh"]
        if settings.fuel_mix
        else [settings.grid_co2_g_per_kwh] * 24
    )
    intensity = np.array(by_hour)[hours["hour"] % 24]
    empties = ("unmanaged_empty_km", "unlimited_range_empty_km", "empty_km")
    unmanaged, managed, planned = (DAYS * (passenger_km + measures[name]) for name in empties)
    grams = np.average(intensity, weights=hours["load_kw"] + 1e-12)
    fleets = four_fleets(unmanaged, managed, planned, grams, settings)
    for name in ("co2_tonnes", "pm25_kg"):
        measures |= dict(zip([*(fleets["fleet"][:-1] + f"_{name}"), name], fleets[name]))
    mean, health = health_savings(
        measures["unmanaged_petrol_pm25_kg"] - measures["pm25_kg"], settings
    )
    measures |= {"health_saving": mean, "health_saving_p70": health["saving"][69]}
    tables = {"duties": duties[list(TABLES["duties"])], "stations": stations, "hours": hours}
    return Plan(
        solution.cars,
        measures,
        tables | {"fleets": fleets, "health": health, "long_trips": long_trips},
    )


def _hours(duties: pd.DataFrame, cars: int) -> pd.DataFrame:
    """The mean number of cars in each state, and the mean load. Hours run on past midnight."""
    start, end = (duties[name].to_numpy() / 60 for name in ("start_minute", "end_minute"))
    hours = np.arange(int(start.min()), int(np.ceil(end.max())))

    def mean(since: Floats, until: Floats, weight: Floats) -> Floats:
        return np.array([weight @ (until.clip(h, h + 1) - since.clip(h, h + 1)) for h in hours])

    on_trip = (duties["activity"] == "trip").to_numpy(float)
    leaves, arrives = (duties[name].to_numpy() / 3600 for name in ("leaves", "arrives"))
    states = pd.DataFrame(
        {
            "with_passenger": mean(start, end, on_trip),
            "driving_empty": mean(leaves, arrives, np.ones(len(start))),
            "charging": mean(start, end, 1 - on_trip),
        }
    )
    load = mean(start, end, duties["charged_kwh"].to_numpy() / np.maximum(end - start, 1e-9))
    states = states.assign(waiting=cars - states.sum(axis=1), load_kw=load, hour=hours)
    return states[list(TABLES["hours"])]
