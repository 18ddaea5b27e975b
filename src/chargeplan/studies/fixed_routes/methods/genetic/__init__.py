"""The paper's genetic algorithm (section 4.3), whose genes say where each truck charges."""

from collections.abc import Iterable

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.outcome import Outcome
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.genetic.queueing import (
    all_legs,
    charging_minutes,
    evaluate,
)
from chargeplan.studies.fixed_routes.problem import Charge, Problem, Schedule

POPULATION, ELITE = 50, 10  # chromosomes, and the best that survive unchanged


def solve(problem: Problem, limits: Limits, alone: list[Schedule]) -> Outcome[list[Schedule]]:
    evolution = Evolution(problem, limits)
    return Outcome(evolution.schedules(evolution.run()[0]), -np.inf)


class Evolution:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.clock, self.legs = problem, limits.clock, all_legs(problem)
        self.random = np.random.default_rng(limits.seed)
        self.kinds = len(problem.power)
        nearness = problem.most_chargers.any(axis=1) / (self.legs.detour + 0.5) ** 2 + 1e-300
        self.wheel = np.cumsum(nearness, axis=1) / nearness.sum(axis=1, keepdims=True)
        self.route_of = np.repeat(np.arange(len(problem.routes)), np.diff(self.legs.first))

    def run(self) -> list[Ints]:
        """The last generation, best first."""
        ranked = self._rank((self._newborn() for _ in range(POPULATION)), [])
        for _ in range(self.problem.settings.generations):
            if self.clock.expired:
                break
            parents = self.random.integers(len(ranked), size=(POPULATION - ELITE, 2, 2)).min(axis=2)
            ranked = self._rank(
                (self._child(ranked[a][1], ranked[b][1]) for a, b in parents), ranked[:ELITE]
            )
        return [genes for _, genes in ranked]

    def _rank(
        self, children: Iterable[Ints], elite: list[tuple[float, Ints]]
    ) -> list[tuple[float, Ints]]:
        scored = []
        for genes in children:
            scored.append(
                (evaluate(self.legs, self.problem.fleet, genes, self.clock.left)[0], genes)
            )
            if self.clock.expired:
                break
        return sorted(
            {genes.tobytes(): (cost, genes) for cost, genes in elite + scored}.values(),
            key=lambda pair: pair[0],
        )

    def _newborn(self) -> Ints:
        genes = np.full(len(self.legs.km), -1)
        for route in range(len(self.problem.routes)):
            self._draw(genes, route)
        return genes

    def _draw(self, genes: Ints, route: int) -> None:
        """Random legs, sites by a wheel that favours the near, and random kinds; a few tries to get
        a route that stays in range."""
        its_legs = np.arange(self.legs.first[route], self.legs.first[route + 1])
        fleet, minutes = self.problem.fleet, np.empty(len(genes))
        usual = 1 + self.legs.length[route] // fleet.full
        for _ in range(30):
            chosen = self.random.random(len(its_legs)) < usual / len(its_legs)
            chosen[-1] |= self.random.random() < 0.5
            sites = (
                (self.wheel[its_legs] < self.random.random((len(its_legs), 1)))
                .sum(axis=1)
                .clip(max=self.wheel.shape[1] - 1)
            )
            genes[its_legs] = np.where(
                chosen,
                sites * self.kinds + self.random.integers(self.kinds, size=len(its_legs)),
                -1,
            )
            if not charging_minutes(self.legs, fleet, genes, route, minutes):
                return

    def _child(self, mother: Ints, father: Ints) -> Ints:
        """Each route from one parent; then one route drawn anew, or charges moved to another charger."""
        genes = np.where(
            (self.random.random(len(self.problem.routes)) < 0.5)[self.route_of], mother, father
        )
        visits, kind = np.flatnonzero(genes >= 0), self.random.random()
        if kind < 0.4 or not len(visits):
            self._draw(genes, int(self.random.integers(len(self.problem.routes))))
            return genes
        leg, other = self.random.choice(visits, 2)
        moved = genes == genes[leg] if kind < 0.55 else np.arange(len(genes)) == leg
        retyped = genes[leg] - genes[leg] % self.kinds + self.random.integers(self.kinds)
        genes[moved] = genes[other] if self.random.random() < 0.6 else retyped
        return genes

    def schedules(self, genes: Ints) -> list[Schedule] | None:
        """Nothing if the genes break a rule."""
        legs, fleet = self.legs, self.problem.fleet
        _, starts, minutes = evaluate(legs, fleet, genes, self.clock.overtime().left)
        schedules = []
        for at, route in enumerate(self.problem.routes):
            charged = np.flatnonzero((genes >= 0) & (self.route_of == at))
            if charging_minutes(legs, fleet, genes, at, minutes):
                return None
            sites, kinds = np.divmod(genes[charged], self.kinds)
            detour, out = legs.detour[charged[-1], sites[-1]], legs.out[charged[-1], sites[-1]]
            delay = (
                starts[charged[-1]]
                + minutes[charged[-1]]
                - legs.minute[charged[-1]]
                + (detour - out) / fleet.km_per_minute
            )
            if delay > route.spare_minutes + 1e-7:
                return None
            cost = (
                fleet.time_value * delay
                + (fleet.minute_cost[kinds] - fleet.time_value) @ minutes[charged]
            )
            rows = (
                charged - legs.first[at],
                sites,
                kinds,
                starts[charged],
                starts[charged] + minutes[charged],
            )
            schedules.append(
                Schedule(cost, tuple(map(Charge, *(column.tolist() for column in rows))))
            )
        return schedules if self.problem.cost(schedules) < np.inf else None
