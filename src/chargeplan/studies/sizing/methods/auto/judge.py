"""What a set of stations costs once the drivers have responded, found with no more work than it
takes to say whether it is the best."""

from typing import Any

import numpy as np

from chargeplan.core.arrays import Flags
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Tree
from chargeplan.studies.sizing.methods.auto.bounding import Bounder
from chargeplan.studies.sizing.methods.response import Response
from chargeplan.studies.sizing.methods.response.options import tied_routes
from chargeplan.studies.sizing.methods.response.sampling import sampled_routes
from chargeplan.studies.sizing.problem import Design, Problem


class Judge:
    """It keeps the best design, whose cost is the tree's incumbent."""

    def __init__(self, problem: Problem, bounder: Bounder, tree: Tree[Any], limits: Limits) -> None:
        self.problem, self.bounder, self.tree, self.limits = problem, bounder, tree, limits
        self.random, self.too_many_ties = np.random.default_rng(limits.seed), False
        self.best: Design | None = None
        self.tried: dict[bytes, Response | None] = {}
        self.polished: Response | None = None

    def weigh(self, stations: Flags) -> Response | None:
        key = np.packbits(stations).tobytes()
        if key not in self.tried:
            self.tried[key] = self._judge(stations)
        return self.tried[key]

    def forget(self, stations: Flags) -> None:
        """For a design that the tree has taken over."""
        self.tried[np.packbits(stations).tobytes()] = None

    def polish(self) -> None:
        """Tries the quick relaxation on the best design's ties."""
        response = self.best and self.weigh(self.best.open)
        if response and response is not self.polished:
            response.settle(self.limits.phase(0.05, gap=0), exact=False)
            self._offer(response)
            self.polished = response

    def _judge(self, stations: Flags) -> Response | None:
        """Returns the response only if it is still open whether the design is the best."""
        if not (response := self._response(stations)):
            return None
        if response.sign > 0:
            self._judge_cooperative(response)
        else:
            self._judge_uncooperative(response)
        return None if self.tree.prunes(response.least_cost) or response.sign < 0 else response

    def _response(self, stations: Flags) -> Response | None:
        problem = self.problem
        if not self.too_many_ties:
            try:
                options = tied_routes(problem.legs, stations)
                return options and Response(problem, stations, options)
            except TooLarge:  # every other design has these stations too
                self.too_many_ties = bool((stations == problem.existing).all())
        if self.tree.prunes(site_cost := float(problem.cost @ stations)):
            return None
        if not (sample := sampled_routes(problem, stations, self.random, self.limits.clock)):
            return None
        response = Response(problem, stations, *sample)
        if response.sign > 0 and response.site_cost + response.found > site_cost:
            stalls = self.bounder.least_new_stalls(
                stations, response.site_cost + response.found - site_cost
            )
            response.bound = checked(response.bound + stalls, response.found)
        return response

    def _judge_cooperative(self, response: Response) -> None:
        """A bound can dismiss the design, and any response is a plan."""
        response.estimate()
        for sweeps, within in ((10, np.inf), (100, 3), (1000, 1)):
            promising = response.site_cost + response.found <= self.tree.incumbent + within
            if promising and response.least_cost < self.tree.cutoff:
                response.search(sweeps, self.random, self.limits.clock)
                self._offer(response)

    def _judge_uncooperative(self, response: Response) -> None:
        """Any response can dismiss the design, and only a proven one is a plan."""
        for sweeps in (10, 100, 1000):
            if response.least_cost >= self.tree.cutoff:
                return
            if sweeps == 100:
                response.estimate()
            response.search(
                sweeps, self.random, self.limits.clock, response.site_cost - self.tree.cutoff
            )
        if response.least_cost < self.tree.cutoff:
            self.settle(response)

    def settle(self, response: Response) -> None:
        to_beat = (
            np.ceil(self.tree.incumbent - response.site_cost - 1e-9)
            if response.sign > 0
            else np.inf
        )
        response.settle(self.limits.phase(0.2, gap=0), to_beat)
        self._offer(response)
        self.tree.close(response.least_cost)

    def _offer(self, response: Response) -> None:
        cost = response.site_cost + response.sign * response.found
        # An unproven worst response is no plan's true cost, so it serves only for want of any.
        proven = response.sign > 0 or response.settled
        if np.isfinite(cost) and (cost < self.tree.incumbent if proven else self.best is None):
            self.best = response.design()
            self.tree.incumbent = cost if proven else np.inf
