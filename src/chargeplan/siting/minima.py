"""Minima over arrays of lengths, written so that they run in vector registers."""

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.compiled import vectorised

# Lengths are ordered as their bits are, and only a minimum of integers runs in vector registers.
_INFINITE_BITS = np.float64(np.inf).view(np.int64)


@vectorised
def least_of(values: Floats) -> tuple[float, int]:
    least, where = _INFINITE_BITS, 0
    for at in range(len(values)):
        least = min(least, np.float64(values[at]).view(np.int64))
    while np.float64(values[where]).view(np.int64) != least:
        where += 1
    return values[where], where


@vectorised
def least_sum(first: Floats, second: Floats) -> float:
    least = _INFINITE_BITS
    for at in range(len(first)):
        least = min(least, np.float64(first[at] + second[at]).view(np.int64))
    return np.int64(least).view(np.float64)


@vectorised
def lower(labels: Floats, lengths: Floats, offset: float) -> None:
    for at in range(len(labels)):
        labels[at] = min(labels[at], offset + lengths[at])
