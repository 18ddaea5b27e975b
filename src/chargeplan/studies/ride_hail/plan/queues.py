"""How many chargers a station needs, and when each charge starts."""

from math import ceil, sqrt
from statistics import NormalDist

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Ints


def formula_chargers(charge_hours: float, arrivals_an_hour: float, service_level: float) -> int:
    """Equation (5.2)."""
    load = charge_hours * arrivals_an_hour
    return max(1, ceil(load + NormalDist().inv_cdf(service_level) * sqrt(load) - 1e-9))


def queue(charges: pd.DataFrame, least: int) -> tuple[int, Ints]:
    """`least` chargers, or as many more as let every charge start by its `latest`; and the starts."""
    order = np.lexsort((charges["arrives"], charges["rests"]))
    jobs = charges[["arrives", "seconds", "latest"]].to_numpy()[order].tolist()
    low, high = least - 1, least
    while (starts := _serve(jobs, high)) is None:
        low, high = high, 2 * high
    while high - low > 1:
        if (sooner := _serve(jobs, middle := (low + high) // 2)) is None:
            low = middle
        else:
            high, starts = middle, sooner
    return high, np.array(starts)[np.argsort(order)]


def _serve(jobs: list[list[int]], chargers: int) -> list[int] | None:
    """Each takes the first charger that is free. Cars that go on come first, and so leave the last
    chargers to those that rest."""
    free, starts = np.zeros(chargers, np.int64), []
    for arrival, seconds, latest in jobs:
        charger = np.maximum(free, arrival).argmin()
        starts.append(start := max(int(free[charger]), arrival))
        if start > latest:
            return None
        free[charger] = start + seconds
    return starts
