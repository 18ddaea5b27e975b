"""A search over the number of chargers.

The plug-in power has a closed form, which leaves a small linear program a day. The yearly cost is
convex in the chargers, so the first number that one more does not improve on is the best.
"""

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import SolverError
from chargeplan.solver.lp import Lp
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.problem import Design, Problem


def solve(problem: Problem, limits: Limits) -> Outcome[Design]:
    counts = range(problem.fewest, int(problem.cars.max()) + 1)
    # Operation never costs more with more chargers, so no smaller number can beat this one.
    first = min(counts, key=lambda chargers: _plugging_cost(problem, chargers))
    days = [_Day(problem, day, limits) for day in problem.chosen]
    best: Outcome[Design] = Outcome(None)
    try:
        for chargers in range(first, counts.stop):
            costs, power, unmet = zip(*(day.operate(chargers) for day in days))
            cost = _plugging_cost(problem, chargers) + problem.weight[problem.chosen] @ costs
            if best.solution and cost >= best.bound - 1e-9 * abs(cost):
                break
            best = Outcome(Design(chargers, np.array(power), np.array(unmet)), float(cost))
    except OutOfTime:
        return Outcome(best.solution)
    return best


def _plugging_cost(problem: Problem, chargers: int) -> float:
    """The chargers and the interchange."""
    settings = problem.settings
    freed = (problem.cars - chargers).clip(0).sum(axis=1) * settings.charger_kw * problem.step
    interchange = 365 * (settings.interchange_price or 0) * float(problem.weight @ freed)
    return chargers * problem.charger.yearly + interchange


class _Day:
    """One day's energy, demand and unmet cost, as if the whole year were like it."""

    def __init__(self, problem: Problem, day: int, limits: Limits) -> None:
        self.problem, self.day, self.limits = problem, day, limits
        self.steps = np.flatnonzero(problem.cars[day])  # nothing happens in the others
        self.lp: Lp | None = None
        self.last: tuple[int, tuple[float, Floats, Floats]] | None = None

    def _program(self) -> Program:
        problem, at, program = (
            self.problem,
            (self.day, self.steps),
            Program(clock=self.limits.clock),
        )
        hours, zero = 365 * problem.step, np.zeros(len(self.steps))
        self.power = program.add_columns(hours * problem.price[at])
        self.unmet = program.add_columns(zero + hours * problem.unmet_price)
        self.lost = program.add_columns(zero)
        asked = program.add_columns(zero, problem.energy_min[at], problem.energy_max[at])
        peak = program.add_columns(12 * problem.demand_rate[self.day], problem.base[self.day].max())
        for k, (power, unmet) in enumerate(zip(self.power, self.unmet)):
            program.add_row("<", problem.power_max[at][k], ([power, unmet], 1))
            program.add_row("<", -problem.base[at][k], ([power, peak], [1, -1]))
            for total, parts in ((asked, [power, unmet]), (self.lost, [unmet])):
                program.add_row(
                    "=", 0, (total[k], -1), (total[:k][-1:], 1), (parts, problem.kwh_per_kw)
                )
        for rates in problem.timed_rates[self.day]:
            charge = program.add_columns(12.0, (rates * problem.base[self.day]).max())
            for power, rate, base in zip(self.power, rates[self.steps], problem.base[at]):
                if rate:
                    program.add_row("<", -rate * base, ([power, charge], [rate, -1]))
        return program

    def operate(self, chargers: int) -> tuple[float, Floats, Floats]:
        problem, at = self.problem, (self.day, self.steps)
        chargers = min(chargers, int(problem.cars[self.day].max()))
        if self.last and self.last[0] == chargers:
            return self.last[1]
        power, unmet = np.zeros((2, problem.cars.shape[1]))
        if not len(self.steps):
            return 12 * problem.demand_charges(self.day, 0), power, unmet
        if self.limits.clock.expired:
            raise OutOfTime
        self.lp = self.lp or Lp(self._program())
        lower, upper = self.lp.program.lower.copy(), self.lp.program.upper.copy()
        short = problem.plug_shortfall(chargers, self.day)
        lower[self.lost] = (short / problem.release[self.day] - 1e-8).clip(0)[self.steps]
        room = (problem.settings.max_kw or np.inf) - problem.base[at]
        upper[self.power] = np.minimum(problem.plugged(chargers, self.day)[self.steps], room)
        self.lp.set_bounds(lower, upper)
        cost = self.lp.solve(self.limits.clock)
        if cost == np.inf:  # leaving everything unmet is always feasible
            raise SolverError("The solver failed on a day's schedule. Try another `method`.")
        x = self.lp.x
        power[self.steps], unmet[self.steps] = x[self.power], x[self.unmet]
        self.last = chargers, (cost, power, unmet)
        return self.last[1]
