"""The cores that a solve may use, and work that runs side by side on them.

Work is cut into the same pieces for any number of cores, and each piece has its own random numbers.
More cores thus change the time and nothing else. The pieces run in threads, which gain as far as
they stay in compiled code or in a solver.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from chargeplan.core.clock import look_back

Piece = TypeVar("Piece")
Done = TypeVar("Done")
_given: ContextVar[int | None] = ContextVar("cores", default=None)


def available() -> int:
    """Those that were given, or else all that this process may run on."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _given.get() or own or 1


@contextmanager
def using(cores: int | None) -> Iterator[None]:
    before = _given.set(cores)
    try:
        yield
    finally:
        _given.reset(before)


def side_by_side(work: Callable[[Piece], Done], pieces: Iterable[Piece]) -> list[Done]:
    """The results in the order of the pieces. No thread outlives the call, so a later fork is safe."""
    listed = list(pieces)
    if (count := min(available(), len(listed))) < 2:
        return [work(piece) for piece in listed]
    pool = ThreadPoolExecutor(count)
    try:
        with using(available() // count):
            started = [
                pool.submit(copy_context().run, _to_its_end, work, piece) for piece in listed
            ]
        return [each.result() for each in started]
    finally:
        pool.shutdown(cancel_futures=True)


def _to_its_end(work: Callable[[Piece], Done], piece: Piece) -> Done:
    try:
        return work(piece)
    finally:
        look_back()  # which no later question of this thread would do


def together(*works: Callable[[], Done]) -> list[Done]:
    return side_by_side(lambda work: work(), works)
