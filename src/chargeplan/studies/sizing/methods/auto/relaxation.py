"""A Lagrangian relaxation of the cover inequalities, which bounds the cost of every design that has
some sites and lacks others.

Seen from its origin, a trip must stop in each of several bands of sites: those one charge away,
two charges away, and so on; and likewise seen from its destination. Each band is a cover
inequality, and its multiplier is a price. A site
opens if the prices of the trips that it could take pay for it and for their stalls. The stalls
grow as a concave function of the flow, written as the lowest of a few lines.

Where some stalls stand already, a site pays for those beyond them, and never less than nothing. That
is at least any one share of the difference, and the share is a further multiplier.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.network.routing import Legs

LINES = 8


class Costs(NamedTuple):
    site: Floats
    intercept: Floats  # [line], in stalls
    slope: Floats  # [line], falling
    max_flow: Floats  # [site]
    built: Floats  # [site]: the stalls that cost nothing


class Bands(NamedTuple):
    """The trips that each site could take. Band 0 is no band."""

    first: Ints  # [site]: where its entries begin
    flow: Floats  # [entry]
    forward: Ints  # [entry]
    backward: Ints  # [entry]
    needed: Flags  # [band]
    useful: Flags  # [site]: it lies on some trip's way


def stall_lines(capacity: Floats) -> tuple[Floats, Floats]:
    """Lines whose lowest is nowhere above the stalls that a flow needs."""
    corners = np.unique(np.geomspace(1, len(capacity) - 1, LINES + 1).round().astype(int))
    slope = np.diff(corners) / np.diff(capacity[corners])
    intercept = np.array(
        [
            (np.arange(low, high + 1) - rate * capacity[low : high + 1]).min()
            for low, high, rate in zip(corners, corners[1:], slope)
        ]
    )
    return intercept, slope


@jit
def find_bands(
    legs: Legs, flow: Floats, allowed: Flags, longest: Floats, depth: int
) -> Bands | None:
    """The first `depth` bands from each end of each trip; nothing if some trip has no route."""
    band = np.zeros((len(allowed), len(flow), 2), np.int32)
    needed, useful = np.zeros(1 + 2 * depth * len(flow), np.bool_), np.zeros(len(allowed), np.bool_)
    for trip in range(len(flow)):
        origin, destination = legs.origin[trip], legs.destination[trip]
        ahead, behind = legs.ahead[origin], legs.behind[destination]
        start, finish = legs.start[origin], legs.finish[destination]
        sites = np.flatnonzero(allowed & (ahead + behind <= longest[trip]))
        useful[sites] = True
        for side in range(2):
            if side:
                layer = _layers(legs.hop_back, finish, start, behind, ahead, sites, longest[trip])
            else:
                layer = _layers(legs.hop, start, finish, ahead, behind, sites, longest[trip])
            if not layer.any():
                return None
            for at, site in enumerate(sites):
                if 0 < layer[at] <= depth:
                    band[site, trip, side] = (2 * trip + side) * depth + layer[at]
                    needed[band[site, trip, side]] = True
    sites, trips = np.nonzero(band[:, :, 0] + band[:, :, 1])
    entries = band.reshape(-1, 2)[sites * len(flow) + trips].astype(np.int64)
    first = np.searchsorted(sites, np.arange(len(allowed) + 1))
    return Bands(first, flow[trips], entries[:, 0].copy(), entries[:, 1].copy(), needed, useful)


@jit
def _layers(
    hop: Floats,
    start: Floats,
    finish: Floats,
    ahead: Floats,
    behind: Floats,
    sites: Ints,
    longest: float,
) -> Ints:
    """Each site's band, or 0: the fewest stops to reach it, if a route can leave the band there."""
    band = np.zeros(len(sites), np.int64)
    layer = np.flatnonzero(start[sites] < np.inf)
    beyond = np.flatnonzero(start[sites] == np.inf)
    for number in range(1, len(sites) + 1):
        reached, arrives = np.zeros(len(beyond), np.bool_), False
        heads, to_go = sites[beyond], behind[sites[beyond]]
        for at in layer:
            site, leaves = sites[at], False
            left, onward = longest - ahead[site], hop[site]
            for other in range(len(heads)):
                within = onward[heads[other]] + to_go[other] <= left
                reached[other] |= within
                leaves |= within
            arrives |= finish[site] < np.inf
            band[at] = number if leaves or finish[site] < np.inf else 0
        if arrives:
            return band
        if not reached.any():
            break
        layer, beyond = beyond[reached], beyond[~reached]
    return 0 * band


@jit
def ascend(
    bands: Bands,
    costs: Costs,
    fixed: Flags,
    allowed: Flags,
    prices: Floats,
    target: float,
    steps: int,
    seconds: float,
) -> tuple[float, Floats, Floats, Floats]:
    """The volume algorithm of Barahona and Anbil (2000), until the bound reaches `target`.

    `prices` has the bands', then a rent for each site's capacity, and then the share for each
    site's built stalls, as the number of them that go unrewarded. Returns the bound, its prices,
    what opening each site would add to it, and how far each site is open on average.
    """
    active = np.concatenate((bands.needed, allowed & (costs.max_flow < np.inf), costs.built > 0))
    ceiling = np.concatenate((np.full(len(active) - len(allowed), np.inf), costs.built))
    prices = prices * active
    best, reduced_cost, direction = _evaluate(bands, costs, fixed, allowed, prices)
    opened = np.where(fixed | (reduced_cost < 0), 1.0, 0.0)
    length, failures, deadline = 0.3, 0, now() + seconds
    for _ in range(steps):
        push = direction * active * np.where(direction > 0, prices < ceiling, prices > 0)
        if best >= target or length < 1e-3 or not push.any() or now() > deadline:
            break
        room = min(target - best, 0.2 * abs(best) + 2) + 0.003 * abs(best)
        trial = np.maximum(prices + length * room / (push * push).sum() * push, 0)
        trial = np.minimum(trial, ceiling)
        bound, trial_cost, slope = _evaluate(bands, costs, fixed, allowed, trial)
        direction += 0.1 * (slope - direction)
        opened += 0.1 * ((fixed | (trial_cost < 0)) - opened)
        if bound > best:
            best, prices, reduced_cost, failures = bound, trial, trial_cost, 0
            length = min(1.2 * length, 2.0) if (slope * push).sum() >= 0 else length
        else:
            failures += 1
            length *= 0.66 if failures % 5 == 0 else 1.0
    return best, prices, reduced_cost, opened


@jit
def _evaluate(
    bands: Bands, costs: Costs, fixed: Flags, allowed: Flags, prices: Floats
) -> tuple[float, Floats, Floats]:
    """The bound at these prices, each site's cost less its income, and a subgradient."""
    count = len(bands.needed)
    slope = np.concatenate((np.where(bands.needed, 1.0, 0.0), np.zeros(2 * len(allowed))))
    bound, reduced_cost = prices[:count].sum(), np.full(len(allowed), np.inf)
    bound -= 1e-13 * prices.sum()  # after a vast step, the sums cancel to mere rounding
    lines = np.empty(len(costs.slope))
    flow = bands.flow
    forward = bands.forward
    backward = bands.backward
    cheapest = costs.slope.min()
    for site in np.flatnonzero(allowed):
        rent = prices[count + site] / costs.max_flow[site]  # for each car an hour
        built, waived = costs.built[site], count + len(allowed) + site
        share = 1 - prices[waived] / built if built else 1.0
        lines[:] = share * (costs.intercept - built)
        for entry in range(bands.first[site], bands.first[site + 1]):
            income = prices[forward[entry]] + prices[backward[entry]] - rent * flow[entry]
            paying = share * flow[entry]
            if income > cheapest * paying:
                for line in range(len(lines)):
                    lines[line] += min(costs.slope[line] * paying - income, 0.0)
        line = int(lines.argmin())
        reduced_cost[site] = costs.site[site] + lines[line] - prices[count + site]
        if fixed[site] or reduced_cost[site] < 0:
            bound, load = bound + reduced_cost[site], 0.0
            for entry in range(bands.first[site], bands.first[site + 1]):
                income = prices[forward[entry]] + prices[backward[entry]]
                if income > (share * costs.slope[line] + rent) * flow[entry]:
                    slope[forward[entry]] -= 1
                    slope[backward[entry]] -= 1
                    load += flow[entry]
            slope[count + site] = load / costs.max_flow[site] - 1
            if built:
                slope[waived] = 1 - (costs.intercept[line] + costs.slope[line] * load) / built
    return bound, reduced_cost, slope
