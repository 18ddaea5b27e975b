"""The plan's load, for a supply run."""

import pandas as pd

from chargeplan.equipment.load import Load
from chargeplan.io.store import Tables


def site_loads(tables: Tables) -> Load:
    """With the base load, since one meter records both."""
    rows, days = tables["load"], int(tables["summary"]["days"].iloc[0])
    step = 1440 * days / rows["minute"].nunique()
    kwh = rows["power_kw"] * step / 60
    load = Load.repeating(rows["site"], rows["minute"], rows["minute"] + step, kwh, days)
    later = pd.Timestamp(rows["time"].iloc[0]) - load.days[0] if days > 1 else pd.Timedelta(0)
    spans = load.spans.assign(start=load.spans["start"] + later, end=load.spans["end"] + later)
    return Load(spans, load.days + later)
