"""The papers' baseline: Algorithm 1, with each subproblem an arc model on the expanded network."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.bounds import checked
from chargeplan.solver.milp import solve_milp
from chargeplan.solver.outcome import Outcome, OutOfTime
from chargeplan.solver.program import Program, Sense
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.amounts import ranking, with_amounts
from chargeplan.studies.fleet_game.methods.cuts import add_cuts
from chargeplan.studies.fleet_game.methods.economy import Economy
from chargeplan.studies.fleet_game.methods.milp.arcs import Arc, Stop, arcs
from chargeplan.studies.fleet_game.methods.planners import plan_with
from chargeplan.studies.fleet_game.methods.queries import Incumbent, Query, Response
from chargeplan.studies.fleet_game.problem import TIE, Problem, Route


def solve(problem: Problem, limits: Limits) -> Outcome[Incumbent]:
    return plan_with(problem, _ArcSolver(problem, limits), limits, add_cuts)


class _ArcSolver:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits = problem, limits

    def respond(self, ports: Ints, fee: float) -> Response:
        cheapest, _ = self.optimise(Query(fee, ports))
        if not (cheapest.routes and cheapest.proven and self.problem.step_revenue(fee) @ ports):
            return cheapest
        caps = ((ports, self.problem.fleet_cost(cheapest.routes, fee) * (1 + TIE)),)
        optimistic, _ = self.optimise(Query(fee, ports, 0, 1, caps))
        return optimistic if optimistic.routes else replace(cheapest, proven=False)

    def optimise(self, query: Query) -> tuple[Response, Ints | None]:
        try:
            return self._optimise(query)
        except OutOfTime:
            return Response(None, False), None

    def _optimise(self, query: Query) -> tuple[Response, Ints | None]:
        problem, program = self.problem, Program(clock=self.limits.clock)
        network = arcs(
            problem, problem.most_ports if query.ports is None else query.ports, self.limits.clock
        )
        charged = [
            (a.head.node - problem.customers - 1, a.head.step) if a.head.step >= 0 else None
            for a in network
        ]
        kwh_cost, kwh_revenue = problem.kwh_cost(query.fee), problem.kwh_revenue(query.fee)
        driving = [
            problem.truck_cost(a.vehicle) * (a.tail.node == 0) + problem.km_cost(a.vehicle) * a.km
            for a in network
        ]
        costs = np.array([driving, [kwh_cost[slot] if slot else 0 for slot in charged]])
        revenues = np.array([kwh_revenue[slot[0]] if slot else 0 for slot in charged])
        x = program.add_columns(query.cost_weight * costs[0], 0, 1, integer=True)
        kwh = program.add_columns(
            query.cost_weight * costs[1] - query.revenue_weight * revenues,
            0,
            [a.head.kwh for a in network],
        )
        if not _add_routing(program, problem, network, x, kwh):
            return Response(None, True, np.inf), None
        users = defaultdict(list)
        for column, slot in zip(x.tolist(), charged):
            if slot:
                users[slot].append(column)
        economy = Economy(program, problem, query, np.r_[x, kwh], costs.ravel(), users)
        solution = solve_milp(program, self.limits.phase(0.8, gap=0))
        if solution.x is None:
            return Response(None, solution.bound == np.inf, solution.bound), None
        value = float(program.cost @ solution.x)
        rank = ranking(problem, query.fee, query.revenue_weight * query.cost_weight).rank
        driven = _routes([arc for arc, taken in zip(network, solution.x) if taken > 0.5])
        routes = [with_amounts(problem, route, rank) for route in driven]
        proven = checked(solution.bound, value) >= value - 1e-6 * abs(value) - 1e-6
        return Response(routes, proven, value if proven else solution.bound), economy.ports(
            solution.x
        )


def _add_routing(
    program: Program, problem: Problem, network: list[Arc], x: Ints, kwh: Ints
) -> bool:
    """(9) to (23), with the time, load and battery on arrival as flows along the arcs, which needs
    no big M. False if some customer has no arc."""
    time, load, battery, served = program.add_columns(np.zeros((4, len(network))))
    entering: dict[Stop, list[int]] = defaultdict(list)
    leaving: dict[Stop, list[int]] = defaultdict(list)
    for at, arc in enumerate(network):
        kind, head = problem.vehicles[arc.vehicle], arc.head
        entering[head].append(at)
        leaving[arc.tail].append(at)
        earliest = max(head.earliest, arc.tail.earliest + arc.tail.hours + arc.km / problem.speed)
        program.add_row(">", 0, (time[at], 1), (x[at], -earliest))
        program.add_row("<", 0, (time[at], 1), (x[at], -max(head.latest, earliest)))
        program.add_row("<", 0, (load[at], 1), (x[at], head.demand - kind.capacity))
        program.add_row("<", 0, (served[at], 1), (x[at], -problem.customers * (arc.tail.node > 0)))
        program.add_row("<", 0, ([battery[at], kwh[at]], 1), (x[at], -kind.battery_kwh))
        if head.kwh:
            sense: Sense = "=" if problem.settings.whole_steps else "<"
            program.add_row(sense, 0, (kwh[at], 1), (x[at], -head.kwh))
        if arc.tail.node == 0:
            program.add_row(
                "=", 0, (battery[at], 1), (x[at], arc.km * kind.kwh_per_km - kind.battery_kwh)
            )
        if head.node == 0:  # a truck serves someone
            program.add_row(">", 0, (served[at], 1), (x[at], -1))
    km = np.array([a.km for a in network])
    classes = np.array([a.vehicle * 64 + a.operator for a in network])
    used = km * [problem.vehicles[a.vehicle].kwh_per_km for a in network]
    for stop in (stop for stop in {**entering, **leaving} if stop.node):
        into, out = np.array(entering[stop], int), np.array(leaving[stop], int)
        if not len(into):
            program.upper[x[out]] = 0
            continue
        program.add_row("=" if stop.step < 0 else "<", 1, (x[into], 1))
        if stop.port:  # the ports are alike, so they fill in order
            program.add_row(
                "<", 0, (x[into], 1), (x[entering.get(stop._replace(port=stop.port - 1), [])], -1)
            )
        for each in np.unique(np.r_[classes[into], classes[out]]):
            program.add_row(
                "=", 0, (x[into[classes[into] == each]], 1), (x[out[classes[out] == each]], -1)
            )
        program.add_row(
            ">",
            0,
            (time[out], 1),
            (time[into], -1),
            (x[out], -km[out] / problem.speed),
            (x[into], -stop.hours),
        )
        program.add_row("=", 0, (load[out], 1), (load[into], -1), (x[into], -stop.demand))
        program.add_row("=", 0, (served[out], 1), (served[into], -1), (x[into], -(stop.step < 0)))
        program.add_row(
            "=",
            0,
            (battery[out], 1),
            (battery[into], -1),
            (x[out], used[out]),
            (kwh[into], -1),
        )
    return (
        sum(stop.step < 0 < stop.node for stop, into in entering.items() if into)
        == problem.customers
    )


def _routes(taken: list[Arc]) -> list[Route]:
    onward, routes = {arc.tail: arc for arc in taken}, []
    for first in (arc for arc in taken if arc.tail.node == 0):
        arc, visits = first, []
        while True:
            visits += [(node, -1) for node in arc.by_way_of]
            if arc.head.node == 0:
                break
            visits.append((arc.head.node, arc.head.step))
            arc = onward[arc.head]
        routes.append(Route(first.vehicle, tuple(visits)))
    return routes
