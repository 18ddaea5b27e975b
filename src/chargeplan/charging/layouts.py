"""The ways in which one file may give a stay and its energy."""

import re
from dataclasses import replace

import pandas as pd

from chargeplan.core.errors import InputError, near_miss
from chargeplan.core.units import factor
from chargeplan.io.cells import blank, texts
from chargeplan.io.clocks import as_hours, header_unit, with_clock
from chargeplan.io.raw import Raw
from chargeplan.io.source import TableSource
from chargeplan.io.table import Table

KWH = {unit: factor(unit, "kWh") or 1.0 for unit in ("kWh", "Wh", "MWh")}
LONG_STAY = 72  # hours; if most stays are longer, the unit is in doubt
_ALTERNATIVES = {"departure": ("duration_hours",), "energy_kwh": ("meter_start", "meter_end")}
_BARE_DATE = r"\d{1,4}[./-]\d\d?[./-]\d{1,4}"


def chosen_columns(raw: Raw) -> tuple[dict[str, pd.Series], list[str]]:
    """Leaves the cells with one way to give each value. Returns the hours of the cells that are
    spans such as 4:19:00, which it takes out, and notices."""
    for usual, others in _ALTERNATIVES.items():
        mapped = raw.source.columns.keys()
        instead = all(name in raw.cells for name in others) and (
            usual not in raw.cells or (usual not in mapped and bool(mapped & others))
        )
        if not instead and usual not in raw.cells:
            raise InputError(_missing(raw, usual, others))
        _drop(raw, *([usual] if instead else others))
    notices = [said for end in ("arrival", "departure") for said in _add_time_of_day(raw, end)]
    spans = {}
    for name in raw.cells.keys() & {"duration_hours", "charging_time"}:
        spans[name], raw.cells[name] = as_hours(raw.cells[name])
    return spans, notices


def _drop(raw: Raw, *names: str) -> None:
    for name in names:
        raw.cells.pop(name, None)
        raw.columns.pop(name, None)


def _missing(raw: Raw, usual: str, others: tuple[str, ...]) -> str:
    free = [
        label for label in raw.header if all(label != cells.name for cells in raw.cells.values())
    ]
    return (
        f"{raw.name} has no column '{usual}'.{near_miss(usual, free)} Its columns are:"
        f" {', '.join(raw.header)[:200]}. Rename one, or map it by header or position, as in"
        f" `columns: {{{usual}: 2}}`. It may have {' and '.join(others)} in its place."
    )


def _add_time_of_day(raw: Raw, end: str) -> list[str]:
    clocks = [name for name in raw.cells if name.startswith(f"{end} clock:")]
    days, clock = raw.cells.get(end), raw.cells[clocks[0]] if clocks else None
    _drop(raw, *clocks)
    if days is None:
        return []
    sample = texts(days.iloc[:: 1 + len(days) // 1000])
    sample = sample[~blank(sample)]
    midnight = _BARE_DATE + r"(?: 00:00(?::00)?)?|\d{5}"
    if clock is not None and sample.str.fullmatch(midnight).mean() > 0.9:
        raw.cells[end] = with_clock(days, clock)
        return [f"{raw.name}: the dates in '{days.name}' get their times from '{clock.name}'."]
    if len(sample) > 1 and sample.str.fullmatch(_BARE_DATE).all():
        raise InputError(
            f"{raw.name}, column '{days.name}': these are dates with no time of day, so most stays"
            f" would have no length. Join the two, as in `columns: {{{end}: [Date, Time]}}`."
        )
    return []


def as_records(table: Table, spans: dict[str, pd.Series], source: TableSource) -> Table:
    rows = table.frame.assign(fault=pd.Series("", table.frame.index, "str"))
    if "duration_hours" in rows:
        hours = spans["duration_hours"].fillna(_durations(table, source)).clip(-1e5, 1e5)
        rows["departure"] = rows["arrival"] + pd.to_timedelta(hours, "h").dt.round("s")
    if "energy_kwh" in rows:
        rows["energy_kwh"] = _in_kwh(table, "energy_kwh", source)
    else:
        first, last = (_in_kwh(table, name, source) for name in ("meter_start", "meter_end"))
        rows["energy_kwh"] = (last - first).round(6)
        rows["fault"] = rows["fault"].mask(last < first, "a meter that runs backward")
        rows["fault"] = rows["fault"].mask(first.isna() | last.isna(), "no meter reading")
    _refuse_wrong_unit(table, rows["energy_kwh"], source)
    for name in (
        "meter_end",
        "meter_start",
        "energy_kwh",
        "duration_hours",
        "departure",
        "arrival",
    ):
        if name in table.unreadable:
            reason = f"a cell of '{table.labels[name]}' that cannot be read"
            rows["fault"] = rows["fault"].mask(table.unreadable[name], reason)
    if "soc" in rows:
        rows["soc"] = states_of_charge(table)
    return replace(table, frame=rows.assign(charge_hours=_charge_hours(table, spans)))


def states_of_charge(table: Table) -> pd.Series:
    """The column `soc` as shares, be it written so or in per cent."""
    soc = table.frame["soc"]
    table.refuse(soc > 100, "soc", "is no state of charge. Give a share or a percentage.")
    return soc / 100 if soc.max() > 1 else soc


def _durations(table: Table, source: TableSource) -> pd.Series:
    label, numbers = table.labels["duration_hours"], table.frame["duration_hours"]
    unit = header_unit(getattr(source, "duration_unit", None) or label)
    if unit is None and numbers.median() > LONG_STAY:
        likely = "minutes" if numbers.median() < 60 * LONG_STAY / 2 else "seconds"
        raise InputError(
            f"{table.name}, column '{label}': read as hours, a typical stay is"
            f" {numbers.median() / 24:,.0f} days. Set `duration_unit: {likely}` beside its `path`, or"
            " `duration_unit: hours` if that is right."
        )
    return numbers * (unit or 1)


def energy_unit(label: str, source: TableSource) -> str:
    """It may stand anywhere in the header, as in `kWhDelivered`."""
    sizes = (
        factor(word, "kWh")
        for word in re.findall(
            r"(?:(?<![A-Za-z])[kKmM]?[wW][hH]|(?<=[a-z])[kKM]?Wh)(?![a-z])", label
        )
    )
    size = next(sizes, 1)
    return getattr(source, "energy_unit", None) or next(u for u in KWH if KWH[u] == size)


def _in_kwh(table: Table, name: str, source: TableSource) -> pd.Series:
    return table.frame[name] * KWH[energy_unit(table.labels[name], source)]


def _refuse_wrong_unit(table: Table, energy: pd.Series, source: TableSource) -> None:
    label = table.labels.get("energy_kwh") or table.labels["meter_end"]
    typical, unit = energy[energy > 0].median(), energy_unit(label, source)
    if typical > 800 or typical < 0.1:
        likely = min(KWH, key=lambda other: not 0.1 <= typical / KWH[unit] * KWH[other] <= 800)
        raise InputError(
            f"{table.name}, column '{label}': read as {unit}, a typical charge is {typical:,.4g} kWh,"
            f" which cannot be right. Set `energy_unit: {likely}` beside its `path`, if that is its unit."
        )


def _charge_hours(table: Table, spans: dict[str, pd.Series]) -> pd.Series:
    rows = table.frame
    if "charge_end" in rows:
        return (rows["charge_end"] - rows["arrival"]) / pd.Timedelta(hours=1)
    if "charging_time" in rows:
        unit = header_unit(table.labels["charging_time"]) or float("nan")
        return spans["charging_time"].fillna(rows["charging_time"] * unit)
    return rows.reindex(columns=["charge_minutes"])["charge_minutes"] / 60
