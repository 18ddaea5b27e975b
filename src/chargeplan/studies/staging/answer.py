"""The staging study's results in words."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from chargeplan.report.labels import number
from chargeplan.report.wording import Wording


def _answer(row: pd.Series, settings: Mapping[str, Any]) -> str:
    count = settings["facilities"]
    return (
        f"Open {count} {'facility' if count == 1 else 'facilities'} and spend {number(row['lane_cost'])}"
        f" on lanes. The cars then travel {number(row['total_travel'])} km,"
        f" {row['lane_share']:.0%} of it on the lanes."
    )


WORDING = Wording("Where do shared autonomous cars wait, and which roads get their lanes?", _answer)
