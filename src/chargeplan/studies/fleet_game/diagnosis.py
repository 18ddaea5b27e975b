"""Which customer cannot be served, and why."""

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.marks import distance
from chargeplan.solver.settings import Limits
from chargeplan.studies.fleet_game.methods.routing.labels import EXACT, QUICK
from chargeplan.studies.fleet_game.methods.routing.pricing import Duals, Pricer
from chargeplan.studies.fleet_game.problem import Problem


def plainly_unservable(problem: Problem, limits: Limits) -> str:
    """By load, by road, by the clock or by the battery alone."""
    graph, capacity = (
        Pricer(problem, limits.clock).graph,
        max(vehicle.capacity for vehicle in problem.vehicles),
    )
    limit = (
        "the depot's `latest`"
        if problem.horizon == problem.places["latest"][0]
        else "`horizon_hours`"
    )
    between = _between_charges(problem, graph.soonest * problem.speed)
    reach = max(v.battery_kwh / max(v.kwh_per_km, 1e-12) for v in problem.vehicles)
    for node in range(1, problem.customers + 1):
        name = f"No truck can serve customer {problem.places['place'][node]}"
        arrives = problem.opens + graph.soonest[0, node]
        back = max(arrives, graph.earliest[node]) + graph.service[node] + graph.soonest[node, 0]
        if graph.demand[node] > capacity:
            return f"{name}: its load of {graph.demand[node]:g} fits no truck. Add a larger one."
        if np.isinf(back):
            return f"{name}: no link leads there and back. Add one."
        if arrives > graph.latest[node] + 1e-7:
            return (
                f"{name}: its window closes before hour {arrives:.3g}, the first arrival. Widen it."
            )
        if back > problem.horizon + 1e-7:
            return f"{name}: after its window, the return is at hour {back:.3g}. Raise {limit}."
        if between[node] > reach + 1e-6:
            return (
                f"{name}: it is out of range, even with every port built. It takes"
                f" {distance(between[node], '.1f')} between two charges, and a battery lasts"
                f" {distance(reach, '.1f')}. Add a station or a larger battery."
            )
    return ""


def _between_charges(problem: Problem, km: Floats) -> Floats:
    """By node: the km from the nearest charge, at the depot or a station, and on to the nearest."""
    chargers = np.r_[0, problem.customers + 1 + np.flatnonzero(problem.most_ports)]
    return np.asarray(km[chargers].min(axis=0) + km[:, chargers].min(axis=1))


def unservable(problem: Problem, limits: Limits) -> str:
    """For a game that is proven to have no plan."""
    pricer = Pricer(problem, limits.clock)
    slots = np.outer(np.where(problem.most_ports > 0, 1e-9, np.inf), np.ones(len(problem.price)))
    slots[~problem.open_steps] = np.inf
    for customer in range(problem.customers):
        duals = Duals(1.0 * (np.arange(problem.customers) == customer), slots, 0.0, 0.0, 0.0)
        if not pricer.routes(duals, 0, QUICK, -0.5, 1)[0] and pricer.routes(
            duals, 0, EXACT, -0.5, 1
        ) == ([], True):
            return (
                f"No truck can serve customer {problem.places['place'][customer + 1]}: it is out of"
                " range, even with every port built. Add a station, a larger battery, or more time."
            )
    return "The customers cannot all be served together. Raise `max_ports`, widen windows, or add links."
