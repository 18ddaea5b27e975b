"""The buses study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.core.quantity import Quantity
from chargeplan.report.labels import counted, money, number
from chargeplan.report.layers import Layers, places_in
from chargeplan.report.view import RunView
from chargeplan.report.wording import Listing, Wording, without_flat_price

_BY_HAND = {
    "depot_alone_cost": "depot charging alone",
    "every_terminal_cost": "a charger at every terminal",
}


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    fleet = f"{number(row['buses'])} bus{'es' * (int(row['buses']) != 1)}"
    work = counted(row["trips"], "trip")
    if row["diesel_blocks"]:
        work = (
            f"{number(row['blocks'] - row['diesel_blocks'])} of {counted(row['blocks'], 'block')}"
        )
    chargers = f" and {counted(row['depot_chargers'], 'depot charger')}"
    if row["terminal_chargers"]:
        terminals = counted(row["terminals_equipped"], "terminal")
        there = f"{counted(row['terminal_chargers'], 'charger')} at {terminals}"
        chargers = f", {chargers.removeprefix(' and ')} and {there}"
    cost = f"{money(row['objective'])} a year" + ", with the diesel" * bool(row["diesel_blocks"])
    return f"Run {work} with {fleet}{chargers}, for {cost}.{_compared(row)}{_turns(row)}"


def _turns(row: pd.Series) -> str:
    if not row.get("moves", 0) > 0:
        return ""
    return (
        f" Buses take turns at the depot, so one must be moved {counted(row['moves'], 'time')} a day,"
        f" {number(row['night_moves'])} of them from 22:00 to 06:00."
    )


def _compared(row: pd.Series) -> str:
    """With both plans that are made by hand, whether or not they cost more."""
    if row[list(_BY_HAND)].isna().all():
        return ""
    said, savings = "", []
    for name, words in _BY_HAND.items():
        if name == "depot_alone_cost" and not row["terminal_chargers"]:
            said += f" That is {words}: no cheaper plan with chargers at terminals was found."
        elif pd.isna(row[name]):
            said += f" No plan was found with {words}."
        else:
            share = 1 - row["objective"] / row[name] if row[name] else 0
            savings.append(f"{f'{share:.1%}' if share >= 0.0005 else 'nothing'} against {words}")
    return said + f" The plan saves {' and '.join(savings)}." * bool(savings)


def _layers(run: RunView, scenario: str) -> Layers:
    timetable, chargers = run.stage(scenario, "timetable"), run.table("chargers", scenario)
    return Layers(
        "Site",
        chargers[["name", "kind", "chargers", "connection_kw", "kw", "daily_kwh"]].assign(
            capital=run.capital(scenario, chargers["place"]), cost_per_year=chargers["cost"]
        ),
        places_in(chargers),
        chargers["chargers"],
        True,
        lines=[places_in(line) for _, line in timetable["lines"].groupby("line")],
        line_names=list(map(str, sorted(set(timetable["lines"]["line"])))),
        lines_noun="Routes",
        dots=places_in(timetable["places"]),
        dots_noun="Terminals",
    )


WORDING = Wording(
    "Which buses, chargers and charges run my timetable on batteries?",
    _answer,
    lambda _: Quantity("Cost", "money", "year"),
    (
        "objective",
        "capital",
        "buses",
        "terminal_chargers",
        "depot_chargers",
        "peak_kw",
        "arrival_peak_kw",
    ),
    _layers,
    lambda _: "That holds within the rules on blocks that are given under the answer.",
    best=lambda _: (
        "The best plan has the least yearly cost of buses, sites, chargers, deadheads and power."
    ),
    assumptions=(
        "date",
        "battery_kwh",
        "kwh_per_km",
        "heating_kw",
        "terminal_kw",
        "depot_kw",
        "max_kw",
        "electrify",
        "reblock",
        "vehicle_cost",
        "station_cost",
        "terminal_charger_cost",
        "depot_charger_cost",
        "energy_price",
        "tariff",
        "days_per_year",
    ),
    in_force=without_flat_price,
    leaves_out="drivers' shifts, delays, spare buses, hills, and the depot's grid connection",
    listings=(
        Listing(
            "The blocks that need more than a night's charge",
            "blocks",
            ("block", "verdict", "routes", "km"),
            "not verdict.str.startswith('Fits')",
        ),
    ),
)
