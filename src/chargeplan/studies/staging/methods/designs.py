"""The objective of a set of facilities: exactly, or by the lanes' linear relaxation."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.studies.staging.methods.knapsack import knapsack, linear_knapsack
from chargeplan.studies.staging.problem import Design, Paths

BUDGET_SLACK = 1 + 1e-12  # lengths that add up to the budget do fit it


def best_lanes(paths: Paths, open_sites: Flags, budget: float) -> Design | None:
    """The design with these facilities; nothing if some trip end has none in reach."""
    flow = arc_flows(paths, np.flatnonzero(open_sites))
    if not len(flow):
        return None
    travel = flow * paths.length
    lanes, most = knapsack(travel, paths.cost, budget * BUDGET_SLACK, 1e-10 * travel.sum())
    return Design(
        open_sites, lanes, travel.sum(), travel[~lanes].sum(), max(most - travel[lanes].sum(), 0)
    )


def fixed_part(paths: Paths, budget: float, weight: float) -> float:
    """What every design pays: the trips' own travel, less the most of it that lanes could carry,
    and the way from each trip end to the nearest of all sites."""
    trips_travel = paths.flow * paths.length
    on_lanes = trips_travel @ linear_knapsack(trips_travel, paths.cost, budget * BUDGET_SLACK)
    nearest = paths.distance.min(axis=0, initial=np.inf)
    access = paths.weight @ np.where(np.isinf(nearest), 0, nearest)
    return float(trips_travel.sum() + weight * access - (1 - weight) * on_lanes)


@jit
def arc_flows(paths: Paths, facilities: Ints) -> Floats:
    """Empty if some trip end has no facility in reach."""
    flow, rank, parent, arc = paths.flow.copy(), paths.rank, paths.parent, paths.arc
    for end, weight in enumerate(paths.weight):
        nearest, least = -1, len(rank)
        for site in facilities:
            if rank[site, end] < least:
                nearest, least = site, rank[site, end]
        if nearest < 0:
            return flow[:0]
        branch = paths.tip[nearest, end]
        while branch >= 0:
            flow[arc[branch]] += weight
            branch = parent[branch]
    return flow


@jit
def _estimate(paths: Paths, facilities: Ints, budget: float) -> tuple[float, float]:
    """The travel, and a lower bound on the travel off lanes."""
    flow = arc_flows(paths, facilities)
    if not len(flow):
        return np.inf, np.inf
    travel = flow * paths.length
    lanes = linear_knapsack(travel, paths.cost, budget * BUDGET_SLACK)
    return travel.sum(), (travel * (1 - lanes)).sum()


@jit
def estimate_all(paths: Paths, sets: Ints, budget: float) -> Floats:
    estimates = np.empty((len(sets), 2))
    for at, facilities in enumerate(sets):
        estimates[at] = _estimate(paths, facilities, budget)
    return estimates


@jit
def swap_search(
    paths: Paths, start: Ints, pool: Ints, budget: float, weight: float, passes: int, seconds: float
) -> Ints:
    """Moves each new facility in turn to its best site of `pool`, while that helps."""
    facilities, least, deadline = start.copy(), np.inf, now() + seconds
    for _ in range(passes):
        before = least
        for at in np.flatnonzero(~paths.existing[facilities]):
            if now() > deadline:
                break
            trial = facilities.copy()
            for site in np.append(pool, facilities[at]):
                if site == facilities[at] or site not in facilities:
                    trial[at] = site
                    travel, off_lane = _estimate(paths, trial, budget)
                    if travel < np.inf and weight * travel + (1 - weight) * off_lane < least:
                        facilities[at], least = site, weight * travel + (1 - weight) * off_lane
        if least == before:
            break
    return facilities
