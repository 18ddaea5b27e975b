"""The plan's load, for a supply run."""

from chargeplan.equipment.load import Load
from chargeplan.io.store import Tables


def site_loads(tables: Tables) -> Load:
    """A truck takes the energy of a step at the port's full power."""
    charges, stations = (
        tables["routes"].query("action == 'charge'"),
        tables["stations"].set_index("place"),
    )
    start, kw = (
        60 * charges["start_hour"],
        charges["place"].map(stations["connection_kw"] / stations["ports"]),
    )
    return Load.repeating(charges["place"], start, start + 60 * charges["kwh"] / kw, charges["kwh"])
