"""What a truck may do before its final charge.

One earlier charge is exact. Two or more count as one at the speed of the fastest, with the detours
of two visits. The last among them holds its charger for what the `early` one cannot have given.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.fixed_routes.methods.pricing.chains import Prices, undelayed
from chargeplan.studies.fixed_routes.problem import Fleet
from chargeplan.studies.fixed_routes.routes import Route

FINAL, BEFORE, EARLY = range(3)  # the slots of a route's prices
Visit = tuple[int, int, int]  # leg, site and kind
NONE = (-1, 0, 0)


class Start(NamedTuple):
    share: float  # a bound on what it adds to the cost
    paid: float
    detour: float
    wait: float  # before the charge, if it is the only one
    reach: float  # at most
    banked: float  # the most reach before the last of them
    early: Visit
    before: Visit
    first: int  # the window of steps of `before`
    last: int


@jit
def starts(
    route: Route, fleet: Fleet, prices: Prices, per_km: float, room: float, zone: int
) -> list[Start]:
    """Those whose share is below `room`. Before the `zone` of final visits, a visit with free steps
    makes those to its charger needless that have more detour and less reach."""
    nothing = Start(0.0, 0.0, 0.0, 0.0, fleet.start, fleet.start, NONE, NONE, 0, -1)
    found, (_, sites, kinds) = [nothing], prices.visit.shape
    nearest, farthest = np.full((sites, kinds), np.inf), np.zeros((sites, kinds))
    usable = [site for site in range(sites) if prices.visit[:, site].min() < np.inf]
    speeds = [fleet.rate[kind] for kind in range(kinds) if prices.visit[1:, :, kind].min() < np.inf]
    tolled = prices.step.max() > 0
    for leg in range(len(route.km) - 1, -1, -1):
        earlies, listed = [(0.0, 0.0, 0.0, NONE)][:0], False
        for site in usable:
            detour, reach = route.detour[leg, site], _reach(route, fleet, leg, site)
            there = route.km[leg] + route.out[leg, site] - 1e-9
            for kind in range(kinds if reach > fleet.start else 0):
                fee, visit = prices.visit[BEFORE, site, kind], (leg, site, kind)
                share, price = fee + per_km * detour, prices.step[site, kind]
                if not share < room or (
                    detour >= nearest[site, kind] and reach <= farthest[site, kind]
                ):
                    continue
                alone = Start(share, fee, detour, 0.0, reach, fleet.start, NONE, visit, 0, 0)
                free = there <= fleet.start and _windows(route, fleet, price, alone, room, found)
                if free and leg < zone and detour < nearest[site, kind]:
                    nearest[site, kind], farthest[site, kind] = detour, reach
                if free and fleet.rate[kind] == max(speeds):
                    continue
                if not listed:
                    earlies, listed = _earlies(route, fleet, prices, usable, leg, tolled), True
                for more, paid, banked, early in earlies:
                    faster = fleet.rate[early[2]] > fleet.rate[kind]
                    if (
                        faster
                        if banked == np.inf
                        else not (faster or free or banked < route.km[leg] - 1e-9)
                    ):
                        both = share + paid + per_km * more, fee + paid, detour + more
                        _windows(
                            route,
                            fleet,
                            price,
                            Start(*both, 0.0, reach, banked, early, visit, 0, 0),
                            room,
                            found,
                        )
    return found


@jit
def _windows(
    route: Route, fleet: Fleet, price: Floats, start: Start, room: float, found: list[Start]
) -> bool:
    """Adds the start with each window of steps. Says whether it can fill up at once and for free."""
    (leg, site, kind), step, several = start.before, fleet.step, start.early[0] >= 0
    quick, detour = (
        max(fleet.rate[kind], fleet.rate[start.early[2]] * several),
        route.detour[leg, site],
    )
    base = undelayed(route, fleet, leg, site) + (start.detour - detour) / fleet.km_per_minute
    soonest, final = int(base // step), int((base + route.spare_minutes) // step)
    for first in range(soonest, final + 1):
        if first > soonest and price[(first - 1) % len(price)] == 0:
            continue
        opens, toll = max(first * step, base), 0.0
        wait = 0.0 if several else opens - base
        for last in range(first, final + 1):
            # The final charge may share the last step, so the bound leaves its price out.
            share, closes = start.share + fleet.time_value * wait + toll, (last + 1) * step
            toll += price[last % len(price)]
            if share >= room:
                break
            reach = min(start.reach, start.banked - detour + (closes - opens) * fleet.rate[kind])
            reach = min(reach, fleet.start - start.detour + (closes - base) * quick)
            full = reach == start.reach or last == final
            if full or price[(last + 1) % len(price)] > 0:
                amounts = share, start.paid + toll, start.detour, wait, reach, start.banked
                found.append(Start(*amounts, start.early, start.before, first, last))
            if full and toll == 0:
                return first == soonest
            if full:
                break
    return False


@leaf
def _reach(route: Route, fleet: Fleet, leg: int, site: int) -> float:
    return route.km[leg] + route.out[leg, site] + fleet.full - route.detour[leg, site]


@jit
def _earlies(
    route: Route, fleet: Fleet, prices: Prices, sites: list[int], legs: int, tolled: bool
) -> list[tuple[float, float, float, Visit]]:
    """The detour, price, reach and place of the visits on the first `legs` that no other beats.
    A visit that stands for the fastest charge need not be the latest, so its reach is infinite.
    Where steps are not `tolled`, it only matters whether the reach is enough."""
    visits = [(0.0, 0.0, 0, 0)][:0]
    for site in sites:
        nearest, farthest, chosen = np.inf, 0.0, -1
        for leg in range(legs - 1, -1, -1):
            detour, reach = route.detour[leg, site], _reach(route, fleet, leg, site)
            if reach > fleet.start and (detour < nearest or reach > farthest):
                enough = route.km[legs] if reach >= route.km[legs] - 1e-9 else 0.0
                visits.append((detour, -reach if tolled else -enough, leg, site))
                if detour < nearest:
                    nearest, farthest, chosen = detour, reach, leg
        if chosen >= 0:
            visits.append((nearest, -np.inf, chosen, site))
    visits.sort()
    kept = [(0.0, 0.0, 0.0, NONE)][:0]
    for detour, lack, leg, site in visits:
        for kind in range(prices.step.shape[1]):
            paid = prices.visit[EARLY, site, kind]
            beaten = paid == np.inf
            for _, its_paid, its_reach, other in kept:
                alike = other[2] == kind and (its_reach == np.inf) == (lack == -np.inf)
                beaten |= alike and its_paid <= paid and its_reach >= -lack
            if not beaten:
                kept.append((detour, paid, -lack, (leg, site, kind)))
    return kept
