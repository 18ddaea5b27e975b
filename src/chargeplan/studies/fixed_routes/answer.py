"""The fixed_routes study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.report.labels import counted, number
from chargeplan.report.layers import Layers, places_in
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    return (
        f"Install {counted(row['charger_count'], 'charger')} at {counted(row['sites_opened'], 'site')}"
        f" to electrify {counted(row['routes'], 'route')}, for {number(row['objective'])} a day."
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
    built = pd.DataFrame({"charger_count": chargers["count"], "kinds": kinds}).groupby(
        chargers["site"]
    )
    details = built.agg({"charger_count": "sum", "kinds": ", ".join})
    return Layers(
        "Site",
        details.reset_index(),
        places_in(sites.loc[details.index]),
        details["charger_count"],
        "lat" in stops,
        lines=[places_in(route) for _, route in stops.groupby("route")],
        lines_noun="Routes",
        dots=places_in(sites),
        dots_noun="Candidate sites",
    )


WORDING = Wording(
    "Which chargers electrify the routes my trucks drive today?",
    _answer,
    lambda _: "Cost (a day)",
    ("routes", "diesel_routes", "sites_opened", "charger_count"),
    _layers,
    _scope,
)
