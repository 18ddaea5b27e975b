"""The search. Closing one site barely moves the bound, since its neighbour takes over, so it
branches on how many sites and chargers there are in all, and then in ever smaller regions."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.cluster.hierarchy import linkage

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.program import Program, row
from chargeplan.solver.settings import Limits
from chargeplan.solver.tree import Node, Tree
from chargeplan.studies.fixed_routes.methods.branch_and_price.search import SHORT_SEARCH, Search
from chargeplan.studies.fixed_routes.methods.part import Part, nearest_legs
from chargeplan.studies.fixed_routes.methods.regions.master import Designs, Master, Point
from chargeplan.studies.fixed_routes.methods.regions.pool import Pool
from chargeplan.studies.fixed_routes.problem import Problem, Schedule

ROUNDS = 80  # of column generation, at most, in one node
WHOLE = 0.05  # a count this near to a whole number is taken for one
ROUGH = 0.002  # how near to its value a linear program is brought that only guides the search


def applies_to(problem: Problem) -> bool:
    """A kWh has one price, no truck stands, and none can touch a step of the day twice."""
    flat = len(problem.fleet.price) == 1 and not len(problem.rates.kw_cost)
    brief = 60 * problem.settings.max_route_hours + problem.fleet.step <= 1440
    return flat and brief and not any(route.stands for route in problem.routes)


@dataclass
class Designed(Node):
    program: Program
    point: Point


class Regions:
    """Its plans come from the exact search, on the sites and legs that it favours. If the routes
    are `short`, that search has all legs, and so also settles those sites."""

    def __init__(
        self, problem: Problem, limits: Limits, start: list[Schedule], short: bool
    ) -> None:
        self.problem, self.limits, self.short = problem, limits, short
        self.pool, self.designs, self.tree = Pool(problem), Designs(problem), Tree[Designed](limits)
        self.best, self.tree.incumbent = start, problem.cost(start)
        self._regions = _regions(problem)
        self._tried: set[bytes] = set()

    def run(self) -> Outcome[list[Schedule]]:
        program = self.designs.program
        point = Point(np.zeros(len(program.cost)), np.zeros(self.pool.starts[-1]), np.empty(0))
        root = Designed(0.0, program, point)
        with suppress(OutOfTime):
            self._warm_up(root)
        self.tree.plant(root)
        bound = self.tree.search(self._process)
        return Outcome(self.best, bound)

    def _warm_up(self, root: Designed) -> None:
        """Tolls are quickly found for the first plan's kinds of charger, and the others then get
        their share by cost."""
        problem, z = self.problem, self.designs.z
        usage = problem.usage(self.best)[:, :, :-1]
        used, busy = usage.any(axis=(0, 2)), usage.sum(axis=(0, 1)) ** 2
        entries, _, steps = self.pool.parts(root.point.tolls)
        entries[:] = problem.site_cost / len(problem.routes)
        steps[:] = np.tile(problem.charger_cost, len(z))[:, None] * busy / busy.sum()
        if master := self._guide(_without(root.program, z[:, ~used]), root.point):
            _, fees, steps = self.pool.parts(master.point.tolls)
            ratio = problem.charger_cost[~used] / max(problem.charger_cost[used].sum(), 1e-9)
            for tolls in (
                fees.reshape(-1, *z.shape),
                steps.reshape(*z.shape, -1).transpose(2, 0, 1),
            ):
                tolls[..., ~used] = tolls[..., used].sum(axis=2, keepdims=True) * ratio
            root.point = master.point
            self._dive(master)

    def _master(self, program: Program, point: Point) -> Master | None:
        """None if it has no design, or none that every truck can do with."""
        master = Master(self.pool, self.designs, program, point, self.limits)
        tolls, clock = master.point.tolls, self.limits.clock
        if not master.allowed.any() or master.equipment(tolls) == np.inf:
            return None
        if master.estimate() == np.inf:
            self.pool.extend(tolls, master.allowed, clock)
        if master.estimate() == np.inf:
            if (self.pool.floors(tolls, master.allowed, 0.0, clock) == np.inf).any():
                return None
            if master.estimate() == np.inf:  # the labels had no room
                raise OutOfTime
        return master

    def _guide(self, program: Program, point: Point) -> Master | None:
        """Column generation with no proof."""
        master = self._master(program, point)
        for _ in range(ROUNDS):
            if not master or abs(master.step() - master.value) < ROUGH * master.value:
                break
        return master

    def _prove(self, node: Designed, master: Master) -> None:
        """Column generation, until the node is pruned or its bound is near the program's value."""
        tree = self.tree
        for round_ in range(1, ROUNDS + 1):
            estimate, value = master.step(), master.value
            near = max(0.1 * abs(tree.cutoff - value), 0.1 * tree.gap * value, 2e-5 * value)
            if estimate >= tree.cutoff or abs(value - estimate) < near or round_ % 10 == 0:
                # A proof with room to spare is far quicker, so the bound comes in stages.
                stage = min(0.02 * value, (estimate - node.bound) / 6)
                slack = max((estimate - tree.cutoff) / 2, stage * (stage > near / 2), 0.0)
                node.bound = max(node.bound, master.bound(slack))
                tree.show(node.bound)
            if node.bound >= tree.cutoff or (
                value < tree.cutoff and abs(value - node.bound) < near
            ):
                return

    def _process(self, node: Designed) -> bool:
        if not (master := self._master(node.program, node.point)):
            return True
        self._prove(node, master)
        if node.bound < self.tree.cutoff and self.tree.solved % 4 == 1:
            self._dive(master)
        if self.tree.prunes(node.bound):
            return True
        x, y = master.point.design, self.designs.y
        allowed = np.logical_or.reduce(master.allowed.reshape(len(y), -1), axis=1)
        if (split := self._fractional(x)) is None:
            self._refine(x[y] > 0.5)
            if self.short and (rest := y[allowed & (x[y] < 0.5)]).size:
                split = rest, 0
        if split is None:
            self._settle(node, allowed)
        else:
            for program in _halves(node.program, *split):
                self.tree.push(Designed(node.bound, program, master.point))
        return True

    def _fractional(self, x: Floats) -> tuple[Ints, int] | None:
        """Columns whose sum is not whole, and the number below it."""
        y, z = self.designs.y, self.designs.z
        totals = [y, z.ravel(), *z.T]
        sites = [y[region] for region in self._regions]
        chargers = [of_kind[region] for region in self._regions for of_kind in z.T]
        for least in (0.2, WHOLE):
            for sums in (totals, sites, chargers):
                values = np.array([x[columns].sum() for columns in sums])
                apart = abs(values - values.round())
                if apart.max() > least:
                    at = int(
                        np.argmax((apart > least) * apart * [len(each) ** 0.25 for each in sums])
                    )
                    return sums[at], int(values[at])
        return None

    def _settle(self, node: Designed, sites: Flags) -> None:
        """The design is whole, so that no branch on it lifts the bound."""
        bound = node.bound
        if self.short and not self.tree.prunes(bound):
            part = Part(self.problem, self._legs(sites), np.flatnonzero(sites))
            bound = max(bound, self._search(part, self.limits.phase(0.5), np.inf))
        self.tree.close(bound)

    def _dive(self, master: Master | None) -> None:
        """Opens the likeliest site until none is left in doubt, among those that are in use."""
        y, z = self.designs.y, self.designs.z
        while master and master.value < self.tree.incumbent * (1 + ROUGH):
            x = master.point.design
            doubted = np.where(x[y] < 0.9, x[y], 0)
            if doubted.max() < 0.2:
                return self._refine(x[y] > 0.5)
            program = _without(
                master.program, np.r_[y[x[y] < 0.002], z[:, x[z].sum(axis=0) < 0.05].ravel()]
            )
            halves = _halves(program, y[[doubted.argmax()]], 0)
            options = [each for half in halves[::-1] if (each := self._guide(half, master.point))]
            master = min(options, key=lambda each: each.value, default=None)

    def _refine(self, sites: Flags) -> None:
        if sites.any() and sites.tobytes() not in self._tried:
            self._tried.add(sites.tobytes())
            part = Part(self.problem, self._legs(sites), np.flatnonzero(sites))
            self._search(
                part, self.limits.phase(0.1, max(self.limits.gap / 5, 0.001)), SHORT_SEARCH
            )

    def _legs(self, sites: Flags) -> list[Ints]:
        routes = self.problem.routes
        if self.short:
            return [np.arange(len(route.km)) for route in routes]
        return [
            np.array(
                sorted(
                    {
                        *legs,
                        *nearest_legs(route, np.flatnonzero(sites)),
                        *(c.leg for c in own.charges if sites[c.site]),
                    }
                )
            )
            for route, legs, own in zip(routes, self.pool.favoured(), self.best)
        ]

    def _search(self, part: Part, limits: Limits, nodes: float) -> float:
        search = Search(part.problem, limits, [])
        search.tree.incumbent, search.tree.progress.due = self.tree.incumbent, np.inf
        outcome = search.run(nodes=nodes)
        if outcome.solution:
            self.best, self.tree.incumbent = part.in_whole(outcome.solution), search.tree.incumbent
        return outcome.bound


def _without(program: Program, columns: Ints) -> Program:
    upper = program.upper.copy()
    upper[columns] = program.lower[columns]
    return replace(program, upper=upper)


def _halves(program: Program, columns: Ints, below: int) -> tuple[Program, Program]:
    """With a sum of at most `below`, and with more."""
    fewer, more = (
        replace(program, rows=[*program.rows, each])
        for each in (row("<", below, (columns, 1)), row(">", below + 1, (columns, 1)))
    )
    return fewer if below else _without(fewer, columns), more


def _regions(problem: Problem) -> list[Ints]:
    """Each site, and nested groups of those that the routes pass alike, by Ward's clustering."""
    regions = [np.array([site]) for site in range(problem.shape[0])]
    if len(regions) > 2:
        away = np.vstack([route.out[:: len(route.km) // 5 + 1] for route in problem.routes])
        for one, other in linkage(away.T.clip(max=problem.fleet.full), "ward")[:-1, :2].astype(int):
            regions.append(np.r_[regions[one], regions[other]])
    return regions
