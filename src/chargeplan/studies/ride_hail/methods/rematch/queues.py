"""How many chargers a station needs, and when each charge starts."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.studies.ride_hail.formula import by_formula
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.methods.rematch.charging import Schedule
from chargeplan.studies.ride_hail.problem import Problem, Roster, walk


def equipped(problem: Problem, schedule: Schedule) -> Roster:
    following, settings = schedule.following, problem.settings
    free_in = np.where(schedule.charges, schedule.station, problem.destination)
    legs = problem.drives.km[free_in, problem.origin[following]].astype(float)
    driven = walk(following, schedule.charges, legs, problem.trip_km)[1]
    charges = _charges(problem, schedule, driven)
    places, station = np.unique(charges["place"], return_inverse=True)
    start, chargers = np.zeros(len(charges), np.int64), np.zeros(len(places), np.int64)
    for at in range(len(places)):
        at_station = charges[station == at]
        formula = by_formula(
            at_station["km"] * settings.consumption, at_station["arrives"], settings
        )
        # The formula takes the peak to last, and so can ask for more chargers than there are charges.
        chargers[at], start[station == at] = queue(at_station, min(formula, len(at_station)))
    return Roster(
        following,
        np.full(len(following), NONE),
        problem.range_km - driven + problem.trip_km,
        charges[["after", "km", "rests"]].assign(
            station=station, start=start, end=start + charges["seconds"]
        ),
        pd.DataFrame({"place": places, "chargers": chargers}),
    )


def _charges(problem: Problem, schedule: Schedule, driven: Floats) -> pd.DataFrame:
    settings, after = problem.settings, np.flatnonzero(schedule.refills)
    leaves, origin = problem.dropoff[after], problem.destination[after]
    place, rests = schedule.station[after], ~schedule.charges[after]
    km = driven[after] + problem.drives.km[origin, place]
    arrives = problem.drives.arrivals(leaves, origin, place)
    power = np.where(rests, min(settings.rest_kw, settings.charger_kw), settings.charger_kw)
    seconds = problem.charging_seconds(km, power)
    slack = _slack(problem, arrives + seconds, place, schedule.following[after])
    latest = arrives + np.where(rests, int(60 * settings.rest_wait_minutes), slack)
    times = {"arrives": arrives, "seconds": seconds, "latest": latest}
    return pd.DataFrame({"after": after, "rests": rests, "place": place, "km": km, **times})


def _slack(problem: Problem, full_at: Ints, place: Ints, onward: Ints) -> Ints:
    """How long cars can queue and still be on time."""
    last = problem.drives.last_departures(problem.pickup[onward], place, problem.origin[onward])
    return np.maximum(last - full_at, 0)


def queue(charges: pd.DataFrame, least: int) -> tuple[int, Ints]:
    """`least` chargers, or as many more as let every charge start by its `latest`; and the starts."""
    order = np.lexsort((charges["arrives"], charges["rests"]))
    jobs = charges[["arrives", "seconds", "latest"]].to_numpy()[order].tolist()
    low, high = least - 1, least
    while (starts := _serve(jobs, high)) is None:
        low, high = high, 2 * high
    while high - low > 1:
        if (sooner := _serve(jobs, middle := (low + high) // 2)) is None:
            low = middle
        else:
            high, starts = middle, sooner
    return high, np.array(starts)[np.argsort(order)]


def _serve(jobs: list[list[int]], chargers: int) -> list[int] | None:
    """Each takes the first charger that is free. Cars that go on come first, and so leave the last
    chargers to those that rest."""
    free, starts = np.zeros(chargers, np.int64), []
    for arrival, seconds, latest in jobs:
        charger = np.maximum(free, arrival).argmin()
        starts.append(start := max(int(free[charger]), arrival))
        if start > latest:
            return None
        free[charger] = start + seconds
    return starts
