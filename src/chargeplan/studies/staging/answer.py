"""The staging study's results in words."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from chargeplan.core.marks import distance
from chargeplan.core.quantity import Quantity
from chargeplan.report.labels import number
from chargeplan.report.layers import Layers, on_network
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    count = settings["facilities"]
    return (
        f"Open {count} {'facility' if count == 1 else 'facilities'} and spend {number(row['lane_cost'])}"
        f" on lanes. The cars then travel {distance(row['total_travel'])},"
        f" {row['lane_share']:.0%} of it on the lanes."
    )


def _layers(run: RunView, scenario: str) -> Layers:
    network = run.network(scenario)
    assert network is not None
    layers = on_network(network, run.table("facilities", scenario), "Facility", "departures")
    edges = run.table("lanes", scenario).merge(network.arcs[["from", "to", "edge"]])["edge"]
    return replace(
        layers, lines=[layers.roads[edge] for edge in edges.unique()], lines_noun="Lanes"
    )


WORDING = Wording(
    "Where do shared autonomous cars wait, and which roads get their lanes?",
    _answer,
    lambda _: Quantity("Weighted travel", "km"),
    ("total_travel", "lane_travel", "lane_share", "lane_cost"),
    _layers,
    labels={"lane_cost": "Lanes' cost, or else their km"},
    best=lambda _: (
        "The best plan has the least weighted travel, among the candidate sites and the roads' lanes."
    ),
    assumptions=("facilities", "lane_budget", "travel_weight", "demand"),
    leaves_out="the size and the cost of a facility, congestion, and the time of day",
    side_by_side=("lanes_map",),
)
