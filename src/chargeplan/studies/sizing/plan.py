"""From a design to a plan's tables and measures."""

import numpy as np

from chargeplan.equipment.assets import Charger
from chargeplan.equipment.costs import of_stations
from chargeplan.siting.fleet import Fleet
from chargeplan.siting.queues import long_wait_probability
from chargeplan.siting.tables import route_table, station_flows, station_table, weighted_mean
from chargeplan.studies.result import Plan
from chargeplan.studies.sizing.problem import Design, Problem, stalls_built


def make_plan(problem: Problem, solution: Design) -> Plan:
    settings = problem.settings
    routes = route_table(Fleet(problem.legs), problem.sites, problem.trips, solution.stops)
    built = problem.existing | (
        station_flows(solution.stops, routes["flow"], len(solution.open)) > 0
    )
    stations = station_table(problem.sites, built, solution.stops, routes["flow"])
    arrivals = stations["arrivals_per_hour"] = stations.pop("flow")
    standing = stalls_built(problem.sites)[built]
    stalls = stations["stalls"] = np.maximum(
        problem.capacity.searchsorted(arrivals), problem.fewest[built]
    )
    new = stations["new_stalls"] = stalls - standing
    stations["wait_probability"] = long_wait_probability(
        np.maximum(stalls, 1),
        arrivals * settings.charge_minutes / 60,
        settings.max_wait_minutes / settings.charge_minutes,
    )
    stations["cost"] = (problem.price[built] + new * settings.stall_cost).round(6)
    stall = Charger(
        settings.stall_cost,
        settings.life_years,
        settings.discount_rate,
        settings.stall_kw or np.nan,
    )
    stations["connection_kw"] = stall.connection_kw(stalls)
    opened = ~stations["existing"]
    costs = of_stations(stations[opened], (stations["cost"] - new * stall.cost)[opened], settings)
    for node, count in zip(stations["node"], new):
        costs.buy(stall, count, node)
    measures = {
        "trips": len(routes),
        "stations_built": int((~stations["existing"]).sum()),
        "stalls": int(stalls.sum()),
        "new_stalls": int(new.sum()),
        "mean_detour": weighted_mean(routes, "detour"),
        "max_detour": routes["detour"].max(),
    }
    tables, left = {"stations": stations, "routes": routes}, problem.unserved["flow"]
    remark = "" if len(routes) + len(left) else "Every trip is within the usable range."
    if settings.leave_unserved:
        tables["trips_at_fault"] = problem.unserved
        whole = routes["flow"].sum() + left.sum()
        measures["covered_share"] = routes["flow"].sum() / whole if whole else 1.0
    cost, fixed = float(stations["cost"].sum()), problem.owed * settings.stall_cost
    return Plan(cost, measures, tables, remark=remark, fixed=fixed).with_costs(costs)
