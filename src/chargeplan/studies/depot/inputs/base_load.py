"""The stage that lays each depot's other load on the steps of the shifts' days."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.equipment.days import Days
from chargeplan.equipment.series import read_loads
from chargeplan.equipment.settings import STEP_MINUTES
from chargeplan.io.account import book, percent
from chargeplan.io.header import fold
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables


def read_base_load(settings: Any, fleet: Tables) -> Tables:
    """`base` has a column of kW for each depot."""
    depots, dates = fleet["vehicles"]["depot"].unique(), pd.DatetimeIndex(fleet["calendar"]["day"])
    if not isinstance(settings.base_load, TableSource):
        steps = range(len(dates) * 1440 // settings.step_minutes)
        return {"base": pd.DataFrame(float(settings.base_load), steps, depots), "account": book()}
    source = settings.base_load.each[0].file
    loads = {fold(k): v for k, v in read_loads(settings.base_load, settings.timezone)[0].items()}
    if len(loads) == len(depots) == 1:
        loads = {fold(depots[0]): next(iter(loads.values()))}
    if lacking := [depot for depot in depots if fold(depot) not in loads]:
        raise InputError(
            f"{source} has no load for '{lacking[0]}'. Name each depot in a column `site`."
        )
    by_minute = {d: _on(loads[fold(d)], dates, source).repeat(STEP_MINUTES) for d in depots}
    kw = {d: each.reshape(-1, settings.step_minutes).mean(axis=1) for d, each in by_minute.items()}
    return {"base": pd.DataFrame(kw), "account": book()}


def _on(load: Days, dates: pd.DatetimeIndex, source: str) -> Floats:
    said = []
    if lacking := np.isnan(load.values).mean():
        said.append(f"lacks {percent(lacking)} of its times, which get the load of a day near by")
    if len(dates) == 1 < len(load.values):
        said.append(
            "has many days and the shifts have one, so each time of day gets its highest load"
        )
    elif len(load.values) > 1 and not dates.isin(load.dates).all():
        said.append("does not cover the shifts' dates, so its days are repeated on them")
    note(*(Note("notice", f"{source} {each}.") for each in said))
    days = load.whole_week().filled()
    return days.values.max(axis=0) if len(dates) == 1 else days.on(dates)
