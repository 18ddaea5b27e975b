"""Sorting within compiled code. Numba's own sorts take seconds to compile, anew in every process."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.compiled import jit, leaf

RUN = 16  # keys that are sorted by insertion


@jit
def argsort(keys: np.ndarray) -> Ints:
    """A merge sort, which keeps equal keys in their order. No key may be NaN."""
    order, count, width = np.empty(len(keys), np.int64), len(keys), RUN
    for last in range(count):
        at = last
        while at % RUN and keys[order[at - 1]] > keys[last]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = last
    spare = np.empty(count, np.int64) if count > RUN else order
    while width < count:
        for left in range(0, count, 2 * width):
            _merge(keys, order, spare, left, min(left + width, count), min(left + 2 * width, count))
        order, spare, width = spare, order, 2 * width
    return order


@leaf
def _merge(keys: np.ndarray, order: Ints, merged: Ints, left: int, middle: int, end: int) -> None:
    right = middle
    for at in range(left, end):
        if right == end or (left < middle and keys[order[left]] <= keys[order[right]]):
            merged[at], left = order[left], left + 1
        else:
            merged[at], right = order[right], right + 1


@jit
def unique(values: np.ndarray) -> np.ndarray:
    found, count = np.empty_like(values), 0
    for at in argsort(values):
        if count == 0 or values[at] != found[count - 1]:
            found[count], count = values[at], count + 1
    return found[:count]
