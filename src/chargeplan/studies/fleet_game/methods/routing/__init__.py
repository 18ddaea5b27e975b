"""Exact routing: column generation for a bound, then a choice among all routes within the gap."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Flags, Ints
from chargeplan.solver.bounds import checked
from chargeplan.solver.outcome import OutOfTime, TooLarge
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.queries import Query, Response
from chargeplan.studies.fleet_game.methods.routing.labels import LIST
from chargeplan.studies.fleet_game.methods.routing.master import Master, Relaxation
from chargeplan.studies.fleet_game.methods.routing.partition import Partition
from chargeplan.studies.fleet_game.methods.routing.pricing import Pricer
from chargeplan.studies.fleet_game.problem import TIE, Problem, Route

MAX_CUSTOMERS = 60  # a label keeps them as the bits of one number
MAX_LISTED = 60_000  # routes of one truck


class RouteSolver:
    """`first_plan` finds routes to start from, with no proof."""

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        first_plan: Callable[[Query], list[Route] | None] = lambda _: None,
    ) -> None:
        if problem.customers > MAX_CUSTOMERS:
            raise TooLarge(f"Exact routing takes {MAX_CUSTOMERS} customers. Use `method: auto`.")
        self.first_plan = first_plan
        self.problem, self.limits, self.pricer = (
            problem,
            replace(limits, gap=0),
            Pricer(problem, limits.clock),
        )
        self.pool: dict[Route, None] = {}

    def respond(self, ports: Ints, fee: float) -> Response:
        return self.optimise(Query(fee, ports))[0]

    def optimise(self, query: Query) -> tuple[Response, Ints | None]:
        # A station's steps are told apart only once its ports are seen to bind.
        contested = np.full(len(self.problem.stations), query.ports is None)
        start = self.first_plan(query)
        self.pool |= dict.fromkeys(start or ())
        search = _Choice(self, query, contested, start)
        bound = -np.inf
        try:
            relaxations = self._relax(query)
            bound = min(each.bound if each.proven else -np.inf for each in relaxations)
            while True:
                search = _Choice(self, query, contested, start)
                response = search.run(relaxations)
                over = self.problem.peaks(response.routes or []) > (
                    np.inf if query.ports is None else query.ports
                )
                if not over.any():
                    return response, search.ports
                contested |= over
        except OutOfTime:
            fits = (
                query.ports is None
                or (self.problem.peaks(search.routes or []) <= query.ports).all()
            )
            return Response(
                search.routes if fits else start, False, min(bound, search.big_m)
            ), search.ports

    def _relax(self, query: Query) -> list[Relaxation]:
        """Split by the number of trucks where that is fractional, which closes much of the gap."""

        def relaxed(fewest: int, most: int) -> Relaxation:
            master = Master(self.problem, self.pricer, query, self.limits, (fewest, most))
            master.add(list(self.pool)[-1500:])
            relaxation = master.solve()
            self.pool |= master.routes
            return relaxation

        unsplit = relaxed(0, self.problem.customers)
        if abs(unsplit.trucks - round(unsplit.trucks)) < 1e-4:
            return [unsplit]
        parts = (
            relaxed(0, math.floor(unsplit.trucks)),
            relaxed(math.ceil(unsplit.trucks), self.problem.customers),
        )
        return sorted(parts, key=lambda part: part.bound)


class _Choice:
    """Lists routes within a growing gap, until the best choice among them lies within it."""

    def __init__(
        self, solver: RouteSolver, query: Query, contested: Flags, start: list[Route] | None
    ) -> None:
        self.solver = solver
        self.problem = solver.problem
        self.query = query
        self.contested = contested
        self.responding, self.all_ties = query.ports is not None, True
        self.value, self.big_m = np.inf, self.problem.big_m(query.fee)
        self.routes, self.ports = start, query.ports
        if start:
            self.value = query.value(self.problem, start)
            self.ports = query.ports if self.responding else self.problem.ports_for(start)

    def run(self, relaxations: list[Relaxation]) -> Response:
        bound = np.inf
        listed: dict[Route, None] = {}
        for relaxation in relaxations:
            self.contested |= ((relaxation.duals.slot > 0) & (relaxation.duals.slot < np.inf)).any(
                axis=1
            )
        for relaxation in relaxations:
            least, routes = self._close(relaxation)
            bound, listed = min(bound, least), listed | dict.fromkeys(routes)
        if all(each.proven for each in relaxations):
            checked(min(each.bound for each in relaxations) - 1e-7 * self.big_m, self.value)
        proven = bound >= (self.value - 1e-7 * self.big_m if self.routes else self.big_m)
        if (
            self.routes
            and self.responding
            and any(self.problem.revenue([r], self.query.fee) for r in listed)
        ):
            proven &= self._favour_provider(list(listed | dict.fromkeys(self.routes)))
        proven &= self.all_ties or not (self.responding and self.routes)
        return Response(self.routes, proven, self.value if proven else min(bound, self.value))

    def _close(self, relaxation: Relaxation) -> tuple[float, list[Route]]:
        """A bound on the plans that the relaxation covers, and the routes of all that tie."""
        base = relaxation.bound
        routes: list[Route] = []
        gap = 0.002 * abs(base) + 1e-4 * self.big_m / self.problem.customers
        while base <= (reach := min(self.value + 2 * TIE * abs(self.value) + 1e-6, self.big_m)):
            gap = min(gap, reach - base)
            listing = (
                relaxation.duals,
                self.query.fee,
                LIST,
                gap + 1e-6,
                MAX_LISTED,
                self.contested,
                self.responding,
            )
            routes, exhaustive = self.solver.pricer.routes(*listing)
            least = self._choose(routes, self.query, self.value)
            if not (exhaustive and relaxation.proven):
                self._choose(list(self.solver.pool), self.query, self.value)
                self.all_ties = False
                return base if relaxation.proven else -np.inf, routes
            if gap >= min(self.value + 2 * TIE * abs(self.value), self.big_m) - base:
                return min(least, base + gap + 1e-6), routes
            gap *= 2
        return base if relaxation.proven else -np.inf, routes

    def _favour_provider(self, routes: list[Route]) -> bool:
        assert self.routes is not None and self.query.ports is not None
        caps = ((self.query.ports, self.value * (1 + TIE) + 1e-9),)
        cheapest, earned = self.value, self.problem.revenue(self.routes, self.query.fee)
        self.value = -earned
        least = self._choose(
            routes, replace(self.query, cost_weight=0, revenue_weight=1, caps=caps), -earned
        )
        proven, self.value = least >= self.value - 1e-7 * self.big_m, cheapest
        return proven

    def _choose(self, routes: list[Route], query: Query, to_beat: float) -> float:
        """Keeps the best plan made of these routes if it is below `to_beat`, and returns a bound."""
        limits = self.solver.limits
        if limits.clock.expired:
            raise OutOfTime
        choice = Partition(self.problem, limits, query, routes, self.contested).best(to_beat)
        if choice.routes is not None:
            self.value, self.routes, self.ports = choice.value, choice.routes, choice.ports
        return choice.bound
