"""Step 4: stations by k-means on the charges, and duties that really use them."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clustering import k_means
from chargeplan.solver.settings import Limits
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.methods.charging import walk
from chargeplan.studies.ride_hail.problem import Problem, Schedule

Method = Callable[[Problem, Ints, Limits], Schedule]  # given each trip's nearest station
REACHED = 0.95
CLUSTERED = 5000  # charges that k-means looks at


def site_and_schedule(problem: Problem, points: Floats, method: Method, limits: Limits) -> Schedule:
    """Stations move the charges, so while these lie too far off, more are sited for them."""
    calls, sites = _likely_calls(problem), np.zeros(0, np.int64)
    count = 0
    while True:
        count, centres = _fewest_centres(problem, points, calls, count + 1, limits.seed)
        # Once every call has a station of its own, only keeping the old ones makes this end.
        sites = np.union1d(centres, sites) if count >= len(np.unique(calls)) else centres
        station = _nearest(problem, _with_reachable_stations(problem, sites))[problem.destination]
        schedule = method(problem, station, limits)
        calls = problem.destination[schedule.refills]
        if _near_enough(problem, problem.drives.km[calls, station[schedule.refills]]):
            return schedule


def _likely_calls(problem: Problem) -> Ints:
    """Where the cars of unlimited range end, and where they have used up another battery."""
    following = problem.duty_next
    legs = problem.drives.km[problem.destination, problem.origin[following]].astype(float)
    _, driven = walk(following, np.zeros(len(legs), bool), legs, problem.trip_km)
    batteries = driven // problem.range_km
    return problem.destination[(following == NONE) | (batteries[following] > batteries)]


def _near_enough(problem: Problem, drives: np.ndarray) -> bool:
    settings, km = problem.settings, drives.astype(float)
    return bool(
        km.mean() <= settings.station_mean_km
        and (km <= settings.station_reach_km).mean() >= REACHED
    )


def _fewest_centres(
    problem: Problem, points: Floats, calls: Ints, least: int, seed: int
) -> tuple[int, Ints]:
    """Doubles the step in their number until the limits hold, and then halves it."""
    callers, places = np.unique(calls), KDTree(points)
    sample = points[np.random.default_rng(seed).permutation(calls)[:CLUSTERED]]
    distinct = len(np.unique(sample, axis=0))

    def centres(count: int) -> Ints | None:
        if count >= distinct:
            return callers
        sites = np.unique(places.query(k_means(sample, count, seed)[0])[1])
        drives = problem.drives.km[:, sites].min(axis=1)[calls]
        return sites if _near_enough(problem, drives) else None

    low, high = least - 1, least
    while (found := centres(high)) is None:
        low, high = high, 2 * high - least + 1
    while high - low > 1:
        if (fewer := centres(middle := (low + high) // 2)) is None:
            low = middle
        else:
            high, found = middle, fewer
    return (max(high, len(callers)) if found is callers else high), found


def _nearest(problem: Problem, sites: Ints) -> Ints:
    return sites[problem.drives.km[:, sites].argmin(axis=1)]


def _with_reachable_stations(problem: Problem, sites: Ints) -> Ints:
    """Adds a station where a trip ends with too little left to reach one."""
    km, ends = problem.drives.km, problem.destination
    onward = km[:, sites].min(axis=1)
    while (short := problem.trip_km + onward[ends] - problem.range_km).max() > 0:
        sites = np.r_[sites, ends[short.argmax()]]
        onward = np.minimum(onward, km[:, sites[-1]])
    return sites
