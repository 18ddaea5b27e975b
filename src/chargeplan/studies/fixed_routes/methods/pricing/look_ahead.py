"""Lower bounds on what a chain of charges has yet to pay."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.studies.fixed_routes.methods.pricing.chains import (
    KIND,
    LEG,
    SITE,
    Prices,
    most_reach,
)
from chargeplan.studies.fixed_routes.problem import Fleet, Route

CELLS = 100  # in a full battery


class Ahead(NamedTuple):
    """Lower bounds on what the later visits cost, beyond their km at the cheapest price."""

    km_cost: float  # that price, with the time
    extra: Floats  # [kind]: what a km costs more
    width: float  # of a cell, in km
    rest: Floats  # [leg, cell of the truck's reach along the route]
    by_visit: np.ndarray  # [leg, site, kind, cell counted from the leg], if that visit is next


@jit
def look_ahead(route: Route, fleet: Fleet, prices: Prices) -> Ahead:
    """Dynamic programming over the truck's reach, rounded up to cells and without the clock."""
    legs, sites, kinds = prices.visit.shape
    usable = np.array([prices.visit[:, :, kind].min() < np.inf for kind in range(kinds)])
    km_cost = np.where(usable, fleet.minute_cost / fleet.rate, 1e6).min() + 1e-12
    extra, width = np.maximum(fleet.minute_cost / fleet.rate - km_cost, 0), fleet.full / CELLS
    cells = int((route.length + fleet.full) / width) + 3
    rest = np.full((legs + 1, cells), np.inf)
    rest[legs, int(np.ceil((route.length + fleet.end - 1e-7) / width)) :] = 0
    by_visit = np.full((legs, sites, kinds, CELLS + 3), np.inf, np.float32)
    for leg in range(legs - 1, -1, -1):
        after, here, base = rest[leg + 1], rest[leg], int(route.km[leg] / width)
        here[:] = after
        for site in np.flatnonzero(route.detour[leg] <= route.spare_minutes * fleet.km_per_minute):
            detour, there = route.detour[leg, site], route.km[leg] + route.out[leg, site]
            lowest = int(np.ceil((there - 1e-7) / width))
            highest = min(int(np.ceil((there - detour + fleet.full) / width)), cells - 1)
            for kind in range(kinds):
                fee = prices.visit[leg, site, kind] + detour * (
                    km_cost + fleet.time_value / fleet.km_per_minute
                )
                topped_up, own = np.inf, by_visit[leg, site, kind]
                for cell in range(highest, lowest - 1 if fee < np.inf else highest, -1):
                    value = fee + extra[kind] * detour + min(after[cell], topped_up)
                    here[cell] = min(here[cell], value)
                    if cell - base < len(own):
                        own[cell - base] = value * (1 - 1e-6)  # single precision must round down
                    topped_up = min(after[cell], topped_up + extra[kind] * width)
                for cell in range(1, len(own)):  # a truck that could come with more may charge less
                    own[cell] = min(own[cell], own[cell - 1])
        for cell in range(1, cells):
            here[cell] = min(here[cell], here[cell - 1])
    return Ahead(km_cost, extra, width, rest, by_visit)


@jit
def cell_of(ahead: Ahead, reach: float) -> int:
    return min(max(int(np.ceil(reach / ahead.width)), 0), ahead.rest.shape[1] - 1)


@jit
def next_visits(
    route: Route, fleet: Fleet, ahead: Ahead, chain: Ints, paid: float, so_far: float, below: float
) -> list[tuple[int, int, int, float]]:
    """The visits that may follow, each with a bound. Reach beyond what the cheapest kind of charger
    gave the chain is paid for at its costlier kinds' price."""
    cheap, slope = len(chain), np.inf
    while cheap and ahead.extra[chain[cheap - 1, KIND]] > 0:
        cheap, slope = cheap - 1, min(slope, ahead.extra[chain[cheap - 1, KIND]])
    top = cell_of(ahead, most_reach(route, fleet, chain))
    free = cell_of(ahead, most_reach(route, fleet, chain[:cheap]))
    plain = paid + ahead.km_cost * (route.length + fleet.end - fleet.start)
    for link in chain:
        plain += route.detour[link[LEG], link[SITE]] * (
            ahead.km_cost + fleet.time_value / fleet.km_per_minute
        )
    visits, by_visit = [(0, 0, 0, 0.0)][:0], ahead.by_visit
    for leg in range(chain[-1, LEG] + 1 if len(chain) else 0, len(route.km)):
        base = int(route.km[leg] / ahead.width)
        highest = min(top - base, by_visit.shape[3] - 1)
        for site in range(by_visit.shape[1] if highest >= 0 else 0):
            for kind in range(by_visit.shape[2]):
                least, shaped = np.inf, np.inf
                for cell in range(highest, max(min(free - base, highest) - 2, -1), -1):
                    rest = float(by_visit[leg, site, kind, cell])
                    least = min(least, rest)
                    shaped = min(
                        shaped,
                        rest
                        + (
                            slope * ahead.width * (cell + base - free - 1)
                            if cell + base > free + 1
                            else 0.0
                        ),
                    )
                    if so_far + least >= below and least < np.inf:
                        break
                value = max(so_far + least, plain + shaped)
                if value < below:
                    visits.append((leg, site, kind, value))
    return visits
