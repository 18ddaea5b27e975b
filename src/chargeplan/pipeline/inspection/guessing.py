"""What kind of table a file is, and which of its columns are ours. A run never guesses so."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from chargeplan.charging.columns import COLUMNS
from chargeplan.charging.tariff_files.prices import COLUMNS as PRICE_COLUMNS
from chargeplan.io.cells import blank, texts
from chargeplan.io.header import Column, matched
from chargeplan.io.raw import Raw
from chargeplan.network.demand import DEMAND_COLUMNS
from chargeplan.network.readers.roads import EDGE_COLUMNS
from chargeplan.network.site_list import PLACE_COLUMNS
from chargeplan.pipeline.inspection.shifts import are_shifts
from chargeplan.studies.ride_hail.inputs.trips import TRIP_COLUMNS

TABLES: dict[str, Sequence[Column]] = {
    "sessions": COLUMNS,
    "trips": TRIP_COLUMNS,
    "prices": PRICE_COLUMNS,
    "edges": EDGE_COLUMNS,
    "demand": DEMAND_COLUMNS,
}
_DATE = r"(?:\d{1,4}[./-]\d\d?[./-]\d{1,4}|.*[A-Za-z]{3}.*\d{4})"
_SHAPES = {
    "date": r"\d{1,4}[./-]\d\d?[./-]\d{1,4}(?: 00:00:00)?",
    "moment": _DATE + r"[ ,T]+\d\d?[:.]\d\d.*|1\d{9}(?:\d{3})?",
    "clock": r"(?i)\d+:\d\d(?::\d\d)?(?: ?[ap]m)?",
    "number": r"-?\d[\d., ]*",
}
_START = (
    "start|begin|arriv|plug.?in|plugged.?in|(?<!dis)connect|von|début|debut|pick.?up|origin|from"
)
_END = "end|stop|depart|out|unplug|disconnect|bis|fin|slut|drop.?off|dest|^to"
_TAIL = r"^(from|start|orig|source|von|begin|a.?node|node.?[a1]$|f.?node)"
_HEAD = r"^(to(?!wn|tal)|end|dest|target|nach|b.?node|node.?[b2]$|t.?node)"
_LENGTH = r"len|dist|l(ä|ae)nge|longueur|km|mile|met(er|re)"
_FLOW = "flow|trips|volume|demand|count|trucks|cars|vehicles"
_ENERGY = "kwh|wh|energ|consum|menge|verbrauch|forbruk"
_METER = "meter|z.+hler|reading|value"


def guess(cells: Raw) -> tuple[str, dict[str, Any]]:
    """The config's key for this table, and the `columns` that it seems to need. The key is
    `places` for any table of places, `links` for links with no lengths, and empty if unknown."""
    shapes = {str(column.name): _shape(column) for column in cells.cells.values()}
    times, numbers = _times(shapes), [label for label in shapes if shapes[label] == "number"]
    found = {kind: matched(cells.header, columns) for kind, columns in TABLES.items()}
    ends = [_first(times, _START), _first(times, _END)]
    ends = ends if None not in ends and ends[0] != ends[1] else [*times, None, None][:2]
    if are_shifts(cells.header):
        return "shifts", {}
    if "pickup_time" in found["trips"] or (ends[1] and len(_all(numbers, "lat")) > 1):
        return "trips", _lacking(_trip_columns(ends, numbers), found["trips"])
    if times and (price := _first(numbers, "pri[csx]|preis|mwh")) and not _energy(numbers, price):
        return "prices", _lacking({"time": ends[0], "price": price}, found["prices"])
    if not (ends[0] and _energy(numbers)) and (pairs := _pairs(cells.header, numbers, found)):
        return pairs
    placed = {"lat", "x", "node"} & matched(cells.header, PLACE_COLUMNS).keys()
    if placed and not (ends[0] and _energy(numbers)):
        return "places", {}
    if not times and "arrival" not in found["sessions"]:
        return "", {}
    return "sessions", _session_columns(ends, shapes, numbers, found["sessions"])


def _pairs(
    labels: list[str], numbers: list[str], found: dict[str, dict[str, str]]
) -> tuple[str, dict[str, Any]] | None:
    """Links and flows both lead from one place to another."""
    links, flows = found["edges"], found["demand"]
    if {"from", "to", "length"} <= links.keys():
        return "edges", {}
    if "flow" in flows and any(name.startswith("origin") for name in flows):
        return "demand", {}
    tail, head = (
        links.get("from") or _first(labels, _TAIL),
        links.get("to") or _first(labels, _HEAD),
    )
    if not tail or not head or tail == head:
        return None
    amounts = [label for label in numbers if label not in (tail, head)]
    if length := links.get("length") or _first(amounts, _LENGTH):
        return "edges", _lacking({"from": tail, "to": head, "length": length}, links)
    if flow := _first(amounts, _FLOW):
        return "demand", _lacking({"origin": tail, "destination": head, "flow": flow}, flows)
    return (
        None
        if re.search("(?i)time|date", tail)
        else ("links", _lacking({"from": tail, "to": head}, links))
    )


def _shape(cells: pd.Series) -> str:
    text = texts(cells)
    text = text[~blank(text)]
    fits = (
        name for name, form in _SHAPES.items() if text.str.fullmatch(form).sum() > len(text) / 2
    )
    return next(fits, "text")


def _times(shapes: dict[str, str]) -> list[Any]:
    """The columns of moments, and each column of dates with the clock that follows it."""
    labels = [*shapes, ""]
    return [
        label if shapes[label] == "moment" else [label, after]
        for label, after in pairwise(labels)
        if shapes[label] == "moment" or (shapes[label], shapes.get(after)) == ("date", "clock")
    ]


def _all(labels: list[Any], words: str) -> list[Any]:
    return [label for label in labels if re.search(words, str(label).casefold())]


def _first(labels: list[Any], words: str) -> Any:
    return next(iter(_all(labels, words)), None)


def _energy(numbers: list[str], but: str = "") -> list[str]:
    return [
        n for n in _all(numbers, _ENERGY) if n != but and not re.search("(?i)/|cost|pri[csx]", n)
    ]


def _lacking(guessed: dict[str, Any], found: dict[str, str]) -> dict[str, Any]:
    return {ours: label for ours, label in guessed.items() if label and ours not in found}


def _trip_columns(ends: list[Any], numbers: list[str]) -> dict[str, Any]:
    columns = dict(zip(("pickup_time", "dropoff_time"), ends))
    for axis in ("lat", "lon"):
        labels = _all(numbers, axis.replace("lon", "lon|lng"))
        columns |= dict(zip((f"pickup_{axis}", f"dropoff_{axis}"), labels))
    return columns


def _session_columns(
    ends: list[Any], shapes: dict[str, str], numbers: list[str], found: dict[str, str]
) -> dict[str, Any]:
    columns = {"arrival": ends[0]}
    if not found.keys() & {"departure", "duration_hours"}:
        spans = [label for label in shapes if shapes[label] in ("number", "clock")]
        columns["departure"] = ends[1]
        columns["duration_hours"] = not ends[1] and _first(spans, "dur|dauer|hours|minutes|stay")
    if not found.keys() & {"energy_kwh", "meter_end"}:
        readings = _all(numbers, f"{_METER}|{_ENERGY}")
        meters = {"meter_start": _first(readings, _START), "meter_end": _first(readings, _END)}
        columns |= meters if all(meters.values()) else {"energy_kwh": _first(_energy(numbers), "")}
    return _lacking(columns, found)
