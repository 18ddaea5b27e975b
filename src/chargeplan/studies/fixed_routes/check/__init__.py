"""The independent check of a fixed_routes plan. It replays every truck's clock and battery."""

import math
from collections import Counter
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_columns, require_figures, require_places
from chargeplan.equipment.audit import moves
from chargeplan.io.store import Tables
from chargeplan.network.model import Network
from chargeplan.studies.fixed_routes.check.costs import Built, Prices, depot_only, held
from chargeplan.studies.fixed_routes.check.load import check_load, whole_charges
from chargeplan.studies.fixed_routes.check.trucks import (
    SLACK,
    Day,
    Metric,
    check_day,
    metric,
    replay,
)
from chargeplan.studies.fixed_routes.settings import Settings
from chargeplan.studies.result import Plan


def check(
    places: Tables,
    network: Network | None,
    settings: Settings,
    plan: Plan,
    tariff: Tables | None = None,
) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    chargers, charges, routes = (plan.tables[name] for name in ("chargers", "charges", "routes"))
    stops = places["stops"]
    sites = {site.site: site for site in places["sites"].itertuples()}
    km, kinds = metric(places, network, settings), [charger.name for charger in settings.chargers]
    electric = routes["route"][routes["electric"]]
    require(list(routes["route"]) == list(stops["route"].unique()), "its routes are not the user's")
    require(settings.leave_on_diesel or routes["electric"].all(), "a route is left on diesel")
    require(((routes["reason"] == "") == routes["electric"]).all(), "a route's reason is amiss")
    require(charges["route"].isin(electric).all(), "a charge belongs to no truck")
    traced = [name for name, _ in groupby(plan.tables["battery"]["route"])]
    require(traced == list(electric), "its battery levels are not those of its trucks, in turn")
    require(charges["site"].isin(sites).all(), "a charge is at no site")
    require(
        {*charges["charger"], *chargers["charger"]} <= {*kinds}, "a charger is of no known kind"
    )
    require_places(chargers, places["sites"], "site", "chargers")
    lost, diesel_days = _check_routes(stops, sites, km, settings, plan)
    prices, load = Prices(sites, settings, tariff), plan.tables["load"]
    whole = whole_charges(charges)
    true = prices.equipment(built := _built(chargers, whole, prices))
    kw = [float(prices.power[kind] * count) for (_, kind), count in built.items()]
    require_columns(chargers, {"connection_kw": kw}, "chargers")
    check_load(load, charges, settings)
    true |= {
        "energy_cost": sum(map(prices.paid_for, charges.itertuples())),
        "demand_cost": prices.demand(list(zip(load["site"], load["minute"], load["power_kw"]))),
        "time_cost": settings.time_value_per_minute * lost,
    }
    true["objective"] = sum(true.values())
    true |= {
        f"chargers_{kind}": sum(chargers["count"][chargers["charger"] == kind]) for kind in kinds
    }
    true |= {
        "charger_count": sum(chargers["count"]),
        "sites_opened": chargers["site"].nunique(),
        "peak_kw": max(load["power_kw"], default=0),
        "moves": _moves(whole, stops, built, settings),
        "routes": len(electric),
        "diesel_routes": len(routes) - len(electric),
        # `battery` has a row for each cluster, and two for each route and each row of `charges`.
        "clusters": len(plan.tables["battery"]) - 2 * len(electric) - 2 * len(charges),
    }
    require_figures(plan.measures, true, plan.objective)
    prices.invoice(built, plan.tables, lost).require(plan)
    habits = [depot_only(diesel_days, km, prices, slack) for slack in (SLACK, -SLACK)]
    stated = plan.measures["depot_only_cost"]
    require(np.isclose(stated, habits, equal_nan=True).any(), f"depot charging costs {habits[0]}")


def _check_routes(
    stops: pd.DataFrame, sites: dict[str, Any], km: Metric, settings: Settings, plan: Plan
) -> tuple[float, list[tuple[list[Any], Day]]]:
    """The minutes that the electric trucks lose, and their stops and days with no charge."""
    charges, battery = plan.tables["charges"], plan.tables["battery"]
    lost, diesel_days = 0.0, []
    for route in plan.tables["routes"].itertuples():
        its_stops = list(stops[stops["route"] == route.route].itertuples())
        charged = charges[charges["route"] == route.route]
        day = replay(its_stops, charged, sites, km, settings)
        if route.electric:
            check_day(day, its_stops[0], battery[battery["route"] == route.route], settings)
            diesel = replay(its_stops, charged[:0], sites, km, settings)
            lost += day.clock - diesel.clock
            diesel_days.append((its_stops, diesel))
        hours = (day.clock - its_stops[0].departure_minute) / 60
        true = {
            "km": day.km,
            "hours": hours,
            "charges": len(charged.drop_duplicates(["after_sequence", "during"])),
            "stop_count": len(its_stops) - 2,
        }
        require_figures(route._asdict(), true, math.nan)
    return lost, diesel_days


def _moves(charges: pd.DataFrame, stops: pd.DataFrame, built: Built, settings: Settings) -> int:
    leaves, count = stops.groupby("route")["departure_minute"].first() + 1440, 0
    for (site, kind), rows in charges.groupby(["site", "charger"]):
        night, start, end = rows["during"] == "night", rows["start_minute"], rows["end_minute"]
        shared = night.sum() > built[site, kind]
        require(settings.move_at_night or not shared, f"trucks share a charger at {site} overnight")
        stay = start - rows["wait_minutes"] * night, end.mask(night, rows["route"].map(leaves))
        count += len(moves(zip(*stay, start, end), built[site, kind], 1440))
    return count


def _built(chargers: pd.DataFrame, charges: pd.DataFrame, prices: Prices) -> Built:
    """Checks that there are chargers enough."""
    built = Counter(dict(zip(zip(chargers["site"], chargers["charger"]), chargers["count"])))
    integral = all(count >= 1 and count == int(count) for count in built.values())
    require(
        integral and len(built) == len(chargers),
        "its chargers are not counted once, in whole numbers",
    )
    for (site, kind, minute), trucks in held(charges, prices.settings.step_minutes, SLACK).items():
        require(
            trucks <= built[site, kind], f"{site} has too few {kind} chargers at minute {minute}"
        )
    for name in prices.overloaded(built):
        require(False, f"{name} passes its `max_kw`")
    return built
