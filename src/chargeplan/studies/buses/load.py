"""The plan's load, for a supply run."""

from chargeplan.equipment.load import Load
from chargeplan.io.store import Tables


def site_loads(tables: Tables) -> Load:
    rows, names = tables["load"], tables["chargers"].set_index("place")["name"]
    step = 1440 / rows["minute"].nunique()
    return Load.repeating(
        rows["place"].map(names), rows["minute"], rows["minute"] + step, rows["kw"] * step / 60
    )
