"""What any branch-and-bound keeps track of: the best value, the proven bound, and the report."""

import logging

import numpy as np

from chargeplan.arrays import Flags, Floats
from chargeplan.clock import Clock

log = logging.getLogger(__name__)

REPORT_SECONDS = 10


class Cutoff:
    """Closes what cannot beat the best by more than the gap, and remembers the least so closed.

    Every solution's value is a multiple of `step`, if one is given.
    """

    def __init__(self, gap: float, step: float = 0.0) -> None:
        self.gap, self.step = max(0.999 * gap, 1e-9), step
        self.best = np.inf
        self._floor = np.inf

    @property
    def threshold(self) -> float:
        """The least bound that closes."""
        if self.best == np.inf:
            return np.inf
        wanted = self.best - self.gap * abs(self.best)
        return (np.ceil(wanted / self.step) - 1 + 2e-4) * self.step if self.step else wanted

    def hopeless(self, bound: float) -> bool:
        return bound >= self.threshold

    def closes(self, bound: float) -> bool:
        if closed := self.hopeless(bound):
            self.give_up(bound)
        return closed

    def close_each(self, bounds: Floats) -> Flags:
        closed = bounds >= self.threshold
        self.give_up(bounds[closed].min(initial=np.inf))
        return closed

    def give_up(self, bound: float) -> None:
        """Leaves a part of the search with this bound."""
        self._floor = min(self._floor, bound)

    def bound(self, *still_open: float) -> float:
        least = min([self._floor, *still_open])
        return float(
            min(np.ceil(least / self.step - 1e-4) * self.step if self.step else least, self.best)
        )


class Progress:
    """Logs the best plan, the bound and the gap now and then, in the user's `unit`."""

    subject = "solving"  # jobs run side by side, so each line says whose it is

    def __init__(self, clock: Clock, unit: float = 1.0) -> None:
        self.clock, self.unit = clock, unit
        self.due = clock.elapsed + REPORT_SECONDS

    def show(self, best: float, bound: float) -> None:
        if (now := self.clock.elapsed) < self.due:
            return
        self.due = now + REPORT_SECONDS
        best, bound = best * self.unit, bound * self.unit
        if np.isfinite(best) and not np.isfinite(bound):
            self._say(now, f"best plan {best:.7g}, no bound yet")
        elif np.isfinite(best):
            gap = 100 * abs(best - bound) / max(abs(best), 1)
            self._say(now, f"best plan {best:.7g}, bound {bound:.7g}, gap {gap:.2f}%")
        elif np.isfinite(bound):
            self._say(now, f"no plan yet, bound {bound:.7g}")
        else:
            self._say(now, "the solver is still at work")

    def _say(self, now: float, news: str) -> None:
        log.info("%s, %.0f s: %s", self.subject, now, news)
