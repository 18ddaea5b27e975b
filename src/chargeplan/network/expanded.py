"""The expanded graph of MirHassani and Ebrazi (2013): an arc for each leg within range."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.io.store import Tables
from chargeplan.network.distances import TOLERANCE, distance_table
from chargeplan.network.generated import pair_blocks, refuse_unmade
from chargeplan.network.limits import MAX_TRIP_ENDS, at_most, check_sites
from chargeplan.network.model import Network
from chargeplan.network.quickest import quickest_table
from chargeplan.network.trips import NOT_AMONG, Sieve

MAX_ROUTED_TRIPS = 200_000
Unwanted = Callable[[pd.Series], dict[str, pd.Series]]


@dataclass(frozen=True)
class Reach:
    """The km that a car can drive to its first station, between two, and from its last."""

    start: float
    hop: float
    finish: float


def expand(
    network: Network,
    demand: Tables,
    unwanted: Unwanted,
    top: int | None,
    reach: Reach,
    flows: Callable[[pd.Series], Floats] | None = None,
    kmh: float | None = None,
) -> Tables:
    """The `trips` that count, the `arcs` among their ends and the sites, and the record of the rest.

    `unwanted` marks distances by the reason to leave their trips out, and `flows` turns the flows
    that were read into the study's own. An arc's `kind` is `start`, `hop` or `finish`. With a
    speed, each arc follows the quickest way, and arcs and trips have their `minutes`.
    """
    if not top:
        refuse_unmade(network, demand, "Set `top_trips`, or give")
    check_sites(len(network.sites))
    sieve = Sieve(listing=demand["ends"].empty)
    blocks = (
        pair_blocks(network, demand["ends"], sieve) if len(demand["ends"]) else [demand["trips"]]
    )
    kept: list[pd.DataFrame] = []
    for block in blocks:
        scaled = block.assign(
            flow_read=block["flow"], flow=flows(block["flow"]) if flows else block["flow"]
        )
        kept = [_select(kept, scaled, unwanted, top, sieve)]
    trips = kept[0].drop(columns="flow_read")
    remedy = "Set `top_trips` to keep the largest flows."
    at_most(MAX_ROUTED_TRIPS, len(trips), "long trips", remedy)
    origins = np.unique(network.positions(trips["origin"]))
    destinations = np.unique(network.positions(trips["destination"]))
    at_most(MAX_TRIP_ENDS, max(len(origins), len(destinations)), "different trip ends", remedy)
    sites = network.sites
    sources, targets = np.union1d(sites, origins), np.union1d(sites, destinations)
    longest = max(reach.start, reach.hop, reach.finish) * (1 + TOLERANCE)
    if kmh is None:
        minutes, table = None, distance_table(network, sources, targets, longest)
    else:
        minutes, table = quickest_table(network, sources, targets, kmh)
        starts, ends = (network.positions(trips[end]) for end in ("origin", "destination"))
        trips["minutes"] = minutes[sources.searchsorted(starts), targets.searchsorted(ends)]
    arcs = []
    for kind, tails, heads in (
        ("start", origins, sites),
        ("hop", sites, sites),
        ("finish", sites, destinations),
    ):
        cells = np.ix_(sources.searchsorted(tails), targets.searchsorted(heads))
        lengths = table[cells]
        if kind == "hop":
            np.fill_diagonal(lengths, np.inf)
        rows, columns = np.nonzero(lengths <= getattr(reach, kind) * (1 + TOLERANCE))
        arcs.append(_arcs(network, kind, tails[rows], heads[columns], lengths[rows, columns]))
        if minutes is not None:
            arcs[-1]["minutes"] = minutes[cells][rows, columns]
    return {"trips": trips, "arcs": pd.concat(arcs, ignore_index=True), **sieve.tables()}


def _arcs(
    network: Network, kind: str, tails: np.ndarray, heads: np.ndarray, lengths: Floats
) -> pd.DataFrame:
    return pd.DataFrame(
        {"kind": kind, "from": network.ids[tails], "to": network.ids[heads], "length": lengths}
    )


def _select(
    kept: list[pd.DataFrame], trips: pd.DataFrame, unwanted: Unwanted, top: int | None, sieve: Sieve
) -> pd.DataFrame:
    """The trips that count, among those `kept` so far and these further ones."""
    for reason, marked in unwanted(trips["distance"]).items():
        trips = sieve.drop(trips, marked[trips.index], reason, asked=True)
    trips = pd.concat([*kept, trips], ignore_index=True)
    if top is not None:
        # Among equal flows the longer trip goes first: it asks more of the stations.
        ranked = trips[["flow", "distance"]].sort_values(
            ["flow", "distance"], ascending=False, kind="stable"
        )
        smaller = ~trips.index.to_series().isin(ranked.index[:top])
        trips = sieve.drop(trips, smaller, NOT_AMONG.format(top), asked=True)
    return trips.reset_index(drop=True)
