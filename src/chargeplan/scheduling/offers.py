"""One vehicle's cheapest charging at given prices, by the greedy algorithm for a store.

Each step of a stay offers some kWh at its price. The battery keeps the cheapest offers that it has
room for, and takes one up only when a shift needs it.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.scheduling.stays import Stays, fastest


class Fleet(NamedTuple):
    """Stays, laid out for the compiled loops. Vehicles are counted as they come."""

    stays: Stays
    firsts: Ints
    offsets: Ints
    first_step: Ints  # [stay]
    anchor: Ints  # [vehicle]: its longest stay, at whose end its lap begins
    anchor_kwh: Floats  # [vehicle]: the most that it can hold there

    @classmethod
    def of(cls, stays: Stays, step: int) -> tuple["Fleet", Floats, Floats]:
        """With the most kWh of each entry, and those of the fastest charging."""
        firsts, quick = stays.firsts, fastest(stays, step)
        anchor = np.lexsort((stays.start - stays.end, stays.vehicle))[firsts[:-1]]
        steps, level = (stays.start // step).astype(np.int64), quick.charging.level[anchor]
        fleet = cls(stays, firsts, stays.offsets(step), steps, anchor, level)
        return fleet, quick.most, quick.charging.kwh


class Offers(NamedTuple):
    """From the cheapest on. `ends` has where they begin and end."""

    price: Floats
    kwh: Floats
    entry: Ints
    ends: Ints


@jit
def no_offers(fleet: Fleet) -> Offers:
    size = 2
    for vehicle in range(len(fleet.anchor)):
        first, end = fleet.firsts[vehicle], fleet.firsts[vehicle + 1]
        size = max(size, fleet.offsets[end] - fleet.offsets[first] + 2)
    return Offers(np.empty(size), np.empty(size), np.empty(size, np.int64), np.zeros(2, np.int64))


@leaf
def respond(
    fleet: Fleet,
    vehicle: int,
    prices: Floats,
    delay: tuple[float, float],
    most: Floats,
    offers: Offers,
    taken: Floats,
    worth: float,
) -> tuple[float, float]:
    """Writes the kWh that are `taken`, and returns their cost and the last price that was paid.

    The `delay` is added to the price for each later stay, and for each later step of a stay. The
    lap begins and ends as full as can be; or, if a kWh has a `worth` there, with any charge."""
    s, first, anchor = fleet.stays, fleet.firsts[vehicle], fleet.anchor[vehicle]
    count = fleet.firsts[vehicle + 1] - first
    goal = fleet.anchor_kwh[vehicle] if np.isnan(worth) else s.low[anchor]
    held, open_kwh, cost, paid = goal, 0.0, 0.0, 0.0
    offers.ends[:] = 0
    if not np.isnan(worth):
        open_kwh = _add(offers, worth, s.high[anchor] - held, -1, 0.0, np.inf)
    for turn in range(1, count + 1):
        at = first + (anchor - first + turn) % count
        held, step = held - s.used[at], fleet.first_step[at] % len(prices)
        for entry in range(fleet.offsets[at], fleet.offsets[at + 1]):
            price = prices[step] + delay[0] * turn + delay[1] * (entry - fleet.offsets[at])
            taken[entry], step = 0.0, step + 1 if step + 1 < len(prices) else 0
            open_kwh = _add(offers, price, most[entry], entry, open_kwh, s.high[at] - held)
        needed = (goal if turn == count else s.low[at]) - held
        while needed > 1e-10 and offers.ends[0] < offers.ends[1]:
            paid, kwh = _take(offers, needed, taken)
            held, needed, open_kwh, cost = (
                held + kwh,
                needed - kwh,
                open_kwh - kwh,
                cost + paid * kwh,
            )
    for at in range(offers.ends[0], offers.ends[1]):
        if offers.price[at] < worth:
            cost += (offers.price[at] - worth) * offers.kwh[at]
    return cost, paid


@leaf
def _add(
    offers: Offers, price: float, kwh: float, entry: int, open_kwh: float, room: float
) -> float:
    """Drops the dearest that there is then no `room` for. Returns the kWh that are open."""
    head, end = offers.ends[0], offers.ends[1]
    if kwh <= 0 or (open_kwh >= room - 1e-12 and (end == head or price >= offers.price[end - 1])):
        return open_kwh
    at = end
    while at > head and offers.price[at - 1] > price:
        offers.price[at], offers.kwh[at] = offers.price[at - 1], offers.kwh[at - 1]
        offers.entry[at] = offers.entry[at - 1]
        at -= 1
    offers.price[at], offers.kwh[at], offers.entry[at] = price, kwh, entry
    end, open_kwh = end + 1, open_kwh + kwh
    while open_kwh > room + 1e-12 and end > head:
        dropped = min(offers.kwh[end - 1], open_kwh - room)
        offers.kwh[end - 1] -= dropped
        open_kwh, end = open_kwh - dropped, end - (offers.kwh[end - 1] <= 0)
    offers.ends[1] = end
    return open_kwh


@leaf
def _take(offers: Offers, needed: float, taken: Floats) -> tuple[float, float]:
    at = offers.ends[0]
    kwh = min(needed, offers.kwh[at])
    offers.kwh[at] -= kwh
    offers.ends[0] += offers.kwh[at] <= 0
    if offers.entry[at] >= 0:
        taken[offers.entry[at]] += kwh
    return offers.price[at], kwh


def least_costs(stays: Stays, step: int, prices: Floats) -> Floats:
    """For each vehicle that has stays, a lower bound on what its charging costs at these prices. It
    ignores the taper, and prices the charge that one lap leaves to the next (Lagrangian relaxation)."""
    if not len(stays.vehicle):
        return np.empty(0)
    fleet, most, scratch = Fleet.of(stays._replace(taper=np.empty((0, 0, 2))), step)
    return _least_costs(fleet, prices, most, scratch)


@jit
def _least_costs(fleet: Fleet, prices: Floats, most: Floats, taken: Floats) -> Floats:
    offers, costs = no_offers(fleet), np.empty(len(fleet.anchor))
    for vehicle in range(len(costs)):
        _, worth = respond(fleet, vehicle, prices, (0.0, 0.0), most, offers, taken, np.nan)
        costs[vehicle], _ = respond(fleet, vehicle, prices, (0.0, 0.0), most, offers, taken, worth)
    return costs
