"""The ride_hail study's results in words."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import pandas as pd

from chargeplan.core.quantity import Quantity
from chargeplan.report.labels import counted, money
from chargeplan.report.layers import Layers, places_in
from chargeplan.report.layout import road_lines
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording, without_flat_price
from chargeplan.report.zones import named_by_zones, outlines


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    kind = "resampled" if settings["resample"] else "synthetic" * ("synthetic" in settings["trips"])
    return (
        f"Serve {counted(row['trips_served'], f'{kind} trip'.strip())} with"
        f" {counted(row['objective'], 'electric car')}, and {counted(row['chargers'], 'charger')} at"
        f" {counted(row['stations'], 'station')}, for {money(row['annual_cost'])} a year."
        f" {_proof(row)}"
    )


def _proof(row: pd.Series) -> str:
    cars = "These are the fewest cars"
    if row["objective"] > row["bound"]:
        cars = f"No plan has under {counted(row['bound'], 'car')}"
    if not row.get("cost_bound", 0) > 0:
        return f"{cars}."
    above = row["annual_cost"] / row["cost_bound"] - 1
    if above < 1e-5:
        return f"{cars}; the cost is the least possible."
    return f"{cars}; the cost is within {ceil(100 * above)}% of the least possible."


def _scope(settings: Mapping[str, Any]) -> str:
    return "The chargers and the cost have bounds of their own."


def _layers(run: RunView, scenario: str) -> Layers:
    stations, network = run.table("stations", scenario), run.network(scenario)
    day = run.stage(scenario, "trips")
    ends, capital = day["places"], run.capital(scenario, stations["station"])
    names = named_by_zones(stations["station"], places_in(stations), day["zones"])
    return Layers(
        "Station",
        stations.drop(columns=["scenario", "formula_chargers"]).assign(
            station=names, capital=capital
        ),
        places_in(stations),
        stations["chargers"],
        "lat" in ends,
        road_lines(network) if network else (),
        dots=places_in(ends[: 0 if network else None : 1 + len(ends) // 600]),
        dots_noun="Some trip ends",
        zones=outlines(day["zones"]),
    )


WORDING = Wording(
    "How many electric taxis and chargers serve a city's trips, at what cost and emissions?",
    _answer,
    lambda _: Quantity("Cars", "count"),
    ("objective", "chargers", "stations", "capital", "annual_cost", "co2_tonnes"),
    _layers,
    _scope,
    proven="The number of cars",
    assumptions=(
        "battery_kwh",
        "charger_kw",
        "vehicle_cost",
        "battery_cost_per_kwh",
        "station_cost",
        "charger_cost_per_kw",
        "tariff",
        "energy_price",
        "life_years",
        "discount_rate",
        "resample",
    ),
    in_force=without_flat_price,
    leaves_out="trips that are not known in advance, drivers' shifts and wages, and spare cars",
    side_by_side=("stations_map", "charging_load"),
)
