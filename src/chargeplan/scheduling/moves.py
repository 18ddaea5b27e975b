"""How often somebody must move a vehicle for a plan to work."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats

EPS = 1e-4


def moved(windows: Floats, spans: Floats, chargers: int, minutes: float) -> Flags:
    """[charge]: whether its vehicle cannot keep a charger from its arrival, so that staff put it on one.

    A vehicle stays on its charger until it leaves, or until that is needed. The charges take, in turn,
    a charger that nobody has had since their arrival; or else, of those whose charge is over, the one
    that would be blocked longest. The time repeats, so the second lap counts."""
    found = np.zeros(len(spans), bool)
    if np.array_equal(windows, spans):
        return found
    times = np.c_[windows, spans] - spans[:, :1] // minutes * minutes
    order = np.lexsort((times[:, 1], times[:, 0], times[:, 2]))
    leaves, done = np.full((2, chargers), -np.inf)
    for lap in (0, minutes):
        for at, (arrival, departure, start, end) in zip(order, times[order] + lap):
            free = leaves <= arrival + EPS
            found[at] = not free.any()
            usable = np.flatnonzero(free if free.any() else done <= max(start + EPS, done.min()))
            taken = usable[np.lexsort((done[usable], leaves[usable]))[-1]]
            leaves[taken], done[taken] = departure, end
    return found
