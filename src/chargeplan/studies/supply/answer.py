"""The supply study's results in words."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import pandas as pd

from chargeplan.core.marks import counted, money, number
from chargeplan.core.quantity import Quantity
from chargeplan.report.wording import Listing, Wording, without_flat_price
from chargeplan.studies.supply.study import SIZES


def _up(size: float) -> str:
    """What is ordered is never less than what is needed."""
    return number(ceil(round(size, 3)))


def _order(row: pd.Series, which: str) -> str:
    connection, kwh, kw, solar = (row[which + name] for name in SIZES)
    many = row["site_count"] > 1
    parts = [f"{'connections' if many else 'a connection'} of {_up(connection)} kW"]
    parts += [f"{'batteries' if many else 'a battery'} of {_up(kwh)} kWh and {_up(kw)} kW"] * bool(
        kwh > 0.01
    )
    parts += [f"{_up(solar)} kW of solar"] * bool(solar > 0.01)
    return (
        ", ".join(parts[:-1])
        + (", and " if parts[2:] or kwh > 0.01 else " and ") * bool(parts[1:])
        + parts[-1]
    )


def _gain(row: pd.Series, cost: float, years: float) -> str:
    if pd.isna(row["plain_cost"]):
        return " No plain connection is large enough."
    if (saving := row["plain_cost"] - cost) < 0.5:
        return ""
    repaid = f", and pays back in {years:.1f} years" * bool(years > 0)
    plain = f"a plain connection with a capital of {money(round(row['plain_capital']))}"
    return f" That saves {money(round(saving))} a year against {plain}{repaid}."


def _terms(row: pd.Series, which: str, cost: float) -> str:
    capital, years = row[f"{which}capital"], row[f"{which}payback_years"]
    return (
        f"{_order(row, which)}, for a capital of {money(round(capital))}. With the bill, that costs"
        f" {money(round(cost))} a year.{_gain(row, cost, years)}"
    )


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    where = f" at the {counted(row['site_count'], 'site')}" * bool(row["site_count"] > 1)
    order = f"For the {counted(row['site_count'], 'site')} together, order" if where else "Order"
    sizes = {"a battery": ("battery", row["battery_kwh"]), "solar": ("solar", row["solar_kw"])}
    idle = "".join(
        f" It does not pay to build {words}."
        for words, (key, size) in sizes.items()
        if settings[key] and size <= 0.01
    )
    existing = row["connection_kw"] - row["added_kw"]
    there = f" {number(round(existing))} kW of the connection exist." * bool(existing >= 1)
    proven = _terms(row, "", row["objective"])
    if not row["added_kw"] and max(row["battery_kwh"], row["solar_kw"]) <= 0.01:
        return (
            f"Order nothing: the {_up(row['connection_kw'])} kW that exist{where} will do."
            f" The bill is {money(round(row['objective']))} a year.{idle}"
        )
    if row["battery_kwh"] <= 0.01:
        return f"{order} {proven}{there}{idle}"
    unserved = row["replay_unserved_kwh"]
    served = f"fails to serve {number(unserved)} kWh" if unserved >= 1 else "serves all the load"
    replayed = f"Run without foresight, it costs {money(round(row['replay_cost']))} and {served}."
    if _order(row, "recommended_") == _order(row, ""):
        return f"{order} {proven} {replayed}{there}{idle}"
    return (
        f"{order} {_terms(row, 'recommended_', row['recommended_cost'])}"
        f" That holds without foresight. With foresight, the cheapest is {_order(row, '')}, at"
        f" {money(round(row['objective']))} a year."
        f" {replayed}{there}{idle}"
    )


WORDING = Wording(
    "Which grid connection, battery and solar serve my site for the least yearly cost?",
    _answer,
    lambda _: Quantity("Cost", "money", "year"),
    (*(f"recommended_{name}" for name in (*SIZES, "capital", "cost")), "objective"),
    scope=lambda _: (
        "The proof is for an operator who knows the whole year beforehand."
        " The recommendation is not proven."
    ),
    best=lambda _: "The best plan has the least yearly cost of what is built and the bill.",
    assumptions=("connection", "battery", "solar", "tariff", "energy_price", "discount_rate"),
    in_force=without_flat_price,
    labels={f"recommended_{name}": each.label for name, each in SIZES.items()}
    | {
        "recommended_capital": "Capital",
        "recommended_cost": "Cost",
        "objective": "Least cost with foresight",
    },
    leaves_out=(
        "other years' loads, sun and prices, a battery's ageing, standard sizes, taxes and grants, and"
        " shifting the load itself"
    ),
    listings=(
        Listing(
            "The design that is recommended without foresight",
            "sites",
            ("site", *(f"recommended_{name}" for name in (*SIZES, "capital", "cost"))),
            "battery_kwh > 0",
            worst="recommended_capital",
        ),
        Listing(
            "The proven design",
            "sites",
            ("site", "level", *SIZES, "capital", "yearly_cost", "plain_cost"),
            worst="capital",
        ),
        Listing(
            "When power is missing",
            "shortfall",
            ("site", "time", "missing_kw"),
            worst="missing_kw",
            kinds="site",
        ),
    ),
)
