"""The search for the number of chargers, and for the turns that the charges take on them."""

from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any, Protocol, TypeVar

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.clock import Clock
from chargeplan.scheduling.booking import Booking

FAILURES = 2  # larger numbers of chargers that gain nothing, after which no more are tried


class _Costed(Protocol):
    @property
    def cost(self) -> float: ...


Plan = TypeVar("Plan", bound=_Costed)


def cheaper(*plans: Plan | None) -> Plan | None:
    """The first of the cheapest."""
    found = (each for each in plans if each and each.cost < np.inf)
    return min(found, key=lambda each: round(each.cost, 4), default=None)


def best_turns(
    bookings: list[Booking],
    plan: Callable[[list[int], list[Ints]], Plan | None],
    clock: Clock,
    least: int = 1,
    more: bool = True,
) -> Plan | None:
    """For a booking of each kind of charger. From the fewest chargers that do, `more` are added while
    that pays. `plan` costs their numbers and the spans."""
    best, failures = None, 0
    for counts in _in_step([booking.counts(least) for booking in bookings]):
        before = best
        for spans in _in_step([booking.layouts(n) for booking, n in zip(bookings, counts)]):
            best = cheaper(best, plan(counts, spans))
            if best and clock.expired:
                return best
        failures = 0 if best is not before or not best else failures + 1
        if failures == FAILURES or (best and not more):
            break
    return best


def _in_step(series: list[Iterator[Any]]) -> Iterator[list[Any]]:
    """One value of each. A series that has ended repeats its last."""
    last: list[Any] = [None] * len(series)
    for values in zip_longest(*series):
        last = [old if new is None else new for old, new in zip(last, values)]
        yield last
