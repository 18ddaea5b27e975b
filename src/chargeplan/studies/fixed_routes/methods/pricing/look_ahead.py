"""Lower bounds on what a chain of charges has yet to pay."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.fixed_routes.methods.pricing.chains import (
    KIND,
    LEG,
    OF_KIND,
    SITE,
    Prices,
    fee,
    least_price,
    most_reach,
)
from chargeplan.studies.fixed_routes.problem import Fleet
from chargeplan.studies.fixed_routes.routes import Route

CELLS = 100  # in a full battery


class Ahead(NamedTuple):
    """Lower bounds on what the later visits cost, beyond their km at the cheapest price."""

    km_cost: float  # that price, with the time
    extra: Floats  # [leg, kind]: what a km costs more, at least
    width: float  # of a cell, in km
    rest: Floats  # [leg, cell of the truck's reach along the route]
    by_visit: np.ndarray  # [leg, site, kind, cell counted from the leg], if that visit is next


@jit
def look_ahead(route: Route, fleet: Fleet, prices: Prices) -> Ahead:
    """Dynamic programming over the truck's reach, rounded up to cells and without the clock. It
    leaves out the prices of visits, which may have been paid already."""
    legs, (_, sites, kinds) = len(route.km), prices.visit.shape
    usable = np.array([prices.visit[:, :, kind].min() < np.inf for kind in range(kinds)])
    extra, km_cost, width = np.empty((legs, kinds)), 1e6, fleet.full / CELLS
    for leg in range(legs):
        price, time_value = (
            least_price(route, fleet, leg),
            fleet.time_value * (not route.dwell[leg]),
        )
        for kind in range(kinds):
            extra[leg, kind] = (price * fleet.kwh[kind] + time_value) / fleet.rate[kind]
            km_cost = min(km_cost, extra[leg, kind] + 1e-12) if usable[kind] else km_cost
    extra = np.maximum(extra - km_cost, 0)
    cells = int((route.length + fleet.full) / width) + 3
    rest = np.full((legs + 1, cells), np.inf)
    rest[legs, int(np.ceil((route.goal - 1e-7) / width)) :] = 0
    by_visit = np.full((legs, sites, kinds, CELLS + 3), np.inf, np.float32)
    for leg in range(legs - 1, -1, -1):
        after, here, base = rest[leg + 1], rest[leg], int(route.km[leg] / width)
        here[:] = after
        for site in np.flatnonzero(route.detour[leg] <= route.spare_minutes * fleet.km_per_minute):
            detour, there = route.detour[leg, site], route.km[leg] + route.out[leg, site]
            overnight = route.night and leg + 1 == legs
            lowest = int(np.ceil((there + fleet.end * overnight - 1e-7) / width))
            highest = min(int(np.ceil((there - detour + fleet.full) / width)), cells - 1)
            for kind in range(kinds):
                lost = detour * (km_cost + fleet.time_value / fleet.km_per_minute)
                usable_here = prices.visit[OF_KIND, site, kind] < np.inf
                topped_up, visit_price, slope = np.inf, by_visit[leg, site, kind], extra[leg, kind]
                # In a dwell, so many cells cost no time. The others do, but for those of the night.
                free = int(np.ceil(route.dwell[leg] * fleet.rate[kind] / width))
                timed = (slope + fleet.time_value / fleet.rate[kind] * (free > 0)) * width
                for cell in range(highest, lowest - 1 if usable_here else highest, -1):
                    least = after[cell]
                    for more in range(min(free, highest - cell)):
                        least = min(least, after[cell + more + 1] + slope * width * more)
                    if cell + free < highest and not overnight:
                        topped_up = min(after[cell + free + 1], topped_up + timed)
                    value = lost + slope * detour + min(least, topped_up + slope * width * free)
                    here[cell] = min(here[cell], value)
                    if cell - base < len(visit_price):
                        visit_price[cell - base] = value * (
                            1 - 1e-6
                        )  # single precision must round down
                for cell in range(
                    1, len(visit_price)
                ):  # a truck that could come with more may charge less
                    visit_price[cell] = min(visit_price[cell], visit_price[cell - 1])
        for cell in range(1, cells):
            here[cell] = min(here[cell], here[cell - 1])
    return Ahead(km_cost, extra, width, rest, by_visit)


@leaf
def cell_of(ahead: Ahead, reach: float) -> int:
    return min(max(int(np.ceil(reach / ahead.width)), 0), ahead.rest.shape[1] - 1)


@jit
def next_visits(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    ahead: Ahead,
    chain: Ints,
    paid: float,
    so_far: float,
    below: float,
) -> list[tuple[int, int, int, float]]:
    """The visits that may follow, each with a bound. Reach beyond what the cheapest kind of charger
    gave the chain is paid for at its costlier kinds' price."""
    cheap, slope = len(chain), np.inf
    for link in chain[::-1]:
        if ahead.extra[link[LEG], link[KIND]] == 0:
            break
        cheap, slope = cheap - 1, min(slope, ahead.extra[link[LEG], link[KIND]])
    top = cell_of(ahead, most_reach(route, fleet, chain))
    free = cell_of(ahead, most_reach(route, fleet, chain[:cheap]))
    plain = paid + ahead.km_cost * (route.goal - fleet.start)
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
                least, shaped, price = np.inf, np.inf, fee(prices, chain, site, kind)
                if so_far + price + by_visit[leg, site, kind, highest] >= below:
                    continue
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
                value = max(so_far + least, plain + shaped) + price
                if value < below:
                    visits.append((leg, site, kind, value))
    return visits
