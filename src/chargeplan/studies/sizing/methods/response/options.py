"""The equally short routes among which drivers choose."""

import itertools
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.routing import Legs, route_lengths
from chargeplan.solver.outcome import TooLarge

MAX_OPTIONS = 1_000_000


class Options(NamedTuple):
    """Trip k has the options first[k] to first[k + 1]. A stop is a position in `stations`."""

    stations: Ints
    first: Ints
    begin: Ints  # where each option's stops begin
    stops: Ints

    def route(self, option: int) -> Ints:
        return self.stops[self.begin[option] : self.begin[option + 1]]


def tied_routes(legs: Legs, open_sites: Flags) -> Options | None:
    """Every shortest route with no needless stop; nothing if some trip has no route."""
    lengths = route_lengths(legs, open_sites)
    if np.isinf(lengths).any():
        return None
    stations = np.flatnonzero(open_sites)
    options = Options(stations, *_enumerate(legs, stations, lengths * (1 + TOLERANCE)))
    if len(options.begin) > MAX_OPTIONS:
        raise TooLarge(
            f"The drivers have over {MAX_OPTIONS:,} equally short ways to stop."
            " Use `method: auto`, which does not need them all."
        )
    return options


@jit
def _enumerate(legs: Legs, stations: Ints, longest: Floats) -> tuple[Ints, Ints, Ints]:
    count = len(stations)
    hop = legs.hop[stations][:, stations]
    to_go = legs.finish[:, stations]
    for way in to_go:
        _settle(way, hop)
    first, begin, stops = [0], [0], [0][:0]
    path, so_far = np.empty(count + 1, np.int64), np.empty(count + 1)
    for trip in range(len(longest)):
        start, finish = legs.start[legs.origin[trip]], legs.finish[legs.destination[trip]]
        depth, path[0] = 0, -1
        while depth >= 0 and len(begin) <= MAX_OPTIONS:
            path[depth] += 1
            stop = path[depth]
            if stop == count or depth == count:
                depth -= 1
                continue
            leg = hop[path[depth - 1], stop] if depth else start[stations[stop]]
            so_far[depth] = leg + (so_far[depth - 1] if depth else 0.0)
            if so_far[depth] + to_go[legs.destination[trip], stop] > longest[trip]:
                continue
            # The stop before is needless if this one is in reach without it.
            if depth and (start[stations[stop]] < np.inf or _reached(hop, path, depth)):
                continue
            if finish[stations[stop]] < np.inf:
                stops.extend(path[: depth + 1])
                begin.append(len(stops))
            else:
                depth += 1
                path[depth] = -1
        first.append(len(begin) - 1)
    return np.array(first), np.array(begin), np.array(stops)


@jit
def _reached(hop: Floats, path: Ints, depth: int) -> bool:
    for earlier in range(depth - 1):
        if path[earlier] == path[depth] or hop[path[earlier], path[depth]] < np.inf:
            return True
    return False


@jit
def _settle(to_go: Floats, hop: Floats) -> None:
    changed = True
    while changed:
        changed = False
        for tail in range(len(hop)):
            for head in range(len(hop)):
                if hop[tail, head] + to_go[head] < to_go[tail]:
                    to_go[tail], changed = hop[tail, head] + to_go[head], True


def merged(options: Options, flow: Floats) -> tuple[Options, Floats]:
    """Trips that have the same options, as one trip with all their flow."""
    flows: dict[tuple[tuple[int, ...], ...], float] = {}
    stops, begin = options.stops.tolist(), options.begin.tolist()
    for trip, (first, last) in enumerate(itertools.pairwise(options.first.tolist())):
        ways = tuple(
            sorted(tuple(sorted(stops[begin[k] : begin[k + 1]])) for k in range(first, last))
        )
        flows[ways] = flows.get(ways, 0.0) + flow[trip]
    routes = [route for ways in flows for route in ways]
    starts = np.cumsum([0, *map(len, flows)]), np.cumsum([0, *map(len, routes)])
    return Options(options.stations, *starts, np.concatenate(routes)), np.array(
        list(flows.values())
    )
