"""A chain of charges, each with its window of steps, and the best times for it."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.studies.fixed_routes.problem import Charge, Fleet, Route, Schedule

LEG, SITE, KIND, FIRST, LAST = range(5)  # a link of a chain; FIRST is -1 until it has a window


class Prices(NamedTuple):
    """None is negative, and an infinite one forbids."""

    visit: Floats  # [leg, site, kind]
    step: Floats  # [site, kind, step of the day]


def timed(route: Route, fleet: Fleet, chain: Ints) -> Schedule | None:
    """The best times for a chain of charges, each within its window."""
    times = np.empty((len(chain), 2))
    cost = time_chain(
        route, fleet, chain, 0.0, times, np.empty((5 * len(chain) + 3, 2 * len(chain) + 2)), 0.0
    )
    charges = (Charge(*link[:FIRST], *span) for link, span in zip(chain.tolist(), times.tolist()))
    return Schedule(cost, tuple(charges)) if cost < np.inf else None


@jit
def most_reach(route: Route, fleet: Fleet, chain: Ints) -> float:
    """How far along the route the chain's charges could take the truck at most."""
    reach = fleet.start
    for link in chain:
        leg, site, kind, first, last = link[LEG], link[SITE], link[KIND], link[FIRST], link[LAST]
        there = route.km[leg] + route.out[leg, site]
        minutes = (last + 1) * fleet.step - max(
            first * fleet.step, route.minute[leg] + route.out[leg, site] / fleet.km_per_minute
        )
        reach = (
            min(reach + minutes * fleet.rate[kind], there + fleet.full) - route.detour[leg, site]
        )
    return reach


@jit
def time_chain(
    route: Route,
    fleet: Fleet,
    chain: Ints,
    km_cost: float,
    times: Floats,
    tableau: Floats,
    least_km: float,
) -> float:
    """The least cost of a chain, whose start and end times go into `times`. With a `km_cost`,
    later charges may add any range at that cost.

    The columns are each charge's wait and length, then the later range. Each row of the tableau
    is a slack that must not be negative, and ends in its constant; row 0 is the cost.
    """
    count = len(chain)
    width, height = 2 * count + 2, 5 * count + 3
    tableau[:height, :width] = 0
    late, constant, detours = 2 * count, 2 * count + 1, 0.0
    for at in range(count):
        leg, site, kind, row = chain[at, LEG], chain[at, SITE], chain[at, KIND], 3 + 5 * at
        left = fleet.start - route.km[leg] - detours - route.out[leg, site]
        times[at, 0] = route.minute[leg] + (detours + route.out[leg, site]) / fleet.km_per_minute
        for before in range(at + 1):
            rate, earlier = fleet.rate[chain[before, KIND]], before < at
            tableau[row, 2 * before + 1] = rate * earlier  # arrives with something left
            tableau[row + 1, 2 * before + 1] = -rate  # does not overfill
            tableau[row + 2, 2 * before], tableau[row + 2, 2 * before + 1] = 1, earlier
            tableau[row + 3, 2 * before] = tableau[row + 3, 2 * before + 1] = -1
        tableau[row, constant], tableau[row + 1, constant] = left, fleet.full - left
        tableau[row + 2, constant] = times[at, 0] - chain[at, FIRST] * fleet.step
        tableau[row + 3, constant] = (chain[at, LAST] + 1) * fleet.step - times[at, 0]
        tableau[row + 4, 2 * at + 1] = tableau[1, 2 * at + 1] = fleet.rate[kind]
        tableau[row + 4, constant] = -(route.detour[leg, site] + least_km) * (least_km > 0)
        tableau[0, 2 * at] = fleet.time_value + 1e-11
        tableau[0, 2 * at + 1] = fleet.minute_cost[kind] + 1e-11
        tableau[2, 2 * at] = tableau[2, 2 * at + 1] = -1
        detours += route.detour[leg, site]
    tableau[0, late] = km_cost
    tableau[0, constant] = fleet.time_value * detours / fleet.km_per_minute
    tableau[1, late] = km_cost > 0
    tableau[1, constant] = fleet.start - route.length - detours - fleet.end
    tableau[2, late] = -1 / fleet.rate.max()
    tableau[2, constant] = route.spare_minutes - detours / fleet.km_per_minute
    values = _dual_simplex(tableau, height, width)
    if not len(values):
        return np.inf
    delay = 0.0
    for at in range(count):
        times[at, 0] += delay + values[2 * at]
        times[at, 1] = times[at, 0] + values[2 * at + 1]
        delay += values[2 * at] + values[2 * at + 1]
    return tableau[0, constant]


@jit
def _dual_simplex(tableau: Floats, height: int, width: int) -> Floats:
    """The columns' values, or none if infeasible. No cost is negative, so zero is a dual start."""
    constant = width - 1
    name = np.arange(height + width)  # of each column's variable, and after them of each row's
    for _ in range(20 * height):
        row = 1
        for other in range(2, height):
            row = other if tableau[other, constant] < tableau[row, constant] else row
        if tableau[row, constant] > -1e-8:
            values = np.zeros(width)
            for at in range(1, height):
                if name[width + at] < width:
                    values[name[width + at]] = max(tableau[at, constant], 0.0)
            return values
        column, ratio = -1, np.inf
        for other in range(constant):
            if tableau[row, other] > 1e-9 and tableau[0, other] / tableau[row, other] < ratio:
                column, ratio = other, tableau[0, other] / tableau[row, other]
        if column < 0:
            return np.empty(0)
        pivot = tableau[row, column]
        tableau[row, column] = -1.0
        for at in range(width):
            tableau[row, at] /= -pivot
        for other in range(height):
            factor = tableau[other, column]
            if other != row and factor != 0:
                tableau[other, column] = 0.0
                for at in range(width):
                    tableau[other, at] += factor * tableau[row, at]
        name[column], name[width + row] = name[width + row], name[column]
    raise RuntimeError("A charging schedule's linear program did not end.")
