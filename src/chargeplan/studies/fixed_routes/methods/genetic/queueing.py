"""The genetic algorithm's evaluator: from where trucks charge to when, and on how many chargers."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.core.sorting import unique
from chargeplan.studies.fixed_routes.problem import TOUCH, Fleet, Problem

PENALTY = 1000.0  # for each km or minute by which a route fails, and once for failing at all


class Legs(NamedTuple):
    """All routes' legs in one list. A gene is a leg's site times the kinds plus its kind, or -1."""

    first: Ints  # [route]
    km: Floats
    minute: Floats
    out: Floats
    detour: Floats
    length: Floats  # [route]
    spare_minutes: Floats  # [route]
    site_cost: Floats
    charger_cost: Floats
    power: Floats
    max_kw: Floats


def all_legs(problem: Problem) -> Legs:
    routes = problem.routes
    return Legs(
        np.cumsum([0, *(len(route.km) for route in routes)]),
        np.concatenate([route.km for route in routes]),
        np.concatenate([route.minute for route in routes]),
        np.concatenate([route.out for route in routes]),
        np.concatenate([route.detour for route in routes]),
        np.array([route.length for route in routes]),
        np.array([route.spare_minutes for route in routes]),
        problem.site_cost,
        problem.charger_cost,
        problem.power,
        problem.max_kw,
    )


@jit
def charging_minutes(legs: Legs, fleet: Fleet, genes: Ints, route: int, minutes: Floats) -> float:
    """Enough to finish, or else until full. Drops visits that need nothing. Returns the km short."""
    kinds, short = len(fleet.rate), 0.0
    left = fleet.start  # as if no km of the route counted
    first, last = legs.first[route], legs.first[route + 1]
    for leg in range(first, last):
        if left >= legs.length[route] + fleet.end - 1e-9:
            genes[leg] = -1
        if genes[leg] >= 0:
            site, kind = divmod(genes[leg], kinds)
            arrives = left - legs.km[leg] - legs.out[leg, site]
            need = legs.length[route] + fleet.end + legs.detour[leg, site] - left
            added = min(need, fleet.full - arrives)
            if added < 1e-4:
                genes[leg] = -1
                continue
            short += max(-arrives - 1e-9, 0.0)
            minutes[leg], left = added / fleet.rate[kind], left + added - legs.detour[leg, site]
    return short + max(legs.length[route] + fleet.end - left - 1e-9, 0.0)


@jit
def evaluate(legs: Legs, fleet: Fleet, genes: Ints, seconds: float) -> tuple[float, Floats, Floats]:
    """The cost with its penalties, and each charge's start and length.

    The chargers start at one of each kind in use, or at one for every visit, whichever is cheaper
    (Lemmas 1 and 2), and change by one while that helps.
    """
    minutes, short, deadline = np.zeros(len(genes)), 0.0, now() + seconds
    for route in range(len(legs.length)):
        short += charging_minutes(legs, fleet, genes, route, minutes)
    most = np.bincount(genes[genes >= 0], minlength=len(legs.site_cost) * len(fleet.rate))
    counts, change = np.minimum(most, 1), 1
    best, starts = _first_come(legs, fleet, genes, minutes, counts)
    ample, ample_starts = _first_come(legs, fleet, genes, minutes, most)
    if ample < best:
        best, starts, counts, change = ample, ample_starts, most.copy(), -1
    for charger in np.flatnonzero(most):
        while 1 <= counts[charger] + change <= most[charger] and now() < deadline:
            counts[charger] += change
            cost, trial = _first_come(legs, fleet, genes, minutes, counts)
            if cost >= best:
                counts[charger] -= change
                break
            best, starts = cost, trial
    return best + PENALTY * (short + (short > 0)) * len(legs.length), starts, minutes


@jit
def _first_come(
    legs: Legs, fleet: Fleet, genes: Ints, minutes: Floats, counts: Ints
) -> tuple[float, Floats]:
    kinds, day = len(fleet.rate), int(1440 / fleet.step)
    used = np.flatnonzero(counts)
    busy, starts = np.zeros((len(used), day), np.int64), np.zeros(len(genes))
    leg, delay = legs.first[:-1].copy(), np.zeros(len(legs.length))
    cost, excess, holding = (
        0.0,
        0.0,
        np.full((len(leg), 2), -1),
    )  # each truck's last charger and step
    while True:
        route, arrives = -1, np.inf
        for other in range(len(leg)):
            while leg[other] < legs.first[other + 1] and genes[leg[other]] < 0:
                leg[other] += 1
            if leg[other] < legs.first[other + 1]:
                there = (
                    legs.minute[leg[other]]
                    + delay[other]
                    + legs.out[leg[other], genes[leg[other]] // kinds] / fleet.km_per_minute
                )
                route, arrives = (other, there) if there < arrives else (route, arrives)
        if route < 0:
            break
        at = leg[route]
        site, kind = divmod(genes[at], kinds)
        starts[at], holding[route, 1] = _book(
            busy[np.searchsorted(used, genes[at])],
            counts[genes[at]],
            arrives,
            minutes[at],
            fleet.step,
            holding[route, 1] if holding[route, 0] == genes[at] else -1,
        )
        holding[route, 0] = genes[at]
        idle = starts[at] - arrives + legs.detour[at, site] / fleet.km_per_minute
        cost += fleet.time_value * idle + fleet.minute_cost[kind] * minutes[at]
        delay[route], leg[route] = delay[route] + idle + minutes[at], at + 1
    table = counts.reshape(-1, kinds)
    for site in unique(used // kinds):
        cost += legs.site_cost[site] + (table[site] * legs.charger_cost).sum()
        excess += max((table[site] * legs.power).sum() - legs.max_kw[site], 0.0) / 10
    excess += np.maximum(delay - legs.spare_minutes - 1e-9, 0).sum()
    return cost + PENALTY * (excess + (excess > 0)) * len(legs.length), starts


@jit
def _book(
    busy: Ints, count: int, start: float, minutes: float, step: float, kept: int
) -> tuple[float, int]:
    """The first time from `start` at which a charger is free for the whole charge, and its last
    step. The truck holds the step `kept` already."""
    first = at = int((start + TOUCH) // step)
    limit = first + len(busy)
    while at < limit and (at == first or at * step < start + minutes - TOUCH):
        if busy[at % len(busy)] >= count and at != kept:
            first, start = at + 1, (at + 1) * step
        at += 1
    for held in range(first, at):
        busy[held % len(busy)] += held != kept
    return start, at - 1
