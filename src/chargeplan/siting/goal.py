"""The objective of a choice of sites, and the part of the program that every method shares."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.siting.fleet import Fleet
from chargeplan.solver.program import Program


class Goal(NamedTuple):
    """Minimise the open sites' prices, the served trips' priced km, and the price of the missed."""

    price: Floats  # [site]
    per_km: Floats  # [trip]
    missed: Floats  # [trip]
    constant: float
    serve_all: bool
    existing: Flags  # [site]
    cost: Floats  # [site], counted against the budget
    budget: float
    stations: float  # the most new ones


def cheapest_cover(fleet: Fleet, existing: Flags, cost: Floats) -> Goal:
    none = np.zeros(len(fleet.shortest))
    return Goal(cost, none, none, 0.0, True, existing, cost, np.inf, np.inf)


def affordable(goal: Goal, open_sites: Flags) -> bool:
    within_budget = goal.cost @ open_sites <= goal.budget * (1 + 1e-9)
    return bool(within_budget and (open_sites & ~goal.existing).sum() <= goal.stations)


def value(fleet: Fleet, goal: Goal, open_sites: Flags) -> float:
    """The goal's value, which is infinite for a choice that is not allowed."""
    if not affordable(goal, open_sites):
        return np.inf
    lengths = fleet.lengths(open_sites)
    served = np.isfinite(lengths)
    if goal.serve_all and not served.all():
        return np.inf
    trips = goal.per_km[served] @ lengths[served] + goal.missed[~served].sum()
    return float(goal.price @ open_sites + trips + goal.constant)


def fixed_part(fleet: Fleet, goal: Goal) -> float:
    """The part of the value that no choice changes: the flow that is served if nothing is built,
    or else the cost with every trip on its best route and every site that pays for itself."""
    if not goal.serve_all:
        return value(fleet, goal, goal.existing)
    sites = np.where(goal.existing, goal.price, goal.price.clip(max=0)).sum()
    return float(sites + goal.per_km @ np.minimum(fleet.shortest, fleet.longest) + goal.constant)


def without_idle(fleet: Fleet, goal: Goal, open_sites: Flags) -> Flags:
    """A limit on stations is no reason to build one that gains nothing."""
    chosen, objective = open_sites.copy(), value(fleet, goal, open_sites)
    for site in np.flatnonzero(chosen & ~goal.existing)[::-1]:
        chosen[site] = False
        chosen[site] = value(fleet, goal, chosen) > objective + 1e-12 * abs(objective)
    return chosen


def step(goal: Goal) -> float:
    """The number of which every value is a multiple, or 0 if there is none."""
    terms = np.r_[goal.price, goal.missed, goal.constant]
    if goal.per_km.any() or (terms != terms.round()).any() or abs(terms).max() > 1e15:
        return 0.0
    return float(np.gcd.reduce(terms.astype(np.int64)))


def rescaled(fleet: Fleet, goal: Goal) -> tuple[Goal, float]:
    """The goal in a unit that suits an LP solver's tolerances, and that unit."""
    typical = goal.per_km @ np.minimum(fleet.shortest, fleet.longest) + goal.missed.sum()
    prices = abs(goal.price[goal.price != 0])
    # By the smallest price, since users rule sites out by giving them huge ones.
    unit = typical / 1000 or (prices.min() if len(prices) else 1.0)
    unit = float(2 ** np.round(np.log2(unit)))  # dividing by a power of two loses nothing
    scaled = {
        name: getattr(goal, name) / unit for name in ("price", "per_km", "missed", "constant")
    }
    return goal._replace(**scaled), unit


def site_program(goal: Goal, fixed: float = 0.0) -> tuple[Program, Ints]:
    """A program with a binary y for each site, and the limits (2.12) on them."""
    program = Program(constant=goal.constant, fixed=fixed)
    y = program.add_columns(goal.price, goal.existing, 1, integer=True)
    add_limits(program, y, goal)
    return program, y


def add_limits(program: Program, y: Ints, goal: Goal) -> None:
    if goal.stations < np.inf:
        program.add_row("<", goal.stations + goal.existing.sum(), (y, 1))
    if goal.budget < np.inf and goal.cost.any():
        unit = goal.cost[goal.cost > 0].min()
        multiples = goal.cost / unit
        integral = (multiples == multiples.round()).all()
        budget = goal.budget / unit * (1 + 1e-9)
        program.add_row("<", np.floor(budget) if integral else budget, (y, multiples))


class Incumbent:
    """The best choice of sites so far."""

    def __init__(self, fleet: Fleet, goal: Goal) -> None:
        self.fleet, self.goal = fleet, goal
        self.best = np.inf
        self.open: Flags | None = None

    def offer(self, open_sites: Flags | None) -> None:
        if (
            open_sites is not None
            and (objective := value(self.fleet, self.goal, open_sites)) < self.best
        ):
            self.best, self.open = objective, open_sites
