"""Length cuts, `length >= value - sum(saving * y)`, from the duals of the trips' flows."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit, now
from chargeplan.core.cores import side_by_side
from chargeplan.core.sorting import argsort
from chargeplan.network.routing import Legs
from chargeplan.siting.flows import OPEN, min_cost_flow, on_the_way
from chargeplan.siting.minima import least_sum, lower
from chargeplan.solver.outcome import OutOfTime

TRIPS = 60  # that one core takes at a time


def length_cuts(
    legs: Legs,
    y: Floats,
    allowed: Flags,
    weight: Floats,
    group: Ints,
    ceiling: Floats,
    expected: Floats,
    clock: Clock,
) -> tuple[Floats, Floats, Flags]:
    """The weighted sum of the trips' cuts for each group, as its value and its savings; and the
    trips that cannot flow in full by routes shorter than their `ceiling`."""
    values, savings = np.zeros(group.max() + 1), np.zeros((group.max() + 1, len(y)))
    short = np.zeros(len(group), np.bool_)

    def add(groups: Ints) -> None:
        trips = np.flatnonzero(np.isin(group, groups))
        given = legs, y, allowed, weight, group, ceiling, expected
        _add_cuts(*given, trips, values, savings, short, clock.left)

    side_by_side(add, np.array_split(np.arange(len(values)), 1 + len(group) // TRIPS))
    return values, savings, short


@jit
def _add_cuts(
    legs: Legs,
    y: Floats,
    allowed: Flags,
    weight: Floats,
    group: Ints,
    ceiling: Floats,
    expected: Floats,
    trips: Ints,
    values: Floats,
    savings: Floats,
    short: Flags,
    seconds: float,
) -> None:
    support, deadline = np.flatnonzero(y > OPEN), now() + seconds
    for trip in trips:
        if now() > deadline:
            raise OutOfTime
        # Most trips end near their `expected` value, and few sites lie that near their way.
        for cap in (min(1.1 * expected[trip], ceiling[trip]), ceiling[trip]):
            sites = on_the_way(legs, trip, support, cap)
            value, tolls, sent = min_cost_flow(legs, trip, sites, y[sites], cap, 1.0)
            if sent >= 1 - 1e-6 or cap == ceiling[trip]:
                break
        expected[trip] = value
        short[trip] = sent < 1 - 1e-6
        values[group[trip]] += weight[trip] * value
        if value > legs.shortest[trip] * (1 + 1e-12):
            to_go = _cost_to_go(legs, trip, sites, tolls)
            _add_savings(legs, trip, allowed, value, to_go, weight[trip], savings[group[trip]])


@jit
def _cost_to_go(legs: Legs, trip: int, sites: Ints, tolls: Floats) -> Floats:
    """From every site to the destination, by way of `sites` alone and paying their tolls."""
    to_go = legs.finish[legs.destination[trip]].copy()
    done = np.zeros(len(sites), np.bool_)
    for _ in range(len(sites)):
        nearest, least = -1, np.inf
        for at in range(len(sites)):
            if not done[at] and to_go[sites[at]] + tolls[at] < least:
                nearest, least = at, to_go[sites[at]] + tolls[at]
        if nearest < 0:
            break
        done[nearest] = True
        lower(to_go, legs.hop_back[sites[nearest]], least)
    return to_go


@jit
def _add_savings(
    legs: Legs,
    trip: int,
    allowed: Flags,
    value: float,
    to_go: Floats,
    weight: float,
    savings: Floats,
) -> None:
    """Completes the dual. A car is taken to leave each site no earlier than `value - to_go`, and
    what it gains on that is the site's saving. The cut is valid whatever `to_go` is, so long as it
    is no more than a last leg."""
    ahead, start = legs.ahead[legs.origin[trip]], legs.start[legs.origin[trip]]
    through = ahead + legs.behind[legs.destination[trip]]
    usable = allowed & (through <= legs.longest[trip])
    leaves = np.where(usable, np.maximum(ahead, value - to_go), np.inf)
    sites = np.flatnonzero(usable & (through < value))
    for site in sites[argsort(ahead[sites])]:
        arrives = min(start[site], least_sum(leaves, legs.hop_back[site]))
        if arrives < leaves[site]:
            savings[site] += weight * (leaves[site] - arrives)
        else:
            leaves[site] = arrives  # which spares the sites after it
