"""Good routes with no proof, by a local search that knows the batteries and the ports."""

import itertools
from copy import deepcopy

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.studies.fleet_game.methods.amounts import ranking, with_amounts
from chargeplan.studies.fleet_game.methods.local import annealing
from chargeplan.studies.fleet_game.methods.local.tours import (
    CAPACITY,
    DEMAND,
    FIXED,
    HOLDS,
    KIND,
    SIZE,
    Tours,
    World,
)
from chargeplan.studies.fleet_game.methods.queries import Query
from chargeplan.studies.fleet_game.problem import Problem, Route

NEAR_STATIONS = 3  # that are tried between two stops
SHRINKING = 0.1  # of a search, for each try to do with fewer trucks
COOLING_MOVES = 12  # times the square of the customers
FIRST_MOVES = 2  # a customer, for a plan that starts the exact method


class LocalSearch:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.seeds = problem, itertools.count(seed % 2**31)
        self.km, self.by_way_of = _by_way_of_stations(problem)
        customers = slice(1, problem.customers + 1)
        self.near = 1 + np.argsort(self.km[customers, customers], kind="stable")
        self.plans: list[list[Route]] = []  # all that it has found
        self.left_out: list[int] = []  # by the last search

    def first_plan(self, query: Query, clock: Clock) -> list[Route] | None:
        moves = FIRST_MOVES * self.problem.customers
        return self.best(query) or self.improve(query, moves, clock.share(0.25))

    def best(self, query: Query) -> list[Route] | None:
        """Of the known plans that fit its ports. Of two that cost the same, the provider's better."""
        problem, ports = self.problem, np.inf if query.ports is None else query.ports
        return min(
            (plan for plan in self.plans if (problem.peaks(plan) <= ports).all()),
            key=lambda plan: (
                round(query.value(problem, plan), 6),
                -problem.revenue(plan, query.fee),
            ),
            default=None,
        )

    def improve(
        self,
        query: Query,
        moves: int,
        clock: Clock,
        start: list[Route] | None = None,
        heat: float = 1.5,
    ) -> list[Route] | None:
        """Searches from `start`, which need not fit the ports, or else from the best known plan."""
        world, plans = self._world(query), (self._no_tours(), self._no_tours(), self._no_tours())
        annealing.load(world, plans, *self._as_stops(start or self.best(query) or []))

        def search(shrinking: bool, share: float, time_share: float) -> None:
            seconds = max(time_share * clock.left, 1e-6)
            count = max(int(share * moves), 1)
            if annealing.search(
                world, plans, self.near, shrinking, count, seconds, heat, next(self.seeds)
            ):
                clock.note_cut()

        search(False, 0.02, 0.02)
        fewest = np.ceil(
            world.nodes[:, DEMAND].sum() / (world.kinds[:, CAPACITY].max() or 1) - 1e-9
        )
        trucks, spent = len(plans[0].cost) + 1, 0.0
        while (
            world.kinds[:, FIXED].any()
            and max(fewest, 1) < _trucks(plans[0]) < trucks
            and spent < 0.4
        ):
            trucks, spent = _trucks(plans[0]), spent + SHRINKING
            search(True, SHRINKING, SHRINKING)
        # One long cooling ends no lower than a short one, but the best of several does.
        coolings = max(int((1 - spent) * moves / (COOLING_MOVES * world.customers**2)), 1)
        shrunk = plans
        for done in range(coolings):
            if not (done and clock.expired):
                plans = deepcopy(shrunk)
                search(False, (1 - spent) / coolings, 1)
                self._keep(self._as_routes(plans[0], query))
        return self.best(query)

    def _keep(self, routes: list[Route]) -> None:
        served = {node for route in routes for node, _ in route.visits}
        self.left_out = [at for at in range(1, self.problem.customers + 1) if at not in served]
        self.plans += [] if self.left_out else [routes]

    def _world(self, query: Query) -> World:
        problem, first = self.problem, self.problem.customers + 1
        ports = problem.most_ports if query.ports is None else query.ports
        prices = ranking(problem, query.fee, query.revenue_weight)
        price = np.where(problem.open_steps, prices.price[prices.rank], np.inf)
        operators = np.r_[0, problem.operators, np.zeros(len(ports))]
        kinds = [
            (
                v.capacity,
                v.battery_kwh,
                v.kwh_per_km,
                problem.truck_cost(k),
                problem.km_cost(k) + 1e-9,
            )
            for k, v in enumerate(problem.vehicles)
        ]
        built = np.flatnonzero(ports)
        between = np.empty((*self.km.shape, min(NEAR_STATIONS, len(built))), np.int64)
        for node, row in enumerate(self.km):
            ways = row[first + built] + self.km[first + built].T
            between[node] = first + built[np.argsort(ways, kind="stable")[:, :NEAR_STATIONS]]
        alike = len(np.unique(price[built])) <= 1 and len(np.unique(problem.step_kwh[built])) <= 1
        return World(
            self.km,
            np.column_stack([*problem.windows, operators]),
            np.array(kinds, float),
            price,
            problem.step_kwh,
            np.array(ports, np.int64),
            between,
            problem.customers,
            float(problem.speed),
            float(problem.step),
            problem.opens,
            problem.horizon,
            problem.settings.whole_steps,
            alike,
        )

    def _no_tours(self) -> Tours:
        trucks, (stations, steps) = self.problem.customers, self.problem.open_steps.shape
        stops, about, held, busy = (
            np.zeros(shape, np.int64)
            for shape in ((trucks, trucks + 30), (trucks, 3), (trucks, steps), (stations, steps))
        )
        return Tours(stops, about, np.zeros(trucks), held, busy)

    def _as_stops(self, routes: list[Route]) -> tuple[Ints, Ints]:
        count = self.problem.customers
        stops, sizes = (
            np.zeros((len(routes), count + 30), np.int64),
            np.zeros(len(routes), np.int64),
        )
        for truck, route in enumerate(routes):
            calls = (node for node, step in route.visits if node <= count or step >= 0)
            stops_made = [node for node, _ in itertools.groupby(calls)]
            stops_made = stops_made if len(stops_made) < count + 28 else []
            stops[truck, : len(stops_made)], sizes[truck] = stops_made, len(stops_made)
        return stops, sizes

    def _as_routes(self, tours: Tours, query: Query) -> list[Route]:
        rank, routes = ranking(self.problem, query.fee, query.revenue_weight).rank, []
        for truck in np.flatnonzero(tours.about[:, SIZE]):
            places, steps = np.divmod(
                tours.held[truck, : tours.about[truck, HOLDS]], tours.busy.shape[1]
            )
            stops, visits = [0, *tours.stops[truck, : tours.about[truck, SIZE]].tolist(), 0], []
            for place, (tail, head) in enumerate(itertools.pairwise(stops)):
                visits += [(node, -1) for node in self._way(tail, head)]
                visits += [(head, step) for step in steps[places == place].tolist()]
            route = Route(int(tours.about[truck, KIND]), tuple(visits[:-1]))
            routes.append(with_amounts(self.problem, route, rank))
        return routes

    def _way(self, tail: int, head: int) -> list[int]:
        """The nodes after `tail`, up to `head`."""
        if (middle := int(self.by_way_of[tail, head])) < 0:
            return [head] * (tail != head)
        return [*self._way(tail, middle), *self._way(middle, head)]


def _trucks(tours: Tours) -> int:
    return int((tours.about[:, SIZE] > 0).sum())


def _by_way_of_stations(problem: Problem) -> tuple[Floats, Ints]:
    """The km between nodes for a truck that may pass stations, and a station on each such way."""
    km, middle = problem.km.copy(), np.full(problem.km.shape, -1)
    np.fill_diagonal(km, 0)
    for station in range(problem.customers + 1, len(km)):
        through = km[:, station, None] + km[station]
        shorter = through < km - 1e-9
        km[shorter], middle[shorter] = through[shorter], station
    return km, middle
