"""The overstay study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.core.quantity import Quantity
from chargeplan.io.account import MATTERS, percent
from chargeplan.report.labels import counted, money, number
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if pd.isna(row.get("recommended_chargers")):
        return _models_plan(row)
    count, more = row["recommended_chargers"], row["replay_cost"] - row["recommended_cost"]
    served = f"fully charge {percent(row['success_rate'])} of the cars"
    other = f", which cost {money(round(more))} a year more" if more > 0 else f", which {served}"
    return (
        (
            f"Install {counted(count, 'charger')}. In a replay of the records they fully charge"
            f" {percent(row['recommended_success_rate'])} of the cars, for"
            f" {money(round(row['recommended_cost']))} a"
            " year with the electricity. That rests on the replay, and is no proof. The planning model"
            f" gives {counted(row['chargers'], 'charger')}{' too' if count == row['chargers'] else other}."
        )
        + _unseen(row)
        + _shortfall(row)
    )


def _unseen(row: pd.Series) -> str:
    if pd.isna(row["holdout_chargers"]):
        return ""
    return (
        f" Half of the months alone would choose {number(row['holdout_chargers'])}, and in the others"
        f" those fully charge {percent(row['holdout_success_rate'])} for"
        f" {money(round(row['holdout_cost']))} a year."
    )


def _shortfall(row: pd.Series) -> str:
    served, read = (number(round(row[name])) for name in ("kwh_served", "kwh_read"))
    short = f" The model's plan delivers {served} of the {read} kWh in the records."
    return short * bool(row["kwh_served"] < (1 - MATTERS) * row["kwh_read"])


def _models_plan(row: pd.Series) -> str:
    without = row["chargers_without_interchange"]
    instead = (
        f" instead of {number(without)} with no unplugging" if without > row["chargers"] else ""
    )
    return (
        f"Install {counted(row['chargers'], 'charger')}{instead}. With the electricity, the car park"
        f" costs {money(row['objective'])} a year."
    ) + _shortfall(row)


def _scope(settings: Mapping[str, Any]) -> str:
    test = (
        "The replay tests it car by car"
        if settings["replay"]
        else "`replay: true` tests it car by car"
    )
    return (
        "That holds for the planning model of the cars' summed demand, which is easier to serve than the"
        f" cars. {test}."
    )


WORDING = Wording(
    "How many chargers does my car park need, if full cars get unplugged?",
    _answer,
    lambda _: Quantity("Cost in the planning model", "money", "year"),
    (
        "recommended_chargers",
        "recommended_capital",
        "recommended_cost",
        "recommended_success_rate",
        "chargers",
    ),
    scope=_scope,
    more_numbers=lambda settings: ("capital",) * (not settings["replay"]),
    best=lambda _: (
        "The best plan has the least yearly cost of chargers, unplugging and electricity."
    ),
    proven="The plan of the planning model",
    labels={"chargers": "Chargers in the planning model"},
    assumptions=("period", "charger_kw", "charger_cost", "interchange_price", "risk", "tariff"),
    leaves_out="drivers who come or stay away because of the chargers, and the wiring of the car park",
    side_by_side=("cases",),
)
