"""Good sets of stations, by a memetic algorithm.

One walk of annealing ends a few percent from the best, in a place that depends on its start. So
walks start from the relaxation's points at many nodes, and from crosses of the best that were found.
"""

from collections import deque

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.cores import side_by_side
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.goal import cheapest_cover
from chargeplan.siting.heuristic import Heuristic
from chargeplan.solver.settings import Limits
from chargeplan.studies.sizing.methods.auto.anneal import anneal
from chargeplan.studies.sizing.problem import Problem

WALKS, ELITE = 4, 8  # at a time; and the sets of stations that are kept for crossing
MAX_WORK = 4e8  # elementary steps of one walk


class Walks:
    def __init__(self, problem: Problem, order: Ints, limits: Limits) -> None:
        """Sites that are near in `order` lie near each other."""
        self.problem, self.order, self.clock = problem, order, limits.clock
        self.random, fleet = np.random.default_rng(limits.seed), Fleet(problem.legs)
        self.covers = Heuristic(
            fleet, cheapest_cover(fleet, problem.existing, problem.cost), limits
        )
        self.points: deque[Floats] = deque([np.zeros(len(problem.cost))], 200)
        self.elite: dict[float, Flags] = {}
        self.heat = 0.4 + 0.016 * problem.flow.sum() * len(problem.capacity) / problem.capacity[-1]

    def designs(self) -> list[Flags]:
        """What a few more walks find."""
        first = self._rounded()
        if self._work(first) > 2.5 * MAX_WORK:  # as with a national register
            return [first]
        crosses = WALKS // 2 * (len(self.elite) > 1)
        starts = [(first, self.heat)]
        starts += [(self._rounded(), self.heat) for _ in range(WALKS - crosses - 1)]
        starts += [(self._crossed(), self.heat / 2) for _ in range(crosses)]
        dice = self.random.spawn(WALKS)
        walks = side_by_side(lambda at: self._walk(*starts[at], dice[at]), range(WALKS))
        walks.sort(key=lambda walk: walk[1])
        self.elite |= {round(guess, 6): found[0] for found, guess in walks if len(found)}
        self.elite = {guess: self.elite[guess] for guess in sorted(self.elite)[:ELITE]}
        return [stations for found, _ in walks for stations in found]

    def _rounded(self) -> Flags:
        opened = self.points[self.random.integers(len(self.points))]
        return self.covers.connect(opened > 0.5, opened + 0.2 * self.random.random(len(opened)))

    def _crossed(self) -> Flags:
        """One good set, with the stations of another in a part of the country."""
        ranks = self.random.choice(len(self.elite), 2, replace=False)
        child, other = (list(self.elite.values())[rank].copy() for rank in np.sort(ranks))
        part = np.roll(self.order, self.random.integers(len(self.order) + 1))
        part = part[: int(len(part) * self.random.uniform(0.2, 0.6))]
        child[part] = other[part]
        return child

    def _work(self, stations: Flags) -> int:
        """Of one step."""
        count, legs = int(stations.sum()) + 1, self.problem.legs
        return count**3 + count**2 * len(legs.start) + 3 * count * len(legs.origin)

    def _walk(self, start: Flags, heat: float, random: np.random.Generator) -> tuple[Flags, float]:
        problem = self.problem
        steps = int(min(6 * len(start) * (start.sum() + 1), MAX_WORK / self._work(start) + 10))
        given = problem.flow, problem.cost, problem.existing, problem.sizes
        near, heat = self.covers.layout.near, heat * 2 ** random.uniform(-1, 1)
        return anneal(problem.legs, near, *given, start, steps, heat, random, self.clock.left)
