"""The independent check of a corridor plan. It drives every trip on the roads themselves."""

from chargeplan.core.checking import require, require_columns
from chargeplan.io.store import Tables
from chargeplan.network.audit import SLACK, close
from chargeplan.network.audit_routes import (
    Driver,
    check_measures,
    check_stations,
    check_trips,
    flow_at_stations,
)
from chargeplan.network.model import Network
from chargeplan.studies.corridor.settings import Settings
from chargeplan.studies.result import Plan


def check(network: Network, expanded: Tables, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    trips, stations, routes = expanded["trips"], plan.tables["stations"], plan.tables["routes"]
    built = check_stations(network, stations)
    cost = built["cost"].fillna(1).sum()
    require(
        settings.stations is None or len(built) <= settings.stations, "it has too many stations"
    )
    require(settings.budget is None or cost <= settings.budget * SLACK, "it is over the budget")
    check_trips(trips, routes)
    half = settings.range / 2
    driver = Driver(network, list(stations["node"]), trips, (half, settings.range, half))
    for route in routes.itertuples():
        require(route.distance * SLACK >= settings.range, "it counts a trip shorter than the range")
        served = driver.check_route(route, settings.detour)
        require(served == route.covered, "a trip is wrongly marked as covered or not")
        require(served or settings.model == "max_cover", "a trip is not served")
        energy = _recharge(route.origin, route.destination, route.length, driver, settings)
        require(close(route.recharge, energy), "a trip's recharge is wrong")
    require(
        all(map(close, stations["flow"], flow_at_stations(stations, routes))),
        "a station's flow is wrong",
    )
    covered = routes[routes["covered"]]
    check_measures(plan.measures, routes, len(built))
    each = built["cost"].fillna(1.0).reindex(stations["node"], fill_value=0)
    require_columns(stations, {"cost": each}, "stations")
    require(close(plan.measures["cost"], cost), f"its stations cost {cost}")
    if settings.model == "full_cover":
        objective = sum(covered["flow"] * covered["recharge"]) + (settings.cost_weight or 0) * cost
    else:
        objective = cost if settings.model == "set_cover" else sum(covered["flow"])
    require(close(plan.objective, objective), f"its objective is {objective}, not {plan.objective}")


def _recharge(
    origin: str, destination: str, km: float, driver: Driver, settings: Settings
) -> float:
    """The battery's balance (2.4) to (2.6), in ranges."""
    leaves_with = 1.0 if origin in driver.stations else 0.5
    may_arrive_empty = destination in driver.stations or settings.recharge_credit == "origin"
    return km / settings.range + (0.0 if may_arrive_empty else 0.5) - leaves_with
