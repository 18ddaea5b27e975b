"""From a schedule to each car's trips and charges, and the stations' chargers."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.studies.ride_hail.matching import NONE, inverse
from chargeplan.studies.ride_hail.methods.charging import walk
from chargeplan.studies.ride_hail.plan.queues import formula_chargers, queue
from chargeplan.studies.ride_hail.problem import Problem, Schedule
from chargeplan.studies.ride_hail.study import TABLES


def lay_out(
    problem: Problem, schedule: Schedule, places: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The duties, with the second at which each empty drive `leaves` and `arrives`; and the stations."""
    following, drives = schedule.following, problem.drives
    free_in = np.where(schedule.charges, schedule.station, problem.destination)
    legs = drives.km[free_in, problem.origin[following]].astype(float)
    driven = walk(following, schedule.charges, legs, problem.trip_km)[1]
    first = walk(following, np.zeros(len(legs), bool), legs, problem.trip_km)[0]
    charges = _charges(problem, schedule, driven)
    stations = _equip(problem, charges, places)
    free_at = problem.dropoff.copy()
    free_at[charges.index] = charges["end"]
    arrives = free_at + drives.taking(free_at, free_in, problem.origin[following])
    before = inverse(following, len(following))
    trips = pd.DataFrame(
        {
            "activity": "trip",
            "trip": problem.trip,
            "leaves": np.where(before == NONE, problem.pickup, free_at[before]),
            "arrives": np.where(before == NONE, problem.pickup, arrives[before]),
            "start": problem.pickup,
            "end": problem.dropoff,
            "empty_km": np.where(before == NONE, 0, legs[before]),
            "trip_km": problem.trip_km,
            "battery_kwh": (problem.range_km - driven) * problem.settings.consumption,
        }
    )
    rows = pd.concat([trips, charges]).sort_index(kind="stable")
    rows["car"] = 1 + np.unique(first, return_inverse=True)[1][rows.index]
    rows = rows.assign(start_minute=rows["start"] / 60, end_minute=rows["end"] / 60)
    rows = rows.fillna({"trip_km": 0, "charged_kwh": 0, "wait_minutes": 0})
    rows = rows.astype({"trip": "Int64", "station": "Int64"})
    columns = [*TABLES["duties"], "leaves", "arrives"]
    return rows.sort_values("car", kind="stable", ignore_index=True)[columns], stations


def _charges(problem: Problem, schedule: Schedule, driven: Floats) -> pd.DataFrame:
    """Indexed by the trip before each."""
    settings, after = problem.settings, np.flatnonzero(schedule.refills)
    leaves = problem.dropoff[after]
    origin = problem.destination[after]
    place = schedule.station[after]
    km, rests = problem.drives.km[origin, place].astype(float), ~schedule.charges[after]
    arrives = leaves + problem.drives.taking(leaves, origin, place)
    power = np.where(rests, min(settings.rest_kw, settings.charger_kw), settings.charger_kw)
    seconds = problem.charging_seconds(driven[after] + km, power)
    slack = _slack(problem, arrives + seconds, place, schedule.following[after])
    return pd.DataFrame(
        {
            "activity": np.where(rests, "rest_charge", "charge"),
            "rests": rests,
            "place": place,
            "leaves": leaves,
            "arrives": arrives,
            "seconds": seconds,
            "latest": arrives + np.where(rests, int(60 * settings.rest_wait_minutes), slack),
            "empty_km": km,
            "charged_kwh": (driven[after] + km) * settings.consumption,
            "battery_kwh": settings.battery_kwh,
        },
        after,
    )


def _slack(problem: Problem, full_at: Ints, place: Ints, onward: Ints) -> Ints:
    """How long cars can queue and still be on time, in whichever hour they then leave."""
    due, target = problem.pickup[onward], problem.origin[onward]
    hours = range(problem.settings.layover_seconds // 3600 + 2)
    drives = [
        problem.drives.taking(np.minimum(full_at + 3600 * h, due), place, target) for h in hours
    ]
    return np.maximum(due - np.max(drives, axis=0) - full_at, 0)


def _equip(problem: Problem, charges: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """Gives the charges their station and their times."""
    settings, rows = problem.settings, []
    used, number = np.unique(charges["place"], return_inverse=True)
    start = np.zeros(len(charges), np.int64)
    for at in range(len(used)):
        own = charges[number == at]
        hours = own["charged_kwh"].mean() / settings.charger_kw
        peak = (own["arrives"] // 3600).value_counts().max()
        formula = formula_chargers(hours, peak, settings.service_level)
        # The formula takes the peak to last, and so can ask for more chargers than there are charges.
        chargers, start[number == at] = queue(own, min(formula, len(own)))
        rows.append((at + 1, chargers, formula, len(own), own["charged_kwh"].sum()))
    charges["station"], charges["start"], charges["end"] = (
        number + 1,
        start,
        start + charges["seconds"],
    )
    charges["wait_minutes"] = (start - charges["arrives"]) / 60
    where = places.filter(["node", "lon", "lat", "x", "y"]).iloc[used].reset_index(drop=True)
    return pd.DataFrame(rows, columns=TABLES["stations"]).join(where)
