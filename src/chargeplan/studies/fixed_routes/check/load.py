"""Which chargers a plan's trucks hold in each step, and the power that counts for them."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.checking import require
from chargeplan.studies.fixed_routes.check.costs import holders
from chargeplan.studies.fixed_routes.check.trucks import SLACK
from chargeplan.studies.fixed_routes.settings import Settings

Holders = set[tuple[str, str, str, int]]  # a route, a site, a kind and a step's first minute
ROUNDING = np.array([SLACK, 1e-3])  # trucks and kW


def whole_charges(charges: pd.DataFrame) -> pd.DataFrame:
    """A night's rows as one, since its truck holds the charger through its pauses."""
    keys = ["route", "after_sequence", "during"]
    ends = charges.groupby(keys)["end_minute"].transform("max")
    return charges.assign(end_minute=ends).drop_duplicates(keys)


def check_load(load: pd.DataFrame, charges: pd.DataFrame, settings: Settings) -> None:
    step, power = settings.step_minutes, {each.name: each.power_kw for each in settings.chargers}
    planned = (charges["during"] == "night") & settings.plans_nights
    low, high = (
        _sums(trucks, at_full, _mean_kw(charges[planned], step), power)
        for trucks, at_full in zip(
            _fewest_and_most(whole_charges(charges), step),
            _fewest_and_most(charges[~planned], step),
        )
    )
    stated = dict(
        zip(zip(load["site"], load["minute"]), load[["trucks", "power_kw"]].to_numpy(float))
    )
    require(len(stated) == len(load), "its load lists a step twice")
    for key in stated.keys() | low.keys():
        row = stated.get(key, 0)
        within = (low[key] - ROUNDING <= row) & (row <= high[key] + ROUNDING)
        require(within.all(), f"{key[0]} has another load at minute {key[1]}")


def _fewest_and_most(charges: pd.DataFrame, step: int) -> tuple[Holders, Holders]:
    """A charge of no length, or one that reaches into a step by a rounding, may count or not."""
    brief = charges["end_minute"] - charges["start_minute"] < 2 * SLACK
    most = holders(charges[~brief], step, 1e-12) | holders(charges[brief], step, -SLACK)
    return holders(charges, step, SLACK), most


def _mean_kw(charges: pd.DataFrame, step: int) -> dict[Any, float]:
    """By holder."""
    kw: dict[Any, float] = defaultdict(float)
    for row in charges[charges["end_minute"] > charges["start_minute"]].itertuples():
        start, end = row.start_minute, row.end_minute
        for edge in range(int(start // step) * step, int(end) + 1, step):
            kwh = row.kwh * (min(end, edge + step) - max(start, edge)) / (end - start)
            kw[row.route, row.site, row.charger, edge % 1440] += 60 * kwh / step
    return kw


def _sums(
    trucks: Holders, at_full: Holders, mean_kw: dict[Any, float], power: dict[str, float]
) -> dict[tuple[str, int], Any]:
    """The trucks and the kW, by site and minute."""
    sums: dict[tuple[str, int], Any] = defaultdict(lambda: np.zeros(2))
    for holder in trucks | mean_kw.keys():
        _, site, kind, minute = holder
        kw = power[kind] if holder in at_full else mean_kw.get(holder, 0)
        sums[site, minute] += holder in trucks, kw
    return sums
