"""The stations' calendars, which run around the clock, and the price of a minute in them.

A charger's cost is spread over the minutes in which its station is fullest, and so is a demand charge.
A station that is little used is thus dear, and loses its last cars.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf

MINUTES = 1440
FIRST_USE = 30  # the minutes over which an empty station spreads its costs
STRIDE = 300  # seconds between the starts that are tried


class Calendar(NamedTuple):
    held: Ints  # [station, minute]
    so_far: Floats  # [station, minute]: the price of all minutes before
    stale: Flags  # [station]
    most: Floats  # [station]: the chargers that it may have
    energy: Floats  # [minute]: above the day's lowest price
    periods: Flags  # [peak, minute]; the first is the whole day, whose peak is the chargers
    peak_cost: Floats  # [peak]: of a car more, for a day
    station_cost: float
    steepness: float  # of the price in the number of cars
    overflow: float  # the price of a minute for which a site has no power


@leaf
def hold(calendar: Calendar, station: int, start: int, end: int, cars: int) -> None:
    for minute in range(start // 60, (end + 59) // 60):
        calendar.held[station, minute % MINUTES] += cars
    calendar.stale[station] = True


@jit
def reprice(calendar: Calendar, station: int) -> None:
    held = calendar.held[station]
    peak = held.max()
    weight = np.exp(calendar.steepness * (np.arange(peak + 2) - peak).clip(-60, 1))
    weight[0] = 0.0
    price = calendar.energy + calendar.station_cost / (held.sum() + FIRST_USE)
    for period in range(len(calendar.periods)):
        counts, spread = calendar.periods[period], FIRST_USE * weight[1]
        for minute in range(MINUTES):
            spread += counts[minute] * weight[held[minute]]
        unit = calendar.peak_cost[period] / spread
        for minute in range(MINUTES):
            price[minute] += counts[minute] * unit * weight[held[minute] + 1]
    for minute in range(MINUTES):
        over = max(held[minute] + 1 - calendar.most[station], 0.0) * calendar.overflow
        calendar.so_far[station, minute + 1] = (
            calendar.so_far[station, minute] + price[minute] + over
        )
    calendar.stale[station] = False


@leaf
def _price(so_far: Floats, start: int, end: int) -> float:
    first, last = start // 60, (end + 59) // 60
    days = last // MINUTES - first // MINUTES
    return float(so_far[last % MINUTES] - so_far[first % MINUTES] + days * so_far[MINUTES])


@leaf
def cheapest(so_far: Floats, since: int, until: int, seconds: int) -> tuple[float, int]:
    """The price and the start of the cheapest charge of this length. The earliest wins a tie."""
    least, best = _price(so_far, since, since + seconds), since
    for start in range(since // STRIDE * STRIDE + STRIDE, until - seconds + STRIDE, STRIDE):
        start = min(start, until - seconds)
        price = _price(so_far, start, start + seconds)
        if price < least - 1e-9 and start >= since:
            least, best = price, start
    return least, best
