"""What every study's check shares. No method uses any of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import CheckError


def require(holds: object, complaint: str) -> None:
    """One assertion of a plan's check."""
    if not holds:
        raise CheckError(f"The plan failed its check: {complaint}.")


def require_figures(
    stated: Mapping[str, float], true: Mapping[str, float], objective: float
) -> None:
    """The plan states each figure as its check found it; one not `stated` is the objective."""
    for name, value in true.items():
        figure = stated.get(name, objective)
        require(
            np.isclose(figure, value, rtol=1e-7, atol=1e-4, equal_nan=name in stated),
            f"its {name} is {value}, not {figure}",
        )


def require_columns(stated: pd.DataFrame, true: Any, table: str, within: float = 1e-6) -> None:
    """The table states, row by row, each column of `true` as its check found it."""
    for name in true:
        ours, theirs = np.asarray(true[name]), np.asarray(stated[name])
        same = len(ours) == len(theirs) and (
            np.allclose(theirs.astype(float), ours, rtol=1e-6, atol=within, equal_nan=True)
            if ours.dtype.kind == "f"
            else list(ours) == list(theirs)
        )
        require(same, f"its table `{table}` misstates `{name}`")


def require_places(stated: pd.DataFrame, given: pd.DataFrame, key: str, table: str) -> None:
    """Each row lies where the input has its `key`."""
    known = given.set_index(key).filter(["lon", "lat", "x", "y"])
    require(stated[key].isin(known.index).all(), f"its table `{table}` has an unknown {key}")
    require_columns(stated, known.loc[stated[key]].filter(list(stated)), table, within=0)


def mean_between(edges: Any, starts: Any, ends: Any, weights: Any = 1.0) -> Floats:
    """The mean, from each edge to the next, of the summed weights of the spans that are running."""
    times = np.r_[starts, ends]
    changes = np.outer([1, -1], np.broadcast_to(weights, len(starts))).ravel()
    order = times.argsort()
    times = np.r_[times[order], max(times.max(initial=0), edges[-1]) + 1]
    area = np.r_[0, (changes[order].cumsum() * np.diff(times)).cumsum()]
    return np.diff(np.interp(edges, times, area)) / np.diff(edges)
