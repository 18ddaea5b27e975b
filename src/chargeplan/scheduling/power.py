"""The linear program of a depot's power: how much each stay takes, and in which steps."""

from itertools import pairwise
from math import inf

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.equipment.connection import Level
from chargeplan.scheduling.stays import Charging, Entries, Stays
from chargeplan.scheduling.yard import Yard
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program, row

EARLY = 1e-3  # the kW of the peak that it is worth to take a kWh a whole stay earlier


def add_meter(program: Program, yard: Yard, steps: Ints, gained: Ints) -> int:
    """Bills the columns of kWh that are `gained` in these steps. Returns that of the highest kW."""
    steps, base = steps % yard.steps, yard.base_kw
    program.cost[gained] += yard.kwh_costs[steps]
    periods = np.vstack([yard.meter.periods, np.ones(yard.steps, bool)])
    lowest = (periods * base).max(axis=1)
    lowest[:-1] = np.maximum(lowest[:-1], yard.meter.paid_kw)
    peaks = program.add_columns([*yard.meter.kw_cost, 0], lowest)
    order = steps.argsort(kind="stable")
    used, firsts = np.unique(steps[order], return_index=True)
    drawn = program.add_columns(np.zeros(len(used)))
    for step, total, columns in zip(used, drawn, np.split(gained[order], firsts[1:])):
        program.add_row("=", 0, (columns, yard.kw_per_kwh), ([total], -1))
        for peak in peaks[periods[:, step]]:
            program.add_row("<", -base[step], ([total, peak], [1, -1]))
    return int(peaks[-1])


def add_levels(program: Program, entries: Entries, gained: Ints, level: int, own: slice) -> Ints:
    """Columns for the kWh in a battery after each entry of one stay, which ends with `level`."""
    after = np.r_[program.add_columns(np.zeros(len(entries.stay[own]) - 1)), level]
    for earlier, later, kwh in zip(after, after[1:], gained[own][1:]):
        program.add_row("=", 0, ([earlier, kwh, later], [1, 1, -1]))
    return after


class Power:
    """For stays whose chargers are booked, on one level of the connection."""

    def __init__(self, yard: Yard, stays: Stays, level: Level) -> None:
        self._yard, self._stays, self._entries = yard, stays, stays.entries(yard.step)
        self._chargers: int | None = None
        program, entries = Program(), self._entries
        self._gained = program.add_columns(
            np.zeros(len(entries.stay)), upper=stays.kw[entries.stay] * entries.hours
        )
        self._level = program.add_columns(
            np.zeros(len(stays.low)), np.minimum(stays.low, stays.high), stays.high
        )
        self._add_batteries(program, stays.offsets(yard.step))
        self._least = program.add_columns(np.zeros(stays.vehicle.max(initial=0) + 1), upper=1e5)
        for vehicle, column, low in zip(stays.vehicle, self._level, stays.low):
            program.add_row(">", low, ([column, self._least[vehicle]], [1, -1]))
        self._top = add_meter(program, yard, entries.step, self._gained)
        (added,) = program.add_columns([level.per_kw.yearly])
        program.add_row("<", level.per_kw.existing_kw, ([self._top, added], [1, -1]))
        if level.max_kw < inf:
            program.add_row("<", level.max_kw, ([self._top], 1))
        self._lp = Lp(program)
        self.value = self._lp.solve(Clock(1e6))

    def share(self, kw: float, cost: float, least: int, most: float = inf) -> float:
        """Relaxes the booking: chargers of that kW and cost are only counted over each step. Returns
        how many it takes, or infinity."""
        lp, steps = self._lp, self._entries.step % self._yard.steps
        if self._chargers is None:
            self._chargers, each = len(lp.program.cost), kw * self._yard.step / 60
            lp.add_columns([cost], [{}])
            sums = (self._gained[steps == step] for step in np.unique(steps))
            lp.add_rows([row("<", 0, (own, 1), ([self._chargers], -each)) for own in sums])
        lp.set_bounds(np.r_[lp.program.lower[:-1], least], np.r_[lp.program.upper[:-1], most])
        self.value = lp.solve(Clock(1e6))
        return float(lp.x[-1]) if self.value < inf else inf

    def _add_batteries(self, program: Program, offsets: Ints) -> None:
        s, level = self._stays, self._level
        for at, (before, ends) in enumerate(zip(s.before, pairwise(offsets))):
            own = slice(*ends)
            carried = ([level[before], level[at]], [1, -1]) if before != at else ([level[at]], 0)
            program.add_row("=", s.used[at], (self._gained[own], 1), carried)
            lines = [(a, b) for a, b in s.taper[s.vehicle[at]] if a + b * s.high[at] < s.kw[at]]
            if lines and ends[0] < ends[1]:
                after = add_levels(program, self._entries, self._gained, level[at], own)
                for kwh, held, hours in zip(self._gained[own], after, self._entries.hours[own]):
                    for kw, slope in lines:
                        program.add_row("<", kw * hours, ([kwh, held], [1, -slope * hours]))

    def cheapest(self) -> Charging | None:
        if self.value == inf:
            return None
        x = self._lp.x
        return Charging(self._stays, x[self._gained].clip(0), x[self._level])

    def safest(self) -> Charging | None:
        """Among the cheapest plans, that with the most charge in hand; and then that with the lowest
        peak, which charges earliest."""
        s, entries, found = self._stays, self._entries, self.cheapest()
        in_hand, even = np.zeros((2, len(self._lp.program.cost)))
        in_hand[self._least], in_hand[self._level] = -1, -0.1
        even[self._gained] = EARLY * (entries.start - s.start[entries.stay])
        even[self._gained] /= (s.end - s.start)[entries.stay]
        even[self._top] = 1
        for costs in (in_hand, even) if found else ():
            if self._then(costs) < inf:  # as it is, but for rounding
                found = self.cheapest()
            else:
                break
        return found

    def _then(self, costs: Floats) -> float:
        """Minimises other costs, among the plans that are best by the present ones."""
        lp = self._lp
        columns, scale = np.arange(len(costs)), max(abs(lp.program.cost).max(), 1e-9)
        weights = lp.program.cost / scale
        best = float(weights @ lp.x)
        lp.add_rows([row("<", best + 1e-11 * abs(best) + 1e-9, (columns, weights))])
        lp.set_costs(columns, costs)
        return lp.solve(Clock(1e6))


def cheapest_power(yard: Yard, stays: Stays) -> tuple[float, Power] | None:
    """On the best level of the connection, with its `Yard.cost`."""
    found = []
    for level in yard.levels:
        if level.max_kw > yard.base_kw.min() or len(yard.levels) == 1:
            power = Power(yard, stays, level)
            if charging := power.cheapest():
                found.append((yard.cost(yard.load(charging)), power))
    # Of two that cost the same, the later and larger leaves more room for charge in hand.
    return min(found[::-1], key=lambda each: round(each[0], 6), default=None)
