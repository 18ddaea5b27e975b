"""A Lagrangian relaxation of the cover inequalities, which bounds the cost of every design that has
some sites and lacks others.

Each cover of a trip has a multiplier, which is a price. A site
opens if the prices of the trips that it could take pay for it and for their stalls. The stalls
grow as a concave function of the flow, written as the lowest of a few lines.

Where some stalls stand already, a site pays for those beyond them, and never less than nothing. That
is at least any one share of the difference, and the share is a further multiplier.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import inlined, jit, now
from chargeplan.studies.sizing.methods.auto.covers import Covers

LINES = 8


class Costs(NamedTuple):
    site: Floats
    intercept: Floats  # [line], in stalls
    slope: Floats  # [line], falling
    max_flow: Floats  # [site]
    built: Floats  # [site]: the stalls that cost nothing


class Choice(NamedTuple):
    """The sites that a node's designs have, those that they may have, and the regions that must have one."""

    fixed: Flags
    allowed: Flags
    required: Ints  # [site]: the number of its region, or -1


class Effort(NamedTuple):
    steps: int
    memory: float  # the steps over which the direction is averaged
    first_step: float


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
    return np.resize(intercept, LINES), np.resize(slope, LINES)


@jit
def ascend(
    covers: Covers,
    costs: Costs,
    choice: Choice,
    prices: Floats,
    target: float,
    effort: Effort,
    seconds: float,
) -> tuple[float, Floats, Floats, Floats, Floats]:
    """The volume algorithm of Barahona and Anbil (2000), until the bound reaches `target`.

    `prices` has the covers', then a rent for each site's capacity, and then the share for each
    site's built stalls, as the number of them that go unrewarded. Returns the bound, its prices,
    what opening each site would add to it, and how far each site is open and each entry taken, on
    average.
    """
    steps, memory, length = effort
    limited = choice.allowed & (costs.max_flow < np.inf)
    active = np.concatenate((covers.needed, limited, costs.built > 0))
    ceiling = np.concatenate((np.full(len(active) - len(limited), np.inf), costs.built))
    live = np.flatnonzero(active)
    prices, taken, weight = prices * active, np.zeros(len(covers.kind)), 1.0
    best, reduced_cost, direction, chosen = _evaluate(covers, costs, choice, prices, taken, weight)
    opened, push = np.where(chosen, 1.0, 0.0), np.zeros(len(live))
    failures, deadline = 0, now() + seconds
    # A trip's prices move in proportion to its flow.
    scale = np.concatenate((covers.weight, np.full(2 * len(limited), covers.weight.mean())))
    for _ in range(steps):
        norm = 0.0
        for at, price in enumerate(live):
            moves = prices[price] < ceiling[price] if direction[price] > 0 else prices[price] > 0
            push[at] = direction[price] * moves * scale[price]
            norm += push[at] * direction[price]
        if best >= target or length < 1e-3 or norm == 0 or now() > deadline:
            break
        room = min(target - best, 0.2 * abs(best) + 2) + 0.003 * abs(best)
        trial = prices.copy()
        for at, price in enumerate(live):
            trial[price] = min(
                max(prices[price] + length * room / norm * push[at], 0), ceiling[price]
            )
        # Each step weighs more than the last, which spares the old ones from being scaled down.
        more = weight / (memory - 1)
        bound, trial_cost, slope, chosen = _evaluate(covers, costs, choice, trial, taken, more)
        weight, agreement = weight + more, 0.0
        opened += (chosen - opened) / memory
        for at, price in enumerate(live):
            direction[price] += (slope[price] - direction[price]) / memory
            agreement += slope[price] * push[at]
        if bound > best:
            best, prices, reduced_cost, failures = bound, trial, trial_cost, 0
            length = min(1.2 * length, 2.0) if agreement >= 0 else length
        else:
            failures += 1
            length *= 0.66 if failures % int(memory / 2) == 0 else 1.0
    return best, prices, reduced_cost, opened, taken / weight


@jit
def _evaluate(
    covers: Covers, costs: Costs, choice: Choice, prices: Floats, taken: Floats, weight: float
) -> tuple[float, Floats, Floats, Flags]:
    """The bound at these prices, each site's cost less its income, a subgradient, and the open
    sites. It adds `weight` to the entries that are `taken`."""
    count, sites = len(covers.needed), len(choice.allowed)
    income = np.zeros(len(covers.begin) - 1)
    for kind in range(len(income)):
        for at in range(covers.begin[kind], covers.begin[kind + 1]):
            income[kind] += prices[covers.covers[at]]
    rent, waived = prices[count : count + sites], prices[count + sites :]
    share = 1 - waived / np.maximum(costs.built, 1)
    reduced_cost, line = _sites(covers, costs, choice.allowed, income, rent, share)
    bound, chosen = _choose(choice, reduced_cost)
    # After a vast step, the sums cancel to mere rounding.
    bound += (1 - 1e-13) * prices[:count].sum() - 1e-13 * rent.sum()
    slope, stops = np.zeros(len(prices)), np.zeros(len(income))
    for site in np.flatnonzero(chosen):
        rate, load = share[site] * costs.slope[line[site]] + rent[site] / costs.max_flow[site], 0.0
        for entry in range(covers.first[site], covers.first[site + 1]):
            kind = covers.kind[entry]
            takes = income[kind] > rate * covers.flow[kind]
            stops[kind] += takes
            taken[entry] += weight * takes
            load += covers.flow[kind] * takes
        slope[count + site] = load / costs.max_flow[site] - 1
        if costs.built[site]:
            stalls = costs.intercept[line[site]] + costs.slope[line[site]] * load
            slope[count + sites + site] = 1 - stalls / costs.built[site]
    slope[:count] = 1
    for kind in range(len(stops)):
        for at in range(covers.begin[kind], covers.begin[kind + 1]):
            slope[covers.covers[at]] -= stops[kind]
    return bound, reduced_cost, slope, chosen


@jit
def _choose(choice: Choice, reduced_cost: Floats) -> tuple[float, Flags]:
    """The least sum of reduced costs, and its sites. What a region's cheapest site costs is that
    region's multiplier, and comes off the reduced costs of all its sites."""
    rebate = np.full(choice.required.max() + 2, np.inf)
    for site, region in enumerate(choice.required):
        rebate[region] = min(rebate[region], max(reduced_cost[site], 0.0))
    total, chosen, paid = 0.0, choice.fixed.copy(), np.zeros(len(rebate), np.bool_)
    for site, region in enumerate(choice.required):
        if region >= 0 and rebate[region] > 0:
            reduced_cost[site] -= rebate[region]
            if reduced_cost[site] == 0 and not paid[region]:
                total, chosen[site], paid[region] = total + rebate[region], True, True
        chosen[site] |= reduced_cost[site] < 0
        total += reduced_cost[site] if chosen[site] else 0.0
    return total, chosen


@jit
def _sites(
    covers: Covers, costs: Costs, allowed: Flags, income: Floats, rent: Floats, share: Floats
) -> tuple[Floats, Ints]:
    """Each site's least cost less its income, and the line that gives it."""
    reduced_cost, best = np.full(len(allowed), np.inf), np.zeros(len(allowed), np.int64)
    lines, slope = np.empty(LINES), costs.slope
    net = np.empty((len(income), LINES))  # of each kind, at a site with no rent and no built stall
    for kind in range(len(income)):
        for line in range(LINES):
            net[kind, line] = min(slope[line] * covers.flow[kind] - income[kind], 0.0)
    for site in np.flatnonzero(allowed):
        kinds = covers.kind[covers.first[site] : covers.first[site + 1]]
        for line in range(LINES):
            lines[line] = share[site] * (costs.intercept[line] - costs.built[site])
        if rent[site] == 0 and share[site] == 1:
            _add_rows(lines, net, kinds)
        else:
            for kind in kinds:
                earned = income[kind] - rent[site] / costs.max_flow[site] * covers.flow[kind]
                for line in range(LINES):
                    lines[line] += min(slope[line] * share[site] * covers.flow[kind] - earned, 0.0)
        best[site] = lines.argmin()
        reduced_cost[site] = costs.site[site] + lines[best[site]] - rent[site]
    return reduced_cost, best


@inlined
def _add_rows(sums: Floats, rows: Floats, chosen: Ints) -> None:
    """Eight plain sums stay in registers, which makes this four times as fast as a loop."""
    a = b = c = d = e = f = g = h = 0.0
    for at in chosen:
        a, b, c, d = a + rows[at, 0], b + rows[at, 1], c + rows[at, 2], d + rows[at, 3]
        e, f, g, h = e + rows[at, 4], f + rows[at, 5], g + rows[at, 6], h + rows[at, 7]
    for line, total in enumerate((a, b, c, d, e, f, g, h)):
        sums[line] += total
