"""What the depot study makes of a table of shifts or of a telematics export."""

from collections.abc import Iterator

from chargeplan.core.notes import collecting
from chargeplan.io.header import matched
from chargeplan.io.table import Table
from chargeplan.studies.depot.inputs.fleet import fleet_of
from chargeplan.studies.depot.inputs.table import COLUMNS


def are_shifts(header: list[str]) -> bool:
    """Charging records may have a vehicle, two times and kWh too. They have no distance or `return`, or
    their arrival comes first."""
    found = matched(header, COLUMNS)
    if not {"vehicle", "departure", "return"} <= found.keys():
        return False
    in_order = header.index(found["departure"]) < header.index(found["return"])
    return found["return"].casefold().startswith(("return", "back", "rück")) or (
        "km" in found and in_order
    )


def shift_lines(table: Table) -> Iterator[str]:
    with collecting() as notes:
        fleet = fleet_of(table, None, 1)
    shifts, vehicles, days = fleet["shifts"], fleet["vehicles"], fleet["calendar"]["day"]
    span = f"a log from {days.iloc[0]:%Y-%m-%d} to {days.iloc[-1]:%Y-%m-%d}"
    yield (
        f"Shifts: {len(shifts):,}, of {len(vehicles):,} vehicles, as"
        f" {span if len(days) > 1 else 'one day that repeats'}"
    )
    yield f"Depots: {', '.join(vehicles['depot'].unique())}"
    for column, unit in (("km", "km"), ("kwh", "kWh")):
        if (amounts := shifts[column]).notna().any():
            yield f"A typical shift has {amounts.median():,.0f} {unit}, and the longest {amounts.max():,.0f}."
    for reason, rows in fleet["set_aside"].groupby("reason")["row"]:
        yield f"Rows not used ({reason}): {len(rows):,}, the first in row {rows.min()}"
    yield from (f"Note: {each.text}" for each in notes)
