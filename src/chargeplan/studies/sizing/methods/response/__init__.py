"""The lower level of the bilevel problem: the drivers' best response to a set of stations."""

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.solver.bounds import checked
from chargeplan.solver.settings import Limits
from chargeplan.studies.sizing.methods.response.options import Options
from chargeplan.studies.sizing.methods.response.tie_bound import load_limits, stall_bound
from chargeplan.studies.sizing.methods.response.tie_milp import solve_ties
from chargeplan.studies.sizing.methods.response.tie_search import (
    break_ties,
    fit_sizes,
    station_loads,
)
from chargeplan.studies.sizing.problem import Design, Problem


class Response:
    """Holds the best choice of routes so far and a bound, both as `sign` times the stalls.

    The stalls that stand already count among them, and are taken off the `site_cost`.
    Where the `options` are only a sample, `most` has the most flow that each station could get.
    """

    def __init__(
        self, problem: Problem, open_sites: Flags, options: Options, most: Floats | None = None
    ) -> None:
        self.problem, self.open, self.options = problem, open_sites, options
        self.sign = 1 if problem.cooperative else -1
        self.sizes = problem.sizes.at(options.stations)
        self.site_cost = float(problem.cost @ open_sites - self.sizes.built.sum())
        self.choice, self.found, self.bound = options.first[:-1], np.inf, -np.inf
        # Uncooperative drivers overfill a station if they can.
        fitting = load_limits(options, problem.flow)[1] <= problem.capacity[self.sizes.most]
        self.allowed, self.sampled = problem.cooperative or fitting.all(), most is not None
        if most is not None:
            needed = problem.capacity.searchsorted(most) * (self.sign < 0)
            self.bound = float(self.sign * np.maximum(needed, self.sizes.built).sum())
            self._offer(self.choice)

    @property
    def least_cost(self) -> float:
        """What these stations are proven to cost at least."""
        stalls = self.bound if self.sign > 0 else -self.found
        return self.site_cost + stalls if self.allowed else np.inf

    @property
    def settled(self) -> bool:
        return self.found <= self.bound

    def design(self) -> Design:
        stops = [
            self.options.stations[self.options.route(option)].tolist() for option in self.choice
        ]
        cost = self.site_cost + self.sign * self.found
        return Design(self.open, stops, cost, self.sign > 0 or self.settled)

    def estimate(self) -> None:
        if self.sampled:  # a bound on some of the routes is none on all
            return
        bound = stall_bound(self.options, self.problem.flow, self.sizes, self.sign)
        self.bound = checked(bound, self.found)

    def search(
        self, sweeps: int, random: np.random.Generator, clock: Clock, enough: float = -np.inf
    ) -> None:
        problem, enough = self.problem, max(enough, self.bound)
        if self.found > enough:
            given = self.options, problem.flow, self.sizes, self.sign
            self._offer(break_ties(*given, enough, sweeps, random, clock.left))

    def settle(self, limits: Limits, to_beat: float = np.inf, exact: bool = True) -> None:
        """Finds the response, unless it is proven to be no better than `to_beat`.

        Without `exact`, only the quick relaxation is tried, and what it suggests.
        """
        problem, random = self.problem, np.random.default_rng(limits.seed)
        for split in (True, False)[: 1 + exact]:
            if self.bound >= min(to_beat, self.found) or (limits.clock.expired and not split):
                return
            ties = solve_ties(problem, self.options, limits, min(to_beat, self.found), split)
            if not self.sampled:
                self.bound = checked(max(self.bound, ties.bound), self.found)
            if ties.choice is not None:
                self._offer(ties.choice)
            elif ties.edges is not None:
                given = self.options, problem.flow, ties.edges, self.sign, self.choice
                self._offer(fit_sizes(*given, 20_000, random, limits.clock.left))

    def _offer(self, choice: Ints) -> None:
        loads = station_loads(self.options, self.problem.flow, choice)
        stalls = np.maximum(self.problem.capacity.searchsorted(loads), self.sizes.built)
        if (stalls <= self.sizes.most).all() and self.sign * stalls.sum() < self.found:
            self.choice, self.found = choice, float(self.sign * stalls.sum())
            self.bound = checked(self.bound, self.found)
