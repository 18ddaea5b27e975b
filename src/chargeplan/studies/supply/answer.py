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
        return ", and no plain connection is large enough"
    if (saving := row["plain_cost"] - cost) < 0.5:
        return ""
    repaid = (
        ""
        if pd.isna(years)
        else f", and pays back in {years:.1f} years"
        if years
        else ", and needs less capital"
    )
    return f", which saves {money(round(saving))} on a plain connection{repaid}"


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    where = (
        f"At {counted(row['site_count'], 'site')} in all, order"
        if row["site_count"] > 1
        else "Order"
    )
    order = _order(row, "")
    if not row["added_kw"]:
        order = order.replace("a connection of", "no more than the connection of")
    said = (
        f"{where} {order}, for a capital of {money(round(row['capital']))}. With the bill, that costs"
        f" {money(round(row['objective']))} a year{_gain(row, row['objective'], row['payback_years'])}."
    )
    if row["battery_kwh"] <= 0.01:
        return said + " A battery does not pay." * bool(settings["battery"])
    return f"{said} {_without_foresight(row)}"


def _without_foresight(row: pd.Series) -> str:
    failed = f" and fails to serve {number(row['replay_unserved_kwh'])} kWh" * bool(
        row["replay_unserved_kwh"] >= 1
    )
    said = f"Run without foresight, it costs {money(round(row['replay_cost']))}{failed}"
    if _order(row, "recommended_") == _order(row, ""):
        return f"{said}{' and serves all the load' * (not failed)}."
    gain = (
        _gain(row, row["recommended_cost"], row["recommended_payback_years"])
        if pd.notna(row["plain_cost"])
        else ""
    )
    return (
        f"{said}. For that we recommend {_order(row, 'recommended_')}, for a capital of"
        f" {money(round(row['recommended_capital']))} and"
        f" {money(round(row['recommended_cost']))} a year{gain}."
    )


WORDING = Wording(
    "Which grid connection, battery and solar serve my site for the least yearly cost?",
    _answer,
    lambda _: Quantity("Cost", "money", "year"),
    (*SIZES, "capital", "objective", "saving", "payback_years"),
    scope=lambda _: (
        "The proof is for an operator who knows the whole year beforehand."
        " The recommendation is not proven."
    ),
    best=lambda _: "The best plan has the least yearly cost of what is built and the bill.",
    assumptions=("connection", "battery", "solar", "tariff", "energy_price", "discount_rate"),
    in_force=without_flat_price,
    leaves_out=(
        "other years' loads, sun and prices, a battery's ageing, standard sizes, taxes and grants, and"
        " shifting the load itself"
    ),
    listings=(
        Listing(
            "The proven design",
            "sites",
            ("site", "level", *SIZES, "capital", "yearly_cost", "plain_cost"),
        ),
        Listing(
            "The design that is recommended without foresight",
            "sites",
            ("site", *(f"recommended_{name}" for name in (*SIZES, "capital", "cost"))),
            "battery_kwh > 0",
        ),
        Listing("When power is missing", "shortfall", ("site", "time", "missing_kw")),
    ),
)
