"""Simulated annealing for designs, and Lagrangian branch-and-bound on the stations for the proof.

A station that is fixed open gives its trips a route, and drivers take none longer. That is how
the drivers' own choice enters the bound.
"""

from dataclasses import dataclass

import numpy as np

from chargeplan.core.arrays import Flags, Floats
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.routing import route_lengths
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import cheapest_cover
from chargeplan.siting.heuristic import Heuristic
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import Outcome, TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree
from chargeplan.studies.sizing.methods.auto.anneal import anneal
from chargeplan.studies.sizing.methods.auto.relaxation import Costs, ascend, find_bands, stall_lines
from chargeplan.studies.sizing.methods.response import Response
from chargeplan.studies.sizing.methods.response.options import tied_routes
from chargeplan.studies.sizing.methods.response.sampling import sampled_routes
from chargeplan.studies.sizing.problem import Design, Problem

ROOT_STEPS, NODE_STEPS = 1500, 60  # of the volume algorithm, at the root and at other nodes
MAX_WORK = 1e9  # elementary steps of one annealing walk


def solve(problem: Problem, limits: Limits) -> Outcome[Design]:
    return _Search(problem, limits).run()


@dataclass
class _Node(Node):
    """The designs that have the `fixed` sites, only `allowed` ones, and at least one more."""

    fixed: Flags
    allowed: Flags
    prices: np.ndarray
    response: Response | None = None  # or this one design, unsettled


class _Search:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.random = np.random.default_rng(limits.seed)
        fleet = Fleet(problem.legs)
        self.covers = Heuristic(
            fleet, cheapest_cover(fleet, problem.existing, problem.cost), limits
        )
        self.tree = Tree[_Node](limits, problem.step, problem.settings.stall_cost)
        self.next_walk, self.too_many_ties = 0.0, False
        self.best: Design | None = None
        self.tried: dict[bytes, Response | None] = {}
        capacity, built, most = problem.sizes
        max_flow = np.where(most < len(capacity) - 1, capacity[most], np.inf)
        lines = stall_lines(capacity[: most.max(initial=2) + 1])
        self.costs = Costs(problem.cost, *lines, max_flow, built.astype(float))
        self.big_m = (problem.cost + most).sum() + 1  # more than any design costs
        reach = problem.settings.usable_share * problem.settings.range
        self.depth = int(min(problem.legs.shortest.max() / reach + 2, 30))

    def run(self) -> Outcome[Design]:
        problem = self.problem
        self._try(problem.existing, 0.0)
        if self.tree.incumbent > 0:
            self._explore(np.zeros(len(problem.cost)))
        if not problem.existing.all():
            everywhere = np.ones(len(problem.cost), bool)
            self.tree.plant(
                _Node(0.0, problem.existing, everywhere, self._first_prices().astype(np.float32))
            )
        bound = self.tree.search(self._expand)
        if self.best:  # also one that is unsettled, and so no incumbent
            checked(self.tree.root.bound, self.best.cost)
        return Outcome(self.best, bound)

    def _first_prices(self) -> Floats:
        bands = np.repeat(self.problem.flow * self.costs.slope.min() / 2, 2 * self.depth)
        return np.r_[0, bands, 0 * self.problem.cost, 0.5 * self.costs.built]

    def _expand(self, node: _Node) -> bool:
        if node.response:
            self._settle(node.response)
            return False
        solved = self.tree.solved
        opened = self._branch(node, NODE_STEPS if solved else ROOT_STEPS)
        if opened is not None and solved >= self.next_walk:
            self.next_walk = 1.5 * solved + 40
            self._explore(opened)
        return True

    def _push(
        self,
        bound: float,
        fixed: Flags,
        allowed: Flags,
        prices: Floats,
        response: Response | None = None,
    ) -> None:
        if response or (allowed & ~fixed).any():
            self.tree.push(_Node(bound, fixed, allowed, prices.astype(np.float32), response))

    def _branch(self, node: _Node, steps: int) -> Floats | None:
        """Bounds a node and splits it. Returns how far each site is open in the relaxation."""
        problem, legs = self.problem, self.problem.legs
        longest = np.minimum(legs.longest, route_lengths(legs, node.fixed) * (1 + TOLERANCE))
        bands = find_bands(legs, problem.flow, node.allowed, longest, self.depth)
        # A station that nobody uses can be left out, so each new one counts as used.
        used = node.fixed & ~problem.existing
        if bands is None or (used & ~bands.useful).any():
            return None
        allowed = node.allowed & (bands.useful | node.fixed)
        target = min(self.tree.cutoff, self.big_m)
        bound, prices, reduced_cost, opened = ascend(
            bands,
            self.costs,
            used,
            allowed,
            node.prices.astype(float),
            target,
            steps,
            self.limits.clock.left,
        )
        node.bound = max(node.bound, bound)  # the root's holds for the design with no new site too
        if bound >= self.big_m:
            return None
        with_site = bound + reduced_cost.clip(0)
        free = allowed & ~node.fixed
        free[free] = ~self.tree.prune_each(with_site[free])
        if not free.any():
            return None
        site = int(np.where(free, opened - 1e-3 * reduced_cost.clip(0, 1e3), -np.inf).argmax())
        allowed, chosen = node.fixed | free, np.arange(len(free)) == site
        self._try(node.fixed | chosen, max(node.bound, with_site[site]))
        self._push(max(node.bound, with_site[site]), node.fixed | chosen, allowed, prices)
        free[site] = False
        if free.any():
            without = bound - min(reduced_cost[site], 0) + reduced_cost[free].min().clip(0)
            self._push(max(node.bound, without), node.fixed, allowed & ~chosen, prices)
        return opened

    def _try(self, stations: Flags, bound: float | None = None) -> None:
        """Judges one design. One without a `bound` from the tree need not be settled."""
        key = np.packbits(stations).tobytes()
        if key not in self.tried:
            self.tried[key] = self._judge(stations)
        response = self.tried[key]
        if response and bound is not None:
            self.tried[key] = None
            self._push(max(bound, response.least_cost), stations, stations, np.empty(0), response)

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
            stalls = self._least_new_stalls(
                stations, response.site_cost + response.found - site_cost
            )
            response.bound = checked(response.bound + stalls, response.found)
        return response

    def _least_new_stalls(self, stations: Flags, target: float) -> float:
        """The Lagrangian bound for these stations alone, which needs no list of the routes."""
        legs, free = self.problem.legs, self.costs._replace(site=0 * self.costs.site)
        longest = route_lengths(legs, stations) * (1 + TOLERANCE)
        if (bands := find_bands(legs, self.problem.flow, stations, longest, self.depth)) is None:
            return 0.0
        start = self._first_prices(), min(target, self.big_m), ROOT_STEPS, self.limits.clock.left
        bound = ascend(bands, free, stations & False, stations, *start)[0]
        return max(float(np.ceil(bound - 1e-6)), 0.0)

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
            self._settle(response)

    def _settle(self, response: Response) -> None:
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

    def _explore(self, appeal: Floats) -> None:
        """Anneals from a cover that favours the sites with `appeal`, and from the best design."""
        problem, legs = self.problem, self.problem.legs
        cover = self.covers.connect(appeal > 0.5, appeal + 0.2 * self.random.random(len(appeal)))
        for start in [cover, *([self.best.open] if self.best else [])]:
            count = start.sum() + 1
            work = count**3 + count**2 * len(legs.start) + 3 * count * len(problem.flow)
            if work > MAX_WORK:  # as with a national register, where one step would take seconds
                self._try(start)
                continue
            steps = (
                1
                if self.limits.clock.expired
                else int(min(25 * len(start) * count, MAX_WORK / work + 20))
            )
            heat = 0.5 + 0.02 * self.costs.slope.min() * problem.flow.sum()
            given = (
                problem.flow,
                problem.cost,
                problem.existing,
                problem.sizes,
            )
            for stations in anneal(
                legs,
                self.covers.layout.near,
                *given,
                start,
                steps,
                heat,
                self.random,
                self.limits.clock.left,
            ):
                if not (self.limits.clock if self.best else self.limits.clock.overtime()).expired:
                    self._try(stations)
        if self.best and (response := self.tried[np.packbits(self.best.open).tobytes()]):
            response.settle(self.limits.phase(0.05, gap=0), exact=False)
            self._offer(response)
