"""The master problem: the sizes, the connection, each month's peaks, and the level between months."""

from typing import Any

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.program import Program, Row, row
from chargeplan.studies.supply.methods.auto.prices import Prices
from chargeplan.studies.supply.problem import Site
from chargeplan.studies.supply.settings import MOST_KW


class Master:
    """Its kW and its money are scaled to the site, so that the solver's tolerances suit all."""

    def __init__(self, site: Site, prices: Prices) -> None:
        p, self.site = site.problem, site
        self.kw = site.peak / 100
        a_kw = p.battery(1, 1).yearly + max(level.per_kw.yearly for level in p.levels)
        energy = p.weight * p.hours * float(abs(prices.energy) @ site.load)
        self.money = max(energy + a_kw * site.peak, 1e-3) / 1e4
        self.most = min(p.max_kw, max(MOST_KW * site.peak, p.levels[0].max_kw)) / self.kw
        self.program = program = Program()
        costs = [p.battery(1, 0).yearly, p.battery(0, 1).yearly, p.panels.yearly, 0]
        largest = [*np.divide(site.largest, self.kw), self.most]
        self.sizes = program.add_columns(np.multiply(costs, self.kw / self.money), 0, largest)
        self._add_connection()
        count = len(p.month_weights)
        levels, self.running = (
            program.add_columns(np.zeros(count)),
            program.add_columns(np.zeros(count), -1e9),
        )
        peaks = [
            self._peak(self.sizes[3]) if self._has_flat_charge else self.sizes[3]
            for _ in range(count)
        ]
        self.given: list[Ints] = []  # the columns that each month's dispatch gets
        for at in range(count):
            program.add_row("<", 0, (levels[at], 1), (self.sizes[0], -1))
            periods = np.unique(p.demand_period[p.month == at]).tolist()
            caps = [self._peak(peaks[at]) if period else peaks[at] for period in periods]
            self.given.append(np.array([*self.sizes, levels[at], levels[(at + 1) % count], *caps]))
            charges = [
                self._tiered(cap, "timed", period - 1, at)
                for period, cap in zip(periods, caps)
                if period
            ]
            self._add_bill(at, prices.rest[at], [*charges, *self._flat_charge(at, peaks)])

    @property
    def _has_flat_charge(self) -> bool:
        tiers = self.site.problem.rates.tables["tiers"]
        return bool(tiers["rate"][tiers["charge"] == "flat"].any())

    def _add_connection(self) -> None:
        """One level is chosen. What exists is a level of its own only if adding has a fixed cost."""
        levels, program = self.site.problem.levels, self.program
        levels = levels[1:] if len(levels) == 2 and not levels[1].once.cost else levels
        chosen = program.add_columns(
            [level.once.yearly / self.money for level in levels], 0, 1, len(levels) > 1
        )
        added = program.add_columns(
            [level.per_kw.yearly * self.kw / self.money for level in levels]
        )
        existing = [level.per_kw.existing_kw / self.kw for level in levels]
        program.add_row("=", 1, (chosen, 1))
        program.add_row("<", 0, (self.sizes[3], 1), (added, -1), (chosen, np.negative(existing)))
        for level, on, more, there in zip(levels, chosen, added, existing):
            program.add_row("<", 0, (more, 1), (on, there - min(level.max_kw / self.kw, self.most)))

    def _peak(self, within: int) -> int:
        (column,) = self.program.add_columns([0.0], 0, self.most)
        self.program.add_row("<", 0, (column, 1), (within, -1))
        return int(column)

    def _flat_charge(self, at: int, peaks: list[int]) -> list[tuple[Ints, Floats]]:
        p = self.site.problem
        period = int(p.rates.periods("flat", p.billing.first_days[[at]])[0])
        if period < 0 or not self._has_flat_charge:
            return []
        (billed,) = self.program.add_columns([0.0], 0, self.most)
        for earlier, share in enumerate(
            np.maximum(p.billing.ratchets[at], np.arange(len(peaks)) == at)
        ):
            if share:
                self.program.add_row(">", 0, (billed, 1), (peaks[earlier], -share))
        return [self._tiered(billed, "flat", period, at)]

    def _tiered(self, peak: Any, charge: str, period: int, at: int) -> tuple[Ints, Floats]:
        """The kW in each tier, with their rates. Where a rate falls, the tiers must fill in turn."""
        billing, program = self.site.problem.billing, self.program
        limits, units, rates, *_ = zip(*billing.tiers[charge, period])
        widths = np.diff(
            np.maximum.accumulate(np.minimum(np.divide(limits, self.kw), self.most)), prepend=0
        )
        parts = program.add_columns(np.zeros(len(widths)), 0, widths)
        program.add_row("=", 0, (parts, 1), (peak, -1))
        for k in range(1, len(rates)) if (np.diff(rates) < 0).any() else ():
            (reached,) = program.add_columns([0.0], 0, 1, integer=True)
            program.add_row(">", 0, (parts[:k], 1), (reached, -widths[:k].sum()))
            program.add_row("<", 0, (parts[k], 1), (reached, -widths[k]))
        days = np.where(np.equal(units, "kw daily"), billing.billed_days[at], 1)
        return parts, days * np.array(rates) * self.kw / self.money

    def _add_bill(self, at: int, rest: float, charges: list[tuple[Ints, Floats]]) -> None:
        p = self.site.problem
        fixed, least = (
            p.billing.by_the_day(term)[at] / self.money for term in ("fixed", "minimum")
        )
        (bill,) = self.program.add_columns([p.month_weights[at]], least or -1e11)
        terms = [
            (self.running[at], -p.billing.scale[at]),
            *((parts, -rates) for parts, rates in charges),
        ]
        self.program.add_row(">", fixed + rest / self.money, (bill, 1), *terms)

    def optimality_row(self, at: int, weights: Floats, constant: float) -> Row:
        return self._row(
            at, -weights * self.kw / self.money, constant / self.money, (self.running[at], 1)
        )

    def feasibility_row(self, at: int, cut: Floats) -> Row:
        size = abs(cut[:-1]).max()
        return self._row(at, cut[:-1] / size, -cut[-1] / self.kw / size)

    def _row(self, at: int, weights: Floats, least: float, *more: tuple[Any, Any]) -> Row:
        columns, where = np.unique(self.given[at], return_inverse=True)
        return row(">", least, (columns, np.bincount(where, weights).round(12)), *more)
