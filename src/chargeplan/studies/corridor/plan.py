"""From the open sites to a plan's tables and measures."""

from chargeplan.core.arrays import Flags
from chargeplan.network.routing import shortest_routes
from chargeplan.siting.tables import route_table, station_table, weighted_mean
from chargeplan.studies.corridor.problem import Problem
from chargeplan.studies.result import Plan


def make_plan(problem: Problem, solution: Flags) -> Plan:
    settings = problem.settings
    stops = shortest_routes(problem.legs, solution)
    routes = route_table(problem.legs, problem.sites, problem.trips, stops)
    at_origin = routes["origin"].isin(problem.sites["node"][solution])
    at_destination = routes["destination"].isin(problem.sites["node"][solution])
    credit = 0.5 * at_origin + 0.5 * (at_destination | (settings.recharge_credit == "origin"))
    routes["recharge"] = routes["length"] / settings.range - credit
    routes["covered"] = routes["length"].notna()
    stations = station_table(problem.sites, solution, stops, routes["flow"])
    stations["cost"] = problem.cost[solution]
    covered, cost = routes[routes["covered"]], stations["cost"].sum()
    objective = {
        "full_cover": covered["flow"] @ covered["recharge"] + (settings.cost_weight or 0) * cost,
        "max_cover": covered["flow"].sum(),
        "set_cover": cost,
    }[settings.model]
    measures = {
        "trips": len(routes),
        "stations_built": int((~stations["existing"]).sum()),
        "cost": cost,
        "covered_share": covered["flow"].sum() / routes["flow"].sum() if len(routes) else 1.0,
        "mean_recharge": weighted_mean(covered, "recharge"),
        "mean_distance": weighted_mean(covered, "length"),
        "mean_detour": weighted_mean(covered, "detour"),
        "max_detour": covered["detour"].max(),
    }
    return Plan(
        float(objective),
        measures,
        {"stations": stations, "routes": routes},
        maximised=settings.model == "max_cover",
        remark="" if len(routes) else f"No trip is {settings.range:g} km or longer.",
    )
