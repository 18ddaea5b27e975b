"""The nights at each depot, from the shared scheduler, around the days that the search has chosen."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.equipment.assets import Connection
from chargeplan.equipment.connection import Level
from chargeplan.scheduling.booking import Booking, Charges
from chargeplan.scheduling.power import Power
from chargeplan.scheduling.stays import DAY, Charging, Stays
from chargeplan.scheduling.tidying import tidied
from chargeplan.scheduling.turns import best_turns
from chargeplan.scheduling.yard import Yard
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.plan import night_of
from chargeplan.studies.fixed_routes.problem import Charge, Flow, Problem, Schedule

FREE = Connection(0, 1, 0)
UNLIMITED = Level("", np.inf, FREE, FREE)  # a site's `max_kw` already limits its chargers
NOISE = 1e-6  # kWh, or steps


class _Option(NamedTuple):
    cost: float
    peak: float  # of the depot
    schedules: list[Schedule]


def with_planned_nights(
    problem: Problem, schedules: list[Schedule], limits: Limits
) -> list[Schedule]:
    """Each night keeps its site, its kind of charger and its kWh, and the cost does not rise."""
    schedules, depots = list(schedules), defaultdict(list)
    for truck, (route, schedule) in enumerate(zip(problem.routes, schedules)):
        if Schedule.on(route, schedule.cost, schedule.charges).overnight:
            night = schedule.charges[-1]
            schedules[truck] = schedule._replace(flows=(Flow(night.start, night.end, 1.0),))
            depots[night.site].append(truck)
    for done, (site, trucks) in enumerate(depots.items()):
        if limits.clock.overtime().expired:
            break
        share = limits.phase(1 / (len(depots) - done))
        schedules = _Depot(problem, schedules, site, trucks, share).best()
    return schedules


class _Depot:
    """The nights of these trucks, at one site."""

    def __init__(
        self,
        problem: Problem,
        schedules: list[Schedule],
        site: int,
        trucks: list[int],
        limits: Limits,
    ) -> None:
        self.problem, self.schedules, self.site = problem, schedules, site
        self.trucks, self.limits, self.step = trucks, limits, problem.settings.step_minutes
        self.nights = [schedules[truck].charges[-1] for truck in trucks]
        self.kind = np.array([night.kind for night in self.nights])
        self.kw = problem.power[self.kind]
        self.minutes = np.array([night.end - night.start for night in self.nights])
        self.stands = np.array([night_of(problem, problem.routes[t], schedules[t]) for t in trucks])
        self.days = [schedule.by_day for schedule in schedules]
        by_day = problem.load(problem.usage(self.days))[site]
        self.yard = Yard(self.step, problem.rates, 365, 1.0, by_day, [UNLIMITED])
        self.options: list[_Option] = []

    def best(self) -> list[Schedule]:
        """The cheapest, and of those the one with the lowest peak."""
        self._powered(self._widened())
        if not (self.problem.settings.keeps_plugs or self.limits.clock.expired):
            self._take_turns()
        self._offer(self.schedules)
        enough = min(option.cost for option in self.options) * (1 + 1e-8)
        cheapest = (option for option in self.options if option.cost <= enough)
        return min(cheapest, key=lambda option: round(option.peak, 3)).schedules

    def _widened(self) -> Ints:
        """The search's own turns, which a new booking may not find again. Each grows by a step at
        either end, as long as its truck is there and a charger is free."""
        usage, day = self.problem.usage(self.schedules)[self.site], self.yard.steps
        free = usage.max(axis=1, keepdims=True) - usage
        edges = np.array([self._held(night) for night in self.nights])
        growing = [(at, side) for side in (0, 1) for at in range(len(edges))]
        while growing:
            trying, growing = growing, []
            for at, side in trying:
                edge, outwards = edges[at, side], 2 * side - 1
                place = self.kind[at], (edge // self.step + side - 1) % day
                if outwards * (self.stands[at, side] - edge) > 1e-3 and free[place]:
                    free[place] -= 1
                    edges[at, side] += outwards * self.step
                    growing.append((at, side))
        return edges

    def _take_turns(self) -> None:
        """New turns, and more chargers where a tariff pays for them."""
        kinds = np.unique(self.kind)

        def plan(_: list[int], layouts: list[Ints]) -> _Option | None:
            spans = np.empty(self.stands.shape, np.int64)
            for kind, layout in zip(kinds, layouts):
                spans[self.kind == kind] = layout[: (self.kind == kind).sum()]
            return self._powered(spans)

        bookings = [self._booking(kind) for kind in kinds]
        best_turns(bookings, plan, self.limits.clock, more=self.problem.is_timed)

    def _booking(self, kind: int) -> Booking:
        """In whole steps. The nights come first, and then the day's charges, which cannot move."""
        own, step = self.kind == kind, self.step
        back, leaves = self.stands[own].T
        first = np.floor(back / step + NOISE) * step
        last = np.minimum(np.ceil(leaves / step - NOISE) * step, first + DAY)
        lengths = np.ceil((back + self.minutes[own] - first) / step - NOISE) * step
        by_day = (c for day in self.days for c in day.charges)
        fixed = np.reshape([self._held(c) for c in by_day if c[1:3] == (self.site, kind)], (-1, 2))
        charges = Charges(
            np.r_[np.c_[first, last], fixed].astype(np.int64),
            np.r_[lengths, np.diff(fixed)[:, 0]].astype(np.int64),
            np.r_[(self.kw * self.minutes)[own] / 60, np.zeros(len(fixed))],
            0,
        )
        return Booking(self.yard, charges, np.arange(DAY) % step == 0)

    def _held(self, charge: Charge) -> tuple[int, int]:
        steps = charge.steps(self.step)
        return steps.start * self.step, steps.stop * self.step

    def _powered(self, spans: Ints) -> _Option | None:
        start = np.maximum(self.stands[:, 0], spans[:, 0])
        end = np.minimum(self.stands[:, 1], spans[:, 1])
        if (end - start < self.minutes - 1e-5).any():
            return None
        kwh, count = self.kw * np.minimum(self.minutes, end - start) / 60, len(start)
        stays = Stays(np.arange(count), start, end, self.kw, kwh, kwh, kwh, np.empty((count, 0, 2)))
        if not (charging := Power(self.yard, stays, UNLIMITED).safest()):
            return None
        planned, needed = list(self.schedules), self.kw * self.minutes / 60
        for truck, flows in zip(
            self.trucks, _flows(tidied(charging, self.step), needed, self.step)
        ):
            planned[truck] = _with_flows(self.problem, planned[truck], flows)
        return self._offer(planned)

    def _offer(self, schedules: list[Schedule]) -> _Option:
        peak = self.problem.planned_load(schedules)[self.site].max()
        self.options.append(_Option(self.problem.planned_cost(schedules), peak, schedules))
        return self.options[-1]


def _flows(charging: Charging, needed: Floats, step: int) -> list[list[Flow]]:
    """Steps of one power are joined, and what rounding took from a night's kWh is given back."""
    stays, entries, kept = charging.stays, charging.stays.entries(step), charging.kwh > NOISE
    stay, kwh = entries.stay[kept], charging.kwh[kept]
    kwh = kwh * needed[stay] / np.bincount(stay, kwh)[stay]
    shares = kwh / entries.hours[kept] / stays.kw[stay]
    found: list[list[Flow]] = [[] for _ in needed]
    for at, start, end, share in zip(stay, entries.start[kept], entries.end[kept], shares):
        flows = found[at]
        if flows and flows[-1].end == start and abs(flows[-1].share - share) < 1e-6:
            last = flows.pop()
            share += (last.share - share) * (start - last.start) / (end - last.start)
            start = last.start
        flows.append(Flow(float(start), float(end), float(share)))
    return found


def _with_flows(problem: Problem, schedule: Schedule, flows: list[Flow]) -> Schedule:
    if not flows:
        return schedule
    night = schedule.charges[-1]._replace(start=flows[0].start, end=flows[-1].end)
    planned = schedule._replace(charges=(*schedule.charges[:-1], night), flows=tuple(flows))
    before, after = (
        sum(share * problem.energy_cost(part) for part, share in each.parts(each.charges[-1]))
        for each in (schedule, planned)
    )
    return planned._replace(cost=schedule.cost - before + after)
