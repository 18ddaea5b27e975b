"""The ride_hail study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.report.labels import counted, number
from chargeplan.report.layers import Layers, places_in
from chargeplan.report.layout import road_lines
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    kind = "resampled" if settings["resample"] else "synthetic" * ("synthetic" in settings["trips"])
    return (
        f"Serve {counted(row['trips_served'], f'{kind} trip'.strip())} with"
        f" {counted(row['objective'], 'electric car')}, and {counted(row['chargers'], 'charger')} at"
        f" {counted(row['stations'], 'station')}, for {number(row['annual_cost'])} a year."
    )


def _scope(settings: Mapping[str, Any]) -> str:
    return (
        "That speaks of the number of cars, which start the day full. The stations and the empty"
        " driving have no bound."
    )


def _layers(run: RunView, scenario: str) -> Layers:
    stations, network = run.table("stations", scenario), run.network(scenario)
    day = run.stage(scenario, "trips")
    ends = day["places"]
    return Layers(
        "Station",
        stations.drop(columns="scenario"),
        places_in(stations),
        stations["chargers"],
        "lat" in ends,
        road_lines(network) if network else (),
        dots=places_in(ends[: 0 if network else None : 1 + len(ends) // 600]),
        dots_noun="Some trip ends",
    )


WORDING = Wording(
    "How many electric taxis and chargers serve a city's trips, at what cost and emissions?",
    _answer,
    lambda _: "Cars",
    ("chargers", "stations", "annual_cost", "co2_tonnes"),
    _layers,
    _scope,
)
