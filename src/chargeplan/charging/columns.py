"""What operators' exports call their columns.

The aliases begin with those of ACN, ChargePoint, the Norwegian reports and Amara-Ouali et al.
"""

from chargeplan.io.repeats import REPEAT_COLUMNS
from chargeplan.io.table import Column

_ARRIVALS = ("connectionTime", "Start Date Time", "Start Date", "Start_plugin", "Start")
_DEPARTURES = ("disconnectTime", "End Date Time", "End Date", "End_plugout", "End")
_ENERGIES = ("kWhDelivered", "El_kWh", "Energy", "Energy Wh")


def _optional(name: str, kind: str, *aliases: str) -> Column:
    return Column(name, kind, required=False, aliases=aliases, lenient=True)  # type: ignore[arg-type]


def _with_units(*names: str) -> list[str]:
    return [name + unit for name in names for unit in ("", "kwh", "wh")]


COLUMNS = [
    Column(
        "arrival",
        "time",
        aliases=(*_ARRIVALS, "arrival_date", "arrival_time", "Start Time", "Start Timestamp"),
        blanks=True,
        lenient=True,
    ),
    _optional(
        "departure",
        "time",
        *_DEPARTURES,
        "departure_date",
        "departure_time",
        "End Time",
        "Stop Time",
        "Stop Timestamp",
        "End Timestamp",
    ),
    _optional("duration_hours", "number", "Total Duration", "stay_hours"),
    _optional("energy_kwh", "number", *_ENERGIES, "kWh", "kwhTotal", "Total kWh", "Consumed kWh"),
    _optional("meter_start", "number", *_with_units("meter_start", "start_meter")),
    _optional(
        "meter_end", "number", *_with_units("meter_end", "meter_stop", "end_meter", "stop_meter")
    ),
    _optional("charge_end", "time", "doneChargingTime"),
    _optional("charging_time", "number", "Charging Time hh:mm:ss"),
    _optional("charge_minutes", "number", "Charge.Duration"),
    Column("site", required=False, aliases=("siteID", "Address", "Address 1", "Garage_ID")),
    Column("timezone", required=False, aliases=("Start Time Zone",)),
    Column("end_timezone", required=False, aliases=("End Time Zone",)),
    Column("soc", "number", required=False, minimum=0, unit="share"),
    Column("battery_kwh", "number", required=False, minimum=0, unit="kWh", usual=(1, 2000)),
    # The times of day that go with columns of bare dates.
    Column("arrival clock", "raw", required=False, pattern="(start|arrival)time"),
    Column("departure clock", "raw", required=False, pattern="(end|stop|departure)time"),
    *REPEAT_COLUMNS,
]
