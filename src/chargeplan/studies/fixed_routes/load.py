"""The plan's load, for a supply run."""

from chargeplan.equipment.load import Load
from chargeplan.io.store import Tables


def site_loads(tables: Tables) -> Load:
    charges = tables["charges"]
    return Load.repeating(
        *(charges[name] for name in ("site", "start_minute", "end_minute", "kwh"))
    )
