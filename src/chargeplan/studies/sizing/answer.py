"""The sizing study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.core.glossary import COST
from chargeplan.io.account import percent
from chargeplan.report.labels import counted, money, number
from chargeplan.report.layers import Layers, on_network, with_routes
from chargeplan.report.view import RunView
from chargeplan.report.wording import Listing, Wording, if_priced


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    stalls = counted(
        row["new_stalls"], "stall" if row["new_stalls"] == row["stalls"] else "new stall"
    )
    stations = f"{counted(row['stations_built'], 'new station')} and " * (not settings["plan"])
    served = row.get("covered_share", 1)
    return (
        f"Build {stations}{stalls} for {money(row['objective'])}, so that"
        f" {number(100 * settings['service_level'])}% of drivers wait at most"
        f" {counted(settings['max_wait_minutes'], 'minute')}."
    ) + (f" These stations can serve {percent(served)} of the flow." if served < 1 else "")


def _layers(run: RunView, scenario: str) -> Layers:
    network = run.network(scenario)
    layers = on_network(network, run.table("stations", scenario), "Station", "stalls")
    return with_routes(layers, network, run.table("routes", scenario))


def _scope(settings: Mapping[str, Any]) -> str:
    return "" if settings["demand"] else "The flows are synthetic, since no `demand` was given."


WORDING = Wording(
    "Where, and with how many stalls, so that drivers rarely wait?",
    _answer,
    lambda _: COST.called("Cost to build"),
    ("objective", "stations_built", "new_stalls", "stalls", "mean_detour", "max_detour"),
    _layers,
    _scope,
    best=lambda settings: (
        "The best plan is the cheapest that keeps the waits that short, "
        + ("at the given stations." if settings["plan"] else "among the candidate sites.")
    ),
    assumptions=(
        "range",
        "usable_share",
        "detour",
        "flow_scale",
        "charge_minutes",
        "max_wait_minutes",
        "service_level",
        "station_cost",
        "stall_cost",
        "min_stalls",
        "max_stalls",
        "drivers",
        "require",
        "forbid",
        "built",
        "plan",
    ),
    in_force=if_priced,
    labels={"stalls": "Stalls in all"},
    leaves_out="the peaks of a day or a year, drivers who avoid a queue, and the power grid",
    listings=(
        Listing(
            "The trips that cannot be served",
            "trips_at_fault",
            ("origin", "destination", "flow", "cause"),
            worst="flow",
            kinds="cause",
        ),
    ),
    side_by_side=("stations_map",),
)
