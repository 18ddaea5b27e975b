"""A register's sites, devices and plugs, as a run would read them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.marks import counted, number
from chargeplan.io.source import TableSource
from chargeplan.io.table import Table
from chargeplan.network.coordinates import coordinates
from chargeplan.network.registers.merging import repeats, site_numbers, site_plugs
from chargeplan.network.registers.plugs import ASSUMED, DERIVED, FAST, as_table, shared_kw
from chargeplan.network.registers.reading import read_register
from chargeplan.network.site_list import names_in

SHOWN = 20  # sites, unless all are asked for
_VALUES = {"power": "power", "count": "number", "connector": "connectors", "status": "status"}


def register(source: TableSource, whole: bool) -> tuple[str, Table, list[str]]:
    """What it is read as, its table, and the lines on its sites."""
    table, titles = read_register(source)
    frame, places = table.frame, coordinates(table, None, lenient=True)
    nodes = frame.get("node", pd.Series("", frame.index))
    placed = (nodes != "") | places.notna().any(axis=1)
    frame, places, nodes = frame[placed], places[placed], nodes[placed]
    site = pd.Series(
        site_numbers(frame, places, nodes.mask(nodes == "").factorize()[0]), frame.index
    )
    repeat = repeats(frame, site.to_numpy())
    plugs = site_plugs(frame, as_table(frame["plugs"][~repeat]), site[~repeat])
    working = plugs[plugs["fault"] == ""]
    added = shared_kw(working, working["kw"] * working["count"].clip(lower=1))
    kw = working.groupby("station")["total_kw"].first().fillna(added)
    ids = nodes.mask(nodes == "", frame.get("station", ""))
    names = names_in(frame).mask(lambda name: name == "", ids).mask(lambda name: name == "")
    labels = names.fillna("row " + frame.index.to_series().astype("str")).groupby(site).first()
    order = kw.reindex(labels.index).sort_values(ascending=False, kind="stable").index
    lines = [f"Rows with no place, which are set aside: {(~placed).sum():,}"] * (not placed.all())
    lines += [*_totals(plugs, working, kw, int(repeat.sum()))]
    lines += [
        f"Status not known, and taken as working: '{s}'"
        for s in frame["odd_status"].unique()[:9]
        if s
    ]
    rows = plugs.groupby("station").indices
    for station in order[: None if whole else SHOWN]:
        lines += _site(labels[station], plugs.iloc[rows.get(station, [])], kw.get(station, 0))
    if len(order) > SHOWN and not whole:
        lines.append(f"These are the {SHOWN} strongest sites; --all shows them all.")
    return titles[0], table, lines


def _totals(
    plugs: pd.DataFrame, working: pd.DataFrame, kw: pd.Series, repeated: int
) -> Iterator[str]:
    if repeated:
        yield f"Rows that repeat another, and count once: {repeated:,}"
    yield f"Sites: {plugs['station'].nunique():,}, of which {len(kw):,} have a plug that counts"
    fast = working["count"][working["level"] == FAST].sum()
    count = working["count"].sum()
    yield f"Plugs that count, where their number is stated: {count:,.0f}, of which {fast:,.0f} are fast"
    yield f"Power, where it is known: {kw.sum():,.0f} kW"
    for what, unknown in (("power", working["kw"].isna()), ("number", working["count"] == 0)):
        if unknown.any():
            yield f"Sites with plugs whose {what} is not stated: {working['station'][unknown].nunique():,}"
    for fault, faulty in plugs[plugs["fault"] != ""].groupby("fault"):
        yield f"Sites with plugs that do not count ({fault}): {faulty['station'].nunique():,}"


def _site(name: str, plugs: pd.DataFrame, kw: float) -> Iterator[str]:
    working = plugs[plugs["fault"] == ""]
    at_least = (working["kw"].isna() | (working["count"] == 0)) & working["total_kw"].isna()
    power = "at least " * bool(at_least.any()) + f"{number(kw)} kW" if kw else "power not stated"
    yield f"{name}: {power if len(working) else 'nothing that counts'}"
    for device, listed in plugs.groupby("device"):
        shared = listed["device_kw"].min()
        if device:
            yield f"    Device {device}" + ("" if np.isnan(shared) else f", {number(shared)} kW")
        for each in listed.sort_values("kw", ascending=False).to_dict("records"):
            yield "    " * (1 + bool(device)) + _plugs(each)


def _plugs(each: dict[str, Any]) -> str:
    count = counted(each["count"], "plug") if each["count"] else "plugs (number not stated)"
    level = f", {each['level']}" * bool(each["level"])
    parts = [
        f"{count} of {number(each['kw'])} kW"
        if each["kw"] > 0
        else f"{count} of unknown power{level}"
    ]
    parts += [each["connector"], each["fault"]]
    given = {"power": each["kw"] > 0, "count": each["count"], "connector": each["connector"]}
    parts += [
        f"{word} {basis}"
        for value, word in _VALUES.items()
        if (basis := each[f"{value}_basis"]) in (DERIVED, ASSUMED) and given.get(value, True)
    ]
    return ", ".join(filter(None, parts))
