"""A bound for routes with nights, stands or a tariff, from an aggregated relaxation.

Prices for the many steps of a night settle too slowly to prove much. The relaxation is an integer
program in which nobody queues by day, a night's charge may be interrupted, and long routes have
their legs in groups. Every plan is one of its solutions, at no higher cost. Only its rows for the
least peaks rest on nights at full power, so with others in their place it holds for `any_power`.
"""

from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.solver.small import solve_small
from chargeplan.studies.fixed_routes.methods.branch_and_price.master import (
    add_least_peaks,
    equipment,
    peak_columns,
)
from chargeplan.studies.fixed_routes.methods.pricing.chains import least_price
from chargeplan.studies.fixed_routes.problem import Fleet, Problem
from chargeplan.studies.fixed_routes.routes import Route

VISITS = 4000  # to choose from, which decides the size of the groups
MOST_VISITS = 40_000  # options to charge, beyond which it is not built
INTEGRAL = 1500  # visits up to which none may be made in part


def aggregated_bound(
    problem: Problem, limits: Limits, any_power: bool = False
) -> tuple[float, Ints | None]:
    """The bound, and the chargers of its best solution by site and kind."""
    options = len(problem.routes) * problem.shape[0] * problem.shape[1]
    if options > MOST_VISITS:
        return 0.0, None
    try:
        model = _Aggregated(problem, limits, any_power)
    except OutOfTime:
        return 0.0, None
    solution = solve_small(replace(model.program, clock=None), limits)
    counts = None if solution.x is None else solution.x[model.z].round().astype(np.int64)
    return max(solution.bound, 0.0), counts


class _Aggregated:
    def __init__(self, problem: Problem, limits: Limits, any_power: bool) -> None:
        self.problem, self.edges = problem, _blocks(problem)
        self.program, self.y, self.z = equipment(problem)
        self.program.clock = limits.clock
        self.nights: dict[tuple[int, int], list[Ints]] = {}  # each truck's minutes by block
        self.parked: dict[tuple[int, int], list[int]] = {}  # whether each is there
        self.by_day: list[tuple[Ints, Ints, Ints]] = []  # the sites, kinds and columns of visits
        # The few trucks that cannot do without a charge by day decide which sites open.
        needy = [route for route in problem.routes if _needs_day(route, problem.fleet)]
        details = _detail(problem, problem.routes), _detail(problem, needy or problem.routes)
        for route in problem.routes:
            groups, self.integral = details[_needs_day(route, problem.fleet)]
            self._add_route(route, groups)
        for place, visits in self.parked.items() if problem.settings.keeps_plugs else ():
            self.program.add_row("<", 0, (visits, 1), (self.z[place], -1))
        self._add_loads(any_power)

    def _add_route(self, route: Route, groups: int) -> None:
        program, fleet, by_day = self.program, self.problem.fleet, len(route.km) - route.night
        parts = np.array_split(np.arange(by_day), min(groups, by_day)) if by_day else []
        reach, spent = program.add_columns([0], fleet.start, fleet.start), []
        gaining = []
        for legs in [*parts, *[np.array([by_day])] * route.night]:
            night, before = legs[0] == by_day, reach
            site, kind, visit, km = self._add_visits(route, legs, night)
            detour = route.detour[legs].min(axis=0)[site]
            until = np.r_[route.km, route.length][legs[-1] + 1]
            reach = program.add_columns([0], until, until + fleet.full)
            program.add_row("=", 0, (reach, 1), (before, -1), (km, -1), (visit, detour))
            if len(legs) == 1:
                at, out = route.km[legs[0]], route.out[legs[0], site]
                program.add_row("<", 1, (visit, 1))
                program.add_row(">", at + fleet.end * night, (before, 1), (visit, -out))
                program.add_row("<", at + fleet.full, (before, 1), (km, 1), (visit, -out))
            if night:
                self._add_night(route, site, kind, visit, km)
                continue
            self.by_day.append((site, kind, visit))
            gaining.append(np.c_[site, kind, visit][_can_gain_first(route, fleet, legs)[site]])
            dwell = (route.dwell[legs] @ np.isfinite(route.detour[legs]))[site]
            lost = program.add_columns([fleet.time_value])
            program.add_row(">", 0, (lost, 1), (km, -1 / fleet.rate[kind]), (visit, dwell))
            spent += [(lost, np.ones(1)), (visit, detour / fleet.km_per_minute)]
        program.add_row(">", route.goal, (reach, 1))
        if gaining and _needs_day(route, fleet):
            self._add_first_gain(*np.vstack(gaining).T)
        if spent:
            program.add_row("<", max(route.spare_minutes, 0) + 1e-6, *spent)

    def _add_first_gain(self, sites: Ints, kinds: Ints, visits: Ints) -> None:
        """One visit is the first to extend the truck's reach, and needs a whole site and charger.
        Without this, a truck that lacks a few km pays for a sliver of each."""
        program, first = self.program, self.program.add_columns(np.zeros(len(visits)))
        program.add_row("=", 1, (first, 1))
        for share, visit in zip(first, visits):
            program.add_row("<", 0, (share, 1), (visit, -1))
        for site in np.unique(sites):
            program.add_row("<", 0, (first[sites == site], 1), (self.y[site], -1))
            for kind in np.unique(kinds[sites == site]):
                at_charger = first[(sites == site) & (kinds == kind)]
                program.add_row("<", 0, (at_charger, 1), (self.z[site, kind], -1))

    def _add_visits(self, route: Route, legs: Ints, night: bool) -> tuple[Ints, Ints, Ints, Ints]:
        """For each site and kind, whether the truck charges there, and how many km."""
        program, fleet, detour = self.program, self.problem.fleet, route.detour[legs].min(axis=0)
        near = detour <= max(route.spare_minutes, 0) * fleet.km_per_minute + 1e-6
        site, kind = np.nonzero(near[:, None] & (self.problem.most_chargers > 0))
        price = 0 if night else min(least_price(route, fleet, leg) for leg in legs)
        driving = detour[site] / fleet.km_per_minute * fleet.time_value
        visit = program.add_columns(driving, 0, 1, self.integral)
        km = program.add_columns(price * fleet.kwh[kind] / fleet.rate[kind])
        most = np.minimum(route.goal - fleet.start + detour[site], fleet.full * len(legs)).clip(0)
        for at, chargers in enumerate(self.z[site, kind]):
            program.add_row("<", 0, (km[at], 1), (visit[at], -most[at]))
            program.add_row("<", 0, (visit[at], 1), (chargers, -1))
        return site, kind, visit, km

    def _add_night(self, route: Route, sites: Ints, kinds: Ints, visits: Ints, km: Ints) -> None:
        program, fleet, edges = self.program, self.problem.fleet, self.edges
        days = route.minute[-1] % 1440 + np.array([[0], [-1440]])
        standing = np.diff(edges.clip(days, days + route.dwell[-1])).sum(axis=0)
        price = self.problem.rates.price[(edges[:-1] // fleet.step).astype(int)]
        for site, kind, visit, gained in zip(sites, kinds, visits, km):
            minutes = program.add_columns(price * fleet.kwh[kind], 0, standing)
            program.add_row("=", 0, (minutes, fleet.rate[kind]), (gained, -1))
            program.add_row("<", 0, (minutes, 1), (visit, -route.dwell[-1]))
            self.nights.setdefault((site, kind), []).append(minutes)
            self.parked.setdefault((site, kind), []).append(visit)

    def _add_loads(self, any_power: bool) -> None:
        program, problem, lengths = self.program, self.problem, np.diff(self.edges)
        peaks, periods = peak_columns(program, problem), problem.rates.periods
        if any_power:
            self._add_day_peaks(peaks)
        else:
            add_least_peaks(program, problem, peaks, self.z)
        held = program.add_columns(np.zeros((*self.z.shape, len(lengths))))
        for (site, kind), trucks in self.nights.items():
            for block, minutes in enumerate(np.transpose(trucks)):
                program.add_row("=", 0, (minutes, 1), (held[site, kind, block], -lengths[block]))
                program.add_row("<", 0, (held[site, kind, block], 1), (self.z[site, kind], -1))
        steps = (self.edges[:-1] // problem.fleet.step).astype(int)
        for site in {site for site, _ in self.nights}:
            for period, block in np.argwhere(periods[:, steps]):
                load = (held[site, :, block], problem.power)
                program.add_row("<", 0, load, (peaks[site, period], -1))

    def _add_day_peaks(self, peaks: Ints) -> None:
        """A charge by day counts with its charger's full power towards the whole day's peak."""
        for peak in peaks.T[self.problem.rates.periods.all(axis=1)]:
            for site, kind, visit in (each for visits in self.by_day for each in zip(*visits)):
                self.program.add_row(">", 0, (peak[site], 1), (visit, -self.problem.power[kind]))


def _needs_day(route: Route, fleet: Fleet) -> bool:
    return bool((route.length + fleet.end if route.night else route.goal) > fleet.start + 1e-6)


def _detail(problem: Problem, routes: list[Route]) -> tuple[int, bool]:
    """How many groups of legs each of these routes can have, and whether its visits are whole."""
    options = len(routes) * problem.shape[0] * problem.shape[1]
    groups = max(VISITS // options, 1)
    return groups, options * min(max(len(route.km) for route in routes), groups) <= INTEGRAL


def _can_gain_first(route: Route, fleet: Fleet, legs: Ints) -> Flags:
    """[site]: the truck gets there on its first battery, and a full one then takes it further."""
    arrival = route.km[legs, None] + route.out[legs]
    further = arrival + fleet.full > fleet.start + route.detour[legs] + 1e-9
    return np.logical_or.reduce((arrival <= fleet.start + 1e-6) & further)


def _blocks(problem: Problem) -> Floats:
    """The minutes that cut the day into hours, and wherever the tariff changes."""
    rates, minute = problem.rates, np.arange(problem.shape[2]) * problem.fleet.step
    terms = np.vstack([rates.price, rates.periods, minute // 60])
    return np.r_[minute[np.diff(terms, prepend=-1).any(axis=0)], 1440]
