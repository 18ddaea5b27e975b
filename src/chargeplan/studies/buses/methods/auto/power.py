"""The linear program that spreads each of a depot's charges over its time on the charger."""

from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program
from chargeplan.studies.buses.problem import DAY, Charge, Problem

EVEN = 1e-3  # what a kW of the peak costs a year where the tariff does not say, to break ties


class _Phase(NamedTuple):
    """The part of a charge below the taper, or above it."""

    charge: int
    kwh: float
    steps: Ints  # their first minutes
    most: Floats  # kWh in each


def powered(
    p: Problem, depot: int, charges: list[Charge], solver: str
) -> tuple[float, list[Charge]] | None:
    """The least bill, and the charges with their kWh by step. There is none if `max_kw` is too low."""
    is_tight = p.max_kw[depot] < inf and p.settings.taper_above < 1
    found = [_spread(p, depot, charges, solver, even=False)]
    if is_tight:
        found.append(_spread(p, depot, charges, solver, even=True))
    return min(filter(None, found), key=lambda each: each[0], default=None)


def _spread(
    p: Problem, depot: int, charges: list[Charge], solver: str, even: bool
) -> tuple[float, list[Charge]] | None:
    step, program = p.settings.step_minutes, Program()
    phases = [
        phase for at, charge in enumerate(charges) for phase in _phases(p, depot, at, charge, even)
    ]
    steps = (
        np.concatenate([np.empty(0, np.int64), *(phase.steps for phase in phases)]) % DAY // step
    )
    gained = program.add_columns(
        p.kwh_costs[steps], upper=np.concatenate([[], *(phase.most for phase in phases)])
    )
    by_phase = np.split(gained, np.cumsum([len(phase.steps) for phase in phases], dtype=int))
    for phase, columns in zip(phases, by_phase):
        program.add_row("=", phase.kwh, (columns, 1))
    # The highest step of all is a peak too, which keeps to the limit.
    peaks = program.add_columns([*p.rates.kw_cost, EVEN], upper=p.max_kw[depot])
    kw_per_kwh = 60 / step / p.settings.efficiency
    for at in np.unique(steps):
        for peak in peaks[np.r_[p.rates.periods[:, at], True]]:
            program.add_row("<", 0, (gained[steps == at], kw_per_kwh), ([peak], -1))
    lp = Lp(program, solver)
    if (value := lp.solve(Clock(1e6))) == inf:
        return None
    x, by_step = lp.x, [dict[int, float]() for _ in charges]
    for phase, columns in zip(phases, by_phase):
        for minute, kwh in zip(phase.steps.tolist(), x[columns].tolist()):
            if kwh > 1e-9:
                by_step[phase.charge][minute] = by_step[phase.charge].get(minute, 0) + kwh
    return value - EVEN * x[peaks[-1]], [_trimmed(p, *each) for each in zip(charges, by_step)]


def _phases(p: Problem, depot: int, at: int, charge: Charge, even: bool) -> list[_Phase]:
    """The two share the time as they would at full power, or else for as `even` a power as can be."""
    battery = p.batteries[p.depots[depot]]
    step = p.settings.step_minutes
    (before, after) = charge.kwh
    knee, flows = min(max(battery.knee, before), after), charge.start + p.settings.plug_minutes
    share = battery.minutes(before, knee) / max(battery.minutes(before, after), 1e-12)
    switch = flows + (charge.end - flows) * share
    if even and before < knee < after:
        switch = flows + (charge.end - flows) * (knee - before) / (after - before)
        switch = min(switch, charge.end - battery.minutes(knee, after))
    steps, phases = np.arange(flows // step, ceil(charge.end / step)) * step, []
    parts = (
        (knee - before, flows, switch, battery.fast),
        (after - knee, switch, charge.end, battery.slow),
    )
    for kwh, start, end, rate in parts:
        most = (np.minimum(steps + step, end) - np.maximum(steps, start)).clip(0) * rate
        if kwh > 1e-9 and most.any():
            phases.append(
                _Phase(at, kwh, steps[most > 0], most[most > 0] * max(kwh / most.sum(), 1))
            )
    return phases


def _trimmed(p: Problem, charge: Charge, by_step: dict[int, float]) -> Charge:
    """The bus holds the charger only from its first step with power to its last."""
    start = max(charge.start, min(by_step, default=charge.start) - p.settings.plug_minutes)
    end = min(charge.end, max(by_step, default=charge.end) + p.settings.step_minutes)
    return replace(charge, start=start, end=end, by_step=by_step)
