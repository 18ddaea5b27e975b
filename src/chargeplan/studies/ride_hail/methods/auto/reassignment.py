"""Local search by linear assignment: at one moment of the day after another, the next trips are
reassigned among the cars. That keeps the number of cars, cuts the empty driving, and gives the long
gaps to the cars that need to charge.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.core.compiled import jit, leaf
from chargeplan.core.cores import side_by_side
from chargeplan.studies.ride_hail.matching import inverse
from chargeplan.studies.ride_hail.methods.auto.gaps import (
    Day,
    Links,
    after,
    arrival,
    levels,
    shortfall,
)
from chargeplan.studies.ride_hail.settings import DAY

MOMENTS = 96  # in a day
BROKEN = 1e5  # the price of a link that no plan may have, in km
BARRED = 1e9
BATCH = 200  # cars in one assignment problem
REFRESHED = 4000  # a day of fewer trips has its levels found again more often


@dataclass(frozen=True)
class Reassigner:
    points: Floats  # of the places
    random: np.random.Generator
    clock: Clock

    def sweep(self, day: Day, links: Links, weight: float, mending: bool = False) -> Links:
        """A day of assignments, in which a km that a car lacks costs `weight` km of driving. In `mending`,
        only the cars in trouble are reassigned, with some others."""
        moments = self._moments(day)
        have, need, lacking = levels(day, links)
        cost = total(day, links, lacking, weight)
        for some in np.array_split(moments, min(len(moments), 4 + REFRESHED // len(have) * 4)):
            trial = Links(links.onward.copy(), links.days.copy())
            self._reassign_at(some, day, trial, have.copy(), need, weight, mending)
            if np.array_equal(trial.onward, links.onward):
                continue
            # An assignment takes the levels as given, although it changes those of its own rotations.
            found = levels(day, trial)
            if (new := total(day, trial, found[2], weight)) <= cost:
                links, cost, (have, need, _) = trial, new, found
        return links

    def _moments(self, day: Day) -> Ints:
        """Each is a number of trips that have begun."""
        steps = (np.arange(MOMENTS) + self.random.random()) / MOMENTS
        by_time = day.pickup.searchsorted(day.pickup[0] + DAY * steps, "right")
        by_count = 1 + (len(day.pickup) * steps).astype(np.int64)
        return np.union1d(by_time[::3], by_count)

    def _reassign_at(
        self,
        moments: Ints,
        day: Day,
        links: Links,
        have: Floats,
        need: Floats,
        weight: float,
        mending: bool,
    ) -> None:
        before, done = inverse(links.onward, len(have)), moments[0]
        for begun in moments:
            if self.clock.expired:
                return
            _advance(day, links, before, have, done, begun)
            cars, done = _under_way(links, begun), begun
            troubled = _troubled(day, links, have, need, cars) if mending else None
            tables = self._batches(day, cars, troubled)
            assign = partial(_assigned, day, links, have, need, begun, weight)
            for table, (onward, days) in zip(tables, side_by_side(assign, tables)):
                links.onward[table], links.days[table] = onward, days
                before[links.onward[table]] = table

    def _batches(self, day: Day, cars: Ints, troubled: np.ndarray | None) -> list[Ints]:
        """Groups of neighbours, whose borders differ each time. Cars in trouble need partners with
        time to spare, wherever those are."""
        if troubled is not None:
            needy, others = (
                self.random.permutation(cars[among]) for among in (troubled, ~troubled)
            )
            count = min(-(-3 * len(needy) // BATCH), -(-len(cars) // BATCH))
            return [np.r_[needy[at::count], others[at::count][:BATCH]] for at in range(count)]
        turn = self.random.uniform(0, np.pi)
        axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        nearby = KDTree(self.points[day.destination[cars]] @ axes, leafsize=30).indices
        return np.array_split(cars[nearby], -(-len(cars) // BATCH))


def _assigned(
    day: Day, links: Links, have: Floats, need: Floats, begun: int, weight: float, cars: Ints
) -> tuple[Ints, Ints]:
    """The best next trips of these cars, and the days until each."""
    costs, days = _offers(day, links, have, need, cars, begun, weight)
    taken = linear_sum_assignment(costs)[1]
    return links.onward[cars[taken]], days[np.arange(len(cars)), taken]


def total(day: Day, links: Links, lacking: Floats, weight: float) -> float:
    km = day.km[day.destination, day.origin[links.onward]].sum(dtype=float)
    return float(km + weight * lacking.sum() + BROKEN * broken(day, links).sum())


@leaf
def _fault(day: Day, trip: int, onward: int, days: int) -> float:
    """0 for a link that a plan may have. A spare car is a link of two days, until it is reassigned."""
    free, due = day.dropoff[trip], day.pickup[onward] + DAY * days
    late = arrival(day, free, day.destination[trip], day.origin[onward]) - due
    if days < 0 or (days == 0 and (late > 0 or due - free > day.layover)):
        return BARRED / BROKEN
    return max(days - 1, 0) + (1 + late / DAY if late > 0 else 0.0)


@jit
def broken(day: Day, links: Links) -> Floats:
    faults = np.empty(len(links.onward))
    for trip in range(len(faults)):
        faults[trip] = _fault(day, trip, links.onward[trip], links.days[trip])
    return faults


@jit
def _advance(day: Day, links: Links, before: Ints, have: Floats, since: int, until: int) -> None:
    for trip in range(since, until):
        have[trip] = max(after(day, links, before[trip], have[before[trip]]), 0.0)


@jit
def _under_way(links: Links, begun: int) -> Ints:
    """The last trip of each car, be it today's or yesterday's."""
    last = np.empty(len(links.onward), np.bool_)
    for trip in range(len(last)):
        last[trip] = links.days[trip] + (links.onward[trip] >= begun) - (trip >= begun) > 0
    return np.flatnonzero(last)


@jit
def _troubled(day: Day, links: Links, have: Floats, need: Floats, cars: Ints) -> np.ndarray:
    troubled = np.empty(len(cars), np.bool_)
    for at, trip in enumerate(cars):
        onward, days = links.onward[trip], links.days[trip]
        due = day.pickup[onward] + DAY * days
        lacking = shortfall(day, trip, onward, due, have[trip], need[onward])
        troubled[at] = lacking + _fault(day, trip, onward, days) > 0
    return troubled


@jit
def _offers(
    day: Day, links: Links, have: Floats, need: Floats, cars: Ints, begun: int, weight: float
) -> tuple[Floats, Ints]:
    """For each car and each car's next trip, the cost of their link and its days."""
    costs, days = np.empty((len(cars), len(cars))), np.empty((len(cars), len(cars)), np.int64)
    ahead, onward = links.days[cars] - (cars >= begun), links.onward[cars]
    for row, trip in enumerate(cars):
        for column, target in enumerate(onward):
            days[row, column] = apart = ahead[column] + (trip >= begun)
            cost = BROKEN * _fault(day, trip, target, apart)
            if cost < BARRED:
                km, due = day.km[day.destination[trip], day.origin[target]], day.pickup[target]
                cost += km - 1e-4 * (row == column)
                if have[trip] - km < need[target]:
                    lacks = shortfall(
                        day, trip, target, due + DAY * apart, have[trip], need[target]
                    )
                    cost += weight * lacks
            costs[row, column] = cost
    return costs, days
