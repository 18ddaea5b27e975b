"""The shifts that we supply: NREL's recorded days, and synthetic vans."""

from pathlib import Path

import numpy as np
import pandas as pd

from chargeplan.core.units import MILE
from chargeplan.io.fetch import fetched
from chargeplan.studies.depot.settings import DATASETS, SyntheticShifts


def recorded(name: str, data: Path | None) -> pd.DataFrame:
    rows = pd.read_csv(fetched(DATASETS[name], data)).query("on_shift == 1")
    return pd.DataFrame(
        {
            "vehicle": rows["veh_op_day_id"],
            "departure": rows["start_time"],
            "return": rows["end_time"],
            "km": rows["vmt"] * MILE,
        }
    )


def synthetic(wanted: SyntheticShifts, seed: int) -> pd.DataFrame:
    """Each van has its own hours and round, which vary by the day. It works on nine weekdays in ten
    and on some Saturdays, drives a sixth more in December, and has a rare long day."""
    random, vans = np.random.default_rng(seed), wanted.synthetic
    dates = pd.date_range("2025-01-01", periods=wanted.days)
    shape = vans, len(dates)
    leaves = random.uniform(5.5, 9, (vans, 1)) + random.normal(0, 0.25, shape)
    hours = random.uniform(8, 11, (vans, 1)) + random.normal(0, 0.75, shape)
    km = random.uniform(50, 170, (vans, 1)) * random.lognormal(0, 0.15, shape)
    km *= np.where(dates.month == 12, 7 / 6, 1) * np.where(random.random(shape) < 0.004, 1.8, 1)
    works = random.random(shape) < np.array([0.9] * 5 + [0.3, 0])[dates.day_of_week]
    works[:, 0] = True
    van, day = np.nonzero(works)
    out, back = (
        dates[day] + pd.to_timedelta((60 * h[works]).round(), "min")
        for h in (leaves, leaves + hours)
    )
    names = [f"Van {number + 1}" for number in van]
    return pd.DataFrame(
        {"vehicle": names, "departure": out, "return": back, "km": km[works].round(1)}
    )
