"""The pricing study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.core.quantity import Quantity
from chargeplan.io.account import percent
from chargeplan.report.labels import counted, money
from chargeplan.report.wording import Wording

MOSTLY_CAPPED = 0.5


def _changes(row: pd.Series, against: str, **gains: str) -> str:
    parts = []
    for gain, words in gains.items():
        error = "" if pd.isna(row[f"{gain}_error"]) else f" ± {100 * row[f'{gain}_error']:.1f}"
        parts += [f"{words} {100 * row[gain]:+z.1f}{error}%"] * bool(pd.notna(row[gain]))
    return f" Against {against}: {', '.join(parts)}." if parts else ""


def _caps(row: pd.Series) -> str:
    if not row.get("share_at_cap", 0) >= MOSTLY_CAPPED:
        return ""
    return (
        f" The caps set the prices: {percent(row['share_at_cap'])} of the quotes stand at the top of"
        " `price_bounds`. Raise it, or say how your drivers mind the price by `choice: {price,"
        " leave_share, elasticity}`."
    )


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    text = (
        f"With {counted(settings['chargers'], 'charger')}, a day serves {row['served']:.1f} of"
        f" {counted(round(row['served'] + row['left'] + row['turned_away']), 'car')} for a profit of"
        f" {money(round(row['profit'], 2))}."
    )
    if settings["method"] != "flat":
        text += _caps(row) + _changes(row, "the best fixed menu", fixed_menu_change="profit")
        gains = {"overstay_change": "overstay", "profit_change": "profit"}
        text += _changes(row, "the flat price", **gains, served_change="cars served")
    if settings["method"] != "single_charger":
        text += _changes(row, "planning each car alone", peak_change="peak power")
    return text + " The intervals are of 95%." * ("±" in text)


def _scope(settings: Mapping[str, Any]) -> str:
    proof = "The proof is of each quote's expected cost, given the cars then parked."
    return proof if settings["method"] == "auto" else ""


WORDING = Wording(
    "What prices should my station quote to each arriving driver?",
    _answer,
    lambda _: Quantity("Expected cost of a quote", "money"),
    ("profit", "served", "overstay_hours", "peak_kw", "fixed_menu_change", "share_at_cap"),
    scope=_scope,
    proven="Each quote",
    assumptions=(
        "chargers",
        "charger_kw",
        "requests_per_day",
        "days",
        "price_bounds",
        "choice",
        "tariff",
    ),
    leaves_out="drivers who learn the prices over time, rival stations, and the cost of building the station",
    side_by_side=("gains",),
)
