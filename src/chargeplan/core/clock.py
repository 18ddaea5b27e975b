"""The time that a solve has used, and whether its lack changed the search."""

import threading
import time

_lent = threading.local()  # the clock whose seconds this thread last gave away


class Clock:
    """Counts seconds from its creation, less those spent compiling.

    Compilation happens once an installation. Counting it would let a first run time out where
    every later one succeeds.

    A phase's clock comes from `share`, `at_most` or `overtime`, so that the solve's own clock
    learns when the phase runs out. A clock that is made anew tells nobody.
    """

    compiling = 0.0
    stopped_at: float | None = None  # while any thread compiles

    def __init__(self, limit: float, within: "Clock | None" = None) -> None:
        self.limit = limit
        self._start = _now()
        self._whole: Clock = within._whole if within else self
        self._cut = False

    @property
    def elapsed(self) -> float:
        return _now() - self._start

    @property
    def left(self) -> float:
        """The seconds for a compiled loop or a solver, which keeps to them by itself. Whether it
        used them up is seen when any clock is next asked."""
        seconds = self._seconds()
        _lent.clock = self
        return seconds

    @property
    def expired(self) -> bool:
        """Whoever asks would go on if there were time, so a yes cuts the search short."""
        if over := not self._seconds():
            self.note_cut()
        return over

    @property
    def cut_short(self) -> bool:
        """Whether any phase of the solve ran out of time. If none did, more time changes nothing."""
        look_back()
        return self._whole._cut

    def note_cut(self) -> None:
        """For work that yields to the time before it is quite used up."""
        self._whole._cut = True

    def overtime(self) -> "Clock":
        """A clock for finishing a plan, which ends a little after this one."""
        return Clock(1.1 * self.limit + 2 - self.elapsed, self)

    def share(self, fraction: float) -> "Clock":
        """A clock for one phase, with a fraction of the time that is left."""
        return Clock(self._seconds() * fraction, self)

    def at_most(self, seconds: float) -> "Clock":
        """A clock for one phase, with so many of the seconds that are left."""
        return Clock(min(self._seconds(), seconds), self)

    def _seconds(self) -> float:
        look_back()
        return max(self.limit - self.elapsed, 0.0)


def _now() -> float:
    return (Clock.stopped_at or time.perf_counter()) - Clock.compiling


def look_back() -> None:
    """Notes whether the work that was last given a clock's seconds has used them up."""
    lent, _lent.clock = getattr(_lent, "clock", None), None
    if lent and lent.elapsed >= lent.limit:
        lent.note_cut()
