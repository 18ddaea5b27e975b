"""The last year's simulated week, for a supply run."""

from chargeplan.equipment.load import Load
from chargeplan.io.store import Tables


def site_loads(tables: Tables) -> Load:
    rows, sites = tables["load"], tables["stations"].set_index("node")["name"]
    rows = rows[rows["year"] == rows["year"].max()]
    names = sites.mask(sites.duplicated(keep=False), sites + " (" + sites.index + ")")
    minute = rows["minute"]
    return Load.repeating(rows["node"].map(names), minute, minute + 15, rows["kw"] / 4, days=7)
