"""Step 3: give each car its first charge, freeze what lies before it, and match the rest again."""

from dataclasses import dataclass

import numpy as np

from chargeplan.core.arrays import Flags, Ints
from chargeplan.core.clock import Clock
from chargeplan.solver.outcome import OutOfTime
from chargeplan.studies.ride_hail.matching import (
    NONE,
    Graph,
    connections,
    joined,
    maximise,
    still_possible,
)
from chargeplan.studies.ride_hail.matching.deadhead import with_less_deadhead
from chargeplan.studies.ride_hail.problem import Problem, walk


@dataclass(frozen=True)
class Schedule:
    """By trip: the next trip of its car, whether the car charges in between, and where it would."""

    following: Ints
    charges: Flags
    station: Ints

    @property
    def refills(self) -> Flags:
        """The trips after which a car charges, be it to go on or to rest."""
        return self.charges | (self.following == NONE)


@dataclass(frozen=True)
class Stretches:
    """The trips that cars drive on one battery, from a charge or a start. All are by trip."""

    first: Ints  # of its stretch
    following: Ints
    back_at: Ints  # when a charge after it would end
    possible: Flags  # whether the car gets that far, and the trip is not frozen
    stranded: Flags  # whether its stretch is too long for the battery

    @property
    def last_chance(self) -> Flags:
        return self.stranded & ~self.possible[self.following]


def electrify(problem: Problem, station: Ints, following: Ints, clock: Clock) -> Schedule:
    """Each round freezes a trip or ends a duty, so the rounds end. Once time is up, a trip that
    loses its car gets a new one."""
    fleet = _Fleet(problem, station, following, clock)
    if len(problem.long_trips):
        fleet.rematch(in_time=True)
    while not clock.overtime().expired:
        stretches = fleet.stretches()
        if fleet.end_stranded(stretches):
            fleet.rematch(not clock.expired)
            continue
        if not len(charging := _first_need(problem, stretches)):
            return Schedule(fleet.following, fleet.charges & (fleet.following != NONE), station)
        fleet.freeze(stretches, charging)
        fleet.rematch(not clock.expired)
    raise OutOfTime


def _first_need(problem: Problem, stretches: Stretches) -> Ints:
    """In each stretch, the first trip after which the car is idle for long or must charge."""
    layover = problem.pickup[stretches.following] - problem.dropoff
    idle = (stretches.following != NONE) & (layover >= 60 * problem.settings.charge_gap_minutes)
    trips = np.flatnonzero((idle | stretches.last_chance) & stretches.possible)
    return trips[np.unique(stretches.first[trips], return_index=True)[1]]


def _two_stages(problem: Problem, clock: Clock, graph: Graph, start: Ints) -> Ints:
    soon = graph.free_at + problem.settings.connection_seconds
    last = np.minimum(graph.last, np.searchsorted(graph.pickup_at, soon, "right"))
    chains = maximise(
        graph._replace(last=last), problem.drives, np.where(start < last, start, NONE), clock
    )
    return joined(graph, problem.drives, chains[0], clock)


class _Fleet:
    """A car that has charged is free at its station, and full."""

    def __init__(self, problem: Problem, station: Ints, following: Ints, clock: Clock) -> None:
        self.clock = clock
        self.problem, self.station, self.following = problem, station, following.copy()
        self.free_at, self.free_in = problem.dropoff.copy(), problem.destination.copy()
        self.charges, self.frozen = np.zeros((2, len(following)), bool)
        self.settled = np.zeros(len(following), bool)  # what follows the trip is final

    def stretches(self) -> Stretches:
        problem, drives, following = self.problem, self.problem.drives, self.following
        legs = drives.km[self.free_in, problem.origin[following]].astype(float)
        first, driven = walk(following, self.charges, legs, problem.trip_km)
        needed = driven + drives.km[problem.destination, self.station]
        failing = np.flatnonzero(needed > problem.range_km)
        fails_at = np.full(len(first), len(first))
        np.minimum.at(fails_at, first[failing], failing)
        arrival = drives.arrivals(problem.dropoff, problem.destination, self.station)
        back_at = arrival + problem.charging_seconds(needed, problem.settings.charger_kw)
        possible = (np.arange(len(first)) < fails_at[first]) & ~self.frozen
        stranded = fails_at[first] < len(first)
        return Stretches(first, following, back_at, possible, stranded)

    def end_stranded(self, stretches: Stretches) -> bool:
        """Ends the duty of a car that cannot make its next trip even from a full battery. So too if
        only the way by its station is quick enough, since the bound knows only direct drives."""
        problem = self.problem
        cars = np.flatnonzero(self.charges & ~self.settled & (self.following != NONE))
        trips, dropoff = self.following[cars], problem.dropoff[cars]
        direct = problem.drives.arrivals(dropoff, problem.destination[cars], problem.origin[trips])
        stuck = ~stretches.possible[trips] | (direct > problem.pickup[trips])
        self.following[cars[stuck]], self.settled[cars[stuck]] = NONE, True
        return bool(stuck.any())

    def freeze(self, stretches: Stretches, charging: Ints) -> None:
        until = np.full(len(self.following), NONE)
        until[stretches.first[charging]] = charging
        self.frozen |= np.arange(len(until)) <= until[stretches.first]
        self.settled |= (self.following != NONE) & self.frozen[self.following]
        self.charges[charging] = True
        self.free_at[charging] = stretches.back_at[charging]
        self.free_in[charging] = self.station[charging]

    def rematch(self, in_time: bool) -> None:
        problem, drives = self.problem, self.problem.drives
        cars, pickups = np.flatnonzero(~self.settled), np.flatnonzero(~self.frozen)
        graph = connections(
            drives,
            self.free_at[cars],
            self.free_in[cars],
            problem.dropoff[cars] + problem.settings.layover_seconds,
            problem.pickup[pickups],
            problem.origin[pickups],
        )
        before = np.r_[(~self.frozen).cumsum() - 1, NONE][self.following[cars]]
        taken = still_possible(graph, drives, before)
        if in_time:
            taken = _two_stages(problem, self.clock, graph, taken)
            taken = with_less_deadhead(
                graph, drives, taken, np.flatnonzero(taken != before), self.clock
            )
        self.following[cars] = np.r_[pickups, NONE][taken]
