"""The cheapest schedules. With the energy fixed, they do not depend on the prices quoted."""

from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.solver.dense import DenseLp
from chargeplan.solver.lp import Lp
from chargeplan.solver.program import Program, Row
from chargeplan.solver.settings import Limits
from chargeplan.studies.pricing.problem import SLACK, Problem, Site, Station

# For FLEX and for ASAP: kW by car and step, the newcomer last. None where it cannot be done.
Plans = tuple[Floats | None, Floats | None]
_DELAY_COST = 1e-5  # for a kW and step, to break ties; above the solver's tolerance


class Scheduler:
    """(3.1) to (3.4) and (3.12) to (3.15), for cars with metered `kwh` to take within `hours`."""

    def __init__(
        self, station: Station, site: Site, kwh: Floats, hours: Floats, limits: Limits
    ) -> None:
        self._most = station.full_power(hours, len(site.energy_prices))
        self._cars, self._steps = np.nonzero(self._most)
        self._clock = limits.clock
        program = Program()
        costs = site.energy_prices[self._steps] * station.step_hours
        self._power = program.add_columns(costs, 0, self._most[self._cars, self._steps])
        limit = station.limit_kw
        peak = program.add_columns([site.demand_rate], min(site.peak_kw, limit), limit)
        for car, energy in enumerate(kwh):
            columns = self._power[self._cars == car]
            program.rows.append(
                Row(columns, np.ones(len(columns)), "=", energy / station.step_hours)
            )
        for step, fixed in enumerate(site.fixed_kw):
            drawn = np.append(self._power[self._steps == step], peak)
            program.rows.append(Row(drawn, np.where(drawn == peak, -1.0, 1.0), "<", -fixed))
        for rates, due in zip(site.timed_rates, site.timed_due):
            charge = program.add_columns([1.0], due)
            for step in np.flatnonzero(rates).tolist():
                drawn = self._power[self._steps == step]
                program.add_row(
                    "<", -rates[step] * site.fixed_kw[step], (drawn, rates[step]), (charge, -1)
                )
        urgency = 2 - hours / hours.max()
        self._delays = _DELAY_COST * self._steps * urgency[self._cars]
        self._program = program
        self._dense = DenseLp(program) if DenseLp.suits(program) else None

    def cheapest(self) -> Floats | None:
        """Among equally cheap plans it charges early, which leaves room for later cars."""
        true, nudged = self._program.cost, self._program.cost.copy()
        nudged[self._power] += self._delays
        if (x := self._solve(nudged, true)) is None:
            return None
        plan = np.zeros_like(self._most)
        plan[self._cars, self._steps] = x[self._power]
        return np.where(plan > SLACK, np.minimum(plan, self._most), 0)

    def _solve(self, nudged: Floats, true: Floats) -> Floats | None:
        """The second solve has the true costs, and counts only if the first gave some away."""
        if self._dense:
            (early, sure), (best, also) = self._dense.solve(nudged), self._dense.solve(true)
            if sure and also and early is None and best is None:
                return None
            if sure and also and early is not None and best is not None:
                return best if true @ (early - best) > SLACK else early
        lp = Lp(self._program)
        for costs in (nudged, true):
            lp.set_costs(self._power, costs[self._power])
            if lp.solve(self._clock) == np.inf:
                return None
        return lp.x

    def fix_last(self, kw: Floats) -> None:
        last, program = self._cars == len(self._most) - 1, self._program
        program.lower[self._power[last]] = program.upper[self._power[last]] = kw[self._steps[last]]


def station_wide(problem: Problem, limits: Limits) -> Plans:
    """The parked FLEX cars are planned again around the newcomer."""
    if not problem.fits_stay:
        return None, None
    station, site = problem.station, problem.site
    kwh = np.append(site.flex_kw.sum(axis=1) * station.step_hours, problem.metered_kwh)
    hours = np.append(site.flex_hours, problem.stay_hours)
    scheduler = Scheduler(station, site, kwh, hours, limits)
    flex = scheduler.cheapest()
    if flex is None:
        return None, None
    scheduler.fix_last(problem.asap_kw)
    return flex, scheduler.cheapest() if len(site.flex_kw) else at_once(problem)


def alone(problem: Problem, limits: Limits) -> Floats | None:
    """The newcomer's cheapest energy, in the room that the standing plan leaves."""
    if not problem.fits_stay:
        return None
    site = problem.site
    blind = replace(site, fixed_kw=site.load_kw, demand_rate=0.0, timed_rates=0 * site.timed_rates)
    kwh, hours = np.array([problem.metered_kwh]), np.array([problem.stay_hours])
    by_itself = Scheduler(problem.station, blind, kwh, hours, limits).cheapest()
    return None if by_itself is None else np.vstack([problem.site.flex_kw, by_itself])


def at_once(problem: Problem) -> Floats | None:
    """The newcomer at full power, on top of the standing plan."""
    within = (
        problem.site.load_kw + problem.asap_kw
    ).max() <= problem.station.limit_kw + 100 * SLACK
    fits = problem.fits_stay and within
    return np.vstack([problem.site.flex_kw, problem.asap_kw]) if fits else None
