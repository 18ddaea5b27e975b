"""A lower bound on the km of any plan."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import eye_array, kron, vstack
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats
from chargeplan.studies.ride_hail.problem import Problem

CELLS = 128  # into which the places are grouped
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
