"""Reading an operator's export: its headers, its time zone and its energy unit."""

import re
from dataclasses import replace

import pandas as pd

from chargeplan.charging.settings import RecordSettings, SessionsFile
from chargeplan.core.errors import InputError, near_miss
from chargeplan.io.cells import blank
from chargeplan.io.table import Column, Table, read_table

# The aliases are, in order, those of ACN, ChargePoint, the Norwegian reports and Amara-Ouali et al.
COLUMNS = [
    Column(
        "arrival",
        "time",
        aliases=("connectionTime", "Start Date Time", "Start Date", "Start_plugin", "Start"),
        blanks=True,
    ),
    Column(
        "departure",
        "time",
        aliases=("disconnectTime", "End Date Time", "End Date", "End_plugout", "End"),
        blanks=True,
    ),
    Column(
        "energy_kwh",
        "number",
        aliases=("kWhDelivered", "El_kWh", "Energy", "Energy Wh"),
        blanks=True,
    ),
    Column("charge_end", "time", required=False, aliases=("doneChargingTime",)),
    Column("charging_time", required=False, aliases=("Charging Time hh:mm:ss",)),
    Column("charge_minutes", "number", required=False, aliases=("Charge.Duration",)),
    Column("site", required=False, aliases=("siteID", "Address", "Address 1", "Garage_ID")),
    Column("timezone", required=False, aliases=("Start Time Zone",)),
    Column("soc", "number", required=False, minimum=0),
    Column("battery_kwh", "number", required=False, minimum=0),
]
KWH = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3}
_AMERICAN_ZONES = {"P": "Los_Angeles", "M": "Denver", "C": "Chicago", "E": "New_York"}


def read_export(
    source: SessionsFile | pd.DataFrame, settings: RecordSettings, usual_zone: str | None = None
) -> Table:
    """The chosen site's rows, with `energy_kwh` in kWh and `charge_hours` where it is known."""
    as_text = [replace(column, kind="text", minimum=None) for column in COLUMNS]
    glance = read_table(source, as_text, name="the sessions")
    if (
        glance.labels["arrival"] == "Arrival"
        and glance.labels.get("charge_minutes") == "Charge.Duration"
    ):
        source = _arriving_at_start(source)
    zone = settings.timezone or _stated_zone(_at_site(glance, settings.site)) or usual_zone
    del glance
    table = _at_site(read_table(source, COLUMNS, zone, "the sessions"), settings.site)
    unit = None if isinstance(source, pd.DataFrame) else source.energy_unit
    rows = table.frame.assign(energy_kwh=_energy(table, unit), charge_hours=_charge_hours(table))
    if "soc" in rows:
        rows["soc"] = states_of_charge(table)
    return replace(table, frame=rows)


def states_of_charge(table: Table) -> pd.Series:
    """The column `soc` as shares, be it written so or in per cent."""
    soc = table.frame["soc"]
    table.refuse(soc > 100, "soc", "is no state of charge. Give a share or a percentage.")
    return soc / 100 if soc.max() > 1 else soc


def _arriving_at_start(source: SessionsFile | pd.DataFrame) -> SessionsFile | pd.DataFrame:
    """In the tables of Amara-Ouali et al., `Arrival` is only the hour of the day."""
    if isinstance(source, pd.DataFrame):
        return source.drop(columns="Arrival")
    return source.model_copy(update={"columns": {"arrival": "Start"} | source.columns})


def _at_site(table: Table, site: str | None) -> Table:
    if site is None:
        return table
    if "site" not in table.frame:
        raise InputError(
            f"{table.name} has no column 'site'. Map one under `columns`, or drop `site: {site}`."
        )
    sites = table.frame["site"]
    if not (sites == site).any():
        busiest = ", ".join(sites.value_counts().index[:8])
        hint = near_miss(site, sites.unique()) or f" Its busiest are: {busiest}."
        raise InputError(f"{table.name} has no site '{site}'.{hint}")
    return replace(table, frame=table.frame[sites == site])


def _stated_zone(table: Table) -> str | None:
    stated = set(table.frame.get("timezone", ()))
    if stated == {"MST"}:  # right for Arizona, and for a winter anywhere else
        return "America/Phoenix"
    zones = {name for name in stated if "/" in name}
    zones |= {f"America/{_AMERICAN_ZONES[n[0]]}" for n in stated if re.fullmatch("[PMCE][SD]T", n)}
    if len(zones) > 1:
        raise InputError(
            f"{table.name} holds records of several time zones: {', '.join(sorted(zones))}."
            " Choose a `site`, or set `timezone`."
        )
    return zones.pop() if zones else None


def _energy(table: Table, unit: str | None) -> pd.Series:
    label = table.labels["energy_kwh"]
    named = re.search(r"(?i)(?<![a-z])(m?wh)(?![a-z])", label)
    unit = unit or (("MWh" if named[1][0] == "M" else "Wh") if named else "kWh")
    energy = table.frame["energy_kwh"] * KWH[unit]
    typical = energy[energy > 0].median()
    if typical > 800 or typical < 0.1:
        likely = min(KWH, key=lambda other: not 0.1 <= typical / KWH[unit] * KWH[other] <= 800)
        raise InputError(
            f"{table.name}, column '{label}': read as {unit}, a typical charge is {typical:,.4g} kWh,"
            f" which cannot be right. Set `energy_unit: {likely}` beside its `path`, if that is its unit."
        )
    return energy


def _charge_hours(table: Table) -> pd.Series:
    rows = table.frame
    if "charge_end" in rows:
        return (rows["charge_end"] - rows["arrival"]) / pd.Timedelta(hours=1)
    if "charging_time" in rows:
        text = rows["charging_time"].mask(blank(rows["charging_time"]))
        # A spreadsheet's cell may hold anything, and a charge's length is only ever optional.
        spans = text.str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
        return pd.to_timedelta(
            spans.where(spans.str.contains(":")), errors="coerce"
        ) / pd.Timedelta(hours=1)
    return rows.reindex(columns=["charge_minutes"])["charge_minutes"] / 60
