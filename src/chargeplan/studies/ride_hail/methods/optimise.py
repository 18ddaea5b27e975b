"""Applying a method to the trips that the battery allows, with the bounds."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.io.store import Tables
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.ride_hail.economics import annual_costs
from chargeplan.studies.ride_hail.inputs.places import on_a_plane
from chargeplan.studies.ride_hail.methods.bound import cars_bound, cars_over_night, cost_bounds
from chargeplan.studies.ride_hail.methods.empty_bound import least_km, least_km_and_cars
from chargeplan.studies.ride_hail.problem import Problem, Roster
from chargeplan.studies.ride_hail.settings import Settings

Method = Callable[[Problem, Floats, Limits], Outcome[Roster]]


def obstacle(problem: Problem, settings: Settings) -> str:
    if settings.sites and problem.sites.empty:
        return f"No site's `max_kw` allows a charger of {settings.charger_kw:g} kW. Lower `charger_kw`."
    return "" if len(problem.trip) else _too_long(problem.long_trips, settings)


def optimise(problem: Problem, earlier: Tables, method: Method, limits: Limits) -> Outcome[Roster]:
    settings, points = problem.settings, on_a_plane(earlier["places"])
    km = least_km(problem, points)
    if reason := _lack_of_power(problem, km):
        return Outcome(None, np.inf, reason)
    km_and_cars = least_km_and_cars(
        problem, limits.clock
    )  # first, as a search may take all the time
    outcome = method(problem, points, limits)
    if (roster := outcome.solution) is None:
        return outcome
    # With a car for each trip that is left out, the plan is one for cars of unlimited range.
    cars = int(earlier["totals"]["cars_unlimited_range"].iloc[0]) - len(problem.long_trips)
    cars = max(cars, cars_bound(problem, km))
    if settings.repeats and roster.cars > cars:
        cars = max(cars, cars_over_night(problem, limits.clock))
    bounds = cost_bounds(problem, cars, km, km_and_cars)
    caveats = [_too_long(problem.long_trips, settings)]
    if settings.minimise == "cost":
        cost = annual_costs(problem, roster, roster.charges["km"].sum())["annual_cost"]
        proven = cost - bounds["cost_bound"] <= max(limits.gap, 1e-6) * cost
        caveats += ["The cost is not proven to be the least: see `cost_bound`."] * (not proven)
    return Outcome(roster, cars, " ".join(filter(None, caveats)), bounds)


def _lack_of_power(problem: Problem, km: float) -> str:
    settings = problem.settings
    kwh, kw = km * settings.consumption, problem.sites["most"].sum() * settings.charger_kw
    if not settings.sites or kwh <= 24 * kw:
        return ""
    return (
        f"The day needs at least {kwh:,.0f} kWh, and chargers within the sites' `max_kw` give"
        f" {24 * kw:,.0f}. The sites need over {kwh / 24:,.0f} kW in all."
    )


def _too_long(long_trips: pd.DataFrame, settings: Settings) -> str:
    if long_trips.empty:
        return ""
    longest = long_trips.loc[long_trips["needed_kwh"].idxmax()]
    way = ", with the drives from and to a site," * bool(settings.sites)
    return (
        f"Trips too long for {settings.battery_kwh:g} kWh{way} are not served: {len(long_trips):,}."
        f" The longest, trip {longest['trip']:.0f}, needs a `battery_kwh` of about"
        f" {longest['needed_kwh']:.1f}."
    )
