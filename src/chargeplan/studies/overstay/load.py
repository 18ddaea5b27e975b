"""The plan's load, for a supply run."""

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.equipment.load import Load
from chargeplan.io.store import Tables


def site_loads(tables: Tables) -> Load:
    """That of the chargers in the replay, without any `base_load`."""
    if (rows := tables["load"]).empty:
        raise InputError("it has no replay, and so no load. Set `replay: true` there.")
    step = rows["time"].iloc[1] - rows["time"].iloc[0]
    kwh = rows["power_kw"] * (step / pd.Timedelta(hours=1))
    spans = pd.DataFrame(
        {"site": "Car park", "start": rows["time"], "end": rows["time"] + step, "kwh": kwh}
    )
    return Load(spans, pd.DatetimeIndex(tables["days"]["day"]))
