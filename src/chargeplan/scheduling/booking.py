"""Fitting a depot's charges onto a number of chargers. A charge holds one for a single span."""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.scheduling import board
from chargeplan.scheduling.board import Board
from chargeplan.scheduling.stays import DAY
from chargeplan.scheduling.yard import Yard

ATTEMPTS = 12  # for each number of chargers
HALVINGS = 10  # in the search for the lowest power that fits
SLACKS = 1.0, 1.03  # the multiples of a wanted load that a booking may follow
ALWAYS = np.ones(DAY, bool)


class Charges(NamedTuple):
    windows: Ints
    lengths: Ints  # the least minutes, with the time to plug in
    kwh: Floats
    plug_minutes: int
    wanted: Floats | None = None  # [step]: the kWh that a relaxation would have them gain


class Booking:
    """A span begins with its window or at a minute of the day that is `movable`, and it ends so too."""

    def __init__(self, yard: Yard, charges: Charges, movable: Flags = ALWAYS) -> None:
        self._yard, self._charges = yard, charges
        self._windows = np.ascontiguousarray(charges.windows, np.int64)
        self._whole = self._windows[:, 1] - self._windows[:, 0]
        self._lengths = np.minimum(charges.lengths, self._whole).astype(np.int64)
        moments = np.r_[np.flatnonzero(np.tile(movable, 2)), 10**9]
        self._wait = moments[moments.searchsorted(np.arange(DAY))] - np.arange(DAY)
        self._most = most_at_once(self._windows, yard.minutes)

    def counts(self, least: int) -> Iterator[int]:
        """Ever more chargers on which the charges fit. With the last, each has its whole window."""
        low, high = max(least, ceil(self._lengths.sum() / self._yard.minutes), 1) - 1, self._most
        while high - low > 1:
            middle = min((low + high) // 2, low + 1 + low // 8)
            low, high = (low, middle) if self._fit(self._lengths, middle) else (middle, high)
        while high < self._most:
            if self._fit(self._lengths, high):
                yield high
            high += ceil(0.06 * high)
        yield max(self._most, least)

    def layouts(self, chargers: int) -> Iterator[Ints]:
        """Spans that leave the power much choice: those that follow the wanted load, those about the
        cheapest times at full power, and those for one low power."""
        if chargers >= self._most:
            yield self._windows
            return
        for slack in SLACKS if self._charges.wanted is not None else ():
            if found := self._fit(self._lengths, chargers, slack):
                yield board.widened(found, chargers)
        if found := self._fit(self._lengths, chargers):
            meter, step = self._yard.meter, self._yard.step
            crowding = 1e-3 + meter.kw_cost @ meter.periods / 4
            prices = self._yard.kwh_costs.repeat(step)
            board.cheapen(found, self._lengths, chargers, prices, crowding.repeat(step))
            yield board.widened(found, chargers)
        if found := self._stretched(chargers):
            yield board.widened(found, chargers)

    def topped_up(self, spans: Ints, chargers: int) -> Ints:
        """The chargers' idle time goes first to the windows whose span is empty, and then to all."""
        found = self._empty()
        board.top_up(found, spans, chargers, self._charges.plug_minutes)
        return board.widened(found, chargers)

    def _stretched(self, chargers: int) -> Board | None:
        """Bisection for the most minutes that each kWh can be given."""
        kwh, best = self._charges.kwh, None
        low, high = 0.0, chargers * self._yard.minutes / max(kwh.sum(), 1e-9)
        for _ in range(HALVINGS):
            pace = (low + high) / 2
            lengths = (
                (self._charges.plug_minutes + pace * kwh).round().clip(self._lengths, self._whole)
            )
            found = self._fit(lengths.astype(np.int64), chargers)
            low, high, best = (pace, high, found) if found else (low, pace, best)
        return best

    def _empty(self) -> Board:
        held = np.zeros(self._yard.minutes, np.int64)
        return Board(self._windows, self._wait, held, self._windows.copy())

    def _fit(self, lengths: Ints, chargers: int, slack: float = 0) -> Board | None:
        """The most urgent go first. One that finds no time moves up."""
        urgency, (_, _, kwh, plug, wanted) = self._windows[:, 1] - lengths / 2, self._charges
        for _ in range(ATTEMPTS):
            found, order = self._empty(), urgency.argsort(kind="stable")
            if slack and wanted is not None:
                left = slack * wanted.repeat(self._yard.step) / self._yard.step
                late = board.follow(found, order, lengths, chargers, kwh, plug, left)
            else:
                late = board.book(found, order, lengths, chargers)
            if not late.any():
                return found
            if late.sum() > 2 + 0.08 * len(urgency):
                break
            urgency[late] -= 240
        return None


def most_at_once(spans: Floats | Ints, minutes: float) -> int:
    return len(busiest(spans, minutes))


def busiest(spans: Floats | Ints, minutes: float) -> Ints:
    """The spans that hold the moment which most of them do, in a time that repeats."""
    start, length = spans[:, 0] % minutes, spans[:, 1] - spans[:, 0] - 1e-6
    starts, ends = start[length > 0], (start + length)[length > 0]
    if not len(starts):
        return np.empty(0, np.int64)
    begun, over = np.sort(np.r_[starts - minutes, starts]), np.sort(np.r_[ends - minutes, ends])
    moment = starts[(begun.searchsorted(starts, "right") - over.searchsorted(starts)).argmax()]
    return np.flatnonzero((moment - start + 1e-7) % minutes < length)
