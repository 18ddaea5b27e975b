"""The lines with which a long solve shows its incumbent, its bound and the gap."""

import logging

import numpy as np

from chargeplan.core.clock import Clock
from chargeplan.solver.bounds import relative_gap

log = logging.getLogger(__name__)

REPORT_SECONDS = 10


class Progress:
    """Logs the best plan, the bound and the gap now and then, in the user's `unit`."""

    subject = "solving"  # jobs run side by side, so each line says whose it is

    def __init__(self, clock: Clock, unit: float = 1.0, fixed: float = 0.0) -> None:
        self.clock, self.unit, self.fixed = clock, unit, fixed
        self.due = clock.elapsed + REPORT_SECONDS

    def show(self, best: float, bound: float) -> None:
        if (now := self.clock.elapsed) < self.due:
            return
        self.due = now + REPORT_SECONDS
        best, bound = best * self.unit, bound * self.unit
        if np.isfinite(best) and not np.isfinite(bound):
            self._say(now, f"best plan {best:.7g}, no bound yet")
        elif np.isfinite(best):
            gap = 100 * relative_gap(best, bound, self.fixed * self.unit)
            self._say(now, f"best plan {best:.7g}, bound {bound:.7g}, gap {gap:.2f}%")
        elif np.isfinite(bound):
            self._say(now, f"no plan yet, bound {bound:.7g}")
        else:
            self._say(now, "the solver is still at work")

    def _say(self, now: float, news: str) -> None:
        log.info("%s, %.0f s: %s", self.subject, now, news)
