"""The independent check of a fixed_routes plan. It replays every truck's clock and battery."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import pandas as pd

from chargeplan.core.checking import require, require_figures
from chargeplan.io.store import Tables
from chargeplan.network.audit import road_distances
from chargeplan.network.model import Network
from chargeplan.studies.fixed_routes.settings import Settings
from chargeplan.studies.result import Plan

SLACK = 1e-5  # minutes or km
Metric = Callable[[Any, Any], float]


def check(places: Tables, network: Network | None, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    stops, charges, routes = places["stops"], plan.tables["charges"], plan.tables["routes"]
    sites = {site.site: site for site in places["sites"].itertuples()}
    km = _metric(places, network, settings)
    require(list(routes["route"]) == list(stops["route"].unique()), "its routes are not the user's")
    require(settings.leave_on_diesel or routes["electric"].all(), "a route is left on diesel")
    require(
        charges["route"].isin(routes["route"][routes["electric"]]).all(),
        "a charge belongs to no truck",
    )
    require(charges["site"].isin(sites).all(), "a charge is at no site")
    lost = 0.0
    for name in routes["route"][routes["electric"]]:
        own = charges[charges["route"] == name]
        lost += _replay(list(stops[stops["route"] == name].itertuples()), own, sites, km, settings)
    power = {charger.name: charger.power_kw for charger in settings.chargers}
    kwh = sum(power[c.charger] * (c.end_minute - c.start_minute) / 60 for c in charges.itertuples())
    chargers = plan.tables["chargers"]
    true = _equipment(chargers, charges, sites, settings)
    true |= {
        "energy_cost": settings.energy_price * kwh,
        "time_cost": settings.time_value_per_minute * lost,
    }
    true["objective"] = sum(true.values())
    true |= {"charger_count": sum(chargers["count"]), "sites_opened": chargers["site"].nunique()}
    require_figures(plan.measures, true, plan.objective)


def _replay(
    stops: list[Any], charges: pd.DataFrame, sites: dict[str, Any], km: Metric, settings: Settings
) -> float:
    """Returns the minutes that the truck loses."""
    truck, per_km = f"route {stops[0].route}", 60 / settings.speed_kmh
    rate = {
        c.name: c.km_per_minute or c.power_kw / (60 * (settings.kwh_per_km or 1))
        for c in settings.chargers
    }
    planned = {charge.after_sequence: charge for charge in charges.itertuples()}
    require(len(planned) == len(charges), f"{truck} charges twice on one leg")
    clock = diesel_clock = stops[0].departure_minute
    battery = settings.start_charge * settings.range
    for here, following in itertools.pairwise(stops):
        clock += here.service_minutes
        diesel_clock += here.service_minutes + km(here, following) * per_km
        if charge := planned.pop(here.sequence, None):
            site = sites[charge.site]
            battery -= km(here, site)
            require(battery >= -SLACK, f"{truck} runs empty on its way to {charge.site}")
            require(
                charge.start_minute >= clock + km(here, site) * per_km - SLACK,
                f"{truck} charges before it arrives",
            )
            require(charge.end_minute >= charge.start_minute, f"{truck} charges backwards")
            battery += rate[charge.charger] * (charge.end_minute - charge.start_minute)
            require(battery <= settings.range + SLACK, f"{truck} overfills")
            here, clock = site, charge.end_minute
        battery, clock = battery - km(here, following), clock + km(here, following) * per_km
        require(battery >= -SLACK, f"{truck} runs empty before stop {following.sequence:g}")
    require(not planned, f"{truck} charges on a leg that it does not have")
    require(battery >= settings.end_charge * settings.range - SLACK, f"{truck} ends too low")
    hours = (clock + stops[-1].service_minutes - stops[0].departure_minute) / 60
    require(hours <= settings.max_route_hours + SLACK, f"{truck} is back too late")
    return float(clock - diesel_clock)


def _equipment(
    chargers: pd.DataFrame, charges: pd.DataFrame, sites: dict[str, Any], settings: Settings
) -> dict[str, float]:
    """Checks that there are chargers enough, and returns their daily cost and the sites'."""
    step, kinds = settings.step_minutes, {charger.name: charger for charger in settings.chargers}
    held = Counter(
        (charge.site, charge.charger, number * step % 1440)
        for charge in charges.itertuples()
        for number in range(
            math.floor(charge.start_minute / step), math.ceil(charge.end_minute / step)
        )
        if min(charge.end_minute, (number + 1) * step) - max(charge.start_minute, number * step)
        > SLACK
    )
    built = Counter(dict(zip(zip(chargers["site"], chargers["charger"]), chargers["count"])))
    integral = all(count >= 1 and count == int(count) for count in built.values())
    require(
        integral and len(built) == len(chargers),
        "its chargers are not counted once, in whole numbers",
    )
    for (site, kind, minute), trucks in held.items():
        require(
            trucks <= built[site, kind], f"{site} has too few {kind} chargers at minute {minute}"
        )
    rent = cost = 0.0
    for name in {site for site, _ in built}:
        own = [(kinds[kind], count) for (at, kind), count in built.items() if at == name]
        site = sites[name]
        require(
            not sum(c.power_kw * count for c, count in own) > site.max_kw + SLACK,
            f"{name} passes its `max_kw`",
        )
        rent += settings.site_cost_per_day if math.isnan(site.cost_per_day) else site.cost_per_day
        cost += sum(
            settings.charger_cost_factor * c.cost * count / c.life_years / 365 for c, count in own
        )
    return {"site_cost": rent, "charger_cost": cost}


def _metric(places: Tables, network: Network | None, settings: Settings) -> Metric:
    stops = places["stops"]
    if network:
        nodes = list(dict.fromkeys([*stops["node"], *places["sites"]["node"]]))
        table = road_distances(network, nodes, nodes)
        return lambda a, b: table.at[a.node, b.node]
    if "lat" not in stops and settings.travel == "straight":
        return lambda a, b: math.hypot(a.x - b.x, a.y - b.y)
    if "lat" not in stops:
        return lambda a, b: abs(a.x - b.x) + abs(a.y - b.y)
    radius, narrowing = 6371.0088, math.cos(math.radians(sum(stops["lat"]) / len(stops)))

    def on_the_globe(a: Any, b: Any) -> float:
        north, east = math.radians(abs(a.lat - b.lat)), math.radians(abs(a.lon - b.lon))
        if settings.travel == "manhattan":
            return radius * (north + east * narrowing)
        across = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
        return (
            2
            * radius
            * math.asin(math.sqrt(math.sin(north / 2) ** 2 + across * math.sin(east / 2) ** 2))
        )

    return on_the_globe
