"""Trips between nodes: from a table, by gravity, at random, or one for every pair."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.io.set_aside import gather, set_aside, unnumbered
from chargeplan.io.source import TableSource
from chargeplan.io.store import Tables
from chargeplan.io.table import Column, Table, read_table
from chargeplan.network.coordinates import coordinate_columns
from chargeplan.network.distances import pair_distances
from chargeplan.network.limits import MAX_SEARCH, MAX_TRIPS, TRIP_ROWS, at_most
from chargeplan.network.model import Network
from chargeplan.network.readers.tntp import is_tntp, read_tntp_trips
from chargeplan.network.settings import DEMAND_DATASETS, Demand, DemandDataset, RandomDemand
from chargeplan.network.snapping import locate, too_far

DEMAND_COLUMNS = [
    Column("origin", required=False, aliases=("from", "source", "o")),
    Column("destination", required=False, aliases=("to", "target", "dest", "d")),
    Column("flow", "number", aliases=("volume", "trips", "demand"), minimum=0),
    *coordinate_columns("origin_", "from_", "o_"),
    *coordinate_columns("destination_", "to_", "dest_", "d_"),
]


def demand_tables(settings: Any, network: Network, data: Path | None) -> Tables:
    return build_demand(network, settings.demand, settings.seed, data)


def build_demand(
    network: Network, demand: Demand | pd.DataFrame | None, seed: int, data: Path | None = None
) -> Tables:
    """`trips`, in the order of the node table, and what was `set_aside`.

    A trip has `origin`, `destination`, `flow`, its shortest `distance`, and its `source` and `row`.
    """
    if isinstance(demand, DemandDataset):
        from chargeplan.io.fetch import fetched

        table = _read(TableSource(path=str(fetched(DEMAND_DATASETS[demand.dataset], data))))
        return _listed(network, table, demand.dataset)
    if isinstance(demand, TableSource | pd.DataFrame):
        table = _read(demand)
        return _listed(network, table, table.name)
    if isinstance(demand, RandomDemand):
        return _random(network, demand.random, seed)
    return _all_pairs(network, gravity=demand == "gravity")


def trip_names(trips: pd.DataFrame) -> pd.Series:
    """Trips as `set_aside` lists them."""
    return (trips["origin"] + " → " + trips["destination"]).set_axis(trips["row"])


def _read(source: TableSource | pd.DataFrame) -> Table:
    if isinstance(source, TableSource) and is_tntp(source.path):
        return read_tntp_trips(source.path, DEMAND_COLUMNS)
    return read_table(source, DEMAND_COLUMNS, name="the demand", limit=TRIP_ROWS)


def _listed(network: Network, table: Table, source: str) -> Tables:
    TRIP_ROWS.check(len(table.frame), source)
    if table.frame.empty:
        raise InputError(f"{source} has no trips. Give it a row for each origin and destination.")
    origins = locate(network, table, "origin", "origin_")
    destinations = locate(network, table, "destination", "destination_")
    ids = np.append(network.ids, "?")
    flows = table.frame["flow"].to_numpy()
    left = np.ones(len(flows), bool)
    aside = []
    for reason, unusable in {
        too_far(network): (origins < 0) | (destinations < 0),
        "no flow": flows == 0,
        "starts and ends at the same node": origins == destinations,
    }.items():
        lost = left & unusable
        names = ids[origins[lost]] + " → " + ids[destinations[lost]]
        aside.append(set_aside(source, pd.Series(names, table.frame.index[lost]), reason))
        left &= ~unusable
    rows = pd.DataFrame({"o": origins, "d": destinations, "flow": flows, "row": table.frame.index})
    pairs = rows[left].groupby(["o", "d"], as_index=False).agg({"flow": "sum", "row": "min"})
    trips = _trips(network, pairs["o"].to_numpy(), pairs["d"].to_numpy(), source)
    trips = trips.assign(flow=pairs["flow"], row=pairs["row"].astype("Int64"))
    return {"trips": trips, "set_aside": gather(aside)}


def _trips(network: Network, origins: Ints, destinations: Ints, source: str) -> pd.DataFrame:
    at_most(
        MAX_SEARCH // len(network.nodes),
        len(np.unique(origins)),
        "different origins on a network of this size",
        "Add up the flows by zone first, or keep the major roads.",
    )
    return pd.DataFrame(
        {
            "origin": network.ids[origins],
            "destination": network.ids[destinations],
            "flow": 1.0,
            "distance": pair_distances(network, origins, destinations),
            "source": pd.Series([source] * len(origins), dtype="str"),
            "row": pd.array([None] * len(origins), dtype="Int64"),
        }
    )


def _weights(network: Network) -> Floats:
    """On a thinned network with more weighted nodes than sites, each site stands for its area."""
    nodes = network.nodes
    weights = nodes["weight"].to_numpy() if "weight" in nodes else np.ones(len(nodes))
    if "nearest_site" not in nodes or (weights > 0).sum() <= len(network.sites):
        return np.asarray(weights)
    site = np.where(nodes["nearest_site"] < 0, np.arange(len(nodes)), nodes["nearest_site"])
    return np.bincount(site, weights, len(nodes)).astype(float)


def _all_pairs(network: Network, gravity: bool) -> Tables:
    if gravity and "weight" not in network.nodes:
        raise InputError("`demand: gravity` needs a `weight` column in the network's `nodes`.")
    weights = _weights(network)
    ends = np.flatnonzero(weights > 0)
    at_most(
        MAX_TRIPS,
        len(ends) * (len(ends) - 1) // (1 if network.directed else 2),
        "default trips",
        "Give a `demand` table, a `weight` to fewer nodes, or the network a `candidate_spacing`.",
    )
    pairs = ~np.eye(len(ends), dtype=bool)
    origins, destinations = ends[
        np.array(np.nonzero(pairs if network.directed else np.triu(pairs)))
    ]
    trips = _trips(network, origins, destinations, "gravity" if gravity else "default trips")
    if gravity:
        trips["flow"] = weights[origins] * weights[destinations] / trips["distance"]
    return _connected(trips)


def _random(network: Network, count: int, seed: int) -> Tables:
    ends = np.flatnonzero(_weights(network) > 0)
    at_most(min(MAX_TRIPS, len(ends) * (len(ends) - 1)), count, "random trips", "Ask for fewer.")
    pairs = np.random.default_rng(seed).choice(len(ends) * (len(ends) - 1), count, replace=False)
    first, second = np.divmod(np.sort(pairs), len(ends) - 1)
    return _connected(
        _trips(network, ends[first], ends[second + (second >= first)], "random trips")
    )


def _connected(trips: pd.DataFrame) -> Tables:
    """Nobody asked for a generated trip, so one that cannot be driven is set aside."""
    no_road, no_length = np.isinf(trips["distance"]), trips["distance"] == 0
    source = "".join(trips["source"][:1])
    aside = [
        set_aside(source, unnumbered(trip_names(trips[no_road])), "no road connects its ends"),
        set_aside(source, unnumbered(trip_names(trips[no_length])), "its ends are at one place"),
    ]
    return {
        "trips": trips[~no_road & ~no_length].reset_index(drop=True),
        "set_aside": gather(aside),
    }
