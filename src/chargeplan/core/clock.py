"""The time that a solve has used."""

import time


class Clock:
    """Counts seconds from its creation, less those spent compiling.

    Compilation happens once an installation. Counting it would let a first run time out where
    every later one succeeds.
    """

    compiling = 0.0

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self._start = time.perf_counter() - Clock.compiling

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - Clock.compiling - self._start

    @property
    def left(self) -> float:
        return max(self.limit - self.elapsed, 0.0)

    @property
    def expired(self) -> bool:
        return self.elapsed >= self.limit

    def overtime(self) -> "Clock":
        """A clock for finishing a plan, which ends a little after this one."""
        return Clock(1.1 * self.limit + 2 - self.elapsed)

    def share(self, fraction: float) -> "Clock":
        """A clock for one phase, with a fraction of the time that is left."""
        return Clock(self.left * fraction)
