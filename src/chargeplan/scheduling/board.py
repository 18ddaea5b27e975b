"""The compiled loops of a booking, on a board of the chargers in use by the minute."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.scheduling.stays import DAY


class Board(NamedTuple):
    windows: Ints
    wait: Ints  # [minute of the day]: until a vehicle can next be moved
    held: Ints  # [minute]: the chargers in use
    spans: Ints


@jit
def book(board: Board, order: Ints, lengths: Ints, chargers: int) -> Flags:
    late, free = np.zeros(len(order), np.bool_), np.zeros(len(board.held))
    for at in order:
        late[at] = not _place(board, int(at), lengths[at], chargers, free, free)
    return late


@jit
def follow(
    board: Board, order: Ints, lengths: Ints, chargers: int, kwh: Floats, plug: int, left: Floats
) -> Flags:
    """Each takes the earliest span in which the kWh that are `left` of each minute suffice, or else
    that in which they come nearest."""
    late = np.zeros(len(order), np.bool_)
    for at in order:
        rate = kwh[at] / max(lengths[at] - plug, 1)
        late[at] = not _follow(board, at, lengths[at], chargers, kwh[at], rate, plug, left)
        needed = kwh[at]
        for minute in range(board.spans[at, 0] + plug, board.spans[at, 1] * (not late[at])):
            taken = min(rate, needed, left[minute % len(left)])
            left[minute % len(left)], needed = left[minute % len(left)] - taken, needed - taken
    return late


@jit
def _follow(
    board: Board,
    at: int,
    length: int,
    chargers: int,
    kwh: float,
    rate: float,
    plug: int,
    left: Floats,
) -> bool:
    first, last = board.windows[at]
    gained, best = np.zeros(last - first + 1), -1.0
    until = np.full(last - first + 1, last)  # to which a charger is free
    for k in range(last - first):
        gained[k + 1] = gained[k] + min(rate, left[(first + k) % len(left)])
    for k in range(last - first - 1, -1, -1):
        until[k] = first + k if board.held[(first + k) % len(left)] >= chargers else until[k + 1]
    for start in range(first, last - length + 1):
        if until[start - first] < start + length or (start > first and board.wait[start % DAY]):
            continue
        before = gained[min(start + plug, last) - first]
        goal = min(before + kwh, gained[until[start - first] - first])
        end = max(first + np.searchsorted(gained, goal - 1e-9), start + length)
        end = min(end + board.wait[end % DAY], last)
        # It does not hold a charger while there is nothing to take.
        idle = gained[min(start + plug + 1, last) - first] - before < 1e-9
        value = min(goal - before + 1e-9, kwh) * (1 - 1e-3 * idle)
        if end <= until[start - first] and value > best + 1e-7:
            best, board.spans[at, 0], board.spans[at, 1] = value, start, end
    if best >= 0:
        _hold(board, board.spans[at, 0], board.spans[at, 1], 1)
    return best >= 0


@jit
def top_up(board: Board, spans: Ints, chargers: int, plug: int) -> None:
    """Holds these spans. Each empty one gets as much of its window as is free, to within a half."""
    free = np.zeros(len(board.held))
    board.spans[:] = spans
    for start, end in spans:
        _hold(board, start, end, 1)
    for at in np.flatnonzero(spans[:, 1] <= spans[:, 0]):
        length = board.windows[at, 1] - board.windows[at, 0]
        while length > plug and not _place(board, int(at), length, chargers, free, free):
            length //= 2


@jit
def cheapen(board: Board, lengths: Ints, chargers: int, prices: Floats, crowding: Floats) -> None:
    """Each moves to its cheapest free time, and among those to the quietest."""
    for at in list(range(len(lengths))) * 2:
        _hold(board, board.spans[at, 0], board.spans[at, 1], -1)
        _place(board, at, lengths[at], chargers, prices, crowding)


@jit
def _place(
    board: Board, at: int, length: int, chargers: int, prices: Floats, crowding: Floats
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
def _hold(board: Board, start: int, end: int, change: int) -> None:
    for minute in range(start, end):
        board.held[minute % len(board.held)] += change


@jit
def widened(board: Board, chargers: int) -> Ints:
    """The charges share out the chargers' idle time, so that they can run at less power."""
    growing = [(at, side) for at in range(len(board.spans)) for side in (1, 0)]
    while growing:
        growing = [(at, side) for at, side in growing if _grow(board, at, side, chargers)]
    return board.spans


@leaf
def _grow(board: Board, at: int, side: int, chargers: int) -> bool:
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
