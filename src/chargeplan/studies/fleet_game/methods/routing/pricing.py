"""Routes of low reduced cost, for every kind of truck and every operator."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.studies.fleet_game.methods.amounts import Ranking, ranking, with_amounts
from chargeplan.studies.fleet_game.methods.routing import labelling
from chargeplan.studies.fleet_game.methods.routing.labels import (
    EXACT,
    LIST,
    NODE,
    PARENT,
    QUICK,
    REDUCED,
    STEP,
    TIME,
    Graph,
    Rest,
    Truck,
)
from chargeplan.studies.fleet_game.problem import Problem, Route

MAX_LABELS = {QUICK: 50_000, EXACT: 400_000, LIST: 2_000_000}
CELLS = 200  # of the horizon, in the table of completion bounds
FEW_CUSTOMERS = 10  # up to which Held and Karp's recursion bounds too


@dataclass(frozen=True)
class Duals:
    customer: Floats
    slot: Floats  # [station, step]: what holding a port costs; infinite where there is none
    truck: float
    cost_weight: float
    revenue_weight: float


class Pricer:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.clock = clock
        self.problem, places = problem, problem.places
        demand, earliest, latest, service = problem.windows
        soonest = shortest_path(csgraph_from_dense(problem.km, null_value=np.inf)) / problem.speed
        times = problem.speed, problem.step, problem.opens, problem.horizon
        self.graph = Graph(
            problem.km,
            soonest,
            demand,
            earliest,
            latest,
            service,
            problem.customers,
            *times,
            problem.step_kwh,
        )
        # The same day run backwards, on which the labels tell what finishing a route costs.
        self.mirror = self.graph._replace(
            km=problem.km.T.copy(),
            soonest=soonest.T.copy(),
            opens=0.0,
            earliest=(problem.horizon - latest - service).clip(0),
            latest=problem.horizon - earliest - service,
        )
        self.no_bound = Rest(np.empty((0, len(places), 1)), np.empty(0), np.empty((len(places), 0)))

    def routes(
        self,
        duals: Duals,
        fee: float,
        mode: int,
        below: float,
        most: int,
        contested: Flags | None = None,
        cost_first: bool = False,
    ) -> tuple[list[Route], bool]:
        """The `most` best routes of each truck under `below`, and whether no other was missed."""
        found, exhaustive = [], True
        prices = ranking(self.problem, fee, duals.revenue_weight)
        for vehicle in range(len(self.problem.vehicles)):
            for operator in np.unique(self.problem.operators):
                truck = self._truck(duals, fee, vehicle, operator)
                truck = (
                    truck
                    if self.problem.settings.whole_steps
                    else _by_kwh(truck, duals, prices, cost_first)
                )
                truck = truck._replace(
                    cost_first=cost_first,
                    contested=truck.contested if contested is None else contested,
                )
                rest = self.no_bound if mode == QUICK else self._rest(truck)
                room = MAX_LABELS[mode] * 30 // (30 + max(len(truck.prices) - 10, 0))
                values, links, ends, complete = labelling.label(
                    self.graph, truck, rest, mode, below, room, self.clock.left
                )
                found += [
                    with_amounts(self.problem, Route(vehicle, _visits(links, end)), prices.rank)
                    for end in ends[np.argsort(values[ends, REDUCED], kind="stable")[:most]]
                ]
                exhaustive &= complete and (mode != LIST or len(ends) <= most)
        return list(dict.fromkeys(found)), exhaustive

    def _truck(self, duals: Duals, fee: float, vehicle: int, operator: int) -> Truck:
        problem, kind = self.problem, self.problem.vehicles[vehicle]
        cost, revenue = problem.step_cost(fee), problem.step_revenue(fee)
        return Truck(
            capacity=float(kind.capacity),
            battery=float(kind.battery_kwh),
            kwh_per_km=float(kind.kwh_per_km),
            barred=sum(
                2 << int(customer) for customer in np.flatnonzero(problem.operators != operator)
            ),
            fixed=duals.cost_weight * problem.truck_cost(vehicle) - duals.truck,
            per_km=duals.cost_weight * problem.km_cost(vehicle),
            reward=np.r_[0, duals.customer, np.zeros(len(revenue))],
            slot=duals.cost_weight * cost - duals.revenue_weight * revenue[:, None] + duals.slot,
            true_per_km=problem.km_cost(vehicle),
            true_slot=cost,
            revenue=revenue,
            contested=np.zeros(len(revenue), bool),
            cost_first=False,
            rank=np.empty((0, 0), np.int64),
            prices=np.empty((0, 3)),
        )

    def _rest(self, truck: Truck) -> Rest:
        """Without the battery; and again with every kWh beyond the battery at its lowest price."""
        lowest = float((truck.slot / self.problem.step_kwh[:, None]).min(initial=np.inf))
        lowest = float(truck.prices[0, 0]) if len(truck.prices) and lowest < np.inf else lowest
        prices = [0.0] if lowest in (0, np.inf) else [lowest] if lowest < 0 else [0.0, lowest]
        tables, taken_off = [], []
        for price in prices:
            per_km = truck.per_km + price * truck.kwh_per_km
            plain = truck._replace(
                prices=truck.prices[:0],
                fixed=0.0,
                per_km=per_km,
                kwh_per_km=0.0,
                slot=np.full_like(truck.slot, np.inf),
            )
            values, links, _, exhaustive = labelling.label(
                self.mirror, plain, self.no_bound, EXACT, np.inf, 100_000, self.clock.left
            )
            if exhaustive:
                tables.append(self._table(values, links, truck) + min(price, 0) * truck.battery)
                taken_off.append(price)
        rest = (
            self.no_bound._replace(table=np.array(tables), per_kwh=np.array(taken_off))
            if tables
            else self.no_bound
        )
        if lowest < 0 or self.problem.customers > FEW_CUSTOMERS:
            return rest
        km = np.minimum(self.graph.soonest * self.graph.speed, 1e12)
        return rest._replace(
            by_set=labelling.rest_by_set(km, truck.per_km, truck.reward, self.problem.customers)
        )

    def _table(self, values: Floats, links: Ints, truck: Truck) -> Floats:
        graph, nodes = self.graph, links[:, NODE]
        leaves = graph.horizon - values[:, TIME] + graph.service[nodes]
        table = np.full((len(graph.km), CELLS), np.inf)
        cells = ((leaves + 1e-6) / graph.horizon * CELLS).astype(int).clip(0, CELLS - 1)
        np.minimum.at(table, (nodes, cells), values[:, REDUCED] + truck.reward[nodes])
        return np.minimum.accumulate(table[:, ::-1], axis=1)[:, ::-1]


def _by_kwh(truck: Truck, duals: Duals, prices: Ranking, responding: bool) -> Truck:
    """A step itself then costs only its port. The revenue counts only in a response, between ties."""
    return truck._replace(
        slot=duals.slot,
        true_slot=np.zeros_like(truck.true_slot),
        revenue=np.zeros_like(truck.revenue),
        rank=prices.rank,
        prices=np.c_[duals.cost_weight * prices.price, prices.price, responding * prices.revenue],
    )


def _visits(links: Ints, end: int) -> tuple[tuple[int, int], ...]:
    visits, at = [], links[end, PARENT]
    while at > 0:
        visits.append((int(links[at, NODE]), int(links[at, STEP])))
        at = links[at, PARENT]
    return tuple(visits[::-1])
