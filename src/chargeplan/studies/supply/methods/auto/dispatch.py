"""The cheapest dispatch of one month for given sizes and peaks, and the Benders cuts that it gives.

The cost of reaching each level of the battery is convex and piecewise linear. A dynamic program keeps
its pieces in the order of their slopes: each step merges its own in, and those that would take the
level past empty or full are cut off. The slopes at which that happens are the dual prices.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit

# What a month is given. The limits on its draw follow, one for each of its demand charges.
KWH, KW, SOLAR, CONNECTION, START, END, CAPS = range(7)
TIE = 1e-9  # a wear, so that a battery stands still where moving gains nothing


class Month(NamedTuple):
    load: Floats
    sun: Floats
    price: Floats
    export_price: Floats
    cap: Ints  # which limit holds in each step, counted from `CAPS`
    hours: float
    efficiency: float
    wear: float
    penalty: float  # for a kWh that is not served. It is more than any kWh can cost


@jit
def dispatch(month: Month, y: Floats, change: Floats, worth: Floats) -> None:
    """Writes each step's change of the level, and what a kWh in the battery is then worth."""
    count = len(month.load)
    slope, length = np.empty(5 * count + 1), np.empty(5 * count + 1)
    owner, sources = np.empty(5 * count + 1, np.int64), np.empty((4, 2))
    lowest, highest = np.full(count, -np.inf), np.full(count, np.inf)
    head = tail = 0
    bottom = top = y[START]
    for t in range(count):
        load, out = month.load[t], min(y[KW], month.load[t])
        change[t] = -out * month.hours
        bottom, top, edge = bottom + change[t], top + change[t], 0.0
        _merit_order(month, y, t, sources)
        for k in range(4):
            price, until = sources[k, 0], edge + sources[k, 1]
            less = (min(until, load) - max(edge, load - out)) * month.hours
            more = (min(until, load + y[KW]) - max(edge, load)) * month.hours * month.efficiency
            edge = until
            if less > 0:  # below 0, the price is overrated so that the cost stays convex
                saved = min(price, price / month.efficiency) - month.wear - TIE * month.penalty
                tail, top = _insert(slope, length, owner, head, tail, saved, less, t), top + less
            if more > 0 and k < 3:
                paid = price / month.efficiency
                tail, top = _insert(slope, length, owner, head, tail, paid, more, t), top + more
        while bottom < 0 and head < tail:
            taken, lowest[t] = min(length[head], -bottom), slope[head]
            change[owner[head]] += taken
            length[head], bottom = length[head] - taken, bottom + taken
            head += length[head] <= 0
        while top > y[KWH] and head < tail:
            taken, highest[t] = min(length[tail - 1], top - y[KWH]), slope[tail - 1]
            length[tail - 1], top = length[tail - 1] - taken, max(top - taken, y[KWH])
            tail -= length[tail - 1] <= 0
    last = _end(
        slope[head:tail],
        length[head:tail],
        owner[head:tail],
        y[END] - bottom,
        change,
        month.penalty,
    )
    for t in range(count - 1, -1, -1):
        worth[t] = last = min(max(last, lowest[t]), highest[t])


@jit
def _merit_order(month: Month, y: Floats, t: int, sources: Floats) -> None:
    """Rows of a price and some kW: sun that would be curtailed, sun that would be exported, and the
    grid, by their prices. Load that is not served comes last."""
    sun, price, paid = y[SOLAR] * month.sun[t], month.price[t], month.export_price[t]
    exported = min(sun, y[CONNECTION]) if paid > 0 else 0.0
    grid = 0 if price < 0 else 1 if price < paid else 2
    spare, sold = int(grid == 0), 1 + int(grid < 2)
    sources[grid, 0], sources[grid, 1] = price, y[CAPS + month.cap[t]]
    sources[spare, 0], sources[spare, 1] = 0.0, sun - exported
    sources[sold, 0], sources[sold, 1] = paid, exported
    sources[3, 0], sources[3, 1] = month.penalty, np.inf


@jit
def _insert(
    slope: Floats,
    length: Floats,
    owner: Ints,
    head: int,
    tail: int,
    price: float,
    kwh: float,
    t: int,
) -> int:
    at = tail
    while at > head and slope[at - 1] > price:
        slope[at], length[at], owner[at] = slope[at - 1], length[at - 1], owner[at - 1]
        at -= 1
    slope[at], length[at], owner[at] = price, kwh, t
    return tail + 1


@jit
def _end(
    slope: Floats, length: Floats, owner: Ints, lacking: float, change: Floats, penalty: float
) -> float:
    """Takes the cheapest pieces up to the last level, and returns the worth of a kWh there."""
    if lacking < -1e-9:
        return -penalty
    for at in range(len(slope)):
        change[owner[at]] += min(length[at], max(lacking, 0.0))
        if (lacking := lacking - length[at]) <= 1e-9:
            return slope[at]
    return penalty if lacking > 1e-9 else 0.0


@jit
def optimality_cut(month: Month, y: Floats, worth: Floats, weights: Floats) -> float:
    """No dispatch costs less than the returned constant plus `weights` times what it is given. That
    is the Lagrangian bound at these prices, so it holds whatever they are."""
    weights[:], constant, hours = 0, 0.0, month.hours
    weights[START], weights[END] = -worth[0], worth[-1]
    for t in range(len(worth)):
        if t:
            weights[KWH] -= max(worth[t] - worth[t - 1], 0.0)
        stored, given = worth[t] * month.efficiency, worth[t] + month.wear
        meter = _meter_price(month, y, t, stored, given)
        charging, selling = (
            max(stored - meter, 0.0),
            max(month.export_price[t] - max(meter, 0.0), 0.0),
        )
        discharging = max(meter - given - charging, 0.0)
        constant += hours * meter * month.load[t]
        weights[CAPS + month.cap[t]] -= hours * max(meter - month.price[t], 0.0)
        weights[SOLAR] -= hours * month.sun[t] * max(meter, 0.0)
        weights[KW] -= hours * charging
        if y[KW] < month.load[t]:
            weights[KW] -= hours * discharging
        else:
            constant -= hours * discharging * month.load[t]
        if y[SOLAR] * month.sun[t] <= y[CONNECTION]:
            weights[SOLAR] -= hours * selling * month.sun[t]
        else:
            weights[CONNECTION] -= hours * selling
    return constant


@jit
def _meter_price(month: Month, y: Floats, t: int, stored: float, given: float) -> float:
    """The price of a kWh at the meter that gives the best bound. It is at one of the bound's kinks."""
    best, meter, between = -np.inf, 0.0, (stored + given) / 2
    for kink in (month.price[t], 0.0, month.export_price[t], stored, given, between, month.penalty):
        price = min(kink, month.penalty)
        value = _step_bound(month, y, t, price, stored, given)
        if value > best:
            best, meter = value, price
    return meter


@jit
def _step_bound(
    month: Month, y: Floats, t: int, meter: float, stored: float, given: float
) -> float:
    """An hour of one step, if a kWh at the meter has this price."""
    sun, charging = y[SOLAR] * month.sun[t], max(stored - meter, 0.0)
    return (
        meter * month.load[t]
        - y[CAPS + month.cap[t]] * max(meter - month.price[t], 0.0)
        - sun * max(meter, 0.0)
        - min(sun, y[CONNECTION]) * max(month.export_price[t] - max(meter, 0.0), 0.0)
        - y[KW] * charging
        - min(y[KW], month.load[t]) * max(meter - given - charging, 0.0)
    )


@jit
def feasibility_cuts(month: Month, y: Floats, rows: Floats) -> None:
    """Two rows of weights and a constant, whose sum is 0 or more wherever the load can be served.
    They are for the step that lacks the most power, and the stretch that lacks the most energy."""
    rows[:] = 0
    level, since, least, stretch, worst, step = y[START], 0, np.inf, (0, 0, False), np.inf, 0
    for t in range(len(month.load)):
        spare = y[CAPS + month.cap[t]] + y[SOLAR] * month.sun[t] - month.load[t]
        if spare < worst:
            worst, step = spare, t
        level += month.hours * (month.efficiency * min(spare, y[KW]) if spare > 0 else spare)
        if level > y[KWH]:
            level, since = y[KWH], t + 1
        if level < least:
            least, stretch = level, (since, t + 1, False)
    if level - y[END] < least:
        stretch = since, len(month.load), True
    rows[0, KW], rows[0, CAPS + month.cap[step]] = 1, 1
    rows[0, SOLAR], rows[0, -1] = month.sun[step], -month.load[step]
    rows[1, KWH if stretch[0] else START], rows[1, END] = 1, -int(stretch[2])
    for t in range(stretch[0], stretch[1]):
        spare = y[CAPS + month.cap[t]] + y[SOLAR] * month.sun[t] - month.load[t]
        kept = month.hours * (month.efficiency if spare > 0 else 1.0)
        if spare > y[KW]:
            rows[1, KW] += kept
        else:
            rows[1, CAPS + month.cap[t]] += kept
            rows[1, SOLAR] += kept * month.sun[t]
            rows[1, -1] -= kept * month.load[t]
