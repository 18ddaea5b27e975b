"""Maximum-entropy matrix estimation (Van Zuylen and Willumsen 1980), from a gravity model's prior.

A trip's flow is its ends' weights, times a factor that falls with its length, times a factor for each
count on its shortest path. The factors' logarithms are the variables of a convex dual. A penalty keeps
them small, since counts contradict each other and not every driver takes the shortest path.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf

PENALTY = 0.05  # a count is missed by this share for each unit of its factor's logarithm
ROUNDS, ROUGH_STEPS, STEPS = 4, 30, 100


class Paths(NamedTuple):
    """The tree of shortest paths from each zone."""

    zones: Ints
    km: Floats  # [zone, zone]; 0 where no trip runs
    arc: Ints  # [zone, node]: that leads there, or -1
    order: Ints  # [zone, node]: each comes after its parent
    tail: Ints  # [arc]


def paths_of(zones: Ints, km: Floats, arc: Ints, tail: Ints) -> Paths:
    between = np.where(np.isfinite(km[:, zones]), km[:, zones], 0.0)
    return Paths(zones, between, arc.astype(np.int32), _top_down(arc, tail), tail)


def fit(paths: Paths, weights: Floats, arcs: csr_array, counts: Floats, mean_km: float) -> Floats:
    """The flows by [origin, destination]. After each rough fit, the ends get the weights with which
    the gravity model would give them as many trips."""
    deterrence = (paths.km > 0) * np.exp(-paths.km / mean_km)
    for _ in range(ROUNDS):
        trips = _fit(
            paths, np.outer(weights, weights) * deterrence, arcs, counts, mean_km, ROUGH_STEPS
        )
        ends = trips.sum(axis=0) + trips.sum(axis=1)
        for _ in range(10):  # Furness's balancing
            weights = np.sqrt(weights * ends / ((deterrence + deterrence.T) @ weights + 1e-300))
    return _fit(paths, np.outer(weights, weights) * deterrence, arcs, counts, mean_km, STEPS)


def _fit(
    paths: Paths, prior: Floats, arcs: csr_array, counts: Floats, mean_km: float, steps: int
) -> Floats:
    def scaled(trips: Floats) -> Floats:
        loaded = (arcs @ assign(paths, trips)).sum()
        return trips * counts.sum() / loaded if loaded else trips

    prior, longer = scaled(prior), paths.km / mean_km - 1
    size = np.maximum(counts, 0.05 * counts.mean())
    # The first variable is the length's. Each is divided by the root of its curvature.
    scale = np.sqrt(np.r_[(prior * longer**2).sum() + 1e-9 * size.sum(), size] / size.sum())

    def flows(x: Floats) -> Floats:
        return np.asarray(
            prior * np.exp((_along(paths, x[1:] @ arcs) + x[0] * longer).clip(max=30))
        )

    def dual(point: Floats) -> tuple[float, Floats]:
        x = point / scale
        trips, held = flows(x), PENALTY * size * x[1:]
        value = trips.sum() - x[1:] @ (counts - held / 2)
        slope = np.r_[(trips * longer).sum(), arcs @ assign(paths, trips) - counts + held]
        return value / size.sum(), slope / scale / size.sum()

    options = {"maxiter": steps, "ftol": 1e-9, "gtol": 1e-7}
    found = minimize(dual, np.zeros(len(scale)), jac=True, method="L-BFGS-B", options=options)
    return scaled(flows(found.x / scale))


@jit
def assign(paths: Paths, trips: Floats) -> Floats:
    """[arc]: the flow on it, if all take their shortest paths."""
    load, through = np.zeros(len(paths.tail)), np.empty(paths.arc.shape[1])
    for zone in range(len(trips)):
        through[:] = 0
        for other, node in enumerate(paths.zones):
            through[node] = trips[zone, other]
        for node in paths.order[zone, ::-1]:
            arc = paths.arc[zone, node]
            if arc >= 0:
                load[arc] += through[node]
                through[paths.tail[arc]] += through[node]
    return load


@jit
def _along(paths: Paths, values: Floats) -> Floats:
    """[zone, zone]: the sum of the arcs' values."""
    sums, so_far = np.empty(paths.km.shape), np.empty(paths.arc.shape[1])
    for zone in range(len(sums)):
        for node in paths.order[zone]:
            arc = paths.arc[zone, node]
            so_far[node] = so_far[paths.tail[arc]] + values[arc] if arc >= 0 else 0.0
        for other, node in enumerate(paths.zones):
            sums[zone, other] = so_far[node]
    return sums


@jit
def _top_down(arc: Ints, tail: Ints) -> Ints:
    """By depth and not by distance, since a link may have no length."""
    order: Any = np.empty(arc.shape, np.int32)
    way = np.empty(arc.shape[1], np.int64)
    for zone in range(len(arc)):
        done, count = np.zeros(arc.shape[1], np.bool_), 0
        for start in range(arc.shape[1]):
            steps = _climb(arc[zone], tail, start, done, way)
            for step in range(steps):
                order[zone, count + step] = way[steps - 1 - step]
            count += steps
    return order


@leaf
def _climb(arc: Ints, tail: Ints, node: int, done: Flags, way: Ints) -> int:
    """Notes the nodes up to one that is done, or to the root, and returns their number."""
    steps = 0
    while not done[node]:
        way[steps], done[node] = node, True
        steps += 1
        if arc[node] >= 0:
            node = tail[arc[node]]
    return steps
