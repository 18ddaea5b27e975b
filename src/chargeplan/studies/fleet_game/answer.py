"""The fleet_game study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.report.labels import counted, number
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    fleet = (
        f"The fleet runs {counted(row['trucks'], 'truck')} for {number(row['fleet_cost'])} a year."
    )
    if not row["ports"]:
        return f"Build nothing. {fleet}"
    outcome = "earns" if row["provider_cost"] <= 0 else "loses"
    return (
        f"With {counted(row['ports'], 'port')} and a fee of {number(row['fee_charged'])} a kWh, the provider"
        f" {outcome} {number(abs(row['provider_cost']))} a year. {fleet}"
    )


WORDING = Wording(
    "What should a charging provider build and charge, for a fleet that answers in its own interest?",
    _answer,
)
