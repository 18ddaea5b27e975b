"""Names that a reader knows, such as "35 km NE of Limoges", for places that have only a number."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.network.naming import OUR_NAME
from chargeplan.report.base_map import KM_PER_DEGREE

NEAR_KM = 25  # a landmark of the user's own that is this near says more than a town does
MAX_KM = 150
ONE_CITY_KM = 50  # within which every place would go by the same town
POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_ROAD = re.compile(r"(?!\d+, )\S+, (?=[\d.]+ km from )")
_NUMBERED = re.compile(r"\d+, [\d.]+ km from ")


def by_towns(names: Sequence[str], places: Floats, towns: pd.DataFrame) -> list[str]:
    """The user's own names stay as they are."""
    found, centres = [], towns[["lon", "lat"]].to_numpy()
    if len(places) > 1 and 0 < np.ptp(places, axis=0).max() * KM_PER_DEGREE < ONE_CITY_KM:
        return list(names)
    for name, place in zip(names, places):
        if (known := _landmark_km(name)) > NEAR_KM:
            east, north = ((place - centres) * [np.cos(np.radians(place[1])), 1] * KM_PER_DEGREE).T
            at = np.hypot(east, north).argmin()
            if (km := np.hypot(east[at], north[at])) < min(known, MAX_KM):
                point = POINTS[round(np.degrees(np.arctan2(east[at], north[at])) / 45) % 8]
                road = _ROAD.match(name)
                name = f"{round(km, 1 if km < 5 else 0):g} km {point} of {towns['name'].iloc[at]}"
                name = road[0] + name if road else name
        found.append(name.partition(", ")[2] if _NUMBERED.match(name) else name)
    return found


def _landmark_km(name: str) -> float:
    """How far the place is from what its name tells of it."""
    if ours := OUR_NAME.match(name):
        return np.inf if ours[2] else float(ours[1])
    return np.inf if re.fullmatch(r"\d+(-\d+ km [\d.]+.*)?", name) else 0
