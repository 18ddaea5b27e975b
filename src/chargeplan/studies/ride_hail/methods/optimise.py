"""Applying a method to the trips that the battery allows, with a bound on the fleet."""

import numpy as np
import pandas as pd

from chargeplan.io.store import Tables
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.ride_hail.inputs.places import on_a_plane
from chargeplan.studies.ride_hail.methods.bound import energy_bound
from chargeplan.studies.ride_hail.methods.stations import Method, site_and_schedule
from chargeplan.studies.ride_hail.problem import Problem, Schedule
from chargeplan.studies.ride_hail.settings import Settings


def optimise(
    problem: Problem, earlier: Tables, method: Method, limits: Limits
) -> Outcome[Schedule]:
    caveat = _too_long(problem.long_trips, problem.settings)
    if not len(problem.trip):
        return Outcome(None, np.inf, caveat)
    schedule = site_and_schedule(problem, on_a_plane(earlier["places"]), method, limits)
    # With a car for each trip that is left out, the plan is one for cars of unlimited range.
    fewest = int(earlier["totals"]["cars_unlimited_range"].iloc[0]) - len(problem.long_trips)
    return Outcome(schedule, max(fewest, energy_bound(problem)), caveat)


def _too_long(long_trips: pd.DataFrame, settings: Settings) -> str:
    if long_trips.empty:
        return ""
    longest = long_trips.loc[long_trips["needed_kwh"].idxmax()]
    return (
        f"Trips too long for {settings.battery_kwh:g} kWh are not served: {len(long_trips):,}."
        f" The longest, trip {longest['trip']:.0f}, needs a `battery_kwh` of about"
        f" {longest['needed_kwh']:.1f}."
    )
