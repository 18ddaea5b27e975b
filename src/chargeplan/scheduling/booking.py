"""Fitting a depot's charges onto a number of chargers. A charge holds one for a single span."""

from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.scheduling.stays import DAY
from chargeplan.scheduling.yard import Yard

ATTEMPTS = 12  # for each number of chargers
HALVINGS = 10  # in the search for the lowest power that fits
ALWAYS = np.ones(DAY, bool)


class _Board(NamedTuple):
    windows: Ints
    wait: Ints  # [minute of the day]: until a vehicle can next be moved
    held: Ints  # [minute]: the chargers in use
    spans: Ints


class Booking:
    """Each charge needs its `lengths` of minutes within its window. It begins with the window or at a
    minute of the day that is `movable`, and it ends so too."""

    def __init__(self, yard: Yard, windows: Ints, lengths: Ints, movable: Flags = ALWAYS) -> None:
        self._yard, self._windows = yard, np.ascontiguousarray(windows, np.int64)
        self._lengths = np.minimum(lengths, windows[:, 1] - windows[:, 0]).astype(np.int64)
        moments = np.r_[np.flatnonzero(np.tile(movable, 2)), 10**9]
        self._wait = moments[moments.searchsorted(np.arange(DAY))] - np.arange(DAY)

    def counts(self, least: int, most: int) -> Iterator[int]:
        """Ever more chargers on which the charges fit. With `most`, each has its whole window."""
        low, high = max(least, self._fewest()) - 1, most
        while high - low > 1:
            middle = min((low + high) // 2, low + 1 + low // 8)
            low, high = (low, middle) if self._fit(self._lengths, middle) else (middle, high)
        while high < most:
            if self._fit(self._lengths, high):
                yield high
            high += ceil(0.06 * high)
        yield most

    def layouts(self, chargers: int, kwh: Floats, plug_minutes: int) -> Iterator[Ints]:
        """Spans that leave the power much choice: about the cheapest times at full power, and for one
        low power."""
        if chargers >= most_at_once(self._windows, self._yard.minutes):
            yield self._windows
            return
        if board := self._fit(self._lengths, chargers):
            meter, step = self._yard.meter, self._yard.step
            crowding = 1e-3 + meter.kw_cost @ meter.periods / 4
            prices = self._yard.kwh_costs.repeat(step)
            _cheapen(board, self._lengths, chargers, prices, crowding.repeat(step))
            yield _widened(board, chargers)
        if board := self._stretched(chargers, kwh, plug_minutes):
            yield _widened(board, chargers)

    def _stretched(self, chargers: int, kwh: Floats, plug_minutes: int) -> _Board | None:
        """Bisection for the most minutes that each kWh can be given."""
        whole, found = self._windows[:, 1] - self._windows[:, 0], None
        low, high = 0.0, chargers * self._yard.minutes / max(kwh.sum(), 1e-9)
        for _ in range(HALVINGS):
            pace = (low + high) / 2
            lengths = (plug_minutes + pace * kwh).round().clip(self._lengths, whole)
            board = self._fit(lengths.astype(np.int64), chargers)
            low, high, found = (pace, high, board) if board else (low, pace, found)
        return found

    def _fewest(self) -> int:
        return max(ceil(self._lengths.sum() / self._yard.minutes), 1)

    def _fit(self, lengths: Ints, chargers: int) -> _Board | None:
        """The most urgent go first. One that finds no time moves up."""
        urgency = self._windows[:, 1] - lengths / 2
        for _ in range(ATTEMPTS):
            held = np.zeros(self._yard.minutes, np.int64)
            board = _Board(self._windows, self._wait, held, self._windows.copy())
            late = _book(board, urgency.argsort(kind="stable"), lengths, chargers)
            if not late.any():
                return board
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


@jit
def _book(board: _Board, order: Ints, lengths: Ints, chargers: int) -> Flags:
    late, free = np.zeros(len(order), np.bool_), np.zeros(len(board.held))
    for at in order:
        late[at] = not _place(board, at, lengths[at], chargers, free, free)
    return late


@jit
def _cheapen(board: _Board, lengths: Ints, chargers: int, prices: Floats, crowding: Floats) -> None:
    """Each moves to its cheapest free time, and among those to the quietest."""
    for at in list(range(len(lengths))) * 2:
        _hold(board, board.spans[at, 0], board.spans[at, 1], -1)
        _place(board, at, lengths[at], chargers, prices, crowding)


@jit
def _place(
    board: _Board, at: int, length: int, chargers: int, prices: Floats, crowding: Floats
) -> bool:
    """Books the cheapest span; and of those the shortest, and the earliest."""
    first, last = board.windows[at]
    full, cost = np.zeros(last - first + 1, np.int64), np.zeros(last - first + 1)
    for k in range(last - first):
        minute = (first + k) % len(board.held)
        busy = (board.held[minute] + 1) / chargers
        full[k + 1] = full[k] + (busy > 1)
        cost[k + 1] = cost[k] + prices[minute] + crowding[minute] * busy**4
    best = np.inf
    for start in range(first, last - length + 1):
        if start > first and board.wait[start % DAY]:
            continue
        end = min(start + length + board.wait[(start + length) % DAY], last)
        value = cost[start + length - first] - cost[start - first] + 1e-4 * (end - start)
        if full[end - first] == full[start - first] and value < best - 1e-6:
            best, board.spans[at, 0], board.spans[at, 1] = value, start, end
    if best < np.inf:
        _hold(board, board.spans[at, 0], board.spans[at, 1], 1)
    return best < np.inf


@leaf
def _hold(board: _Board, start: int, end: int, change: int) -> None:
    for minute in range(start, end):
        board.held[minute % len(board.held)] += change


@jit
def _widened(board: _Board, chargers: int) -> Ints:
    """The charges share out the chargers' idle time, so that they can run at less power."""
    growing = [(at, side) for at in range(len(board.spans)) for side in (1, 0)]
    while growing:
        growing = [(at, side) for at, side in growing if _grow(board, at, side, chargers)]
    return board.spans


@leaf
def _grow(board: _Board, at: int, side: int, chargers: int) -> bool:
    """Moves one end of a span out to the next minute at which it may be."""
    old, limit, way = board.spans[at, side], board.windows[at, side], 2 * side - 1
    new = old
    while new != limit and (new == old or board.wait[new % DAY]):
        if board.held[(new + side - 1) % len(board.held)] >= chargers:
            return False
        new += way
    _hold(board, min(old, new), max(old, new), 1)
    board.spans[at, side] = new
    return new != old
