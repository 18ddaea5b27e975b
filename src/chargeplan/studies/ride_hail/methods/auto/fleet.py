"""Rotations that the batteries allow, with as few cars as we can find."""

from math import ceil

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.studies.ride_hail.matching import NONE, connections, inverse, maximise
from chargeplan.studies.ride_hail.methods.auto.gaps import Day, Links, levels, rotations
from chargeplan.studies.ride_hail.methods.auto.reassignment import Reassigner, broken
from chargeplan.studies.ride_hail.problem import Problem, walk

STRICT = 300.0  # km of driving that are worth a km that a car lacks
STALLED = 0.9  # of the trouble, which is still there after a sweep that has failed
PATIENCE = 3  # sweeps that fail, before cars are added
ROUNDS = 150  # of reassignment, at most


def first_links(problem: Problem, clock: Clock) -> Links:
    """The duties of unlimited range. The car that ends first starts first on the next day."""
    onward = problem.duty_next.copy()
    if len(problem.long_trips):
        latest = problem.dropoff + problem.settings.layover_seconds
        ends = problem.dropoff, problem.destination, latest, problem.pickup, problem.origin
        onward = maximise(connections(problem.drives, *ends), problem.drives, onward, clock)[0]
    days, last = (onward == NONE).astype(np.int64), np.flatnonzero(onward == NONE)
    starts = np.flatnonzero(inverse(onward, len(onward)) == NONE)
    onward[last[np.argsort(problem.dropoff[last], kind="stable")]] = starts
    return Links(onward, days)


def drivable(day: Day, links: Links, reassigner: Reassigner) -> Links | None:
    """Reassigns until no car is late or empty, and adds cars whenever that stalls."""
    trouble, failures = _trouble(day, links), 0
    for _ in range(ROUNDS):
        if not trouble.any() or reassigner.clock.expired:
            break
        links, before = reassigner.sweep(day, links, STRICT, mending=True), trouble.sum()
        trouble = _trouble(day, links)
        failures += trouble.sum() > STALLED * before
        if failures == PATIENCE:
            # A car brings at least a battery, and often much more.
            links = with_cars(links, trouble, ceil(trouble.sum() / day.range_km / 4))
            trouble, failures = _trouble(day, links), 0
    return _broken_up(day, links)


def with_cars(links: Links, merit: Floats, count: int) -> Links:
    """A car more for each of the links with the most merit, whose next trip then waits a day."""
    days = links.days.copy()
    days[np.argsort(-merit * (days < 2), kind="stable")[:count]] += 1
    return Links(links.onward, days)


def _trouble(day: Day, links: Links) -> Floats:
    return levels(day, links)[2] + day.range_km * broken(day, links)


def _broken_up(day: Day, links: Links) -> Links | None:
    """The last resort: in a rotation that fails, each car repeats its own duty, and a duty that fails
    even so is halved. There is no plan if a single trip fails."""
    while (trouble := _trouble(day, links)).any():
        order, first = rotations(links.onward)
        failing, sizes = np.empty(len(order), bool), np.diff(first)
        failing[order] = np.repeat(np.add.reduceat(trouble[order], first[:-1]) > 0, sizes)
        following = np.where(links.days == 0, links.onward, NONE)
        duty, count = _duties(following)
        alone = np.flatnonzero(failing & (links.days == 1) & (links.onward == duty))
        if (count[alone] == 1).any():
            return None
        middle = np.zeros(len(order))
        middle[duty[alone]] = count[alone] // 2
        following[count == middle[duty]] = NONE
        ends: Flags = failing & (following == NONE)
        links = Links(
            np.where(ends, _duties(following)[0], links.onward), np.where(ends, 1, links.days)
        )
    return links


def _duties(following: Ints) -> tuple[Ints, Floats]:
    """Each trip's first of its duty, and its own number in it."""
    size = len(following)
    return walk(following, np.zeros(size, bool), np.zeros(size), np.ones(size))
