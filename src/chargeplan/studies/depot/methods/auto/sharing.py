"""Plans in which vehicles take turns on the chargers."""

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.scheduling.booking import Booking, most_at_once
from chargeplan.studies.depot.problem import DIESEL, NO_PLUG, Depot, Design

FAILURES = 2  # larger numbers of chargers that gain nothing, after which no more are tried
Powering = Callable[[Ints, Floats], Design | None]  # of each stay's kind and span


def shared(
    depot: Depot,
    choice: Ints,
    kind: Ints,
    energy: tuple[Floats, Floats],
    power: Powering,
    clock: Clock,
) -> Design | None:
    """From the fewest chargers that give each stay the kWh and the level of `energy`, more are added
    while that pays."""
    kind, plug = np.where(energy[0] > 1e-6, kind, NO_PLUG), depot.terms.settings.plug_minutes
    electric = choice[depot.owner] != DIESEL
    stays, minutes = depot.stays(choice, kind, depot.windows, 0), np.zeros(len(kind))
    minutes[electric] = stays.minutes_for(energy[0][electric], energy[1][electric])
    # A booking is in whole minutes, and the parts of them outside the stay give no power.
    windows = np.c_[np.floor(depot.windows[:, 0]), np.ceil(depot.windows[:, 1])].astype(np.int64)
    lengths = np.ceil(plug + minutes + abs(windows - depot.windows).sum(axis=1) - 1e-6)
    groups = [kind == each for each in np.unique(kind[kind != NO_PLUG])]
    bookings = [Booking(depot.yard, windows[g], lengths[g], depot.terms.movable) for g in groups]
    most = [most_at_once(windows[group], depot.yard.minutes) for group in groups]
    best, failures = None, 0
    for counts in _in_step([booking.counts(1, top) for booking, top in zip(bookings, most)]):
        before = best
        layouts = [b.layouts(n, energy[0][g], plug) for b, n, g in zip(bookings, counts, groups)]
        for layout in _in_step(layouts):
            spans = depot.windows.copy()
            for group, booked in zip(groups, layout):
                spans[group] = booked.clip(depot.windows[group, :1], depot.windows[group, 1:])
            best = cheaper(best, power(kind, spans))
        failures = 0 if best is not before or not best else failures + 1
        if failures == FAILURES or (best and clock.expired):
            break
    return best


def cheaper(*designs: Design | None) -> Design | None:
    """The first of the cheapest."""
    found = (each for each in designs if each and each.cost < np.inf)
    return min(found, key=lambda each: round(each.cost, 4), default=None)


def _in_step(series: list[Iterator[Any]]) -> Iterator[list[Any]]:
    """One value of each. A series that has ended repeats its last."""
    last: list[Any] = [None] * len(series)
    for values in zip_longest(*series):
        last = [old if new is None else new for old, new in zip(last, values)]
        yield last
