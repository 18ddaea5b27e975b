"""The two-stage program (2.15) in one piece."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.problem import Design, Problem


def solve(problem: Problem, limits: Limits) -> Outcome[Design]:
    program = Program(clock=limits.clock, fixed=problem.base_demand_cost)
    chargers = program.add_columns(
        problem.yearly_charger_cost, problem.fewest, problem.cars.max(), integer=True
    )
    power, unmet = zip(*(_add_day(program, problem, day, chargers) for day in problem.chosen))
    solution = solve_milp(program, limits, unit=1)
    if (x := solution.x) is None:
        return Outcome(None)
    return Outcome(Design(int(x[chargers]), x[np.array(power)], x[np.array(unmet)]), solution.bound)


def _add_day(program: Program, problem: Problem, day: int, chargers: Ints) -> tuple[Ints, Ints]:
    settings, gain = problem.settings, problem.kwh_per_kw
    hours = np.full(problem.cars.shape[1], 365 * problem.step * problem.weight[day])
    present = settings.charger_kw * problem.cars[day]
    power = program.add_columns(hours * problem.price[day])
    unmet = program.add_columns(hours * problem.unmet_price)
    freed = program.add_columns(hours * (settings.interchange_price or 0), 0, present)  # (2.15g)
    asked = program.add_columns(0 * hours, problem.energy_min[day], problem.energy_max[day])  # (f)
    lost, held = program.add_columns(0 * hours), program.add_columns(0 * hours)
    peak = program.add_columns(
        12 * problem.weight[day] * problem.demand_rate[day], 0, settings.transformer_kw or np.inf
    )
    for t, occupied in enumerate(present):
        program.add_row("<", problem.power_max[day, t], ([power[t], unmet[t]], 1))  # (e)
        program.add_row("<", occupied, ([power[t], freed[t]], 1))  # (h) and (j)
        program.add_row(">", occupied, (freed[t], 1), (chargers, settings.charger_kw))
        program.add_row("<", -problem.base[day, t], (power[t], 1), (peak, -1))  # (k) to (m)
        for total, parts, constant, sign in (
            (asked, [power[t], unmet[t]], 0, 1),
            (lost, [unmet[t]], 0, 1),
            (held, [freed[t]], gain * occupied, -1),
        ):
            program.add_row(
                "=", constant, (total[t], 1), (total[:t][-1:], -1), (parts, -sign * gain)
            )
        least = problem.plug_min[day, t] - 1e-8
        program.add_row(">", least, (held[t], 1), (lost[t], problem.release[day, t]))  # (i)
    for rates in problem.timed_rates[day]:
        charge = program.add_columns(12 * problem.weight[day])
        for t in np.flatnonzero(rates).tolist():
            program.add_row(
                "<", -rates[t] * problem.base[day, t], (power[t], rates[t]), (charge, -1)
            )
    return power, unmet
