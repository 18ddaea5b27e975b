"""A chain of charges, each with its window of steps, and the best times for it."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.studies.fixed_routes.problem import Charge, Fleet, Schedule
from chargeplan.studies.fixed_routes.routes import Route

LEG, SITE, KIND, FIRST, LAST = range(5)  # a link of a chain; FIRST is -1 until it has a window
OF_KIND, OF_SITE, OF_NIGHT = range(3)  # the slots of the prices of a visit
ROWS = 7  # of the linear program, for each link


class Prices(NamedTuple):
    """None is negative, and an infinite one forbids."""

    visit: Floats  # [slot, site, kind]; a truck pays for a site and for its kind once a day
    step: Floats  # [site, kind, step of the day]


def timed(route: Route, fleet: Fleet, chain: Ints) -> Schedule | None:
    """The best times for a chain of charges, each within its window."""
    times = np.empty((len(chain), 2))
    cost = time_chain(route, fleet, chain, 0.0, times, room_for(len(chain)), 0.0)
    charges = (Charge(*link[:FIRST], *span) for link, span in zip(chain.tolist(), times.tolist()))
    return Schedule.on(route, cost, tuple(charges)) if cost < np.inf else None


@jit
def room_for(links: int) -> Floats:
    return np.empty((ROWS * links + 3, 3 * links + 2))


@leaf
def undelayed(route: Route, fleet: Fleet, leg: int, site: int) -> float:
    """The first minute at which the truck could be at the site."""
    return route.minute[leg] + route.out[leg, site] / fleet.km_per_minute


@leaf
def fee(prices: Prices, chain: Ints, site: int, kind: int) -> float:
    """Of a visit after these."""
    for_site, for_kind = prices.visit[OF_SITE, site, kind], prices.visit[OF_KIND, site, kind]
    for at in range(len(chain)):
        if chain[at, SITE] == site:
            for_site, for_kind = 0.0, 0.0 if chain[at, KIND] == kind else for_kind
    return for_site + for_kind


@leaf
def energy_cost(fleet: Fleet, kind: int, start: float, end: float) -> float:
    if len(fleet.price) == 1:
        return fleet.price[0] * fleet.kwh[kind] * (end - start)
    cost = 0.0
    for step in range(int(start // fleet.step), int(end // fleet.step) + 1):
        minutes = min(end, (step + 1) * fleet.step) - max(start, step * fleet.step)
        cost += fleet.price[step % len(fleet.price)] * minutes
    return cost * fleet.kwh[kind]


@leaf
def least_price(route: Route, fleet: Fleet, leg: int) -> float:
    """Of a kWh, at any time that the truck could charge on this leg."""
    price, least, first = fleet.price, np.inf, int(route.minute[leg] // fleet.step)
    following = route.ends if leg + 1 == len(route.km) else route.minute[leg + 1]
    latest = max(following, route.minute[leg] + route.dwell[leg])
    last = int((latest + route.spare_minutes) // fleet.step)
    for step in range(first, min(max(last, first) + 1, first + len(price))):
        least = min(least, price[step % len(price)])
    return least


@leaf
def most_reach(route: Route, fleet: Fleet, chain: Ints) -> float:
    """How far along the route the chain's charges could take the truck at most."""
    reach = fleet.start
    for link in chain:
        leg, site, kind, first, last = link[LEG], link[SITE], link[KIND], link[FIRST], link[LAST]
        there = route.km[leg] + route.out[leg, site]
        minutes = (last + 1) * fleet.step - max(
            first * fleet.step, undelayed(route, fleet, leg, site)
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

    A charge has a column for the time that it loses, and one for its length. Where its window spans
    a change of price, the length is a head at the first price, a fixed middle, and a tail at the
    last. The later range comes last. Each row of the tableau is a slack that must not be negative,
    and ends in its constant; row 0 is the cost.
    """
    count, each, step = len(chain), 2 if len(fleet.price) == 1 else 3, fleet.step
    width, height = each * count + 2, ROWS * count + 3
    tableau[:height, :width] = 0
    late, constant, detours, middles = width - 2, width - 1, 0.0, 0.0
    for at in range(count):
        leg, site, kind, row = chain[at, LEG], chain[at, SITE], chain[at, KIND], 3 + ROWS * at
        lost, head, tail, rate = each * at, each * at + 1, each * at + each - 1, fleet.rate[kind]
        overnight = route.night and leg + 1 == len(route.km)
        arrives = undelayed(route, fleet, leg, site) + detours / fleet.km_per_minute
        opens, closes = chain[at, FIRST] * step, (chain[at, LAST] + 1) * step
        closes = min(closes, route.minute[leg] + route.dwell[leg]) if overnight else closes
        early, later = _changes(fleet.price, chain[at, FIRST], chain[at, LAST])
        middle, split = (later - early) * step, early > chain[at, FIRST]
        left = fleet.start - route.km[leg] - detours - route.out[leg, site] + middles
        for column in range(lost):
            gain = tableau[1, column]
            tableau[row, column], tableau[row + 1, column] = gain, -gain
            tableau[row + 3, column] = tableau[2, column]
            tableau[row + 4, column] = -tableau[2, column]
        tableau[row, constant] = left - fleet.end * overnight  # arrives with enough
        tableau[row + 1, constant] = fleet.full - left - rate * middle  # does not overfill
        needed = (route.detour[leg, site] + least_km) * (least_km > 0)
        tableau[row + 2, constant] = rate * middle - needed  # is worth its detour
        for column in range(head, tail + 1):
            tableau[1, column] = tableau[row + 2, column] = rate
            tableau[row + 1, column] = -rate
        # It fits between the arrival, the leaving, and both ends of the window.
        tableau[row + 4, lost] = 1
        if split:
            tableau[row + 3, head] = tableau[row + 5, head] = -1
            tableau[row + 4, tail] = tableau[row + 6, tail] = -1
            tableau[row + 3, constant] = early * step - arrives
            tableau[row + 4, constant] = arrives + route.dwell[leg] - later * step
            tableau[row + 5, constant] = early * step - opens
            tableau[row + 6, constant] = closes - later * step
            tableau[0, constant] += energy_cost(fleet, kind, early * step, later * step)
        else:
            tableau[row + 3 : row + 7, head : tail + 1] = -1
            tableau[row + 3, constant] = closes - arrives
            tableau[row + 4, constant] = arrives + route.dwell[leg] - opens
            tableau[row + 5, lost], tableau[row + 5, constant] = 1, route.dwell[leg]
            tableau[row + 6, constant] = closes - opens
        tableau[0, lost], tableau[2, lost] = fleet.time_value + 1e-11, -1
        for column, end in ((head, chain[at, FIRST]), (tail, chain[at, LAST])):
            windowed = chain[at, FIRST] >= 0 or each == 2
            price = (
                fleet.price[end % len(fleet.price)] if windowed else least_price(route, fleet, leg)
            )
            tableau[0, column] = price * fleet.kwh[kind] + 1e-11
        times[at, 0], times[at, 1] = arrives, early * step if split else -1.0
        detours, middles = detours + route.detour[leg, site], middles + rate * middle
    tableau[0, late], tableau[1, late] = km_cost, km_cost > 0
    tableau[0, constant] += fleet.time_value * detours / fleet.km_per_minute
    tableau[1, constant] = fleet.start - route.goal - detours + middles
    tableau[2, late] = 0.0 if route.stands else -1 / fleet.rate.max()
    tableau[2, constant] = route.spare_minutes - detours / fleet.km_per_minute
    values = _dual_simplex(tableau, height, width)
    if not len(values):
        return np.inf
    delay = 0.0
    for at in range(count):
        before, after = values[each * at + 1], values[each * at + 2] if each == 3 else 0.0
        if times[at, 1] < 0:
            times[at, 0] = max(times[at, 0] + delay, chain[at, FIRST] * step)
            times[at, 1] = times[at, 0] + before + after
        else:
            later = _changes(fleet.price, chain[at, FIRST], chain[at, LAST])[1]
            times[at, 0], times[at, 1] = times[at, 1] - before, later * step + after
        delay += values[each * at]
    return tableau[0, constant]


@leaf
def _changes(price: Floats, first: int, last: int) -> tuple[int, int]:
    """The first and the last step of a window in which the price changes; or else `first` twice."""
    early = later = first
    for step in range(first + 1, last + 1 if first >= 0 and len(price) > 1 else first):
        if price[step % len(price)] != price[(step - 1) % len(price)]:
            early, later = step if early == first else early, step
    return early, later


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
