"""What the methods ask of a solver of the routing, and what they keep of its responses."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.studies.fleet_game.problem import Problem, Route


@dataclass(frozen=True)
class Response:
    """Routes, and whether they are proven best. With none, whether none are proven to exist."""

    routes: list[Route] | None
    proven: bool
    bound: float = -np.inf


@dataclass(frozen=True)
class Query:
    """Minimise the weighted fleet cost, less the weighted revenue, plus the investment if the
    ports are to be chosen. Each of `caps` limits the fleet's cost in designs that have its ports."""

    fee: float
    ports: Ints | None
    cost_weight: float = 1.0
    revenue_weight: float = 0.0
    caps: tuple[tuple[Ints, float], ...] = ()

    def value(self, problem: Problem, routes: list[Route]) -> float:
        outlay = problem.investment(problem.ports_for(routes)) if self.ports is None else 0
        cost, revenue = problem.fleet_cost(routes, self.fee), problem.revenue(routes, self.fee)
        return outlay + self.cost_weight * cost - self.revenue_weight * revenue


class FleetSolver(Protocol):
    def respond(self, ports: Ints, fee: float) -> Response:
        """The fleet's cheapest routes, and among those the provider's best: SP1 and SP2."""

    def optimise(self, query: Query) -> tuple[Response, Ints | None]:
        """The best routes and ports of one owner."""


@dataclass
class Incumbent:
    """The best equilibrium or central plan so far, and the bounds at each iteration."""

    routes: list[Route] | None = None
    fee: float = 0.0
    value: float = np.inf
    proven: bool = False  # that the routes are the fleet's best response
    bound: float = -np.inf
    iterations: list[tuple[float, float]] = field(default_factory=list)

    def offer(self, problem: Problem, response: Response, fee: float) -> None:
        """Ports that the response does not use can be left out, and it stays the best one."""
        if response.routes is not None:
            value = problem.investment(problem.ports_for(response.routes)) - problem.revenue(
                response.routes, fee
            )
            if (not response.proven, value) < (not self.proven, self.value - 1e-9):
                self.routes = response.routes
                self.fee = fee
                self.value = value
                self.proven = response.proven
