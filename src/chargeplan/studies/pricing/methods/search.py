"""The best prices of a menu, with a proof: branch-and-bound over boxes of prices.

The expected cost is at least a level L wherever the sum of exp(utility) × (cost − L) over the
choices is not negative. Each term is bounded from a box's centre, with an error that falls with
the square of the box's size.
"""

from functools import cache

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.solver.bounds import checked
from chargeplan.studies.pricing.logit import ASAP, FLEX
from chargeplan.studies.pricing.methods.menu import PENALTY, STAYS, Menu

TOLERANCE = 1e-7  # of the expected cost, or absolute below 1
_FEW_BOXES = 4  # so few are cut in five along a side, which saves rounds; more are halved
_MOST_BOXES = 20_000  # open at once


def best_prices(menu: Menu) -> tuple[Floats, float]:
    """The prices, and a bound on the expected cost of any."""
    radii = (menu.upper - menu.lower) / 2
    centres, radii = _split(menu.lower[None] + radii, radii, radii > 0)
    best, least = menu.upper, float(menu.expected_cost(menu.upper))
    while len(centres):  # a box that only touches FLEX = ASAP can lose all its parts to rounding
        floors, points, bends = _floors(menu, centres, radii, _level(least))
        points = np.clip(points, menu.lower, menu.upper)
        costs = menu.expected_cost(points)
        checked(_level(least), costs[floors >= 0].min(initial=np.inf))  # what those boxes claim
        if costs.min() < least:
            best, least = points[costs.argmin()], float(costs.min())
        undecided = floors < 0
        if not undecided.any():
            break
        if undecided.sum() > _MOST_BOXES:
            return best, float(menu.costs(menu.upper).min())  # each choice is cheapest there
        # Cutting a side along which the cost is straight would only multiply the boxes.
        bend = bends[undecided].max(axis=0)
        centres, radii = _split(centres[undecided], radii, bend >= bend.max() / 4)
    return best, _level(least)


def _level(cost: float) -> float:
    return cost - TOLERANCE * max(abs(cost), 1)


def _floors(
    menu: Menu, centres: Floats, radii: Floats, level: float
) -> tuple[Floats, Floats, Floats]:
    """For each box: a floor under the sum, its most promising point, and the bend along each side.

    Away from the centre, a utility moves by u and the tangent to a cost, which is convex, by v.
    With |u| ≤ s and |v| ≤ t:  e^u (h + v) ≥ h + hu + v + (e^s − 1 − s) min(h, 0) − (e^s − 1) t.
    """
    logs, excess = menu.log_shares(centres), menu.costs(centres) - level
    shares = np.exp(logs)
    # Only differences of utility matter, and those from the mean swing least.
    slopes = np.abs(menu.slopes - (shares @ menu.slopes)[:, None])
    swing = slopes @ radii
    most = np.exp(np.minimum(logs + swing, 300))
    relief = menu.blocking / centres[:, PENALTY] ** 2  # the cost falls so fast with the penalty
    drift = STAYS * (menu.metered_kwh * radii + relief[:, None] * radii[PENALTY])
    errors = (most - shares * (1 + swing)) * np.minimum(excess, 0) - (most - shares) * drift

    value = (shares * excess).sum(axis=1, keepdims=True)
    gradients = (shares * (excess - value)) @ menu.slopes - menu.metered_kwh * STAYS * shares
    gradients[:, PENALTY] -= relief * (shares @ STAYS)
    points = _lowest(gradients, centres - radii, centres + radii)
    floors = (shares * excess + errors + gradients * (points - centres)).sum(axis=1)

    bends = np.einsum("bc,bcp->bp", most * np.abs(excess), slopes**2)
    bends += 2 * menu.metered_kwh * STAYS * most * slopes.diagonal(axis1=1, axis2=2)
    bends[:, PENALTY] += 2 * relief / centres[:, PENALTY] * (most @ STAYS)
    return floors, points, bends * radii**2


def _lowest(gradients: Floats, lower: Floats, upper: Floats) -> Floats:
    """Where a linear function is least in each box, with FLEX priced no higher than ASAP."""
    points = np.where(gradients > 0, lower, upper)
    tied = np.where(
        gradients[:, FLEX] + gradients[:, ASAP] > 0,
        np.maximum(lower[:, FLEX], lower[:, ASAP]),
        np.minimum(upper[:, FLEX], upper[:, ASAP]),
    )
    crossed = points[:, FLEX] > points[:, ASAP]
    points[crossed, :PENALTY] = tied[crossed, None]
    return points


def _split(centres: Floats, radii: Floats, sides: Flags) -> tuple[Floats, Floats]:
    counts = np.where(sides, 5 if len(centres) <= _FEW_BOXES else 2, 1)
    parts = (centres[:, None] + radii * _offsets(*counts.tolist())).reshape(-1, 3)
    radii = radii / counts
    return parts[parts[:, FLEX] - radii[FLEX] <= parts[:, ASAP] + radii[ASAP]], radii


@cache
def _offsets(*counts: int) -> Floats:
    cuts = [(2 * np.arange(count) + 1) / count - 1 for count in counts]
    return np.stack(np.meshgrid(*cuts), -1).reshape(-1, 3)
