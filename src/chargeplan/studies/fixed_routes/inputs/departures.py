"""When each route starts, and which of the stops' other times are not used."""

import numpy as np
import pandas as pd

from chargeplan.io.account import book, notice
from chargeplan.io.cells import blank, texts
from chargeplan.io.clocks import as_hours
from chargeplan.io.table import CLOCK, Column, Table

TIME_COLUMNS = [
    Column("departure_minute", "clock", required=False, minimum=0),
    Column(
        "departure_time",
        "raw",
        required=False,
        aliases=("departure", "depart", "departs", "start_time"),
    ),
    Column(
        "unused",
        "raw",
        required=False,
        pattern=r".*(time|arriv|depart(?!e?ment)|window|earliest|latest|hour|clock|zeit|heure).*"
        r"|et[ad]|arr|dep|start|end|due|ready|opens?|closes?|tw.*|ankunft|abfahrt",
    ),
]
_DATE = r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]+"


def with_departures(table: Table, stops: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ordered stops with their route's `departure_minute`, and the entries for the account."""
    unused = [name for name in stops if name.startswith("unused:") and _is_filled(stops[name])]
    given = {name: read(table) for name, read in _READERS.items() if name in stops}
    first, leaves = ~stops["route"].duplicated(), pd.Series(np.nan, stops.index)
    for minutes in given.values():
        leaves = leaves.fillna(minutes[stops.index].where(first))
    said = []
    if leaves.notna().any() and (lacking := stops["route"][first & leaves.isna()]).size:
        said.append(
            f"{table.name} has no departure in the first row of route {lacking.iloc[0]}"
            f"{f' and {len(lacking) - 1} more' * (len(lacking) > 1)}, so midnight is taken."
        )
    leaves = leaves.groupby(stops["route"]).transform("first").fillna(0)
    unused += [n for n, times in given.items() if ((times[stops.index] - leaves).abs() > 0.5).any()]
    if unused:
        names = ", ".join(f"'{table.labels[name]}'" for name in unused)
        said.append(
            f"The times in {names} of {table.name} are not used, apart from a route's departure in its"
            " first row. Later times follow from `speed_kmh` and `service_minutes`."
        )
    kept = stops.drop(columns=stops.filter(regex="^(unused:|departure_)").columns)
    return kept.assign(departure_minute=leaves), book(notice(each, loss=True) for each in said)


def _is_filled(cells: pd.Series) -> bool:
    return not blank(texts(cells)).all()


def _minutes(table: Table) -> pd.Series:
    minutes = table.frame["departure_minute"]
    table.refuse(minutes > 1440, "departure_minute", "is not a minute of the day, from 0 to 1440.")
    return minutes.fillna(60 * table.frame["departure_minute" + CLOCK] % 1440)


def _times(table: Table) -> pd.Series:
    """Since the day repeats, a date before the time says nothing."""
    text = texts(table.frame["departure_time"]).str.replace(_DATE, "", regex=True)
    share = text.str.fullmatch(r"0|0?[.,]\d{3,}|0?[.,](25|5|75)")  # as a spreadsheet keeps a time
    hours = as_hours(text.str.replace(r"^(\d\d?)[.h]([0-5]\d)$", r"\1:\2", regex=True))[0]
    hours[share] = 24 * text[share].str.replace(",", ".").astype(float)
    wrong = hours.isna() & ~blank(text)
    table.refuse(wrong, "departure_time", "is no time of day. Write it as 06:30.")
    return (60 * hours).round(6) % 1440


_READERS = {"departure_minute": _minutes, "departure_time": _times}
