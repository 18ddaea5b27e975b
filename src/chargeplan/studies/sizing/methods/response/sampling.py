"""Some of the tied routes, where stations stand so close that there are too many to list.

They come from best-response dynamics: each trip in turn takes the tied route that suits the
planner best, or worst, given the others. Each turn is a shortest path in an acyclic graph.
"""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.routing import open_labels, route_lengths
from chargeplan.studies.sizing.methods.response.options import Options
from chargeplan.studies.sizing.problem import Problem, Sizes

ROUNDS = 40  # in each of which every trip chooses again
RESTART = 10  # rounds, after which the stations' random appeal is drawn anew


def sampled_routes(
    problem: Problem, open_sites: Flags, random: np.random.Generator, clock: Clock
) -> tuple[Options, Floats] | None:
    """Each trip's first option is that of the best round. The second result is the most flow that
    any ties could bring to each station. Nothing if some trip has no route."""
    legs, stations = problem.legs, np.flatnonzero(open_sites)
    longest = route_lengths(legs, open_sites) * (1 + TOLERANCE)
    if np.isinf(longest).any():
        return None
    ahead = open_labels(legs.hop, legs.start, open_sites)[:, stations]
    behind = open_labels(legs.hop_back, legs.finish, open_sites)[:, stations]
    hop, sizes = legs.hop[np.ix_(stations, stations)], problem.sizes.at(stations)
    sign, most, trips = 1 if problem.cooperative else -1, np.zeros(len(stations)), []
    for origin, destination, limit, flow in zip(
        legs.origin, legs.destination, longest, problem.flow
    ):
        on_way = np.flatnonzero(ahead[origin] + behind[destination] <= limit)
        on_way = on_way[np.argsort(ahead[origin, on_way], kind="stable")]
        ends = legs.start[origin, stations[on_way]], legs.finish[destination, stations[on_way]]
        trips.append(
            (on_way, ahead[origin, on_way], behind[destination, on_way], *ends, limit, flow)
        )
        most[on_way] += flow
    loads, taken, rounds = np.zeros(len(stations)), [np.empty(0, np.int64)] * len(trips), []
    for number in range(ROUNDS):
        if number % RESTART == 0:
            appeal, loads[:], taken = random.random(len(stations)), 0, [t[:0] for t in taken]
        for trip in random.permutation(len(trips)):
            loads[taken[trip]] -= problem.flow[trip]
            taken[trip] = _best_route(hop, sizes, sign, loads, appeal, *trips[trip])
            loads[taken[trip]] += problem.flow[trip]
        stalls = np.maximum(sizes.capacity.searchsorted(loads - 1e-9), sizes.built)
        rounds.append(((stalls > sizes.most).any(), sign * stalls.sum(), [*map(tuple, taken)]))
        if clock.expired:
            break
    ranked = [routes for *_, routes in sorted(rounds)]
    ways = [list(dict.fromkeys(routes)) for routes in zip(*ranked)]
    listed = [route for routes in ways for route in routes]
    starts = np.cumsum([0, *map(len, ways)]), np.cumsum([0, *map(len, listed)])
    return Options(stations, *starts, np.concatenate(listed)), most


@jit
def _best_route(
    hop: Floats,
    sizes: Sizes,
    sign: int,
    loads: Floats,
    appeal: Floats,
    on_way: Ints,
    ahead: Floats,
    behind: Floats,
    start: Floats,
    finish: Floats,
    longest: float,
    flow: float,
) -> Ints:
    """Every stop has a price above 0, so the cheapest route has no needless one."""
    cost, before = np.full(len(on_way), np.inf), np.full(len(on_way), -1)
    best, last = np.inf, -1
    for at, station in enumerate(on_way):
        if start[at] + behind[at] <= longest:
            cost[at] = 0.0
        for earlier in range(at):
            tied = ahead[earlier] + hop[on_way[earlier], station] + behind[at] <= longest
            if tied and cost[earlier] < cost[at]:
                cost[at], before[at] = cost[earlier], earlier
        added = _new_stalls(sizes, station, loads[station] + flow) - _new_stalls(
            sizes, station, loads[station]
        )
        cost[at] += (added if sign > 0 else 1 / (1 + added)) + 0.01 * (1 + 5 * appeal[station])
        if ahead[at] + finish[at] <= longest and cost[at] < best:
            best, last = cost[at], at
    stops = [on_way[last]]
    while before[last] >= 0:
        last = before[last]
        stops.append(on_way[last])
    return np.array(stops[::-1])


@jit
def _new_stalls(sizes: Sizes, station: int, load: float) -> float:
    """Between the whole stalls and the smooth curve, with a penalty above the limit."""
    capacity = sizes.capacity
    count = min(int(np.searchsorted(capacity, load - 1e-9)), len(capacity) - 1)
    if count <= sizes.built[station]:
        return 0.0
    spare = (capacity[count] - load) / (capacity[count] - capacity[count - 1])
    return count - 0.6 * spare - sizes.built[station] + 100 * max(count - sizes.most[station], 0)
