"""The time expanded network's arcs, with a copy of each station for every step and port."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.core.clock import Clock
from chargeplan.solver.outcome import in_time
from chargeplan.solver.program import check_size
from chargeplan.studies.fleet_game.problem import Problem


class Stop(NamedTuple):
    node: int
    step: int  # -1 at the depot and the customers
    port: int
    earliest: float
    latest: float
    hours: float
    demand: float
    kwh: float


class Arc(NamedTuple):
    vehicle: int
    operator: int
    tail: Stop
    head: Stop
    km: float
    by_way_of: tuple[int, ...]  # stations that it passes without charging


def stops(problem: Problem, ports: Ints) -> list[Stop]:
    found = [Stop(0, -1, 0, problem.opens, problem.horizon, 0, 0, 0)]
    for c in problem.places[1 : problem.customers + 1].itertuples():
        found.append(
            Stop(
                c.Index,
                -1,
                0,
                c.earliest,
                min(c.latest, problem.horizon),
                c.service_hours,
                c.demand,
                0,
            )
        )
    for station, count in enumerate(ports):
        for step, port in itertools.product(
            np.flatnonzero(problem.open_steps[station]).tolist(),
            range(min(count, problem.customers)),
        ):
            start = step * problem.step
            found.append(
                Stop(
                    problem.customers + 1 + station,
                    step,
                    port,
                    start,
                    start,
                    problem.step,
                    0,
                    problem.step_kwh[station],
                )
            )
    return found


def arcs(problem: Problem, ports: Ints, clock: Clock) -> list[Arc]:
    found, places = [], stops(problem, ports)
    for vehicle, kind in enumerate(problem.vehicles):
        reach = (
            min(kind.battery_kwh / (kind.kwh_per_km or 1e-12), problem.speed * problem.horizon)
            + 1e-7
        )
        ways = {node: _ways(problem, node, reach) for node in range(len(problem.km))}
        for operator in np.unique(problem.operators).tolist():
            leaving = [
                s
                for s in places
                if not 0 < s.node <= problem.customers or problem.operators[s.node - 1] == operator
            ]
            for tail, head in in_time(itertools.permutations(leaving, 2), clock):
                spare = (head.latest - tail.earliest - tail.hours) * problem.speed + 1e-7
                found += [
                    Arc(vehicle, operator, tail, head, km, via)
                    for km, via in ways[tail.node].get(head.node, {}).items()
                    if km <= spare
                ]
            check_size(4 * len(found))
    return found


def _ways(problem: Problem, start: int, reach: float) -> dict[int, dict[float, tuple[int, ...]]]:
    """Every length of a way to each node. A longer one can make room for a whole step of charge."""
    ways: dict[int, dict[float, tuple[int, ...]]] = (
        {start: {0.0: ()}} if start > problem.customers else {}
    )
    waiting, count = list(_onward(problem, start, 0.0, ())), 0
    while waiting:
        node, km, via = waiting.pop()
        if km <= reach and km not in ways.setdefault(node, {}):
            ways[node][km], count = via, count + 1
            check_size(100 * count)
            waiting += _onward(problem, node, km, (*via, node)) if node > problem.customers else []
    return ways


def _onward(
    problem: Problem, node: int, km: float, via: tuple[int, ...]
) -> Iterator[tuple[int, float, tuple[int, ...]]]:
    return ((head, round(km + leg, 9), via) for head, leg in enumerate(problem.km[node].tolist()))
