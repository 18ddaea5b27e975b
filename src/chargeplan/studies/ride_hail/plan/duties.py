"""From a roster to each car's trips and charges, and the stations."""

import numpy as np
import pandas as pd

from chargeplan.studies.ride_hail.economics import charger
from chargeplan.studies.ride_hail.formula import by_formula
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.problem import Problem, Roster
from chargeplan.studies.ride_hail.settings import DAY
from chargeplan.studies.ride_hail.study import TABLES


def lay_out(problem: Problem, roster: Roster) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The duties, with the second at which each empty drive `leaves` and `arrives`; and the cars."""
    rows, per_km = _steps(problem, roster), problem.settings.consumption
    car, trip = rows["car"].to_numpy(), rows["after"].to_numpy()
    first = np.flatnonzero(np.diff(car, prepend=0))
    last, tomorrow = np.r_[first[1:], len(rows)] - 1, roster.tomorrow[trip[np.r_[first[1:], 0] - 1]]
    free, here = (np.roll(rows[name], 1) for name in ("end", "to"))
    free[first], here[first] = rows["start"].iloc[first], rows["from"].iloc[first]
    if problem.settings.repeats:
        starts = first[roster.car[tomorrow]]
        free[starts], here[starts] = rows["end"].iloc[last] - DAY, rows["to"].iloc[last]
    there = rows["from"].to_numpy()
    leaves = problem.drives.departures(free, here, there)
    rows["leaves"], rows["arrives"] = leaves, leaves + problem.drives.taking(leaves, here, there)
    rows["empty_km"] = problem.drives.km[here, there].astype(float)
    start_kwh = (roster.level[trip[first]] + rows["empty_km"].to_numpy()[first]) * per_km
    change = rows["charged_kwh"] - (rows["empty_km"] + rows["trip_km"]) * per_km
    full = problem.settings.battery_kwh
    rows["battery_kwh"] = (start_kwh[car - 1] + change.groupby(car).cumsum()).clip(0, full)
    rows["wait_minutes"] = (rows["start"] - rows["arrives"]) / 60 * (rows["activity"] != "trip")
    rows = rows.assign(start_minute=rows["start"] / 60, end_minute=rows["end"] / 60)
    next_duty = pd.Series(roster.car[tomorrow] + 1, dtype="Int64").mask(tomorrow == NONE)
    cars = pd.DataFrame(
        {"car": car[first], "next_duty": next_duty, "start_kwh": start_kwh.clip(0, full)}
    )
    return rows[[*TABLES["duties"], "leaves", "arrives"]], cars


def _steps(problem: Problem, roster: Roster) -> pd.DataFrame:
    charges, built = roster.charges, roster.stations["chargers"].to_numpy() > 0
    place = roster.stations["place"].to_numpy()[charges["station"]]
    trips = {
        "activity": "trip",
        "trip": problem.trip,
        "after": np.arange(len(problem.trip)),
        "start": problem.pickup,
        "end": problem.dropoff,
        "from": problem.origin,
        "to": problem.destination,
        "trip_km": problem.trip_km,
        "charged_kwh": 0.0,
    }
    stops = charges[["after", "start", "end"]].assign(
        activity=np.where(charges["rests"], "rest_charge", "charge"),
        station=built.cumsum()[charges["station"]],
        trip_km=0.0,
        charged_kwh=charges["km"] * problem.settings.consumption,
        **{"from": place, "to": place},
    )
    rows = pd.concat([pd.DataFrame(trips), stops]).astype({"trip": "Int64", "station": "Int64"})
    rows["car"] = 1 + roster.car[rows["after"]]
    return rows.iloc[np.lexsort((rows["after"], rows["car"]))].reset_index(drop=True)


def stations_of(
    problem: Problem, roster: Roster, duties: pd.DataFrame, places: pd.DataFrame
) -> pd.DataFrame:
    settings, built = problem.settings, roster.stations[roster.stations["chargers"] > 0]
    arrivals = duties["arrives"] % DAY if settings.repeats else duties["arrives"]
    rows = [
        (station, chargers, by_formula(kwh, arrivals[kwh.index], settings), len(kwh), kwh.sum())
        for (station, kwh), chargers in zip(
            duties.groupby("station")["charged_kwh"], built["chargers"]
        )
    ]
    where = places.filter(["node", "lon", "lat", "x", "y"]).iloc[built["place"]]
    if settings.sites:
        where.insert(0, "site", problem.sites["site"][built.index].to_numpy())
    stations = pd.DataFrame(rows, columns=list(TABLES["stations"])[:-1])
    kinds = dict.fromkeys(stations, int) | {"charged_kwh": float}
    stations = stations.astype(kinds).join(where.reset_index(drop=True))
    return stations.assign(connection_kw=charger(settings).connection_kw(stations["chargers"]))
