"""Step 4: stations by k-means on the charges."""

import numpy as np
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clustering import k_means
from chargeplan.solver.settings import Limits
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.problem import Problem, walk

REACHED = 0.95  # the share of the drives within `station_reach_km`
CLUSTERED = 5000  # charges that k-means looks at


def first_sites(problem: Problem, points: Floats, seed: int) -> Ints:
    """The places of the stations that a day which repeats may use."""
    if problem.settings.sites:
        return problem.sites["place"].to_numpy()
    sites = within_reach(
        problem, fewest_centres(problem, points, likely_calls(problem), 1, seed)[1]
    )
    km, starts = problem.drives.km, problem.origin
    spare = problem.range_km - problem.trip_km - km[:, sites].min(axis=1)[problem.destination]
    coming = km[sites].min(axis=0)
    while (short := coming[starts] - spare).max() > 0:
        sites = np.r_[sites, starts[short.argmax()]]
        coming = np.minimum(coming, km[sites[-1]])
    return sites


def more_sites(problem: Problem, points: Floats, sites: Ints, calls: Ints, limits: Limits) -> Ints:
    """With those that these calls need, which is one at each if there is no other way or no time."""
    more = np.union1d(sites, fewest_centres(problem, points, calls, len(sites) + 1, limits.seed)[1])
    return more if len(more) > len(sites) and not limits.clock.expired else np.union1d(sites, calls)


def likely_calls(problem: Problem) -> Ints:
    """Where the cars of unlimited range end, and where they have used up another battery."""
    following = problem.duty_next
    legs = problem.drives.km[problem.destination, problem.origin[following]].astype(float)
    _, driven = walk(following, np.zeros(len(legs), bool), legs, problem.trip_km)
    batteries = driven // problem.range_km
    return problem.destination[(following == NONE) | (batteries[following] > batteries)]


def near_enough(problem: Problem, drives: np.ndarray) -> bool:
    settings, km = problem.settings, drives.astype(float)
    if settings.sites or not len(km):
        return True
    return bool(
        km.mean() <= settings.station_mean_km
        and (km <= settings.station_reach_km).mean() >= REACHED
    )


def fewest_centres(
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
        return sites if near_enough(problem, drives) else None

    low, high = least - 1, least
    while (found := centres(high)) is None:
        low, high = high, 2 * high - least + 1
    while high - low > 1:
        if (fewer := centres(middle := (low + high) // 2)) is None:
            low = middle
        else:
            high, found = middle, fewer
    return (max(high, len(callers)) if found is callers else high), found


def within_reach(problem: Problem, sites: Ints) -> Ints:
    """Adds a station where a trip ends with too little left to reach one."""
    km, ends = problem.drives.km, problem.destination
    onward = km[:, sites].min(axis=1)
    while (short := problem.trip_km + onward[ends] - problem.range_km).max() > 0:
        sites = np.r_[sites, ends[short.argmax()]]
        onward = np.minimum(onward, km[:, sites[-1]])
    return sites
