"""How much a connection's `max_kw` leaves unserved, and when."""

from bisect import bisect_left
from math import ceil

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.marks import number
from chargeplan.solver.outcome import Obstacle
from chargeplan.studies.supply import controller
from chargeplan.studies.supply.controller import Rules
from chargeplan.studies.supply.problem import Problem, Site, Sizes
from chargeplan.studies.supply.settings import SLACK


def obstacle(problem: Problem) -> Obstacle | None:
    lacking = {
        site.name: kw
        for site in problem.sites
        if not site.plain and (kw := _missing(site, problem.max_kw)).any()
    }
    if not lacking:
        return None
    rows = (
        pd.DataFrame({"site": name, "time": problem.times, "missing_kw": kw})[kw > 0]
        for name, kw in lacking.items()
    )
    name, kw = max(lacking.items(), key=lambda item: item[1].sum())
    settings, hours = problem.settings, problem.hours * problem.weight
    built = [
        words
        for words, given in (("battery", settings.battery), ("solar", settings.solar))
        if given
    ]
    where = f" at {name}" * (
        problem.loads.shape[1] > 1
    ) + f", even with the largest {' and '.join(built)}" * bool(built)
    others = f" {len(lacking) - 1:,} more sites lack power too." * (len(lacking) > 1)
    kwh, long = round(kw.sum() * hours), round(np.count_nonzero(kw) * hours, 1)
    worst, remedy = (
        problem.times[kw.round(6).argmax()],
        "" if settings.battery else ", or offer a `battery`",
    )
    enough = max(_enough(site) for site in problem.sites if site.name in lacking)
    return Obstacle(
        f"A `max_kw` of {number(problem.max_kw)} cannot serve the load{where}. {number(kwh)} kWh a"
        f" year are missing in {number(long)} hours, and at worst {number(kw.max())} kW, on"
        f" {worst:%A %-d %B at %H:%M}.{others} The table `shortfall` has each step. Raise"
        f" `max_kw` to {enough:,}{remedy}.",
        {"shortfall": pd.concat(rows, ignore_index=True)},
    )


def _enough(site: Site) -> int:
    """The least whole kW that would do, by bisection."""
    return bisect_left(
        range(ceil(site.peak) + 1), True, key=lambda kw: not _missing(site, kw).any()
    )


def _missing(site: Site, limit: float) -> Floats:
    """With all that may be built. A battery that charges whenever it can, and gives out only what
    it must, serves the most. If it loses over a year, it ends up empty."""
    p, (kwh, _, solar_kw), solar = site.problem, site.largest, site.problem.settings.solar
    endless = 1e6 * site.peak
    sizes = Sizes(kwh, endless, endless if solar and solar.max_kw is None else solar_kw)
    spare = limit + sizes.solar_kw * p.sun - site.load
    gains = np.minimum(spare, p.efficiency * spare).sum() >= 0
    ranks = np.zeros(len(spare), np.int64)
    missing = controller.run(site, sizes, limit, Rules(limit, limit), ranks, bool(gains)).unserved
    return np.where(missing > SLACK * site.peak, missing, 0)
