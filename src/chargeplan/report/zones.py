"""A city's own zones, which show its shape where the base map is too rough."""

import numpy as np
import pandas as pd
import shapely

from chargeplan.core.arrays import Floats
from chargeplan.report.base_map import rings


def outlines(zones: pd.DataFrame) -> list[Floats]:
    if zones.empty:
        return []
    parts = shapely.get_parts(shapely.get_parts(shapely.from_wkb(zones["geometry"])))
    return rings(parts[shapely.area(parts) > 0])


def named_by_zones(names: pd.Series, places: Floats, zones: pd.DataFrame) -> pd.Series:
    """A place that has only a number gets its zone's name too."""
    if zones.empty:
        return names
    tree, names = shapely.STRtree(shapely.from_wkb(zones["geometry"])), names.astype("str")
    titles = np.asarray(zones["name"])[tree.nearest(shapely.points(places))]
    titled = pd.Series(titles, names.index, "str")
    return names.mask(names.str.isdigit() & titled.str.contains(r"\D"), titled + " (" + names + ")")
