"""The depot study's results in words."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import pandas as pd

from chargeplan.core.marks import counted, money, number
from chargeplan.core.quantity import Quantity
from chargeplan.report.wording import Listing, Wording, without_flat_price

Given = Mapping[str, Any]


def _kw(size: float) -> str:
    """What is ordered is never less than what is needed."""
    return f"{number(ceil(round(size, 3)))} kW"


def _money(amount: float) -> str:
    return money(round(amount))


def _tonnes(amount: float) -> str:
    return f"{number(round(amount, int(amount < 100)))} t"


def _answer(row: pd.Series, settings: Given) -> str:
    electric = row.get("electric_vehicles")
    fleet, cost = counted(row["fleet_vehicles"], "vehicle"), _money(row["objective"])
    if not electric:
        why = {"all": "none can be electric", "best": "it pays for none to be electric"}
        because = why.get(str(settings["electrify"]), "`electrify` is 0")
        return f"Keep the {fleet} on diesel, at {cost} a year: {because}. The verdicts say why."
    chargers = counted(row.get("chargers_planned", row["chargers"]), "charger")
    safe = bool(row["missed_departures"] > 0 and pd.notna(row["safe_cost"]))
    names = ("connection_kw", "capital", "yearly_cost")
    kw, capital, yearly = row[
        ["safe_connection_kw", "safe_capital", "safe_cost"] if safe else list(names)
    ]
    parts = (
        f"Electrify {number(electric)} of {fleet}, with {chargers} and a connection of {_kw(kw)}, for"
        f" a capital of {_money(capital)}.",
        f"The fleet then costs {_money(yearly)} a year and emits {_tonnes(row['co2_tonnes'])} of CO₂,"
        f" against {_money(row['diesel_cost'])} and {_tonnes(row['diesel_co2_tonnes'])} on diesel.",
        _without_foresight(row),
        _held_back(row),
        _on_arrival(row),
        _work(row),
    )
    return " ".join(filter(None, parts))


def _on_arrival(row: pd.Series) -> str:
    drawn = f"Charging on arrival would draw {_kw(row['arrival_peak_kw'])}"
    if pd.isna(row["arrival_cost"]):
        return f"{drawn}, which the connection cannot give."
    return f"{drawn} and cost {_money(row['arrival_cost'])} a year."


def _work(row: pd.Series) -> str:
    period = f"in the log's {counted(row['days'], 'day')}" if row["days"] > 1 else "a day"
    moves = "No vehicle is moved during a stay."
    if row["moves"]:
        times = counted(row["moves"], "time")
        moves = f"Vehicles take turns, so staff must move one onto a charger {times} {period}."
    if days := row["public_charging_days"]:
        return f"{moves} Public charging is needed on {counted(days, 'vehicle-day')} {period}."
    return moves


def _without_foresight(row: pd.Series) -> str:
    if not row["missed_departures"] > 0:
        return "Run without foresight, it misses no departure." * bool(row["days"] > 1)
    missed = f"misses {counted(row['missed_departures'], 'departure')}"
    if pd.isna(row["safe_connection_kw"]):
        return (
            f"Run without foresight, it {missed}, and more power would not mend that. Add chargers."
        )
    if pd.isna(row["safe_cost"]):
        needed = _kw(row["safe_connection_kw"])
        return f"Run without foresight, it {missed}. That takes {needed}, which is above the limit."
    return (
        f"That holds without foresight. The proven plan has {_kw(row['connection_kw'])} and costs"
        f" {_money(row['objective'])}, but without foresight it {missed}."
    )


def _held_back(row: pd.Series) -> str:
    if not row["unseen_departures"] > 0:
        return ""
    return (
        f"A plan chosen on the first part of the log misses {number(row['unseen_missed_departures'])}"
        f" of the {counted(row['unseen_departures'], 'departure')} after it."
    )


def _in_force(settings: Given) -> Given:
    unused = {"public_days": None} if settings["public_price"] is None else {}
    return {**without_flat_price(settings), **unused}


WORDING = Wording(
    "Which of my vehicles go electric, with which chargers, on what connection, for what bill?",
    _answer,
    lambda _: Quantity("Cost", "money", "year"),
    (
        "electric_vehicles",
        "chargers",
        "peak_kw",
        "connection_kw",
        "safe_connection_kw",
        "capital",
        "objective",
        "safe_cost",
        "diesel_cost",
    ),
    scope=lambda _: (
        "The proof is for an operator who knows all the shifts beforehand, and plugs a vehicle in"
        " at most once in a stay."
    ),
    best=lambda _: "The best plan has the least yearly cost of the whole fleet and its depots.",
    assumptions=(
        *("vehicles", "chargers", "electrify", "connection", "base_load", "tariff", "energy_price"),
        *("reserve", "winter_factor", "delay_minutes", "move_hours", "public_price", "public_days"),
        *("efficiency", "diesel_cost_per_km", "diesel_vehicle_cost", "diesel_co2_g_per_km"),
        *("grid_co2_g_per_kwh", "discount_rate"),
    ),
    in_force=_in_force,
    labels={"safe_cost": "Cost without foresight"},
    leaves_out=(
        "swapping shifts between vehicles, payload, the time of public charging, chargers that fail,"
        " resale, taxes and grants"
    ),
    listings=(
        Listing("The vehicles to buy", "models", ("site", "model", "count")),
        Listing("The chargers", "chargers", ("site", "charger", "count", "power_kw")),
        Listing(
            "The depots, with foresight",
            "sites",
            ("site", "level", "electric_vehicles", "chargers", "peak_kw", "connection_kw"),
        ),
        Listing(
            "The vehicles that stay on diesel",
            "vehicles",
            ("vehicle", "verdict"),
            "~electric",
            kinds="verdict",
        ),
        Listing(
            "The electric vehicles",
            "vehicles",
            ("vehicle", "model", "yearly_km", "lowest_kwh", "verdict"),
            "electric",
            kinds="model",
        ),
        Listing(
            "The departures that are missed without foresight",
            "missed",
            ("replay", "vehicle", "departure", "missing_kwh"),
            worst="missing_kwh",
            kinds="replay",
        ),
    ),
)
