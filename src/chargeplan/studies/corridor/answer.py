"""The corridor study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.io.account import percent
from chargeplan.report.labels import counted
from chargeplan.report.layers import Layers, on_network
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if not row["trips"]:
        return f"No station is needed. {row['reason']}"
    stations = counted(row["stations_built"], "new station")
    trips = counted(row["trips"], "long trip")
    if row["trips"] == settings["top_trips"]:
        trips = f"{trips} with the largest flows"
    elif row["rows_set_aside"]:
        trips = f"{trips} that could be used"
    if row["covered_share"] < 1:
        return (
            f"Build {stations} to serve {percent(row['covered_share'])} of the flow on the {trips}."
        )
    every = "all" if trips.endswith("trips") else "the"
    return f"Build {stations} to serve {every} {trips}, with a mean detour of {row['mean_detour']:.1f} km."


def _objective(settings: Mapping[str, Any]) -> str:
    recharge = (
        "Recharging and weighted cost" if settings["cost_weight"] else "Recharging (ranges × flow)"
    )
    return {"max_cover": "Flow served", "set_cover": "Cost of the stations"}.get(
        settings["model"], recharge
    )


def _layers(run: RunView, scenario: str) -> Layers:
    return on_network(run.network(scenario), run.table("stations", scenario), "Station", "flow")


WORDING = Wording(
    "Where do fast chargers go, so that every long trip can be made?",
    _answer,
    _objective,
    ("stations_built", "covered_share", "mean_detour", "max_detour"),
    _layers,
)
