"""The corridor study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.report.labels import counted
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    if not row["trips"]:
        return f"No station is needed. {row['reason']}"
    stations, trips = (
        counted(row["stations_built"], "new station"),
        counted(row["trips"], "long trip"),
    )
    if row["covered_share"] < 1:
        return f"Build {stations} to serve {row['covered_share']:.1%} of the flow on the {trips}."
    return (
        f"Build {stations} to serve all {trips}, with a mean detour of {row['mean_detour']:.1f} km."
    )


WORDING = Wording("Where do fast chargers go, so that every long trip can be made?", _answer)
