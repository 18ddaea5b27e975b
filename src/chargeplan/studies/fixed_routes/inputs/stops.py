"""Reading the routes' stops and the sites."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from chargeplan.core.clustering import k_means
from chargeplan.core.errors import InputError
from chargeplan.equipment.columns import MAX_KW
from chargeplan.io.account import book, entry, notice
from chargeplan.io.row_limit import RowLimit
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Column, Table, read_table
from chargeplan.network.coordinates import coordinate_columns, coordinates, in_space, swapped
from chargeplan.network.model import Network
from chargeplan.network.readers.roads import read_places
from chargeplan.network.snapping import place_all
from chargeplan.studies.fixed_routes.inputs.departures import TIME_COLUMNS, with_departures
from chargeplan.studies.fixed_routes.inputs.sources import public_stops, synthetic_stops
from chargeplan.studies.fixed_routes.settings import Settings, StopsDataset, SyntheticStops

STOP_COLUMNS = [
    Column("route", aliases=("route_id",)),
    Column("sequence", "number", aliases=("seq", "stop_sequence")),
    *coordinate_columns(),
    Column("service_minutes", "number", minimum=0, blanks=True, unit="min", usual=(0, 1440)),
    *TIME_COLUMNS,
    Column("vehicle", required=False, aliases=("vehicle_id", "truck", "truck_id", "van", "van_id")),
]
SITE_COLUMNS = [
    Column("site", aliases=("name", "id")),
    *coordinate_columns(),
    Column(
        "cost_per_day",
        "number",
        required=False,
        minimum=0,
        unit="money/day",
        hint="cost|rent|price",
    ),
    MAX_KW,
]
STOP_ROWS = RowLimit(1_000_000, "stops", "Plan one depot at a time.")
SITE_ROWS = RowLimit(1000, "sites", "Keep the likeliest.")
DISTRICTS = 100
MAX_LEG_KM = 1500


def read_stops(settings: Settings, network: Network | None, data: Path | None = None) -> Tables:
    """`stops` in driving order, and `sites`. On a network, each has its `node`."""
    tables = {"route": _stop_table(settings, data)}
    if isinstance(settings.sites, TableSource):
        tables["site"] = read_places(settings.sites, SITE_COLUMNS, SITE_ROWS)
    tables, record = _placed(tables, network)
    ordered, times = with_departures(tables["route"], _stops(tables["route"], network))
    shared = _shared_vehicles(ordered, tables["route"].name)
    ordered = ordered.drop(columns="vehicle", errors="ignore").reset_index(drop=True)
    if isinstance(settings.sites, TableSource):
        places = _sites(tables["site"], ordered)
    else:
        places = _proposed(ordered, settings.sites.nearest, settings.seed)
    return {
        "cuts": record["cuts"],
        "account": book([entry("read", "stops", len(ordered)), record["account"], times, shared]),
        "stops": ordered,
        "sites": places.reindex(columns=[*dict.fromkeys([*places, "cost_per_day", "max_kw"])]),
    }


def _shared_vehicles(stops: pd.DataFrame, file: str) -> pd.DataFrame:
    named = (
        stops[stops["vehicle"].fillna("") != ""]
        if "vehicle" in stops
        else stops[:0].assign(vehicle="")
    )
    routes = named.groupby("vehicle")["route"].nunique()
    if not (routes > 1).any():
        return book()
    return notice(
        f"{file}: the column `vehicle` is not used, so each route gets a truck and a night of its own."
        f" But '{routes.idxmax()}' drives {routes.max()} routes. Join a vehicle's tours into one route,"
        " with the depot as a stop between them and `charge_during_stops: true`.",
        loss=True,
    )


def _stop_table(settings: Settings, data: Path | None) -> Table:
    source = settings.stops
    assert source is not None
    if isinstance(source, SyntheticStops):
        return read_table(synthetic_stops(source.synthetic, settings.seed), STOP_COLUMNS)
    if isinstance(source, StopsDataset):
        return read_table(public_stops(source, data), STOP_COLUMNS, name=source.dataset)
    return read_table(source, STOP_COLUMNS, limit=STOP_ROWS)


def _placed(tables: dict[str, Table], network: Network | None) -> tuple[dict[str, Table], Tables]:
    """The tables, each under its first column, with one kind of coordinates and any `node`."""
    placed = {}
    for first, table in tables.items():
        places = coordinates(table, network.crs if network else None)
        if places.columns.empty:
            raise InputError(
                f"{table.name} needs rows with `lat` and `lon`, or with `x` and `y` in km."
            )
        table.refuse(places.isna().any(axis=1), first, "has no coordinates. Fill them in.")
        frame = table.frame.drop(columns=["lat", "lon", "x", "y"], errors="ignore").join(places)
        placed[first] = replace(table, frame=frame)
    return place_all(network, placed)


def _stops(table: Table, network: Network | None) -> pd.DataFrame:
    stops = table.frame.fillna({"service_minutes": 0})
    table.refuse(
        stops.duplicated(["route", "sequence"]),
        "sequence",
        "comes twice in its route. Renumber it.",
    )
    table.refuse(
        ~stops["route"].duplicated(keep=False),
        "route",
        "has one stop. A route starts and ends at its depot.",
    )
    table.refuse(stops["service_minutes"] > 1440, "service_minutes", "is over a day. Give minutes.")
    stops = stops.iloc[np.lexsort((stops["sequence"], pd.factorize(stops["route"])[0]))]
    legs = np.linalg.norm(np.diff(in_space(stops), axis=0), axis=1)
    far = pd.Series(np.r_[False, legs > MAX_LEG_KM] & stops["route"].duplicated(), stops.index)
    if not network:
        remedy = "Give x and y in km, and check for missing coordinates."
        table.refuse(
            far.reindex(table.frame.index),
            "route",
            f"has a leg of over {MAX_LEG_KM:,} km. {remedy}",
        )
    return stops


def _sites(table: Table, stops: pd.DataFrame) -> pd.DataFrame:
    table.refuse(table.frame["site"].duplicated(), "site", "is listed twice. Rename one.")
    sites = table.frame.reset_index(drop=True)
    if ("lat" in sites) != ("lat" in stops):
        raise InputError(f"{table.name} and the stops must both have `lat, lon`, or both `x, y`.")
    centre = in_space(stops).mean(axis=0)
    here, there = (
        np.linalg.norm(in_space(s) - centre, axis=1).min() for s in (sites, swapped(sites))
    )
    if here > max(10 * there, 200):
        raise InputError(
            f"{table.name}: its coordinates look swapped, or those of the stops do. Swap the headers."
        )
    return sites


def _proposed(stops: pd.DataFrame, count: int, seed: int) -> pd.DataFrame:
    """The depots, and the customers at the centres of the districts nearest to them."""
    columns = list(stops.filter(["lon", "lat", "x", "y", "node"]))
    ends = ~stops["route"].duplicated() | ~stops["route"].duplicated(keep="last")
    depots = stops[columns][ends].drop_duplicates()
    customers = stops[columns][~ends].drop_duplicates()
    names = ["depot"] if len(depots) == 1 else [f"depot {at + 1}" for at in range(len(depots))]
    points = in_space(customers)
    if count and len(points) > max(count, DISTRICTS):
        centres, _ = k_means(points, max(count, DISTRICTS), seed)
        customers = customers.iloc[np.unique(KDTree(points).query(centres)[1])]
    near = KDTree(in_space(depots)).query(in_space(customers))[0]
    chosen = customers.iloc[np.argsort(near, kind="stable")[:count]]
    names += [f"site {at + 1}" for at in range(len(chosen))]
    return pd.concat([depots, chosen], ignore_index=True).assign(site=names)
