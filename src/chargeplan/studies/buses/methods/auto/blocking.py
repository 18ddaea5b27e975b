"""Building blocks by matching each trip to the next, and the bound that holds for all blocks."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.network.limits import at_most
from chargeplan.studies.buses.problem import DAY, EPS, Problem

MAX_TRIPS = 6000  # the matching holds every pair of them
TIE = 1e-3  # the most that evens out the layovers and keeps a bus on its route, for each link


class _Links:
    """What it costs to drive each of some trips after each other, if no battery ever ran low."""

    def __init__(self, p: Problem, trips: Ints, free: Flags) -> None:
        s, ends = p.settings, np.ix_(p.destination[trips], p.origin[trips])
        kwh_cost = float(p.kwh_costs.min())
        cost = p.km * p.km_cost + p.deadhead_kwh * kwh_cost
        self.outs = cost[p.depots].min(axis=0)[p.origin[trips]]
        self.ins = cost[:, p.depots].min(axis=1)[p.destination[trips]]
        gap = p.start[trips] - p.end[trips, None]
        gap[
            np.tril_indices(len(trips))
        ] = -1  # trips of no duration must not follow each other in a ring
        self.cost = np.full(gap.shape, np.inf)
        for depot in p.depots:
            in_time = gap >= (p.minutes[:, depot, None] + p.minutes[depot])[ends] - EPS
            np.minimum(
                self.cost, (cost[:, depot, None] + cost[depot])[ends], out=self.cost, where=in_time
            )
        self.wait = np.subtract(gap, p.minutes[ends], out=gap)
        self.direct = (self.wait <= s.max_layover_minutes + EPS) | np.isinf(self.cost)
        self.direct &= (self.wait >= s.min_layover_minutes - EPS) & free[trips] & free[trips, None]
        straight = cost[ends] + self.wait * (s.heating_kw / 60 * kwh_cost)
        self.direct &= straight <= self.cost + EPS
        np.copyto(self.cost, straight, where=self.direct)
        self.bus_cost = max(p.bus_cost, 1.0)

    def savings(self, bus_cost: float) -> Floats:
        """Against a bus for each of the two trips."""
        return (bus_cost + self.ins[:, None] + self.outs - self.cost).clip(0)


def build_blocks(problem: Problem, anew: bool) -> Problem:
    """The blocks of the fewest buses and the least deadheading, for all trips or those in none."""
    at_most(
        MAX_TRIPS,
        len(problem.trips),
        "trips with blocks to build",
        "Plan fewer `routes` at a time.",
    )
    p, kept = problem, {} if anew else problem.blocks
    free = anew | (p.trips["block"] == "").to_numpy()
    trips = np.flatnonzero(free)
    links, routes = _Links(p, trips, free), p.trips["route"].factorize()[0][trips]
    savings = links.savings(links.bus_cost)
    savings -= (
        TIE
        / 2
        * ((links.wait.clip(0, 120) / 120) ** 2 + (routes != routes[:, None]))
        * (savings > TIE)
    )
    pairs = zip(*linear_sum_assignment(savings, maximize=True))
    following = {int(i): int(j) for i, j in pairs if savings[i, j] > 0 and links.direct[i, j]}
    names = (name for at in itertools.count(1) if (name := f"new {at}") not in kept)
    built = {}
    for first in sorted(set(range(len(trips))) - set(following.values())):
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        built[next(names)] = trips[chain]
    return replace(p, blocks=kept | built)


def least_cost(problem: Problem) -> float:
    """No plan beats buses of unlimited range, that buy all energy at the day's lowest price on
    chargers that never rest."""
    p, s = problem, problem.settings
    free = s.reblock | (p.trips["block"] == "").to_numpy()
    links, kwh_cost = _Links(p, np.arange(len(p.trips)), free), float(p.kwh_costs.min())
    for trips in p.blocks.values():  # the agency's own links are in time, whatever our speed says
        pairs, (km, driving, waiting) = (trips[:-1], trips[1:]), p.link(trips[:-1], trips[1:])
        link_cost = km * p.km_cost + p.drain(km, driving + waiting) * kwh_cost
        links.cost[pairs] = np.minimum(links.cost[pairs], link_cost)
    savings = links.savings(p.bus_cost)
    saved = savings[linear_sum_assignment(savings, maximize=True)].sum()
    fleet = (p.bus_cost + links.outs + links.ins).sum() - saved
    rates = np.array([battery.fast for battery in p.batteries])
    usable = p.places["depot"].to_numpy() | (s.terminal_kw > 0 and s.terminals != "none")
    chargers = p.trip_kwh.sum() / DAY * (p.charger_costs / rates)[usable].min()
    fixed = max(chargers, p.charger_costs[-1]) + len(p.depots) * p.rates.fixed
    return float(fleet + p.trip_kwh.sum() * kwh_cost + fixed)
