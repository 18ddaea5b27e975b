"""The windows of steps that a chain's last charge may hold."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.fixed_routes.methods.pricing.chains import (
    FIRST,
    KIND,
    LAST,
    LEG,
    SITE,
    Prices,
    most_reach,
    undelayed,
)
from chargeplan.studies.fixed_routes.problem import Fleet
from chargeplan.studies.fixed_routes.routes import Route


@jit
def windows(
    route: Route,
    fleet: Fleet,
    prices: Prices,
    chain: Ints,
    budget: float,
    spare: float,
    every: bool,
) -> list[tuple[int, int, float]]:
    """Those that cost less than `spare`, with their prices. A window takes in any free step beside
    it whose energy costs the same, unless `every` one is wanted."""
    leg, site, kind = chain[-1, LEG], chain[-1, SITE], chain[-1, KIND]
    price, step, base = _unpaid(prices, chain), fleet.step, undelayed(route, fleet, leg, site)
    earliest, latest = _delays(route, fleet, chain[:-1])
    shortest, longest, dwell = 0.0, fleet.full / fleet.rate[kind], route.dwell[leg]
    final = int((base + dwell + route.spare_minutes) // step)
    if route.night and leg + 1 == len(route.km):
        shortest = (route.goal - most_reach(route, fleet, chain[:-1])) / fleet.rate[kind] - 1e-6
        longest = (route.goal - max(route.length + fleet.end, fleet.start)) / fleet.rate[kind]
        final = int((base + dwell - 1e-9) // step)
    energy = ((fleet.minute_cost - fleet.time_value) / fleet.rate).min() * max(
        route.goal - fleet.start, 0.0
    )
    found, soonest = [(0, 0, 0.0)][:0], int((base + earliest) // step)
    for first in range(soonest, final + 1):
        lost = first * step - base - dwell
        waited = fleet.time_value * max(lost - latest, 0.0)
        if waited >= spare or fleet.time_value * max(lost, 0.0) + energy >= budget:
            break
        if first > soonest and not every and _joins(price, fleet.price, first - 1, first):
            continue
        start = first  # the last step in which it may pay to start
        while len(fleet.price) > 1 and start < final and not every:
            if not _joins(price, fleet.price, start, start + 1):
                break
            start += 1
        start += len(fleet.price) > 1
        total, full = 0.0, max(start * step, base + latest) + longest
        for last in range(first, final + 1):
            total += price[last % len(price)]
            if total + waited >= spare:
                break
            ends = last == final or (last + 1) * step >= full
            closed = ends or every or not _joins(price, fleet.price, last + 1, last)
            if closed and (last + 1 - first) * step >= shortest:
                found.append((first, last, total))
            if ends:
                break
    return found


@leaf
def _joins(price: Floats, energy: Floats, step: int, beside: int) -> bool:
    return (
        price[step % len(price)] == 0 and energy[step % len(energy)] == energy[beside % len(energy)]
    )


@jit
def _unpaid(prices: Prices, chain: Ints) -> Floats:
    """The prices of the last charger's steps, but for those that the truck holds already."""
    price = prices.step[chain[-1, SITE], chain[-1, KIND]].copy()
    for link in chain[:-1]:
        if link[SITE] == chain[-1, SITE] and link[KIND] == chain[-1, KIND]:
            for step in range(link[FIRST], link[LAST] + 1):
                price[step % len(price)] = 0
    return price


@leaf
def _delays(route: Route, fleet: Fleet, chain: Ints) -> tuple[float, float]:
    """The least and the most that these charges delay a truck which waits only where that pays."""
    least = most = 0.0
    for link in chain:
        free = undelayed(route, fleet, link[LEG], link[SITE]) + route.dwell[link[LEG]]
        opens, closes = link[FIRST] * fleet.step - free, (link[LAST] + 1) * fleet.step - free
        filled = max(most, opens) + fleet.full / fleet.rate[link[KIND]]
        back = route.detour[link[LEG], link[SITE]] / fleet.km_per_minute
        least = max(least, opens) + back
        most = max(most, min(filled if len(fleet.price) == 1 else np.inf, closes)) + back
    return least, most
