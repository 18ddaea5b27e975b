"""A site's controller, which knows the present step and today's prices, and nothing else."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.studies.supply.problem import Dispatch, Site, Sizes

CHEAP, MIDDLE, DEAR = range(3)  # a step's price among those of its day


class Rules(NamedTuple):
    """They are set once, for the whole year."""

    target_kw: float  # above which the battery shaves the draw
    timed_target_kw: float  # the same, under a time-of-use demand charge
    reserve: float = 1.0  # the share of the battery that is kept for that
    trades: bool = False  # whether the rest is filled from the grid, and kept for the dear hours


def run(
    site: Site, sizes: Sizes, limit_kw: float, rules: Rules, ranks: Ints, full: bool = True
) -> Dispatch:
    """The second of two years, so that it begins with what a year leaves."""
    p, flows = site.problem, np.zeros((len(Dispatch._fields), len(site.load)))
    targets = np.minimum(
        np.where(p.demand_period > 0, rules.timed_target_kw, rules.target_kw), limit_kw
    )
    terms = np.array(
        [*sizes, limit_kw, rules.reserve, rules.trades, p.hours, p.efficiency, p.export_price > 0],
        float,
    )
    level = sizes.battery_kwh * full
    for _ in range(2):
        level = _year(
            site.load, p.sun, p.month, p.demand_period, targets, ranks, terms, float(level), flows
        )
    return Dispatch(*flows)


@jit
def _year(
    load: Floats,
    sun: Floats,
    month: Ints,
    period: Ints,
    targets: Floats,
    ranks: Ints,
    terms: Floats,
    level: float,
    flows: Floats,
) -> float:
    kwh, kw, solar_kw, limit, reserve, trades, hours, efficiency, exports = terms
    billed = np.zeros(period.max() + 1)  # this month's peaks, up to which drawing costs no more
    for t in range(len(load)):
        if t and month[t] != month[t - 1]:
            billed[:] = 0
        target, net = max(targets[t], billed[period[t]]), load[t] - solar_kw * sun[t]
        spare = max(level - reserve * kwh, 0.0) / hours if ranks[t] == DEAR or not trades else 0.0
        discharge = min(max(net - target, min(net, spare), 0.0), kw, level / hours)
        goal = kwh if trades and ranks[t] == CHEAP else reserve * kwh
        wanted = max(min(target - net, (goal - level) / hours / efficiency), -net, 0.0)
        charge = 0.0 if discharge else max(min(wanted, kw, (kwh - level) / hours / efficiency), 0.0)
        level = min(max(level + hours * (efficiency * charge - discharge), 0.0), kwh)
        drawn = net + charge - discharge
        grid, export = min(max(drawn, 0.0), limit), min(max(-drawn, 0.0), limit) * exports
        billed[period[t]] = max(billed[period[t]], grid)
        flows[0, t], flows[1, t] = grid, solar_kw * sun[t] - max(-drawn, 0.0) + export
        flows[2, t], flows[3, t], flows[4, t], flows[5, t] = export, charge, discharge, level
        flows[6, t] = max(drawn - limit, 0.0)
    return level


def price_ranks(site: Site) -> Ints:
    """A step is dear if it is in the upper half of its day's range, and pays for the round trip."""
    p = site.problem
    by_day = p.rates.energy_prices(p.times).reshape(-1, round(24 / p.hours))
    low, high = by_day.min(axis=1, keepdims=True), by_day.max(axis=1, keepdims=True)
    paying = low / p.efficiency + p.wear
    dear = (by_day > paying) & (by_day >= (low + high) / 2)
    cheap = (by_day <= low + (high - low) / 4) & (by_day / p.efficiency + p.wear < high)
    return np.where(dear, DEAR, np.where(cheap, CHEAP, MIDDLE)).ravel().astype(np.int64)
