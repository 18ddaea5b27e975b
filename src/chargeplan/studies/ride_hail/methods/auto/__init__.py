"""Our method: rotations with the fewest cars, and partial charges booked where chargers are free."""

from dataclasses import replace
from math import ceil

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.ride_hail.methods import stations
from chargeplan.studies.ride_hail.methods.auto.booking import Booked, book
from chargeplan.studies.ride_hail.methods.auto.fleet import drivable, first_links, with_cars
from chargeplan.studies.ride_hail.methods.auto.gaps import Day, Links, day_of
from chargeplan.studies.ride_hail.methods.auto.reassignment import Reassigner
from chargeplan.studies.ride_hail.problem import Problem, Roster

SWEEPS = 4  # of reassignment, once the fleet is found
LARGE = 100_000  # trips, above which a day gets fewer sweeps
CAUTION = (
    0.25  # the share of a charger's power that the sweeps count on, so that bookings have a choice
)
LENIENT = 1.0  # km of driving that are worth a km that a car then lacks
FEW_PLACES = 60  # each of which may become a station, if that saves a car
STEPS = 9  # by which the fleet grows, each twice as large as the last
CLOSING_TRIPS = 40_000  # of all the tries to close a station together, so a large day has none
PATIENCE = 3  # stations that prove to be needed
NO_ROTATION = (
    "No plan was found, as a car cannot drive one of the trips, return, and charge for both within a"
    " day. Raise `charger_kw` or `battery_kwh`."
)
NO_POWER = "No plan was found that keeps to the sites' `max_kw`. Raise it, or add sites."


def solve(problem: Problem, points: Floats, limits: Limits) -> Outcome[Roster]:
    search = _Search(problem, points, limits)
    links = first_links(problem, limits.clock)
    found = search.attempt(stations.first_sites(problem, points, limits.seed), links, CAUTION)
    if found is None:
        return Outcome(None, reason=NO_ROTATION)
    fewest = search.with_fewer_stations(found)
    if (best := search.with_more_cars(fewest)) is not fewest:
        best = search.with_fewer_stations(best)
    return Outcome(None, reason=NO_POWER) if best.overflow else Outcome(best.roster)


class _Search:
    def __init__(self, problem: Problem, points: Floats, limits: Limits) -> None:
        self.problem, self.points, self.limits = problem, points, limits
        self.reassigner = Reassigner(points, np.random.default_rng(limits.seed), limits.clock)

    def rank(self, booked: Booked | None) -> tuple[float, ...]:
        if booked is None:
            return (np.inf,)
        by_cars = self.problem.settings.minimise == "cars"
        return booked.overflow, booked.roster.cars * by_cars, booked.cost

    def attempt(self, sites: Ints, links: Links, caution: float) -> Booked | None:
        choices = [sites]
        if not self.problem.settings.sites and len(self.points) <= FEW_PLACES:
            choices.append(np.arange(len(self.points)))
        return min((self._with_sites(each, links, caution) for each in choices), key=self.rank)

    def _with_sites(self, sites: Ints, links: Links, caution: float) -> Booked | None:
        """While the charges lie too far from their dropoffs, more stations are sited for them."""
        problem, clock, day = self.problem, self.limits.clock, day_of(self.problem, sites)
        links = self._swept(day, links, caution)
        while not clock.overtime().expired:
            mended = drivable(day, links, replace(self.reassigner, clock=clock.share(0.7)))
            if mended is None:
                return None
            booked, links = book(problem, day, mended, self.reassigner.random, clock), mended
            if not booked.too_far:
                return booked
            calls = problem.destination[booked.roster.charges["after"]]
            day = day_of(
                problem, stations.more_sites(problem, self.points, day.place, calls, self.limits)
            )
        raise OutOfTime

    def _swept(self, day: Day, links: Links, caution: float) -> Links:
        reassigner = replace(self.reassigner, clock=self.limits.clock.share(0.3))
        for _ in range(max(min(SWEEPS, SWEEPS * LARGE // len(links.onward)), 1)):
            links = reassigner.sweep(day._replace(rate=caution * day.rate), links, LENIENT)
        return links

    def with_fewer_stations(self, best: Booked) -> Booked:
        """Closes the least used station that the cars can do without, and then the next. In between,
        it plans the same stations again, since the bookings vary by a charger or two."""
        problem, last, needed = self.problem, best, 0
        for turn in range(0 if problem.settings.sites else CLOSING_TRIPS // len(problem.trip)):
            used = last.roster.charges.groupby("station")["km"].sum().sort_values(kind="stable")
            if needed >= min(PATIENCE, len(used) - 2) or self.limits.clock.expired:
                break
            kept = used.index if turn % 2 else np.delete(used.index, needed)
            found = self._again(last, last.roster.stations["place"].to_numpy()[kept])
            if found and not found.too_far and found.roster.cars <= best.roster.cars:
                last, best = found, min(best, found, key=self.rank)
            elif not turn % 2:
                needed += 1
        return best

    def _again(self, booked: Booked, sites: Ints) -> Booked | None:
        day, reassigner = day_of(self.problem, sites), self.reassigner
        links = drivable(day, self._swept(day, _links_of(booked.roster), CAUTION), reassigner)
        return links and book(self.problem, day, links, reassigner.random, self.limits.clock)

    def with_more_cars(self, best: Booked) -> Booked:
        """Spare cars save driving, and let others charge when power is cheap or a site has some."""
        problem, last = self.problem, best
        for step in range(STEPS):
            if self.limits.clock.expired or not (
                best.overflow or problem.settings.minimise == "cost"
            ):
                break
            roster, links = last.roster, _links_of(last.roster)
            km = problem.drives.km[problem.destination, problem.origin[links.onward]].astype(float)
            links = with_cars(
                links, (1 + km) * (links.days == 0), ceil(roster.cars * 2**step / 200)
            )
            grown = self.attempt(roster.stations["place"].to_numpy(), links, CAUTION * 0.7**step)
            if grown is None or (self.rank(grown) >= self.rank(best) and not best.overflow):
                break
            last, best = grown, min(best, grown, key=self.rank)
        return best


def _links_of(roster: Roster) -> Links:
    return Links(roster.onward, (roster.tomorrow >= 0).astype(np.int64))
