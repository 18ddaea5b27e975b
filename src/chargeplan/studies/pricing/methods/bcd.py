"""Algorithm 2: block coordinate descent on the Fenchel–Young form (C.21)."""

import math

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.compiled import jit
from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.methods.menu import Menu, Offer, supply_costs
from chargeplan.studies.pricing.methods.schedules import station_wide
from chargeplan.studies.pricing.problem import Problem

WEIGHT = 1e4  # μ
TOLERANCE = 1e-6  # ε, on the change in F
MOST_ROUNDS = 100_000  # of the descent
_MOST_SWEEPS = 200  # of line searches, in one round
_STILL = 1e-9  # a price that moves less has settled

Triple = tuple[float, float, float]  # by choice, or by price
Utilities = tuple[Triple, Triple, Triple, Triple]  # at prices of 0, then each choice's slopes
Costs = tuple[Triple, float, float]  # at prices of 0; the metered kWh; the menu's `blocking`
# The edges of the set of prices. A convex function that falls along none is at its minimum.
_EDGES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (1.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def solve(problem: Problem, limits: Limits) -> Offer:
    # The block of schedules has the same answer in every round, so it is solved once.
    plans = station_wide(problem, limits)
    return Offer.build(problem, plans, descend(Menu.build(problem, supply_costs(problem, plans))))


def descend(menu: Menu) -> Floats:
    """From the middle of the bounds."""
    base, flex, asap, leave = map(_triple, (menu.base_utilities, *menu.slopes))
    costs = _triple(menu.base_costs), float(menu.metered_kwh), float(menu.blocking)
    start, lower, upper = map(_triple, ((menu.lower + menu.upper) / 2, menu.lower, menu.upper))
    found = _descend((base, flex, asap, leave), costs, start, lower, upper, TOLERANCE)
    prices: Floats = np.clip(found, menu.lower, menu.upper)  # against rounding
    prices[0] = min(prices[0], prices[1])
    return prices


def _triple(values: Floats) -> Triple:
    return float(values[0]), float(values[1]), float(values[2])


@jit
def _descend(
    utilities: Utilities, costs: Costs, prices: Triple, lower: Triple, upper: Triple, enough: float
) -> Triple:
    beliefs = _softmax(_along(utilities[0], _response(utilities, prices), 1.0))  # v
    value = _dot(beliefs, _costs(costs, prices))
    for _ in range(MOST_ROUNDS):
        prices = _price_block(utilities, costs, beliefs, prices, lower, upper)
        # The block of v has a closed form.
        now, priced = _costs(costs, prices), _along(utilities[0], _response(utilities, prices), 1.0)
        beliefs = _softmax(_along(priced, now, -1 / WEIGHT))
        before, value = value, _dot(beliefs, now)
        if abs(value - before) <= enough:
            break
    return prices


@jit
def _price_block(
    utilities: Utilities,
    costs: Costs,
    beliefs: Triple,
    prices: Triple,
    lower: Triple,
    upper: Triple,
) -> Triple:
    """Line 3, a convex problem, by line searches along the edges in turn."""
    unseen = _unseen(utilities)
    for _ in range(_MOST_SWEEPS):
        start = prices
        for direction in (*_EDGES, unseen):
            back, ahead = _room(prices, direction, lower, upper)
            step = _line_search(utilities, costs, beliefs, prices, direction, back, ahead)
            prices = _along(prices, direction, step)
        moved = _along(prices, start, -1.0)
        if _dot(moved, moved) < _STILL**2:
            break
    return prices


@jit
def _unseen(utilities: Utilities) -> Triple:
    """The way in which prices can move and change no probability: a long, narrow valley."""
    a, b = _along(utilities[1], utilities[3], -1.0), _along(utilities[2], utilities[3], -1.0)
    direction = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
    size = math.sqrt(_dot(direction, direction))
    return _along((0.0, 0.0, 0.0), direction, 1 / size) if size > 0 else _EDGES[0]


@jit
def _room(prices: Triple, direction: Triple, lower: Triple, upper: Triple) -> tuple[float, float]:
    """How far back and ahead the prices stay within their bounds, and FLEX below ASAP."""
    back, ahead = -math.inf, math.inf
    for at in range(3):
        if direction[at]:
            ends = (
                (lower[at] - prices[at]) / direction[at],
                (upper[at] - prices[at]) / direction[at],
            )
            back, ahead = max(back, min(ends)), min(ahead, max(ends))
    if direction[0] != direction[1]:
        tie = (prices[1] - prices[0]) / (direction[0] - direction[1])
        back, ahead = (
            (back, min(ahead, tie)) if direction[0] > direction[1] else (max(back, tie), ahead)
        )
    return min(back, 0.0), max(ahead, 0.0)


@jit
def _line_search(
    utilities: Utilities,
    costs: Costs,
    beliefs: Triple,
    prices: Triple,
    direction: Triple,
    back: float,
    ahead: float,
) -> float:
    """Newton's method, with bisection where it would return to a point that it has left."""
    rates = _response(utilities, direction)
    squares = rates[0] ** 2, rates[1] ** 2, rates[2] ** 2
    sales = costs[1] * (beliefs[0] * direction[0] + beliefs[1] * direction[1])
    blocking = costs[2] * (beliefs[0] + beliefs[1]) * direction[2]
    step, below, above = 0.0, -math.inf, math.inf
    for _ in range(100):
        at = _along(prices, direction, step)
        shares = _softmax(_along(utilities[0], _response(utilities, at), 1.0))
        mean = _dot(shares, rates)
        slope = WEIGHT * (mean - _dot(beliefs, rates)) - sales - blocking / at[2] ** 2
        bend = WEIGHT * (_dot(shares, squares) - mean**2) + 2 * blocking * direction[2] / at[2] ** 3
        below, above = (below, step) if slope > 0 else (step, above)
        target = min(max(step - slope / max(bend, 1e-12), back), ahead)
        if abs(target - step) < 100 * _STILL:
            return target
        step = target if below < target < above else (below + above) / 2
    return step


@jit
def _costs(costs: Costs, prices: Triple) -> Triple:
    base, kwh, overstay = costs[0], costs[1], costs[2] / prices[2]
    return base[0] - kwh * prices[0] + overstay, base[1] - kwh * prices[1] + overstay, base[2]


@jit
def _response(utilities: Utilities, prices: Triple) -> Triple:
    return _dot(utilities[1], prices), _dot(utilities[2], prices), _dot(utilities[3], prices)


@jit
def _softmax(values: Triple) -> Triple:
    top = max(values[0], values[1], values[2])
    a, b, c = math.exp(values[0] - top), math.exp(values[1] - top), math.exp(values[2] - top)
    return a / (a + b + c), b / (a + b + c), c / (a + b + c)


@jit
def _along(start: Triple, direction: Triple, step: float) -> Triple:
    return (
        start[0] + step * direction[0],
        start[1] + step * direction[1],
        start[2] + step * direction[2],
    )


@jit
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
