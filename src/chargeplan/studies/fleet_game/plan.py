"""From the routes to a plan's tables and measures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.equipment.costs import Costs
from chargeplan.studies.fleet_game.methods.queries import Incumbent
from chargeplan.studies.fleet_game.problem import Problem, Route
from chargeplan.studies.fleet_game.study import TABLES
from chargeplan.studies.result import Plan


def make_plan(problem: Problem, solution: Incumbent) -> Plan:
    routes = solution.routes or []
    ports, stations, fee = problem.ports_for(routes), problem.stations, solution.fee
    daily_kwh = np.zeros(len(ports))
    for (station, _), kwh in problem.charges(routes):
        daily_kwh[station] += kwh
    table = stations.filter(["place", "lat", "lon", "x", "y"]).assign(
        ports=ports,
        new_ports=(ports - stations["existing_ports"]).astype(int),
        upgrade_kw=(ports * stations["power_kw"] - stations["grid_kw"]).clip(lower=0),
        daily_kwh=daily_kwh,
        connection_kw=ports * stations["power_kw"].astype(float),
    )
    investment = problem.investment(ports)
    fleet = problem.fleet_cost(routes, fee)
    revenue = problem.revenue(routes, fee)
    measures = {
        "provider_cost": investment - revenue,
        "fleet_cost": fleet,
        "fee_charged": fee,
        "trucks": len(routes),
        "ports": int(ports.sum()),
        "daily_kwh": float(table["daily_kwh"].sum()),
        "daily_km": sum(map(problem.length, routes)),
    }
    objectives = {
        "game": investment - revenue,
        "central": investment + fleet,
        "social": investment + fleet - revenue,
    }
    ordered, places = (
        sorted(routes, key=lambda route: route.visits),
        list(problem.places.itertuples()),
    )
    visits = pd.DataFrame(
        [
            (at, *row)
            for at, route in enumerate(ordered, 1)
            for row in _visits(problem, route, places)
        ],
        columns=list(TABLES["routes"]),
    )
    bounds = pd.DataFrame(solution.iterations, columns=["lower", "upper"], dtype=float).replace(
        [np.inf, -np.inf], np.nan
    )
    tables = {
        "stations": table,
        "routes": visits.merge(problem.places.filter(["place", "lat", "lon", "x", "y"]), "left"),
        "iterations": bounds.set_axis(
            pd.RangeIndex(1, len(bounds) + 1, name="iteration")
        ).reset_index(),
    }
    return Plan(objectives[problem.settings.planner], measures, tables).with_costs(
        _costs(problem, routes, table)
    )


def _costs(problem: Problem, routes: list[Route], stations: pd.DataFrame) -> Costs:
    """Of both players together, so without the fee that one pays to the other."""
    costs, days = Costs(), problem.settings.days_per_year
    for station, (port, grid) in zip(stations.itertuples(), problem.equipment):
        costs.buy(port, station.new_ports, station.place)
        costs.buy(grid, station.upgrade_kw, station.place)
    for route in routes:
        km = problem.length(route)
        costs.buy(problem.trucks[route.vehicle])
        costs.pay("driving", km * problem.km_cost(route.vehicle), quantity=days * km)
    for (at, step), kwh in problem.charges(routes):
        costs.pay("energy", days * kwh * problem.price[step], stations["place"][at], days * kwh)
    return costs


def _visits(problem: Problem, route: Route, places: list[Any]) -> Iterator[tuple[Any, ...]]:
    """Each stop, with the load and battery on leaving it."""
    kind = problem.vehicles[route.vehicle]
    served = [places[node] for node, _ in route.visits if node <= problem.customers]
    truck = kind.name, served[0].operator
    amounts = iter(route.kwh)
    clock, load, battery, here = (
        problem.opens,
        sum(place.demand for place in served),
        kind.battery_kwh,
        0,
    )
    yield *truck, places[0].place, "leave", clock, load, battery, 0.0
    for at, (node, step) in enumerate([*route.visits, (0, -1)]):
        km, place = problem.km[here, node] if node != here else 0, places[node]
        clock, battery, here = clock + km / problem.speed, battery - km * kind.kwh_per_km, node
        if step >= 0:
            battery += (kwh := next(amounts))
            yield *truck, place.place, "charge", step * problem.step, load, battery, kwh
            clock = (step + 1) * problem.step
        elif place.kind == "customer":
            clock, load = max(clock, place.earliest), load - place.demand
            yield *truck, place.place, "serve", clock, load, battery, 0.0
            clock += place.service_hours
        elif node == 0 or [node] != [following for following, _ in route.visits[at + 1 : at + 2]]:
            yield *truck, place.place, "pass" if node else "return", clock, load, battery, 0.0
