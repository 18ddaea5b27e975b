"""What the readers make of a file, in lines for the terminal."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from chargeplan.charging.exports import export_of, read_cells
from chargeplan.charging.layouts import energy_unit
from chargeplan.charging.records import cleaned
from chargeplan.charging.settings import RecordSettings, SessionsFile
from chargeplan.charging.tariff_files.prices import read_prices
from chargeplan.charging.tariff_files.urdb import read_urdb
from chargeplan.io.raw import read_raw
from chargeplan.io.source import TableSource
from chargeplan.io.table import Table, day_order, typed
from chargeplan.io.zones import header_zone
from chargeplan.pipeline.inspection.guessing import TABLES
from chargeplan.pipeline.inspection.roads import network_lines
from chargeplan.pipeline.inspection.shifts import shift_lines
from chargeplan.studies.depot.inputs.table import read_rows
from chargeplan.studies.ride_hail.inputs.trips import timely
from chargeplan.studies.ride_hail.settings import Settings as RideSettings

_NOUNS = {
    "sessions": "charging records",
    "trips": "taxi trips",
    "shifts": "a fleet's shifts or trips",
    "prices": "prices of energy",
    "edges": "a network's links",
    "links": "a network's links",
    "demand": "flows of trips",
}


def of_kind(kind: str, given: dict[str, Any], head: int | None) -> Iterator[str]:
    zone, keys = given.get("timezone"), {k: v for k, v in given.items() if k != "timezone"}
    yield f"Read as: {_NOUNS[kind]}"
    if kind == "sessions":
        yield from _sessions(SessionsFile(**keys), zone, head)
        return
    source = TableSource(**keys)
    if kind == "shifts":
        rows = read_rows(source, zone, head)
        yield from column_lines(rows, len(rows.frame), head)
        yield from shift_lines(rows)
        return
    if kind == "links":
        yield "It has no lengths, so the straight lines between the `nodes` stand for them."
        return
    files = read_raw(source, TABLES[kind], head=head)
    table = typed(files[0], day_order(files), zone)
    yield from column_lines(table, len(table.frame), head)
    if kind == "edges" and len(table.frame) != head:
        yield from network_lines(edges=keys)
    elif kind == "trips":
        yield from _times(table.frame["pickup_time"], table.labels["pickup_time"], zone)
        yield from _account(timely(table, RideSettings(timezone=zone)))
        yield "Faults of the places are found in a run, which knows the roads and the zones."
    elif kind == "prices":
        tables = read_prices(source, zone, 1).tables()
        prices = tables["prices"]
        yield from _times(prices["time"], table.labels["time"], zone)
        yield f"Prices: {prices['price'].min():.4g} to {prices['price'].max():.4g} for a kWh"
        yield from _account(tables["account"])


def _sessions(source: SessionsFile, zone: str | None, head: int | None) -> Iterator[str]:
    settings = RecordSettings(sessions=source, timezone=zone, max_set_aside=1)
    export = export_of(read_cells(source, head), settings)
    tables, table = cleaned(export, settings), export.table
    sessions, labels = tables["sessions"], table.labels
    yield from column_lines(table, len(table.frame), head)
    unit = energy_unit(labels.get("energy_kwh") or labels["meter_end"], source)
    yield (
        f"Units: the energy is in {unit}. A typical car stays {sessions['stay_hours'].median():.1f} h"
        f" and takes {sessions['energy_kwh'].median():.1f} kWh, and all take"
        f" {sessions['energy_kwh'].sum():,.0f} kWh."
    )
    yield from _times(sessions["arrival"], labels["arrival"], export.timezone)
    if "site" in table.frame and len(sites := table.frame["site"].value_counts()) > 1:
        yield f"Sites: {len(sites):,}, as one unless you set `site`. The busiest is {sites.index[0]}."
    yield f"Rows used: {len(sessions):,}"
    yield from _account(tables["account"], tables["set_aside"])


def column_lines(table: Table, rows: int, head: int | None) -> Iterator[str]:
    named = {ours: label for ours, label in table.labels.items() if ours != "whole row"}
    yield "Columns matched:"
    yield from (f"    {ours.partition(':')[0]} ← {label}" for ours, label in named.items())
    yield f"Rows read: {rows:,}" + ". These are the first; --all reads them all." * (rows == head)


def _times(times: pd.Series, label: str, zone: str | None) -> Iterator[str]:
    stated = f" The header puts them in {header_zone(label)}." if header_zone(label) else ""
    yield f"Time zone: {zone or 'none is named, so the times are taken as local'}.{stated}"
    yield f"Span: {times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M}"


def _account(account: pd.DataFrame, aside: pd.DataFrame | None = None) -> Iterator[str]:
    for each in account.itertuples():
        if each.kind in ("loss", "notice"):
            yield f"Note: {each.text}"
        elif each.kind != "read" and each.rows:
            rows = [] if aside is None else aside["row"][aside["reason"] == each.text]
            first = f", the first in row {min(rows)}" if len(rows) else ""
            yield f"Rows {each.kind.replace('_', ' ')} ({each.text}): {each.rows:,}{first}"


def urdb(path: str) -> Iterator[str]:
    tables = read_urdb(path).tables()
    yield f"File: {path}, a tariff of OpenEI's Utility Rate Database"
    names = {"energy": "Energy, a kWh", "flat": "Demand, a kW", "timed": "Demand by time, a kW"}
    for charge, tiers in tables["tiers"].groupby("charge"):
        periods = tiers.groupby("period")["rate"].agg(
            lambda rates: " then ".join(map("{:.4g}".format, rates))
        )
        yield f"{names[str(charge)]}: {'; '.join(periods)}"
    for term, amount in tables["terms"].drop(columns="source").iloc[0].items():
        if amount:
            yield f"{str(term).replace('_', ' charge, ').capitalize()}: {amount:,.2f}"
    yield from _account(tables["account"])
