"""The corridor study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.core.glossary import COST, FLOW
from chargeplan.core.marks import distance
from chargeplan.core.quantity import Quantity
from chargeplan.io.account import percent
from chargeplan.report.labels import counted, money
from chargeplan.report.layers import Layers, on_network, with_routes
from chargeplan.report.on_time import CLOCK, SCOPE, delay_sentence, is_timed, with_the_clock
from chargeplan.report.view import RunView
from chargeplan.report.wording import Listing, Wording, if_priced


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if not row["trips"]:
        return f"No station is needed. {row['reason']}"
    trips = counted(row["trips"], "long trip")
    if row["trips"] == settings["top_trips"]:
        trips = f"{trips} with the largest flows"
    elif row["rows_set_aside"]:
        trips = f"{trips} that could be used"
    if row["covered_share"] < 1:
        served = f"{percent(row['covered_share'])} of the flow on the {trips}"
    else:
        every = "all" if trips.endswith("trips") else "the"
        served = f"{every} {trips}, with a mean detour of {distance(row['mean_detour'], '.1f')}"
    more = _gain(row, settings), _part_of_the_flow(settings), _detour_warning(row, settings)
    return f"{_action(row, settings)} {served}.{_today(row)}{delay_sentence(row, settings)}{''.join(more)}"


def _today(row: pd.Series) -> str:
    today = row.get("covered_share_today", 0)
    if not 0 < today < row["covered_share"] - 1e-9:
        return ""
    return f" The stations that stand today serve {percent(today)} of the flow."


def _action(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if settings["plan"]:
        return "The given plan serves"
    if not row["stations_built"]:
        return "With no new station, the roads serve"
    cost = f" for {money(row['cost'])}" * bool(row["cost"] != row["stations_built"])
    by = f" by {settings['years'][-1]['year']}" if settings["years"] else ""
    return f"Build {counted(row['stations_built'], 'new station')}{by}{cost} to serve"


def _gain(row: pd.Series, settings: Mapping[str, Any]) -> str:
    alone, gain = row.get("year_by_year_objective"), row.get("gain")
    if pd.isna(alone):
        return ""
    if settings["plan"]:
        return " All its stations count from the first year."
    if gain <= 1e-9 * row["objective"]:
        return " Planning one year at a time does as well."
    if not alone:
        return " Planning one year at a time would serve nothing."
    return f" Over the years, that serves {percent(gain / alone)} more than planning one year at a time."


def _part_of_the_flow(settings: Mapping[str, Any]) -> str:
    share = sum(vehicle["share"] for vehicle in settings["vehicles"] or [{"share": 1}])
    said = f" That counts only the `vehicles`, whose shares add up to {percent(share)} of all flow."
    return said * (share < 0.985)  # three thirds are often written as 0.33


def _detour_warning(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if settings["detour"] is not None or is_timed(settings) or not row["max_detour"] > 0:
        return ""
    return (
        f" No `detour` limit is set, so a trip counts as served even with the longest detour, of"
        f" {distance(round(row['max_detour'], 1))}."
    )


def _objective(settings: Mapping[str, Any]) -> Quantity:
    if settings["model"] == "max_cover":
        return FLOW.called("Flow served" + " over the years" * bool(settings["years"]))
    if settings["model"] == "set_cover":
        return COST.called("Cost of the stations")
    weighted = settings["cost_weight"]
    return FLOW.called(
        "Recharging and weighted cost" if weighted else "Recharging in ranges × flow"
    )


def _layers(run: RunView, scenario: str) -> Layers:
    network = run.network(scenario)
    layers = on_network(network, run.table("stations", scenario), "Station", "flow")
    return with_routes(layers, network, run.table("routes", scenario))


def _best(settings: Mapping[str, Any]) -> str:
    if settings["plan"]:
        return "The plan was given, so it was scored and not compared with others."
    limited = any(settings[name] is not None for name in ("stations", "budget", "cost_weight"))
    aim = {
        "max_cover": "serves the most flow" + " over the years" * bool(settings["years"]),
        "set_cover": "serves every trip at the least cost",
        "full_cover": "serves every trip"
        + " at the least cost, and then" * (not limited)
        + " with the least charging on the way",
    }[settings["model"]]
    return f"The best plan is the one that {aim}, among the candidate sites and within the limits."


def _in_force(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    idle = () if is_timed(settings) else ("kwh_per_km", "stall_kw", "plug_minutes")
    return {**if_priced(with_the_clock(settings)), **dict.fromkeys(idle)}


WORDING = Wording(
    "Where do fast chargers go, so that every long trip can be made?",
    _answer,
    _objective,
    ("stations_built", "cost", "covered_share", "mean_detour", "max_detour"),
    _layers,
    lambda settings: SCOPE * is_timed(settings),
    best=_best,
    more_numbers=lambda s: ("objective",) * bool(s["years"]) + ("mean_delay",) * is_timed(s),
    assumptions=(
        "range",
        "vehicles",
        "detour",
        *CLOCK,
        "kwh_per_km",
        "stall_kw",
        "stations",
        "budget",
        "station_cost",
        "years",
        "top_trips",
        "require",
        "forbid",
        "built",
        "plan",
    ),
    in_force=_in_force,
    leaves_out="queues at the stations, hills, weather and the power grid",
    listings=(
        Listing(
            "Year by year",
            "years",
            ("year", "stations_built", "budget", "cost", "carried_over", "covered_share"),
        ),
        Listing("Who is served", "vehicles", ("vehicle", "trips", "covered_share")),
        Listing(
            "The places whose trips stay unserved",
            "unserved",
            ("name", "trips", "flow", "unserved_share"),
        ),
        Listing(
            "The trips at fault",
            "trips_at_fault",
            ("origin", "destination", "vehicle", "flow", "cause"),
            kinds="cause",
        ),
    ),
    side_by_side=("stations_map", "stations_against_detour"),
)
