"""The same load and the same kWh in each stay, with few changes of power."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.scheduling.stays import Charging, fastest

PASSES = 120


def tidied(charging: Charging, step: int) -> Charging:
    """Two stays at a time trade their power, so that the one which ends first charges first."""
    stays, kwh, random = charging.stays, charging.kwh.copy(), np.random.default_rng(0)
    drawing = np.flatnonzero(charging.by_stay() > 1e-9)
    order, most = drawing[stays.start[drawing].argsort(kind="stable")], fastest(stays, step).most
    first, offsets = (stays.start // step).astype(np.int64), stays.offsets(step)
    strides = (len(stays.firsts) ** random.random(PASSES)).astype(np.int64)
    _trade_all(order, strides, stays.end, first, offsets, most, kwh)
    return charging._replace(kwh=kwh)


@jit
def _trade_all(
    order: Ints, strides: Ints, ends: Floats, first: Ints, offsets: Ints, most: Floats, kwh: Floats
) -> None:
    for stride in strides:
        for at in range(len(order) - stride):
            a, b = order[at], order[at + stride]
            a, b = (a, b) if ends[a] <= ends[b] else (b, a)
            start = max(first[a], first[b])
            ours, theirs = offsets[a] + start - first[a], offsets[b] + start - first[b]
            _trade(ours, theirs, min(offsets[a + 1] - ours, offsets[b + 1] - theirs), most, kwh)


@leaf
def _trade(ours: int, theirs: int, steps: int, most: Floats, kwh: Floats) -> None:
    """One stay gives the other all that it can take, and then takes as much back from the start."""
    given = 0.0
    for at in range(steps):
        moved = max(min(kwh[ours + at], most[theirs + at] - kwh[theirs + at]), 0.0)
        kwh[ours + at], kwh[theirs + at] = kwh[ours + at] - moved, kwh[theirs + at] + moved
        given += moved
    for at in range(steps):
        moved = max(min(given, kwh[theirs + at], most[ours + at] - kwh[ours + at]), 0.0)
        kwh[ours + at], kwh[theirs + at] = kwh[ours + at] + moved, kwh[theirs + at] - moved
        given -= moved
