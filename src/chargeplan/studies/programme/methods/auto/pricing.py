"""Each trip's cheapest route at given prices for a stall's hour.

From each origin, one sweep over the sites in the order of their distance keeps a few labels of cost
and length at each. The shortest is always kept, so a trip that can be driven gets a route. The
cheapest may be missed, so no bound rests on this. Routes that must be in time are listed beforehand.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.core.sorting import argsort
from chargeplan.network.routing import Legs
from chargeplan.siting.hours.choices import some_routes
from chargeplan.studies.programme.methods.design import Design
from chargeplan.studies.programme.problem import Problem
from chargeplan.studies.programme.routes import Routes
from chargeplan.studies.programme.stays import Car

LABELS = 5
LISTED = 40  # routes of a trip, after which no farther stops are tried
COST, KM, SITE, LABEL = range(4)  # of a label: up to its site, and where it came from


def pricers_of(design: Design) -> Sequence["Pricer | RouteList"]:
    """[period]"""
    if not design.problem.fleet.timed:
        return [Pricer(design.problem, design.sites)] * len(design.most)
    kinds, period = np.unique(design.most > 0, axis=0, return_inverse=True)
    lists = [RouteList(design.problem, design.stops, usable) for usable in kinds]
    return [lists[at] for at in period]


class RouteList:
    def __init__(self, problem: Problem, stops: Ints, usable: Flags) -> None:
        found = some_routes(problem.fleet.timing, stops[usable], LISTED, 10**9)
        self.routes = Routes.of(problem, *found[:2])
        self.places = stops.searchsorted(self.routes.stops).astype(np.int16)

    def cheapest(self, price: Floats, prize: Floats) -> Routes:
        return self.routes.take(_cheapest_listed(self.routes, self.places, price, prize))


@jit
def _cheapest_listed(routes: Routes, places: np.ndarray, price: Floats, prize: Floats) -> Ints:
    best, least = np.full(len(prize), -1), prize.copy()
    for route, trip in enumerate(routes.trip):
        cost = 1e-12 * routes.length[route]
        for stop in range(places.shape[1]):
            if routes.stops[route, stop] >= 0:
                cost += price[places[route, stop]] * routes.hours[route, stop]
        if cost <= least[trip]:
            best[trip], least[trip] = route, cost
    return best[best >= 0]


class Pricer:
    def __init__(self, problem: Problem, sites: Ints) -> None:
        self.problem, self.sites = problem, sites
        self.drivers = [(legs.among(sites), span, car) for legs, span, car in problem.drivers]
        self._width = 1

    def cheapest(self, price: Floats, prize: Floats) -> Routes:
        """Of the trips that have one for no more than their `prize`."""
        while True:
            stops: Any = np.full((len(prize), self._width), -1, np.int16)
            most = max(
                _cheapest(legs, car, price, prize[span], stops[span])
                for legs, span, car in self.drivers
            )
            if most <= self._width:
                trips = np.flatnonzero(stops[:, 0] >= 0)
                sites = np.r_[self.sites, -1].astype(np.int16)
                return Routes.of(self.problem, trips, sites[stops[trips]])
            self._width = most


@jit
def _cheapest(legs: Legs, car: Car, price: Floats, prize: Floats, stops: Ints) -> int:
    """Fills in the `stops` that fit, and returns the most that any route has."""
    labels, count, most = np.empty((len(price), LABELS + 1, 4)), np.zeros(len(price), np.int64), 0
    order = argsort(legs.origin)
    first = np.searchsorted(legs.origin[order], np.arange(len(legs.start) + 1))
    for origin in range(len(legs.start)):
        trips = order[first[origin] : first[origin + 1]]
        trips = trips[legs.shortest[trips] <= legs.longest[trips]]
        if not len(trips):
            continue
        slack = (legs.longest[trips] - legs.shortest[trips]).max()
        limits = legs.longest[trips].max(), slack, prize[trips].max()
        _sweep(legs, car, price, origin, limits, labels, count)
        for trip in trips:
            site, label = _last_stop(legs, car, price, trip, prize[trip], labels, count)
            most = max(most, _trace(labels, site, label, stops[trip]))
    return most


@jit
def _sweep(
    legs: Legs,
    car: Car,
    price: Floats,
    origin: int,
    limits: tuple[float, float, float],
    labels: Floats,
    count: Ints,
) -> None:
    longest, slack, dearest = limits
    start, ahead = legs.start[origin], legs.ahead[origin]
    order = argsort(ahead)[: (ahead <= longest).sum()]
    count[:] = 0
    for at, site in enumerate(order):
        if start[site] < np.inf:
            count[site] = _insert(labels[site], 0, 0.0, start[site], -1, -1)
            continue
        for before in order[:at]:
            leg = legs.hop_back[site, before]
            for label in range(count[before] if leg < np.inf else 0):
                km, earlier = labels[before, label, KM] + leg, int(labels[before, label, SITE])
                if km > ahead[site] + slack + 1e-6 or (
                    earlier >= 0 and legs.hop_back[site, earlier] < np.inf
                ):
                    continue
                cost = _leaving(car, price[before], labels[before, label], leg)
                if cost <= dearest:
                    count[site] = _insert(labels[site], count[site], cost, km, before, label)


@leaf
def _leaving(car: Car, price: float, label: Floats, km: float) -> float:
    """The cost so far, with that of a stop here for so many km."""
    left = car.start - label[KM] if label[SITE] < 0 else 0.0
    return float(label[COST] + price * (car.hours + car.hours_per_km * max(km - left, 1e-9)))


@leaf
def _insert(labels: Floats, count: int, cost: float, km: float, site: int, label: int) -> int:
    """The labels stay in the order of their km. One too many drops the one that saves the least."""
    at = 0
    while at < count and labels[at, KM] <= km:
        at += 1
    if at and labels[at - 1, COST] <= cost:
        return count
    for later in range(count, at, -1):
        for field in range(4):
            labels[later, field] = labels[later - 1, field]
    labels[at, COST], labels[at, KM], labels[at, SITE], labels[at, LABEL] = cost, km, site, label
    count += 1
    while count > 1:
        least, saving = 1, np.inf
        for each in range(1, count):
            if labels[each - 1, COST] - labels[each, COST] < saving:
                least, saving = each, labels[each - 1, COST] - labels[each, COST]
        if saving > 0 and count <= LABELS:
            break
        count -= 1
        for each in range(least, count):
            for field in range(4):
                labels[each, field] = labels[each + 1, field]
    return count


@leaf
def _last_stop(
    legs: Legs, car: Car, price: Floats, trip: int, prize: float, labels: Floats, count: Ints
) -> tuple[int, int]:
    finish, best, shortest, found = legs.finish[legs.destination[trip]], prize, np.inf, (-1, -1)
    for site in range(len(price)):
        for label in range(count[site] if finish[site] < np.inf else 0):
            km, earlier = labels[site, label, KM] + finish[site], int(labels[site, label, SITE])
            if km > legs.longest[trip] * (1 + 1e-12):
                break
            if earlier < 0 or finish[earlier] == np.inf:
                cost = _leaving(car, price[site], labels[site, label], finish[site] + car.reserve)
                if cost < best or (cost == best and km < shortest):
                    best, shortest, found = cost, km, (site, label)
    return found


@leaf
def _trace(labels: Floats, site: int, label: int, stops: Ints) -> int:
    """Writes the stops if they fit, and returns their number."""
    count, at, its = 0, site, label
    while at >= 0:
        count, at, its = count + 1, int(labels[at, its, SITE]), int(labels[at, its, LABEL])
    for stop in range(count - 1 if count <= len(stops) else -1, -1, -1):
        stops[stop] = site
        site, label = int(labels[site, label, SITE]), int(labels[site, label, LABEL])
    return count
