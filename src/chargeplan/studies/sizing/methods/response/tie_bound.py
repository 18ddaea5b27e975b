"""A bound on the stalls that any way of breaking the ties can give.

However the drivers break their ties, each set of stations gets at least some flow and at most
some. The stalls are bounded by the best sizes that keep to all those sums.
"""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.core.sorting import unique
from chargeplan.studies.sizing.methods.response.options import Options
from chargeplan.studies.sizing.problem import Sizes

MAX_GROUP = 10  # stations that share ties; the sets double with each
MAX_WORK = 2_000_000


@jit
def load_limits(options: Options, flow: Floats) -> tuple[Floats, Floats, Ints]:
    """Each station's least and greatest load, and a label that it shares with those it ties with."""
    count = len(options.stations)
    least, most, group = np.zeros(count), np.zeros(count), np.arange(count)
    uses = np.zeros(count, np.int64)
    for trip in range(len(flow)):
        first, last = options.first[trip], options.first[trip + 1]
        stops = options.stops[options.begin[first] : options.begin[last]]
        for stop in stops:
            uses[stop] += 1
        tied = -1
        for stop in stops:
            if uses[stop] == last - first:
                least[stop] += flow[trip]
            elif uses[stop]:
                tied = group[stop] if tied < 0 else tied
                if group[stop] != tied:
                    group[group == group[stop]] = tied
            most[stop] += flow[trip] if uses[stop] else 0.0
            uses[stop] = 0
    return least, most, group


@jit
def stall_bound(options: Options, flow: Floats, sizes: Sizes, sign: int) -> float:
    """A lower bound on `sign` times the stalls; infinite if cooperative drivers cannot fit."""
    least, most, group = load_limits(options, flow)
    capacity = sizes.capacity
    low = np.maximum(np.searchsorted(capacity, least), sizes.built)
    high = np.minimum(np.maximum(np.searchsorted(capacity, most), sizes.built), sizes.most)
    if (low > high).any():
        return np.inf
    bound = float(low.sum() if sign > 0 else -high.sum())
    for label in unique(group):
        members = np.flatnonzero(group == label)
        if 1 < len(members) <= MAX_GROUP:
            # Against the planner, sizes count down from the largest and all sums change sign.
            widths = high[members] - low[members]
            rungs = np.zeros((len(members), widths.max() + 1))
            for at, station in enumerate(members):
                for rung in range(widths[at] + 1):
                    if sign > 0:
                        rungs[at, rung] = capacity[low[station] + rung]
                    elif high[station] - rung > sizes.built[station]:  # those need no cars
                        rungs[at, rung] = -capacity[high[station] - rung - 1]
            bound += _fewest_rungs(rungs, widths, _set_loads(options, flow, members, sign))
    return bound


@jit
def _set_loads(options: Options, flow: Floats, members: Ints, sign: int) -> Floats:
    """For each set of members, as a bit mask, the least signed flow that it can get."""
    bit = np.zeros(len(options.stations), np.int64)
    bit[members] = 1 << np.arange(len(members))
    size = np.zeros(1 << len(members), np.int64)
    for mask in range(1, len(size)):
        size[mask] = size[mask >> 1] + (mask & 1)
    loads, fewest, alone = np.zeros(len(size)), np.empty(len(size), np.int64), np.zeros(len(size))
    for trip in range(len(flow)):
        first, last = options.first[trip], options.first[trip + 1]
        for option in range(first, last):
            route = 0
            for at in range(options.begin[option], options.begin[option + 1]):
                route |= bit[options.stops[at]]
            if last - first == 1:
                alone[route] += flow[trip]
            else:
                for mask in range(len(size)):
                    stops = sign * size[mask & route]
                    fewest[mask] = stops if option == first else min(fewest[mask], stops)
        if last - first > 1:
            loads += flow[trip] * fewest
    for only in np.flatnonzero(alone):
        for mask in range(len(size)):
            loads[mask] += sign * alone[only] * size[mask & only]
    return loads


@jit
def _fewest_rungs(rungs: Floats, widths: Ints, needs: Floats) -> float:
    """The fewest steps up the stations' ladders at which every set has what it needs. It is an
    iterative deepening search, so that a search cut short still gives a bound."""
    count = len(widths)
    rise = 1e-9
    for station in range(count):
        for rung in range(widths[station]):
            rise = max(rise, rungs[station, rung + 1] - rungs[station, rung])
    held, rung_of, work = np.zeros(len(needs)), np.zeros(count, np.int64), 0
    for total in range(widths.sum() + 1):
        depth, rung_of[0] = 0, -1
        while depth >= 0:
            rung_of[depth] += 1
            spare = total - rung_of[: depth + 1].sum()
            if rung_of[depth] > widths[depth] or spare < 0:
                depth -= 1
                continue
            bit, later = 1 << depth, len(needs) - (2 << depth)
            at_best = rungs[depth + 1 :, 0].sum() + min(spare, widths[depth + 1 :].sum()) * rise
            fits = True
            for mask in range(bit):
                held[mask | bit] = held[mask] + rungs[depth, rung_of[depth]]
                fits &= held[mask | bit] >= needs[mask | bit] - 1e-9
                fits &= held[mask | bit] + at_best >= needs[mask | bit | later] - 1e-9
                fits &= held[mask] + at_best >= needs[mask | later] - 1e-9
            work += bit + 10
            if (fits and depth == count - 1) or work > MAX_WORK:
                return float(total)
            if fits:
                depth += 1
                rung_of[depth] = -1
    return np.inf
