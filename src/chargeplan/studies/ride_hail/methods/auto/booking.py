"""Booking all charges, again and again at prices that rise ever more steeply with a station's load."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.studies.ride_hail import economics
from chargeplan.studies.ride_hail.matching import NONE
from chargeplan.studies.ride_hail.methods.auto.calendar import MINUTES, Calendar
from chargeplan.studies.ride_hail.methods.auto.charges import (
    Charges,
    Costs,
    choices,
    replan,
    settle,
)
from chargeplan.studies.ride_hail.methods.auto.gaps import Day, Links, levels, rotations
from chargeplan.studies.ride_hail.methods.stations import near_enough
from chargeplan.studies.ride_hail.problem import Problem, Roster
from chargeplan.studies.ride_hail.settings import DAY, DAYS, STEP_MINUTES

PASSES = 20  # over all rotations
STEEPNESS = (0.2, 3.0)  # in the first pass and in the last
STRETCH_DAYS = 2.5  # of a rotation, that one dynamic program plans
OPTIONS = 3  # stations for a gap, and four times as many where sites have limits
STOP_KM = 1.0  # what a plug-in is taken to cost


class Booked(NamedTuple):
    overflow: int  # the minutes of charging for which the sites have no power
    too_far: bool
    cost: float
    roster: Roster


def book(
    problem: Problem, day: Day, links: Links, random: np.random.Generator, clock: Clock
) -> Booked:
    """The best of the passes, of which there is at least one."""
    calendar, size = _calendar(problem, len(day.place)), (len(links.onward), 2)
    need = levels(day, links)[1]
    start, end = np.zeros((2, *size), np.int64)
    charges = Charges(np.full(size, NONE), start, end, np.zeros(size), need.copy())
    options = choices(day, links, OPTIONS * (4 if np.isfinite(calendar.most).any() else 1))
    km_cost = max(economics.km_cost(problem.settings, problem.rates), 1e-6)
    costs = Costs(km_cost, STOP_KM * km_cost, 0.0, 0.0)
    order, first = rotations(links.onward)
    rounds, best = np.split(order, first[1:-1]), None
    for steepness in np.geomspace(*STEEPNESS, PASSES):
        calendar = calendar._replace(steepness=steepness, overflow=2 * calendar.overflow)
        calendar.stale[:] = True
        for trips in rounds:
            for stretch in _stretches(trips, links, random):
                starts = _starts(
                    charges.level[stretch[0]], need[stretch[0]], len(stretch) == len(trips), day
                )
                replan(day, links, options, calendar, costs, charges, stretch, starts)
            settle(day, links, calendar, charges, trips)
        booked = _judged(problem, day, links, calendar, charges)
        best = booked if best is None or booked[:3] < best[:3] else best
        if booked.too_far:
            costs = costs._replace(
                approach=2 * costs.approach + km_cost / 4, far=2 * costs.far + km_cost
            )
        if clock.expired:
            break
    assert best is not None
    return best


def _calendar(problem: Problem, stations: int) -> Calendar:
    settings, rates = problem.settings, problem.rates
    kw, periods = settings.charger_kw, np.r_[np.ones((1, len(rates.price)), bool), rates.periods]
    peak_cost = np.r_[economics.charger_cost(settings), kw * rates.kw_cost] / DAYS
    return Calendar(
        np.zeros((stations, MINUTES), np.int64),
        np.zeros((stations, MINUTES + 1)),
        np.ones(stations, bool),
        np.array(problem.sites["most"], float) if settings.sites else np.full(stations, np.inf),
        np.repeat(rates.price - rates.price.min(), STEP_MINUTES) * kw / 60,
        np.repeat(periods, STEP_MINUTES, axis=1),
        peak_cost + 1e-6,  # even free chargers should be few
        (economics.station_cost(settings) + rates.fixed) / DAYS,
        0.0,
        (peak_cost.sum() + 24 * kw * np.ptp(rates.price) + 1) / MINUTES,
    )


def _stretches(trips: Ints, links: Links, random: np.random.Generator) -> list[Ints]:
    count = min(max(round(links.days[trips].sum() / STRETCH_DAYS), 1), len(trips))
    return np.array_split(np.roll(trips, random.integers(len(trips))), count)


def _starts(level: float, need: float, whole: bool, day: Day) -> Floats:
    return np.array([level, need, (need + day.range_km) / 2] if whole else [level])


def _judged(
    problem: Problem, day: Day, links: Links, calendar: Calendar, charges: Charges
) -> Booked:
    after, stop = np.nonzero(charges.station != NONE)
    rows = pd.DataFrame(
        {name: getattr(charges, name)[after, stop] for name in ("station", "start", "end", "km")}
    ).assign(after=after, rests=False)
    stations = pd.DataFrame({"place": day.place, "chargers": _most_at_once(rows, len(day.place))})
    following, tomorrow = (np.where(links.days == days, links.onward, NONE) for days in (0, 1))
    roster = Roster(following, tomorrow, charges.level.copy(), rows, stations)
    over = (calendar.held - calendar.most[:, None]).clip(0)[stations["chargers"] > calendar.most]
    approaches = day.km[day.destination[after], day.place[rows["station"]]][stop == 0]
    cost = economics.annual_costs(problem, roster, rows["km"].sum())["annual_cost"]
    return Booked(int(over.sum()), not near_enough(problem, approaches), cost, roster)


def _most_at_once(charges: pd.DataFrame, stations: int) -> Ints:
    """By station, around the clock. A charger that one car leaves is free in the same second."""
    start, end, station = (charges[name].to_numpy() for name in ("start", "end", "station"))
    at_midnight = np.bincount(station, end // DAY - start // DAY, stations).astype(np.int64)
    change, station = np.repeat([-1, 1], len(start)), np.r_[station, station]
    order = np.lexsort((change, np.r_[end, start] % DAY, station))
    most = np.zeros(stations, np.int64)
    np.maximum.at(most, station[order], change[order].cumsum())
    return at_midnight + most
