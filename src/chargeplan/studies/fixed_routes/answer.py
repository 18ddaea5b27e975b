"""The fixed_routes study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.core.quantity import Quantity
from chargeplan.report.labels import counted, money
from chargeplan.report.layers import Layers, places_in, tours
from chargeplan.report.layout import road_lines
from chargeplan.report.view import RunView
from chargeplan.report.wording import Listing, Wording, without_flat_price


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    return (
        f"Install {counted(row['charger_count'], 'charger')} at {counted(row['sites_opened'], 'site')}"
        f" to electrify {counted(row['routes'], 'route')}, for {money(row['objective'])} a day."
        + _turns(row, settings)
    )


def _turns(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if not row.get("moves", 0) > 0:
        return ""
    remedy = " Set `move_at_night: false` if nobody is there." * settings.get("move_at_night", True)
    return (
        " Trucks take turns on the chargers, so one must be moved"
        f" {counted(row['moves'], 'time')} a night.{remedy}"
    )


def _scope(settings: Mapping[str, Any]) -> str:
    if not (settings.get("between_clusters_only", True) and settings["cluster_share"]):
        return ""
    return (
        "That holds among plans that charge only between clusters of stops. Without"
        " `between_clusters_only` a truck may charge after any stop, which may cost less."
    )


def _layers(run: RunView, scenario: str) -> Layers:
    places, chargers = run.stage(scenario, "places"), run.table("chargers", scenario)
    stops, sites = places["stops"], places["sites"].set_index("site")
    kinds = chargers["count"].astype("str") + " " + chargers["charger"].astype("str")
    built = chargers.assign(charger_count=chargers["count"], kinds=kinds).groupby("site")
    details = built.agg({"charger_count": "sum", "kinds": ", ".join, "connection_kw": "sum"})
    network, costs = run.network(scenario), run.table("costs", scenario)
    equipment = costs[costs["item"].isin(["site", "charger"])].groupby("site")
    details = details.assign(
        capital=equipment["capital"].sum(), cost_per_day=equipment["yearly"].sum() / 365
    )
    routes = dict(list(stops.groupby("route")))
    return Layers(
        "Site",
        details.reset_index(),
        places_in(sites.loc[details.index]),
        details["charger_count"],
        "lat" in stops,
        road_lines(network) if network and network.axes else (),
        lines=tours(network, list(routes.values())),
        line_names=list(routes),
        lines_noun="Routes",
        dots=places_in(sites),
        dots_noun="Candidate sites",
    )


WORDING = Wording(
    "Which chargers electrify the routes my trucks drive today?",
    _answer,
    lambda _: Quantity("Cost", "money", "day"),
    ("objective", "capital", "routes", "diesel_routes", "sites_opened", "charger_count"),
    _layers,
    _scope,
    best=lambda _: (
        "The best plan is the cheapest a day, among the candidate sites and with the"
        " stops in their given order."
    ),
    assumptions=(
        "range",
        "chargers",
        "energy_price",
        "tariff",
        "site_cost_per_day",
        "time_value_per_minute",
        "step_minutes",
    ),
    in_force=without_flat_price,
    leaves_out=(
        "the price of the trucks, other orders of the stops, delays, and the slowing of"
        " a charge as the battery fills"
    ),
    listings=(
        Listing(
            "The routes that stay on diesel",
            "routes",
            ("route", "km", "reason"),
            "not electric",
            worst="km",
            kinds="reason",
        ),
    ),
    side_by_side=("routes_map", "cost_split"),
)
