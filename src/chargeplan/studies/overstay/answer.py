"""The overstay study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.io.account import MATTERS
from chargeplan.report.labels import counted, number
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    without = row["chargers_without_interchange"]
    instead = (
        f" instead of {number(without)} with no unplugging" if without > row["chargers"] else ""
    )
    served, read = (number(round(row[name])) for name in ("kwh_served", "kwh_read"))
    short = f" It delivers {served} of the {read} kWh in the records."
    return (
        f"Install {counted(row['chargers'], 'charger')}{instead}. With the electricity, the car park"
        f" costs {number(row['objective'])} a year."
    ) + short * bool(row["kwh_served"] < (1 - MATTERS) * row["kwh_read"])


def _scope(settings: Mapping[str, Any]) -> str:
    test = (
        "the replay tests it car by car"
        if settings["replay"]
        else "`replay: true` tests it car by car"
    )
    return (
        f"That holds for the cars' summed demand, which is easier to serve than the cars; {test}."
    )


WORDING = Wording(
    "How many chargers does my car park need, if full cars get unplugged?",
    _answer,
    lambda _: "Cost (a year)",
    ("chargers", "saving", "success_rate", "interchanges_per_day"),
    scope=_scope,
)
