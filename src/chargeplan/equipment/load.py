"""What a plan's sites draw, in the form in which one study passes it to another."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2025-01-06")  # on which a load with no dates begins


class Load(NamedTuple):
    spans: pd.DataFrame  # of steady power: `site`, `start`, `end` and `kwh`
    days: pd.DatetimeIndex  # on which it is known. What runs past the last falls on the first

    @classmethod
    def repeating(
        cls, site: Any, start_minute: Any, end_minute: Any, kwh: Any, days: int = 1
    ) -> "Load":
        start, end = (
            MONDAY + pd.to_timedelta(np.asarray(minutes, float), "min")
            for minutes in (start_minute, end_minute)
        )
        spans = pd.DataFrame({"start": start, "end": end, "kwh": np.asarray(kwh, float)})
        sites = site if isinstance(site, str) else np.asarray(site.astype("str"))
        return cls(spans.assign(site=sites), pd.date_range(MONDAY, periods=days))
