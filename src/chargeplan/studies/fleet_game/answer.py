"""The fleet_game study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.report.labels import counted, label, number
from chargeplan.report.layers import Layers, places_in
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    fleet = (
        f"The fleet runs {counted(row['trucks'], 'truck')} for {number(row['fleet_cost'])} a year."
    )
    if not row["ports"]:
        return f"Build nothing. {fleet}"
    outcome = "earns" if row["provider_cost"] <= 0 else "loses"
    return (
        f"With {counted(row['ports'], 'port')} and a fee of {number(row['fee_charged'])} a kWh, the provider"
        f" {outcome} {number(abs(row['provider_cost']))} a year. {fleet}"
    )


def _objective(settings: Mapping[str, Any]) -> str:
    return (
        label("provider_cost") if settings["planner"] == "game" else "The planner's cost (a year)"
    )


def _layers(run: RunView, scenario: str) -> Layers:
    pten, stations = run.stage(scenario, "pten"), run.table("stations", scenario)
    places, stations = pten["places"].set_index("place"), stations[stations["ports"] > 0]
    at = pd.DataFrame(places_in(places), places.index)
    known = places.filter(["lon", "lat", "x", "y"])
    schematic = known.columns.empty or bool(known.isna().any(axis=None))
    trucks = run.table("routes", scenario).groupby("truck")["place"]
    return Layers(
        "Station",
        stations.drop(columns="scenario"),
        at.loc[stations["place"]].to_numpy(),
        stations["ports"],
        "lat" in known and not schematic,
        lines=[at.loc[visits].to_numpy() for _, visits in trucks],
        lines_noun="Routes",
        dots=at[places["kind"] != "station"].to_numpy(),
        dots_noun="Depot and customers",
        schematic=schematic,
    )


WORDING = Wording(
    "What should a charging provider build and charge, for a fleet that answers in its own interest?",
    _answer,
    _objective,
    ("provider_cost", "fleet_cost", "fee_charged", "ports", "trucks"),
    _layers,
)
