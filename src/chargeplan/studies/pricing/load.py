"""The plan's load, for a supply run."""

from chargeplan.equipment.load import Load
from chargeplan.io.store import Tables


def site_loads(tables: Tables) -> Load:
    """The simulated days, one after another."""
    rows = tables["power"]
    start, step = (
        60 * (24 * (rows["day"] - 1) + rows["hour"]),
        rows.groupby("day")["hour"].diff().min(),
    )
    return Load.repeating(
        "Station", start, start + 60 * step, rows["kw"] * step, len(tables["days"])
    )
