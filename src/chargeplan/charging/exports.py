"""Reading an operator's export: its layout, its sites and its time zone."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from chargeplan.charging.columns import COLUMNS
from chargeplan.charging.layouts import as_records, chosen_columns
from chargeplan.charging.settings import RecordSettings, SessionsFile
from chargeplan.core.errors import InputError, near_miss
from chargeplan.core.settings import named
from chargeplan.io.cells import texts
from chargeplan.io.raw import Raw, read_raw
from chargeplan.io.table import Table, day_order, joined, typed

_ZONES = {
    "America/Los_Angeles": "P[SD]T",
    "America/Denver": "M[SD]T",
    "America/Chicago": "C[SD]T",
    "America/New_York": "E[SD]T",
    "America/Anchorage": "AK[SD]T",
    "Pacific/Honolulu": "HST",
    "Europe/London": "BST",
    "Europe/Lisbon": "WES?T",
    "Europe/Berlin": "CES?T|MES?Z",
    "Europe/Athens": "EES?T",
}


@dataclass(frozen=True)
class Export:
    """The chosen site's rows: `arrival`, `departure`, `energy_kwh`, `charge_hours`, and the
    `fault` that reading a row has found."""

    table: Table
    elsewhere: int  # the rows of other sites
    timezone: str | None


def read_export(
    source: SessionsFile | pd.DataFrame, settings: RecordSettings, usual_zone: str | None = None
) -> Export:
    if isinstance(source, pd.DataFrame):
        source = SessionsFile(path=named(source, "the sessions"))
    return export_of(read_cells(source), settings, usual_zone)


def read_cells(source: SessionsFile, head: int | None = None) -> list[Raw]:
    files = read_raw(source, COLUMNS, head=head)
    # In the tables of Amara-Ouali et al., `Arrival` is only the hour of the day.
    if {"Arrival", "Start", "Charge.Duration"} <= set(files[0].header):
        columns = {"arrival": "Start"} | source.columns
        return read_raw(source.model_copy(update={"columns": columns}), COLUMNS, head=head)
    return files


def export_of(files: list[Raw], settings: RecordSettings, usual_zone: str | None = None) -> Export:
    elsewhere = _keep_site(files, settings.site)
    zone = settings.timezone or _stated_zone(files) or usual_zone
    chosen = [chosen_columns(raw) for raw in files]
    day_first, tables = day_order(files), []
    for raw, (spans, notices) in zip(files, chosen):
        table = as_records(typed(raw, day_first, zone, _zones_of_rows(raw)), spans, raw.source)
        tables.append(replace(table, notices=(*notices, *table.notices)))
    return Export(joined(tables), elsewhere, zone)


def _keep_site(files: list[Raw], site: str | None) -> int:
    """Returns how many rows it drops."""
    if site is None:
        return 0
    for raw in files:
        if "site" not in raw.cells:
            raise InputError(
                f"{raw.name} has no column 'site'. Map one under `columns`, or drop `site: {site}`."
            )
    by_file = [texts(raw.cells["site"]) for raw in files]
    sites = pd.concat(by_file)
    if not (sites == site).any():
        busiest = ", ".join(sites.value_counts().index[:8])
        hint = near_miss(site, sites.unique()) or f" Its busiest are: {busiest}."
        raise InputError(f"{files[0].name} has no site '{site}'.{hint}")
    for raw, sites_in_file in zip(files, by_file):
        raw.cells.update({ours: cells[sites_in_file == site] for ours, cells in raw.cells.items()})
    return int((sites != site).sum())


def _stated_zone(files: list[Raw]) -> str | None:
    columns = (raw.cells.get(name) for raw in files for name in ("timezone", "end_timezone"))
    stated = {name for cells in columns if cells is not None for name in texts(cells).unique()}
    if stated - {"UTC", "GMT", ""} == {"MST"}:  # right for Arizona, and for a winter anywhere else
        return "America/Phoenix"
    zones = {name for name in stated if re.fullmatch(r"[A-Za-z]{3,}/[\w/+-]+", name)}
    zones |= {zone for zone, names in _ZONES.items() for n in stated if re.fullmatch(names, n)}
    if len(zones) > 1:
        raise InputError(
            f"{files[0].name} holds records of several time zones: {', '.join(sorted(zones))}."
            " Choose a `site`, or set `timezone`."
        )
    return zones.pop() if zones else None


def _zones_of_rows(raw: Raw) -> dict[str, pd.Series]:
    """An end with no zone of its own has that of the start, unless the clocks may have changed."""
    zones = {}
    if "timezone" in raw.cells:
        start = zones["arrival"] = texts(raw.cells["timezone"])
        later = start.mask(start.str.fullmatch("|".join(_ZONES.values())), "")
        zones |= {"departure": later, "charge_end": later}
    if "end_timezone" in raw.cells:
        zones["departure"] = texts(raw.cells["end_timezone"])
    return zones
