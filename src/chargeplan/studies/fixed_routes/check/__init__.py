"""The independent check of a fixed_routes plan. It replays every truck's clock and battery."""

import math
from collections import Counter, defaultdict
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require, require_figures, require_places
from chargeplan.io.store import Tables
from chargeplan.network.model import Network
from chargeplan.studies.fixed_routes.check.trucks import (
    SLACK,
    Day,
    Metric,
    check_day,
    km_per_minute,
    metric,
    replay,
)
from chargeplan.studies.fixed_routes.settings import Settings
from chargeplan.studies.result import Plan

Built = Counter[tuple[str, str]]  # chargers by site and kind


def check(places: Tables, network: Network | None, settings: Settings, plan: Plan) -> None:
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
    true = _equipment(chargers, charges, sites, settings)
    true |= {
        "energy_cost": settings.energy_price * charges["kwh"].sum(),
        "time_cost": settings.time_value_per_minute * lost,
    }
    true["objective"] = sum(true.values())
    true |= {
        f"chargers_{kind}": sum(chargers["count"][chargers["charger"] == kind]) for kind in kinds
    }
    true |= {
        "charger_count": sum(chargers["count"]),
        "sites_opened": chargers["site"].nunique(),
        "routes": len(electric),
        "diesel_routes": len(routes) - len(electric),
        # `battery` has a row for each cluster, and two for each route and each charge.
        "clusters": len(plan.tables["battery"]) - 2 * len(electric) - 2 * len(charges),
    }
    require_figures(plan.measures, true, plan.objective)
    _check_load(plan.tables["load"], charges, settings)
    habits = [_depot_only(diesel_days, sites, km, settings, slack) for slack in (SLACK, -SLACK)]
    stated = plan.measures["depot_only_cost"]
    require(np.isclose(stated, habits, equal_nan=True).any(), f"depot charging costs {habits[0]}")


def _check_routes(
    stops: pd.DataFrame, sites: dict[str, Any], km: Metric, settings: Settings, plan: Plan
) -> tuple[float, list[tuple[list[Any], Day]]]:
    """The minutes that the electric trucks lose, and their stops and days with no charge."""
    charges, battery = plan.tables["charges"], plan.tables["battery"]
    lost, diesel_days = 0.0, []
    for route in plan.tables["routes"].itertuples():
        own = list(stops[stops["route"] == route.route].itertuples())
        charged = charges[charges["route"] == route.route]
        day = replay(own, charged, sites, km, settings)
        if route.electric:
            check_day(day, own[0], battery[battery["route"] == route.route], settings)
            diesel = replay(own, charged[:0], sites, km, settings)
            lost += day.clock - diesel.clock
            diesel_days.append((own, diesel))
        hours = (day.clock - own[0].departure_minute) / 60
        true = {"km": day.km, "hours": hours, "charges": len(charged), "stop_count": len(own) - 2}
        require_figures(route._asdict(), true, math.nan)
    return lost, diesel_days


def _held(charges: pd.DataFrame, step: int, overlap: float) -> Counter[tuple[str, str, int]]:
    """The trucks that are at each site's kinds of charger in each step, for more than `overlap`."""
    return Counter(
        (charge.site, charge.charger, number * step % 1440)
        for charge in charges.itertuples()
        for number in range(
            int(charge.start_minute // step) - 1, int(charge.end_minute // step) + 2
        )
        if min(charge.end_minute, (number + 1) * step) - max(charge.start_minute, number * step)
        > overlap
    )


def _check_load(load: pd.DataFrame, charges: pd.DataFrame, settings: Settings) -> None:
    """A charge of no length, or one that reaches into a step by a rounding, may count or not."""
    step, power = settings.step_minutes, {each.name: each.power_kw for each in settings.chargers}
    brief = charges["end_minute"] - charges["start_minute"] < 2 * SLACK
    most = _held(charges[~brief], step, 1e-12) + _held(charges[brief], step, -SLACK)
    low: dict[tuple[str, int], Any] = defaultdict(lambda: np.zeros(2))
    high = low.copy()
    for sums, held in ((low, _held(charges, step, SLACK)), (high, most)):
        for (site, kind, minute), trucks in held.items():
            sums[site, minute] += trucks, trucks * power[kind]
    stated = dict(
        zip(zip(load["site"], load["minute"]), load[["trucks", "power_kw"]].to_numpy(float))
    )
    require(len(stated) == len(load), "its load lists a step twice")
    for key in stated.keys() | low.keys():
        row = stated.get(key, 0)
        within = (low[key] - SLACK <= row) & (row <= high[key] + SLACK)
        require(within.all(), f"{key[0]} has another load at minute {key[1]}")


def _equipment(
    chargers: pd.DataFrame, charges: pd.DataFrame, sites: dict[str, Any], settings: Settings
) -> dict[str, float]:
    """Checks that there are chargers enough, and returns their daily cost and the sites'."""
    built = Counter(dict(zip(zip(chargers["site"], chargers["charger"]), chargers["count"])))
    integral = all(count >= 1 and count == int(count) for count in built.values())
    require(
        integral and len(built) == len(chargers),
        "its chargers are not counted once, in whole numbers",
    )
    for (site, kind, minute), trucks in _held(charges, settings.step_minutes, SLACK).items():
        require(
            trucks <= built[site, kind], f"{site} has too few {kind} chargers at minute {minute}"
        )
    for name in _overloaded(built, sites, settings):
        require(False, f"{name} passes its `max_kw`")
    return _costs(built, sites, settings)


def _overloaded(built: Built, sites: dict[str, Any], settings: Settings) -> list[str]:
    power, kw = (
        {each.name: each.power_kw for each in settings.chargers},
        defaultdict[str, float](float),
    )
    for (site, kind), count in built.items():
        kw[site] += power[kind] * count
    return [site for site in kw if kw[site] > sites[site].max_kw + SLACK]


def _costs(built: Built, sites: dict[str, Any], settings: Settings) -> dict[str, float]:
    rents = [sites[name].cost_per_day for name in {site for site, _ in built}]
    daily = {each.name: _daily(each, settings) for each in settings.chargers}
    return {
        "site_cost": sum(
            settings.site_cost_per_day if math.isnan(rent) else rent for rent in rents
        ),
        "charger_cost": sum(daily[kind] * count for (_, kind), count in built.items()),
    }


def _daily(charger: Any, settings: Settings) -> float:
    return float(settings.charger_cost_factor * charger.cost / charger.life_years / 365)


def _depot_only(
    days: list[tuple[list[Any], Day]],
    sites: dict[str, Any],
    km: Metric,
    settings: Settings,
    slack: float,
) -> float:
    """Each truck with the cheapest charger of its own where it ends, or NaN if one cannot have it."""
    built: Built = Counter()
    running = 0.0
    for stops, day in days:
        if (lacking := settings.end_charge * settings.range - day.battery) <= slack:
            continue
        spare = 60 * settings.max_route_hours + stops[0].departure_minute - day.clock
        offers: list[tuple[float, int, float, str]] = []
        for kind in settings.chargers:
            if (minutes := lacking / km_per_minute(kind, settings)) <= spare + slack:
                cost = minutes * (
                    settings.time_value_per_minute + settings.energy_price * kind.power_kw / 60
                )
                offers.append((cost + _daily(kind, settings), len(offers), cost, kind.name))
        end = stops[-1]
        depots = [name for name, site in sites.items() if km(end, site) + km(site, end) < 1e-6]
        if day.battery < -slack or not offers or not depots:
            return math.nan
        _, _, cost, name = min(offers)
        built[depots[0], name] += 1
        running += cost
    return (
        math.nan
        if _overloaded(built, sites, settings)
        else running + sum(_costs(built, sites, settings).values())
    )
