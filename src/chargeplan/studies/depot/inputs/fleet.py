"""The stage that makes a fleet's shifts of the rows that were read."""

from pathlib import Path
from typing import Any

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note, note
from chargeplan.core.settings import named
from chargeplan.equipment.load import MONDAY
from chargeplan.io.account import book, entry, of_set_aside
from chargeplan.io.header import fold
from chargeplan.io.set_aside import gather, refuse_heavy_loss, set_aside
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Table
from chargeplan.studies.depot.inputs.generated import recorded, synthetic
from chargeplan.studies.depot.inputs.table import DAY, read_rows
from chargeplan.studies.depot.inputs.trips import ends_at_depot
from chargeplan.studies.depot.settings import ShiftsDataset, SyntheticShifts

ONE_DEPOT = "Depot"
MAX_DAYS = 2 * 366
LONG_GAP = 15  # days with no shift, which are more likely a hole in the log than a holiday
LONG_SHIFT = 7  # days away, which are more likely a mistyped date than a tour
MINUTE = pd.Timedelta(minutes=1)


def read_shifts(settings: Any, data: Path | None) -> Tables:
    """`shifts` has minutes from the first midnight of the `calendar`, by vehicle and time."""
    source = settings.shifts
    if isinstance(source, SyntheticShifts):
        source = TableSource(path=named(synthetic(source, settings.seed), "the synthetic shifts"))
    elif isinstance(source, ShiftsDataset):
        source = TableSource(path=named(recorded(source.dataset, data), source.dataset))
    return fleet_of(read_rows(source, settings.timezone), settings.depot, settings.max_set_aside)


def fleet_of(table: Table, depot: Any, max_set_aside: float) -> Tables:
    if table.frame.empty:
        raise InputError(f"{table.name} has no shifts. Add a row for each.")
    rows, aside = _usable(table)
    if len(rows):
        rows = _in_order(table, rows)
        rows = rows.assign(home=ends_at_depot(rows, depot, table.name))
        away = ~rows.groupby("vehicle")["home"].transform("any")
        aside.append(
            set_aside(table.name, rows["vehicle"][away], "its vehicle is never at the depot")
        )
        rows = rows[~away]
    refuse_heavy_loss(gather(aside), len(rows), table.name, "rows", min(max_set_aside, 1 - 1e-9))
    shifts = _joined(table, rows)
    _note_odd_shifts(shifts, table.name)
    days = _calendar(shifts, table.name)
    minutes = {name: (shifts[name] - days[0]) / MINUTE for name in ("departure", "return")}
    read = entry("read", "rows of shifts", len(table.frame))
    return {
        "shifts": shifts.assign(**minutes),
        "vehicles": rows.drop_duplicates("vehicle")[["vehicle", "depot", "class"]].reset_index(
            drop=True
        ),
        "calendar": pd.DataFrame({"day": days}),
        "set_aside": gather(aside),
        "account": book([read, of_set_aside(gather(aside))]),
    }


def _usable(table: Table) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """A day that repeats must be right in every row. A log may have stray ones."""
    rows, aside = table.frame.reindex(columns=table.frame.columns.union(["km", "kwh"])), []
    amount = "km" if "km" in table.frame else "kwh"
    faults = [
        (rows["vehicle"] == "", "vehicle", "it names no vehicle"),
        (rows["departure"].isna(), "departure", "it has no time of departure"),
        (rows["return"].isna(), "return", "it has no time of return"),
        (rows["km"].isna() & rows["kwh"].isna(), amount, "it has neither km nor kWh"),
        ((rows["km"] < 0) | (rows["kwh"] < 0), amount, "its km or kWh are below 0"),
        (rows["return"] < rows["departure"], "return", "it returns before it leaves"),
    ]
    kept = rows["departure"].notna() | rows["return"].notna()  # not a total, nor a day off
    aside.append(set_aside(table.name, rows["vehicle"][~kept], "it has no times"))
    for wrong, column, reason in faults:
        if not rows["dated"].any():
            table.refuse(wrong & kept, column, f"cannot be used: {reason}. Correct the row.")
        aside.append(set_aside(table.name, rows["vehicle"][wrong & kept], reason))
        kept &= ~wrong
    if not rows["dated"].any():
        said = "leaves and returns at the same time. Correct one."
        table.refuse((rows["departure"] == rows["return"]) & (rows[amount] > 0), "vehicle", said)
    copies = rows.duplicated(["vehicle", "departure", "return", "km", "kwh"]) & kept
    copies &= rows["dated"]
    aside.append(set_aside(table.name, rows["vehicle"][copies], "a copy of an earlier row", True))
    return rows[kept & ~copies], aside


def _in_order(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """By vehicle and time, with the vehicle's one `depot` and `class` in all its rows."""
    for column, default in (("depot", ONE_DEPOT), ("class", "")):
        given = _one_spelling(rows.get(column, pd.Series("", rows.index, "str")))
        own = given.mask(given == "").groupby(rows["vehicle"]).transform("first")
        if (wrong := (given != "") & (given != own)).any():
            said = f"is another {column} than in its vehicle's first row. Give each vehicle one."
            table.refuse(wrong.reindex(table.frame.index, fill_value=False), column, said)
        rows = rows.assign(**{column: own.fillna(default).astype("str")})
    if not rows["dated"].any():
        past = (rows["departure"] - MONDAY) // DAY * DAY  # as in 25:30
        rows = rows.assign(**{name: rows[name] - past for name in ("departure", "return")})
    order = rows.assign(first=pd.factorize(rows["vehicle"])[0])
    return rows.loc[order.sort_values(["first", "departure", "return"]).index]


def _one_spelling(names: pd.Series) -> pd.Series:
    first: dict[str, str] = {}
    return names.map({name: first.setdefault(fold(name), name) for name in names.unique()})


def _joined(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """A trip that ends away from the depot, or after the next has begun, goes on with that one."""
    by_vehicle = rows.groupby("vehicle", sort=False)
    overlaps = rows["departure"] < by_vehicle["return"].cummax().groupby(rows["vehicle"]).shift()
    if not rows["dated"].any():
        overlaps |= by_vehicle["return"].transform("max") > rows["departure"] + DAY
        said = "is out on two shifts at once. Correct the times, or add a column `date`."
        table.refuse(overlaps.reindex(table.frame.index, fill_value=False), "vehicle", said)
    elif overlaps.any():
        said = f"rows that begin before their vehicle is back are joined to that shift ({overlaps.sum():,})"
        note(Note("notice", f"{table.name}: {said}. The first is row {overlaps.idxmax()}."))
    begins = by_vehicle["home"].shift(fill_value=True) & ~overlaps
    parts = rows.groupby(begins.cumsum())
    shifts = parts.agg({"vehicle": "first", "departure": "min", "return": "max"})
    for name in ("km", "kwh"):
        shifts[name] = parts[name].sum(min_count=1).astype(float)
    # Where only some trips have their kWh, the shift goes by its km.
    shifts["kwh"] = shifts["kwh"].where(
        (parts["kwh"].count() == parts.size()) | shifts["km"].isna()
    )
    if not rows["home"].all():
        said = (
            f"{len(rows):,} trips are joined into {len(shifts):,} shifts from the depot and back."
        )
        if still_out := int((~by_vehicle["home"].last()).sum()):
            said += f" Vehicles whose last trip ends elsewhere are taken to be back then ({still_out:,})."
        note(Note("notice", f"{table.name}: {said}"))
    return shifts.reset_index(drop=True)


def _note_odd_shifts(shifts: pd.DataFrame, source: str) -> None:
    """Each takes time from charging, and may not be a shift at all."""
    away = shifts["return"] - shifts["departure"]
    still = shifts[["km", "kwh"]].fillna(0).eq(0).all(axis=1) & (away > 60 * MINUTE)
    for odd, what, remedy in (
        (away > LONG_SHIFT * DAY, f"last over {LONG_SHIFT} days", "Check their dates"),
        (still, "go nowhere for over an hour", "Delete the rows of vehicles that stand there"),
    ):
        if odd.any():
            said = f"shifts that {what} count as time away from the depot ({odd.sum():,})"
            first = shifts["vehicle"][odd].iloc[0]
            note(Note("notice", f"{source}: {said}. The first is of '{first}'. {remedy}."))


def _calendar(shifts: pd.DataFrame, source: str) -> pd.DatetimeIndex:
    """The days that repeat. A log gets the days off that would complete its last week."""
    worked = pd.DatetimeIndex(shifts["departure"].dt.normalize().unique()).sort_values()
    first, count = worked[0], (worked[-1] - worked[0]).days + 1
    times = shifts.groupby("vehicle").agg({"departure": "min", "return": "max"})
    count = max(count, (times["return"] - times["departure"]).max().ceil("D").days)
    if count > MAX_DAYS:
        raise InputError(
            f"{source} runs from {first:%Y-%m-%d} to {times['return'].max():%Y-%m-%d}, which is over"
            " two years. Keep the latest year, or correct the stray dates."
        )
    while count >= 5 and count % 7 and (first + count * DAY).day_of_week not in worked.day_of_week:
        count += 1
    gaps = pd.Series(worked).diff().dt.days
    if gaps.max() > LONG_GAP:
        said = f"has no shift in the {gaps.max() - 1:,.0f} days before {worked[gaps.idxmax()]:%Y-%m-%d}"
        note(
            Note("loss", f"{source} {said}. They count as days off, which lowers the yearly costs.")
        )
    return pd.date_range(first, periods=count, unit="us")
