"""The knapsack problem with weights that need not be integral, after Pisinger (1997)."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.core.compiled import jit
from chargeplan.core.sorting import argsort

MAX_STATES = 20_000  # of the dynamic program, beyond which it keeps the best
MAX_STEPS = 1_000_000  # states made in all


@jit
def knapsack(
    values: Floats, weights: Floats, capacity: float, enough: float
) -> tuple[Flags, float]:
    """The best items, and an upper bound on their value. It stops within `enough` of that.

    From the greedy choice, items on either side of the first misfit are switched in turn, keeping
    the choices that no other beats in both weight and value. The bound is met unless very many
    items are worth the same by weight; then the most promising choices are kept.
    """
    chosen = (values > 0) & (weights == 0)
    items = np.flatnonzero((values > 0) & (weights > 0) & (weights <= capacity))
    items = items[argsort(-values[items] / weights[items])]
    rate = np.append(values[items] / weights[items], 0.0)
    taken = int(np.searchsorted(np.cumsum(weights[items]), capacity, side="right"))
    chosen[items[:taken]] = True
    weight, value = np.array([weights[chosen].sum()]), np.array([values[chosen].sum()])
    state, history = np.array([0]), [(0, -1)]  # each state's parent, and the item switched
    best, best_state, dropped = value[0], 0, 0.0
    left, right = taken, taken
    while len(state) and (left > 0 or right < len(items)):
        adding = right < len(items) and (left == 0 or right - taken <= taken - left)
        left, right = (left, right + 1) if adding else (left - 1, right)
        item, sign = (items[right - 1], 1) if adding else (items[left], -1)
        before = len(state)
        weight = np.concatenate((weight, weight + sign * weights[item]))
        value = np.concatenate((value, value + sign * values[item]))
        state = np.concatenate((state, state))
        spare = capacity - weight
        hope = value + spare * np.where(spare >= 0, rate[right], rate[left - 1] if left else np.inf)
        fits = np.flatnonzero(spare >= 0)
        if len(fits) and value[fits].max() > best:
            at = fits[value[fits].argmax()]
            history.append((state[at], item if at >= before else -1))
            best, best_state = value[at], len(history) - 1
        keep = _undominated(weight, value)
        floor = best + enough
        if len(keep) > MAX_STATES or len(history) > MAX_STEPS:
            last = argsort(hope[keep])[-MAX_STATES if len(history) <= MAX_STEPS else -1]
            floor = max(floor, hope[keep[last]])
        lost = hope[keep][hope[keep] <= floor]
        dropped = max(dropped, lost.max()) if len(lost) else dropped
        keep = keep[hope[keep] > floor]
        for at in keep[keep >= before]:
            history.append((state[at], item))
            state[at] = len(history) - 1
        weight, value, state = weight[keep], value[keep], state[keep]
    while best_state:
        best_state, item = history[best_state]
        if item >= 0:
            chosen[item] = not chosen[item]
    return chosen, max(best, dropped)


@jit
def _undominated(weight: Floats, value: Floats) -> np.ndarray:
    order = argsort(weight)
    keep, most = np.zeros(len(order), np.bool_), -np.inf
    for place, at in enumerate(order):
        keep[place], most = value[at] > most, max(most, value[at])
    return order[keep]


@jit
def linear_knapsack(values: Floats, weights: Floats, capacity: float) -> Floats:
    """The share of each item that is taken, if those that fit may be split."""
    shares, items = np.zeros(len(weights)), np.flatnonzero((values > 0) & (weights <= capacity))
    for item in items[argsort(weights[items] / values[items])]:
        if weights[item] > capacity:
            shares[item] = capacity / weights[item]
            break
        shares[item], capacity = 1.0, capacity - weights[item]
    return shares
