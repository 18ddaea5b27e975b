"""Our method: annealing for designs, and branch-and-bound on the stations for the proof.

A station that is fixed open gives its trips a route, and drivers take none longer. That is how
the drivers' own choice enters the bound.
"""

import heapq
import itertools
import logging
from dataclasses import dataclass, field

import numpy as np

from chargeplan.arrays import Flags, Floats
from chargeplan.network.distances import TOLERANCE
from chargeplan.network.routing import route_lengths
from chargeplan.siting.goal import cheapest_cover
from chargeplan.siting.heuristic import Heuristic
from chargeplan.solver.program import TooLarge
from chargeplan.solver.progress import Cutoff, Progress
from chargeplan.solver.settings import Limits
from chargeplan.studies.sizing.anneal import anneal
from chargeplan.studies.sizing.options import tied_routes
from chargeplan.studies.sizing.problem import Design, Outcome, Problem
from chargeplan.studies.sizing.relaxation import Costs, ascend, find_bands, stall_lines
from chargeplan.studies.sizing.response import Response

log = logging.getLogger(__name__)

ROOT_STEPS, NODE_STEPS = 1500, 60  # of the Lagrangian ascent
MAX_WORK = 1e9  # elementary steps of one annealing walk


def solve(problem: Problem, limits: Limits) -> Outcome:
    return _Search(problem, limits).run()


@dataclass(order=True)
class _Node:
    """The designs that have the `fixed` sites, only `live` ones, and at least one more."""

    bound: float
    order: int
    fixed: Flags = field(compare=False)
    live: Flags = field(compare=False)
    prices: np.ndarray = field(compare=False)
    response: Response | None = field(compare=False, default=None)  # or this one design, unsettled


class _Search:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.random = np.random.default_rng(limits.seed)
        self.covers = Heuristic(
            problem.legs, cheapest_cover(problem.legs, problem.existing, problem.cost), limits
        )
        self.cutoff = Cutoff(limits.gap, problem.step)
        self.best: Design | None = None
        self.open: list[_Node] = []
        self.order = itertools.count(0, -1)
        self.tried: dict[bytes, Response | None] = {}
        limited = problem.max_stalls < len(problem.capacity) - 1
        max_flow = problem.capacity[problem.max_stalls] if limited else np.inf
        self.costs = Costs(
            problem.cost, *stall_lines(problem.capacity[: max(problem.max_stalls, 2) + 1]), max_flow
        )
        self.dearest = (problem.cost + problem.max_stalls).sum() + 1  # than any design
        reach = problem.settings.usable_share * problem.settings.range
        self.depth = int(min(problem.legs.shortest.max() / reach + 2, 30))

    def run(self) -> Outcome:
        problem, clock = self.problem, self.limits.clock
        progress = Progress(clock, problem.settings.stall_cost)
        self._try(problem.existing, 0.0)
        self._explore(np.zeros(len(problem.cost)))
        prices = np.r_[
            0,
            np.repeat(problem.flow * self.costs.slope.min() / 2, 2 * self.depth),
            0 * problem.cost,
        ]
        self._push(0.0, problem.existing, np.ones(len(problem.cost), bool), prices)
        solved, next_walk = 0, 0.0
        while self.open and not (clock.expired and solved):
            node = heapq.heappop(self.open)
            if self.cutoff.closes(node.bound):
                continue
            progress.show(self.cutoff.best, self.cutoff.bound(node.bound))
            if node.response:
                self._settle(node.response)
                continue
            opened = self._branch(node, NODE_STEPS if solved else ROOT_STEPS)
            if opened is not None and solved >= next_walk:
                next_walk = 1.5 * solved + 40
                self._explore(opened)
            solved += 1
        log.debug("%d nodes, %d designs", solved, len(self.tried))
        return Outcome(self.best, self.cutoff.bound(*(node.bound for node in self.open[:1])))

    def _push(
        self,
        bound: float,
        fixed: Flags,
        live: Flags,
        prices: Floats,
        response: Response | None = None,
    ) -> None:
        if (response or (live & ~fixed).any()) and not self.cutoff.closes(bound):
            node = _Node(bound, next(self.order), fixed, live, prices.astype(np.float32), response)
            heapq.heappush(self.open, node)

    def _branch(self, node: _Node, steps: int) -> Floats | None:
        """Bounds a node and splits it. Returns how far each site is open in the relaxation."""
        problem, legs = self.problem, self.problem.legs
        longest = np.minimum(legs.longest, route_lengths(legs, node.fixed) * (1 + TOLERANCE))
        bands = find_bands(legs, problem.flow, node.live, longest, self.depth)
        # A station that nobody uses can be left out, so each new one counts as used.
        used = node.fixed & ~problem.existing
        if bands is None or (used & ~bands.useful).any():
            return None
        live = node.live & (bands.useful | node.fixed)
        target = min(self.cutoff.threshold, self.dearest)
        bound, prices, worth, opened = ascend(
            bands, self.costs, used, live, node.prices.astype(float), target, steps
        )
        if bound >= self.dearest:
            return None
        with_site = bound + worth.clip(0)
        free = live & ~node.fixed
        free[free] = ~self.cutoff.close_each(with_site[free])
        if not free.any():
            return None
        site = int(np.where(free, opened - 1e-3 * worth.clip(0, 1e3), -np.inf).argmax())
        live, chosen = node.fixed | free, np.arange(len(free)) == site
        self._try(node.fixed | chosen, max(node.bound, with_site[site]))
        self._push(max(node.bound, with_site[site]), node.fixed | chosen, live, prices)
        free[site] = False
        if free.any():
            without = bound - min(worth[site], 0) + worth[free].min().clip(0)
            self._push(max(node.bound, without), node.fixed, live & ~chosen, prices)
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
        try:
            options = tied_routes(self.problem.legs, stations)
        except TooLarge:
            if self.best is None:
                raise
            self.cutoff.give_up(float(self.problem.cost @ stations))
            return None
        if not options:
            return None
        response = Response(self.problem, stations, options)
        if response.sign > 0:
            self._judge_cooperative(response)
        else:
            self._judge_uncooperative(response)
        return None if self.cutoff.closes(response.least_cost) or response.sign < 0 else response

    def _judge_cooperative(self, response: Response) -> None:
        """A bound can dismiss the design, and any response is a plan."""
        response.estimate()
        for sweeps, within in ((10, np.inf), (100, 3), (1000, 1)):
            promising = response.site_cost + response.found <= self.cutoff.best + within
            if promising and not self.cutoff.hopeless(response.least_cost):
                response.search(sweeps, self.random)
                self._offer(response)

    def _judge_uncooperative(self, response: Response) -> None:
        """Any response can dismiss the design, and only a proven one is a plan."""
        for sweeps in (10, 100, 1000):
            if self.cutoff.hopeless(response.least_cost):
                return
            if sweeps == 100:
                response.estimate()
            response.search(sweeps, self.random, response.site_cost - self.cutoff.threshold)
        if not self.cutoff.hopeless(response.least_cost):
            self._settle(response)

    def _settle(self, response: Response) -> None:
        to_beat = (
            np.ceil(self.cutoff.best - response.site_cost - 1e-9) if response.sign > 0 else np.inf
        )
        response.settle(self.limits.phase(0.2, gap=0), to_beat)
        self._offer(response)
        self.cutoff.give_up(response.least_cost)

    def _offer(self, response: Response) -> None:
        cost = response.site_cost + response.sign * response.found
        # An unproven worst response is no plan's true cost, so it serves only for want of any.
        proven = response.sign > 0 or response.settled
        if np.isfinite(cost) and (cost < self.cutoff.best if proven else self.best is None):
            self.best = response.design()
            self.cutoff.best = cost if proven else np.inf

    def _explore(self, appeal: Floats) -> None:
        """Anneals from a cover that favours the sites with `appeal`, and from the best design."""
        problem, legs = self.problem, self.problem.legs
        cover = self.covers.connect(appeal > 0.5, appeal + 0.2 * self.random.random(len(appeal)))
        for start in [cover, *([self.best.open] if self.best else [])]:
            count = start.sum() + 1
            work = count**3 + count**2 * len(legs.start) + 3 * count * len(problem.flow)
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
                problem.capacity,
                problem.max_stalls,
            )
            for stations in anneal(
                legs, self.covers.layout.near, *given, start, steps, heat, self.random
            ):
                if self.best is None or not self.limits.clock.expired:
                    self._try(stations)
        if self.best and (response := self.tried[np.packbits(self.best.open).tobytes()]):
            response.settle(self.limits.phase(0.05, gap=0), whole=False)
            self._offer(response)
