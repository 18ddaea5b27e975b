"""The expanded graph of MirHassani and Ebrazi (2013): an arc for each leg within range."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.io.set_aside import gather, set_aside
from chargeplan.io.store import Tables
from chargeplan.network.demand import trip_names
from chargeplan.network.distances import TOLERANCE, distance_table
from chargeplan.network.limits import MAX_TRIP_ENDS, at_most, check_sites
from chargeplan.network.model import Network

MAX_ROUTED_TRIPS = 200_000


@dataclass(frozen=True)
class Reach:
    """The km that a car can drive to its first station, between two, and from its last."""

    start: float
    hop: float
    finish: float


def expand(
    network: Network,
    trips: pd.DataFrame,
    unwanted: dict[str, pd.Series],
    top: int | None,
    reach: Reach,
) -> Tables:
    """The `trips` that count, the `arcs` among their ends and the sites, and the `set_aside`.

    `unwanted` marks trips by the reason to leave them out. An arc's `kind` is `start`, `hop` or
    `finish`.
    """
    check_sites(len(network.sites))
    trips, aside = _select(trips, unwanted, top)
    remedy = "Set `top_trips` to keep the largest flows."
    at_most(MAX_ROUTED_TRIPS, len(trips), "long trips", remedy)
    origins = np.unique(network.positions(trips["origin"]))
    destinations = np.unique(network.positions(trips["destination"]))
    at_most(MAX_TRIP_ENDS, max(len(origins), len(destinations)), "different trip ends", remedy)
    sites = network.sites
    sources, targets = np.union1d(sites, origins), np.union1d(sites, destinations)
    longest = max(reach.start, reach.hop, reach.finish) * (1 + TOLERANCE)
    table = distance_table(network, sources, targets, longest)
    arcs = []
    for kind, tails, heads in (
        ("start", origins, sites),
        ("hop", sites, sites),
        ("finish", sites, destinations),
    ):
        lengths = table[np.ix_(sources.searchsorted(tails), targets.searchsorted(heads))]
        if kind == "hop":
            np.fill_diagonal(lengths, np.inf)
        rows, columns = np.nonzero(lengths <= getattr(reach, kind) * (1 + TOLERANCE))
        arcs.append(_arcs(network, kind, tails[rows], heads[columns], lengths[rows, columns]))
    return {"trips": trips, "arcs": pd.concat(arcs, ignore_index=True), "set_aside": aside}


def _arcs(
    network: Network, kind: str, tails: np.ndarray, heads: np.ndarray, lengths: Floats
) -> pd.DataFrame:
    return pd.DataFrame(
        {"kind": kind, "from": network.ids[tails], "to": network.ids[heads], "length": lengths}
    )


def _select(
    trips: pd.DataFrame, unwanted: dict[str, pd.Series], top: int | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    source = "".join(trips["source"][:1])
    aside = []
    for reason, marked in unwanted.items():
        aside.append(set_aside(source, trip_names(trips[marked[trips.index]]), reason))
        trips = trips[~marked[trips.index]]
    if top is not None:
        # Among equal flows the longer trip goes first: it asks more of the stations.
        ranked = trips.sort_values(["flow", "distance"], ascending=False, kind="stable")
        reason = f"not among the {top:,} largest flows"
        aside.append(set_aside(source, trip_names(ranked[top:].sort_index()), reason))
        trips = ranked[:top].sort_index()
    return trips.reset_index(drop=True), gather(aside)
