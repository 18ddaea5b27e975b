"""The controller (B.1) as a mixed-integer program, solved anew at each event."""

from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.program import Program
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.replay.car_park import TINY, Site, View

GAP, SECONDS = 0.01, 3.0  # with a queue, even ten cars can take minutes to prove
SOONER = 1e-4  # a step's delay costs this much, so that equal prices charge and plug in early


def decide(view: View, site: Site, unmet_price: float, limits: Limits) -> Floats:
    """Each car's rate, as `controller.decide` gives it. Costs are per kW of a charger."""
    steps = np.arange(view.step, view.step + site.horizon)
    steps = steps[steps * site.step < view.end.max()]
    begin, finish = np.maximum(steps * site.step, view.now), (steps + 1) * site.step
    lengths = (np.minimum(finish, view.end[:, None]) - begin).clip(0)
    there, program = lengths > 0, Program()
    lateness = SOONER * np.arange(len(steps))
    rate = program.add_columns(lengths * (site.price[steps] + lateness), 0, there)
    wanted = there & (view.plugged | (view.need > 0))[:, None]
    plugged = program.add_columns(-SOONER * lengths * (steps == view.step), 0, wanted, integer=True)
    peak = program.add_columns(
        site.demand_rate[view.step] / 30, min(view.peak, site.limit), site.limit
    )
    for t, step in enumerate(steps):
        program.add_row("<", site.chargers, (plugged[:, t], 1))  # (B.1g)
        program.add_row("<", -site.base[step], (rate[:, t], 1), (peak, -1))  # (B.1h, i)
    for car in range(len(view.end)):
        due = view.need[car] - max(view.end[car] - finish[-1], 0)  # the rest can follow the horizon
        program.add_row(">", due, (rate[car], lengths[car]), (program.add_columns(unmet_price), 1))
        program.add_row("<", view.need[car], (rate[car], lengths[car]))
        _add_plugging(
            program, view, site, car, begin[there[car]], rate[car], plugged[car], unmet_price
        )
    if limits.clock.expired:
        raise OutOfTime
    x = solve_milp(program, replace(limits, gap=GAP, clock=limits.clock.at_most(SECONDS))).x
    if x is None:  # the cars keep their chargers, and wait for the next event
        return np.where(view.plugged, 0.0, -1.0)
    rates = np.where((x[rate[:, 0]] > TINY) & (view.need > 0), x[rate[:, 0]].clip(max=1), 0.0)
    return np.where(x[plugged[:, 0]] > 0.5, rates, -1.0)


def _add_plugging(
    program: Program,
    view: View,
    site: Site,
    car: int,
    begin: Floats,
    rate: Ints,
    plugged: Ints,
    unmet_price: float,
) -> None:
    """(B.1c) and (B.1f). Only an unplugging counts, and the car must have been idle before it."""
    idle_since = view.idle_since[car] if view.plugged[car] else view.now
    allowed = begin + TINY >= idle_since + site.delay
    unplugged = program.add_columns(
        np.full(len(begin), site.interchange_energy * unmet_price), 0, allowed
    )
    for t, moment in enumerate(begin):
        program.add_row("<", 0, (rate[t], 1), (plugged[t], -1))
        was = float(view.plugged[car] and t == 0)
        program.add_row(">", was, (unplugged[t], 1), (plugged[t], 1), (plugged[:t][-1:], -1))
        for earlier in (
            np.flatnonzero(begin[1 : t + 1] > moment - site.delay + TINY) if allowed[t] else ()
        ):
            program.add_row("<", 1, (unplugged[t], 1), (rate[earlier], 1))
