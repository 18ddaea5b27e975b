"""The fixed_routes study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.report.labels import counted, number
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    return (
        f"Install {counted(row['charger_count'], 'charger')} at {counted(row['sites_opened'], 'site')}"
        f" to electrify {counted(row['routes'], 'route')}, for {number(row['objective'])} a day."
    )


def _scope(settings: Mapping[str, Any]) -> str:
    if not settings["cluster_share"]:
        return ""
    return (
        "That holds among plans that charge only between clusters of stops. A `cluster_share` of 0"
        " allows a charge after any stop, which may cost less."
    )


WORDING = Wording("Which chargers electrify the routes my trucks drive today?", _answer, _scope)
