"""The fleet_game study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.core.quantity import Quantity
from chargeplan.report.labels import counted, money
from chargeplan.report.layers import Layers, places_in, tours
from chargeplan.report.layout import road_lines
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording
from chargeplan.studies.fleet_game.study import MEASURES


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    fleet = (
        f"The fleet runs {counted(row['trucks'], 'truck')} for {money(row['fleet_cost'])} a year."
    )
    if not row["ports"]:
        return f"Build nothing. {fleet}"
    outcome = "earns" if row["provider_cost"] <= 0 else "loses"
    return (
        f"With {counted(row['ports'], 'port')} and a fee of {money(row['fee_charged'])} a kWh, the provider"
        f" {outcome} {money(abs(row['provider_cost']))} a year. {fleet}"
    )


def _objective(settings: Mapping[str, Any]) -> Quantity:
    provider = MEASURES["provider_cost"]
    return provider if settings["planner"] == "game" else provider.called("The planner's cost")


def _best(settings: Mapping[str, Any]) -> str:
    if settings["planner"] == "game":
        return "The best plan earns the provider the most, given that the fleet answers in its own interest."
    return "The best plan costs one owner of the stations and the trucks the least."


def _layers(run: RunView, scenario: str) -> Layers:
    pten, stations = run.stage(scenario, "pten"), run.table("stations", scenario)
    places, stations = pten["places"].set_index("place"), stations[stations["ports"] > 0]
    at = pd.DataFrame(places_in(places), places.index)
    known = places.filter(["lon", "lat", "x", "y"])
    schematic = known.columns.empty or bool(known.isna().any(axis=None))
    trucks = {
        name: list(tour) for name, tour in run.table("routes", scenario).groupby("truck")["place"]
    }
    network, capital = run.network(scenario), run.capital(scenario, stations["place"])
    drawn = places if not schematic else at.set_axis(["x", "y"], axis=1)
    return Layers(
        "Station",
        stations.drop(columns="scenario").assign(
            existing=stations["ports"] > stations["new_ports"], capital=capital
        ),
        at.loc[stations["place"]].to_numpy(),
        stations["ports"],
        "lat" in known and not schematic,
        road_lines(network) if network and not schematic else (),
        lines=tours(network, [drawn.loc[visits] for visits in trucks.values()]),
        line_names=list(map(str, trucks)),
        lines_noun="Routes",
        dots=at[places["kind"] != "station"].to_numpy(),
        dots_noun="Depot and customers",
        schematic=schematic,
    )


WORDING = Wording(
    "What should a charging provider build and charge, for a fleet that answers in its own interest?",
    _answer,
    _objective,
    ("provider_cost", "fleet_cost", "capital", "fee_charged", "ports", "trucks"),
    _layers,
    best=_best,
    assumptions=(
        "vehicles",
        "fee",
        "energy_price",
        "speed_kmh",
        "step_hours",
        "horizon_hours",
        "discount_rate",
        "life_years",
        "vehicle_years",
        "days_per_year",
        "planner",
    ),
    leaves_out=(
        "other customers of the stations, rival providers, delays, and days that differ"
        " from each other"
    ),
    side_by_side=("routes_map",),
)
