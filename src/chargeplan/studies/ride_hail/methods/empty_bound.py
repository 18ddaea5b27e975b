"""Lower bounds on the km of any plan."""

import numpy as np
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import eye_array, kron, vstack
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.studies.ride_hail.economics import car_in_km
from chargeplan.studies.ride_hail.problem import Problem

CELLS = 128  # into which the places are grouped
ASSIGNED = 5000  # trips, up to which all their links are set side by side
PACE = 40  # seconds, in which so many are assigned with time to spare
ROUNDING = 1e-6  # lengths are kept in single precision


def least_km(problem: Problem, points: Floats) -> float:
    """In a day that repeats, empty cars must make up for where more trips end than start.

    Give each place a height that falls by no more than a drive is long. Any plan then drives empty at
    least the heights of the dropoffs less those of the pickups. Good heights are the duals of moving
    the surplus between cells.
    """
    if not problem.settings.repeats:
        return float(problem.trip_km.sum()) * (1 - ROUNDING)
    ends, starts = (
        np.bincount(at, minlength=len(points)) for at in (problem.destination, problem.origin)
    )
    cells = np.array_split(KDTree(points, leafsize=4).indices, min(CELLS, len(points)))
    hubs = np.array([cell[(ends + starts)[cell].argmax()] for cell in cells])
    km = problem.drives.km[:, hubs].astype(float)
    nearest, each, all_ = km.argmin(axis=1), eye_array(len(hubs)), np.ones((1, len(hubs)))
    moved = linprog(
        km[hubs].ravel(),
        A_eq=vstack([kron(each, all_), kron(all_, each)]),
        b_eq=np.concatenate([np.bincount(nearest, count, len(hubs)) for count in (ends, starts)]),
    )
    heights = (km - moved.eqlin.marginals[len(hubs) :]).min(axis=1) if moved.success else 0 * ends
    return float(problem.trip_km.sum() + max(heights @ (ends - starts), 0)) * (1 - ROUNDING)


def least_km_and_cars(problem: Problem, clock: Clock) -> float:
    """The least of a plan's km plus `car_in_km` for each of its cars; 0 if it is not known.

    In a day that repeats, each trip is followed by one other, and each link that leads into the next
    day is a car. No plan does better than the best such assignment, which ignores the batteries.
    """
    count, settings, drives = len(problem.trip), problem.settings, problem.drives
    if not settings.repeats or count > ASSIGNED:
        return 0.0
    if clock.left < PACE * (count / ASSIGNED) ** 3:  # SciPy cannot be stopped
        clock.note_cut()
        return 0.0
    costs, car_km = np.empty((count, count)), car_in_km(settings, problem.rates)
    for trip, (free, here) in enumerate(zip(problem.dropoff, problem.destination)):
        costs[trip] = drives.km[here, problem.origin].astype(float) + car_km
        soon = np.arange(*problem.pickup.searchsorted([free, free + settings.layover_seconds + 1]))
        there = problem.origin[soon]
        arrivals = drives.arrivals(np.full_like(soon, free), np.full_like(there, here), there)
        costs[trip, soon[arrivals <= problem.pickup[soon]]] -= car_km
    best = costs[linear_sum_assignment(costs)].sum()
    return float(problem.trip_km.sum() + best) * (1 - ROUNDING)
