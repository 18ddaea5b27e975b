"""Multi-cut Benders decomposition, with a subproblem for each month.

The cuts hold for every connection and every tier. So the integer choices are made by outer
approximation: the master picks them, and they are fixed while the cuts close in.
"""

from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.solver.bounds import checked
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Row
from chargeplan.solver.settings import Limits
from chargeplan.solver.small import solve_small
from chargeplan.studies.supply.methods.auto import dispatch as dp
from chargeplan.studies.supply.methods.auto.master import Master
from chargeplan.studies.supply.methods.auto.prices import Prices
from chargeplan.studies.supply.problem import Dispatch, Site, Sizes, Supply, cost_of
from chargeplan.studies.supply.settings import SLACK

CLOSER = (
    0.02  # the share of `solver.gap` that is aimed for, since the cost is flat around its least
)
VIOLATED = 1e-6  # of a cut, in the master's units
ROUNDS = 2000  # of cuts, at most
BILLED_FROM = 30  # the cuts' excess, in gaps, below which a dispatch is worth billing


class Benders:
    def __init__(self, site: Site, prices: Prices, limits: Limits) -> None:
        p, self.site, self.limits = site.problem, site, limits
        self.master, self.prices = Master(site, prices), prices
        self.lp = Lp(self.master.program)
        self.best: Supply | None = None
        self.bound = -inf
        dearest = max(abs(prices.energy).max(), p.export_price, 1e-3)
        terms = p.hours, p.efficiency, p.wear, 2 * dearest / p.efficiency + 2 * p.wear
        edges = [*p.month_starts, len(site.load)]
        self.spans = [slice(*ends) for ends in pairwise(edges)]
        self.months = [
            dp.Month(
                site.load[span],
                p.sun[span],
                prices.energy[span],
                prices.export[span],
                np.unique(p.demand_period[span], return_inverse=True)[1],
                *terms,
            )
            for span in self.spans
        ]
        self.change, self.worth = np.empty(len(site.load)), np.empty(len(site.load))
        self.lp.add_rows(self._cuts(self._first_point())[0])

    def _first_point(self) -> Floats:
        """A small battery and a few panels, since cuts at none at all say little of them."""
        x = np.minimum(self.master.program.upper, 100.0)
        x[self.master.sizes[:3]] = np.minimum(x[self.master.sizes[:3]], 20)
        for given in self.master.given:
            x[given[dp.START]] = x[given[dp.KWH]] / 2
        x[self.master.running] = -inf
        return x

    def search(self, connection_kw: float | None = None, closer: float = CLOSER) -> None:
        """Leaves the `best` supply and the `bound`, which are of that connection if one is given."""
        program, column = self.master.program, self.master.sizes[3]
        lower, upper = program.lower.copy(), program.upper.copy()
        if connection_kw is not None:
            lower[column] = upper[column] = connection_kw / self.master.kw
        self.best, self.bound, self._kw, self._gap = (
            None,
            -inf,
            connection_kw or 0,
            closer * self.limits.gap,
        )
        self.lp.set_bounds(lower, upper)
        if not program.integer.any():
            self._close_in(is_whole=True)
            return
        tried: set[bytes] = set()
        while not self._is_closed(self.bound):
            whole = replace(self.lp.program, lower=lower, upper=upper)
            found = solve_small(whole, replace(self.limits, gap=self._gap))
            self.bound = max(self.bound, self._proven(found.bound * self.master.money))
            if (
                found.x is None
                or self._is_closed(self.bound)
                or (key := found.x[program.integer].tobytes()) in tried
            ):
                return
            tried.add(key)
            self.lp.set_bounds(
                *(np.where(program.integer, found.x, ends) for ends in (lower, upper))
            )
            self._close_in(is_whole=False)

    def _proven(self, value: float) -> float:
        return checked(value, self.best.cost) if self.best and self.prices.is_bound else value

    def _is_closed(self, bound: float) -> bool:
        return bound == inf or cost_of(self.best) - bound <= self._gap * abs(bound) < inf

    def _close_in(self, is_whole: bool) -> None:
        for _ in range(ROUNDS):
            value = self.lp.solve(self.limits.clock) * self.master.money
            if is_whole:
                self.bound = max(self.bound, self._proven(value))
            if self._is_closed(value):
                return
            x = self.lp.x.clip(self.lp.program.lower, self.lp.program.upper)
            rows, excess = self._cuts(x)
            if not rows or excess * self.master.money <= BILLED_FROM * self._gap * abs(value):
                self.best = min(self.best, self._supply(x), key=cost_of)
            if not rows:
                return
            self.lp.add_rows(rows)

    def _cuts(self, x: Floats) -> tuple[list[Row], float]:
        """Those that `x` breaks, and by how much in all. That is infinite if it is infeasible."""
        rows, excess, master = [], 0.0, self.master
        for at, (month, span) in enumerate(zip(self.months, self.spans)):
            y = x[master.given[at]] * master.kw
            dp.feasibility_cuts(month, y, limits := np.empty((2, len(y) + 1)))
            for cut in limits[limits @ np.r_[y, 1] < -0.1 * SLACK * self.site.peak]:
                rows.append(master.feasibility_row(at, cut))
                excess = inf
            dp.dispatch(month, y, self.change[span], self.worth[span])
            constant = dp.optimality_cut(month, y, self.worth[span], weights := np.empty(len(y)))
            if (more := (constant + weights @ y) / master.money - x[master.running[at]]) > VIOLATED:
                rows.append(master.optimality_row(at, weights, constant))
                excess += more
        return rows, excess

    def _supply(self, x: Floats) -> Supply | None:
        """The dispatch that the last cuts came from, with no more equipment than it uses."""
        p, load, master = self.site.problem, self.site.load, self.master
        _, _, solar_kw, connection = x[master.sizes] * master.kw
        change = np.where(abs(self.change) < 1e-10 * self.site.peak, 0, self.change)
        if abs(change.sum()) > SLACK * self.site.peak * 10:
            return None
        level = change.cumsum()
        charge, discharge = change.clip(0) / p.hours / p.efficiency, (-change).clip(0) / p.hours
        wanted, sun = (load + charge - discharge).clip(0), solar_kw * p.sun
        caps = np.concatenate(
            [x[given[dp.CAPS :]][month.cap] for given, month in zip(master.given, self.months)]
        )
        paid_to_draw = (self.prices.energy < 0) & (not p.export_price)
        used = np.minimum(np.where(paid_to_draw, (wanted - caps * master.kw).clip(0), wanted), sun)
        export = np.minimum(sun - used, connection) * bool(p.export_price)
        sizes = Sizes(float(np.ptp(level)), float(max(charge.max(), discharge.max())), solar_kw)
        flows = wanted - used, used + export, export, charge, discharge, level - level.min()
        return self.site.supply(sizes, Dispatch(*flows, np.zeros(len(load))), self._kw)
