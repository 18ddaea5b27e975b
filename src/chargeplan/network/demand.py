"""Trips between nodes, from whatever the setting `demand` names."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.settings import named
from chargeplan.io.account import book
from chargeplan.io.matrix import read_matrix
from chargeplan.io.row_limit import TooManyRows
from chargeplan.io.rows import in_files
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Column, Table, joined, read_table
from chargeplan.network.coordinates import coordinate_columns
from chargeplan.network.counts import estimated_trips
from chargeplan.network.distances import pair_distances
from chargeplan.network.drawing import Drawing
from chargeplan.network.generated import all_pairs, random_trips
from chargeplan.network.limits import TRIP_ROWS
from chargeplan.network.model import Network
from chargeplan.network.readers.tntp import is_tntp, read_tntp_trips
from chargeplan.network.registers.slow import on_slow_stations
from chargeplan.network.settings import (
    DEMAND_DATASETS,
    CountedDemand,
    Demand,
    DemandDataset,
    RandomDemand,
)
from chargeplan.network.snapping import CUT_OFF, Spots, by_name, locate, long_moves, place
from chargeplan.network.splitting import no_cuts
from chargeplan.network.trips import NO_ROAD, Sieve, check_origins, trip_table

DEMAND_COLUMNS = [
    Column("origin", required=False, aliases=("from", "source", "o")),
    Column("destination", required=False, aliases=("to", "target", "dest", "d")),
    Column("flow", "number", aliases=("volume", "trips", "demand"), minimum=0),
    *coordinate_columns("origin_", "from_", "o_", lenient=True),
    *coordinate_columns("destination_", "to_", "dest_", "d_", lenient=True),
]
SAME_END_KM = 0.25  # trip ends stand for whole zones, so those this close along a road are one
MAX_NEW_ENDS = 2000


def demand_tables(settings: Any, network: Network, data: Path | None) -> Tables:
    tables = build_demand(network, settings.demand, settings.seed, data)
    return {**tables, "account": book([tables["account"], on_slow_stations(network)])}


def build_demand(
    network: Network, demand: Demand | pd.DataFrame | None, seed: int, data: Path | None = None
) -> Tables:
    """`trips` in the order of the nodes, the `cuts` that make nodes of their ends, and the record
    of the others. A trip has `origin`, `destination`, `flow` and its shortest `distance`."""
    if isinstance(demand, DemandDataset):
        from chargeplan.io.fetch import fetched

        file = TableSource(path=str(fetched(DEMAND_DATASETS[demand.dataset], data)))
        tables = _listed(network, replace(_read(file, network), name=demand.dataset))
    elif isinstance(demand, TableSource | pd.DataFrame):
        source = (
            demand
            if isinstance(demand, TableSource)
            else TableSource(path=named(demand, "the demand"))
        )
        tables = _listed(network, joined([_read(each, network) for each in source.each]))
    elif isinstance(demand, CountedDemand):
        tables = estimated_trips(network, demand)
    elif isinstance(demand, RandomDemand):
        tables = random_trips(network, demand.random, seed)
    else:
        tables = all_pairs(network, gravity=demand == "gravity")
    return {"ends": pd.DataFrame({"position": [0]})[:0], "cuts": no_cuts(), **tables}


def _read(source: TableSource, network: Network) -> Table:
    """A row for each trip, or else a matrix with origins down and destinations across."""
    if is_tntp(source.file):
        return read_tntp_trips(source.file, DEMAND_COLUMNS)

    def known(labels: list[str]) -> np.ndarray:
        ids = pd.Series(labels, dtype="str")
        return np.asarray((by_name(network, ids) >= 0) | ids.isin(network.cut_off["node"]))

    def as_matrix() -> Table | None:
        return (
            None
            if source.columns
            else read_matrix(source, known, ("origin", "destination", "flow"))
        )

    try:
        table = read_table(source, DEMAND_COLUMNS, limit=TRIP_ROWS)
    except TooManyRows:
        raise
    except InputError:  # of any kind, since a matrix's corner may say `trips`
        if matrix := as_matrix():
            return matrix
        raise
    has_ends = all(
        any(name.startswith(end) for name in table.frame) for end in ("origin", "destination")
    )
    return table if has_ends else as_matrix() or table


def _listed(network: Network, table: Table) -> Tables:
    TRIP_ROWS.check(len(table.frame), table.name)
    if table.frame.empty:
        raise InputError(
            f"{table.name} has no trips. Give it a row for each origin and destination."
        )
    drawing, sieve = Drawing(network), Sieve()
    spots = Spots.joined(
        [locate(drawing, table, end, f"{end}_") for end in ("origin", "destination")]
    )
    placed = place(drawing, spots, SAME_END_KM, MAX_NEW_ENDS)
    rows = _usable(_rows(placed.network, table, placed.node, spots), sieve)
    pairs = rows.groupby(["o", "d"], as_index=False).agg(
        {"flow": "sum", "source": "first", "row": "first", "rows": "sum"}
    )
    origins, destinations = pairs.pop("o").to_numpy(), pairs.pop("d").to_numpy()
    check_origins(placed.network, origins)
    km = pair_distances(placed.network, origins, destinations)
    trips = trip_table(placed.network, origins, destinations, km, "").assign(**pairs)
    record, by_place = sieve.tables(), (placed.node >= 0) & np.isfinite(spots.given[:, 0])
    distinct = np.unique(spots.given[by_place] @ [1, 1j], return_index=True)[1]
    moves = long_moves(table.name, "trip ends", placed.moved_km[by_place][distinct])
    return {
        "trips": trips,
        "cuts": placed.cuts,
        **record,
        "account": book([record["account"], moves]),
    }


def _rows(network: Network, table: Table, ends: np.ndarray, spots: Spots) -> pd.DataFrame:
    """An end that is at no node keeps the name that the table gives it."""
    frame, (origins, destinations) = table.frame.reset_index(drop=True), ends.reshape(2, -1)
    files, lines = in_files(table.name, table.frame.index.to_numpy(np.int64))
    rows = trip_table(network, origins, destinations, np.zeros(len(frame)), "").assign(
        flow=frame["flow"],
        source=pd.array(files, "str"),
        row=pd.array(lines, "Int64"),
        o=origins,
        d=destinations,
    )
    for end, nodes in (("origin", origins), ("destination", destinations)):
        given = frame[end].mask(frame[end] == "", "?") if end in frame else "?"
        rows[end] = rows[end].mask(nodes < 0, given)
    first, second = spots.fault.reshape(2, -1)
    return rows.assign(fault=pd.Categorical(np.where(first == "", second, first)))


def _usable(rows: pd.DataFrame, sieve: Sieve) -> pd.DataFrame:
    rows = sieve.drop(sieve.read(rows), rows["flow"] == 0, "no flow", asked=True)
    for fault in rows["fault"].cat.categories.drop("", errors="ignore"):
        reason = f"{NO_ROAD} (`largest_component`)" if fault == CUT_OFF else fault
        rows = sieve.drop(rows, rows["fault"] == fault, reason, asked=False)
    return sieve.drop(rows, rows["o"] == rows["d"], "starts and ends at the same node", asked=True)
