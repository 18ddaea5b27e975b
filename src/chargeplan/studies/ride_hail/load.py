"""The plan's load, for a supply run."""

from chargeplan.equipment.load import Load
from chargeplan.io.store import Tables


def site_loads(tables: Tables) -> Load:
    charges = tables["duties"].dropna(subset="station")
    sites = "Station " + charges["station"].astype("int64").astype("str")
    return Load.repeating(
        sites, charges["start_minute"], charges["end_minute"], charges["charged_kwh"]
    )
