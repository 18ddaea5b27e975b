"""The clusters of each route, and the detours from its legs to each site."""

from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.io.store import Tables
from chargeplan.network.coordinates import EARTH_KM, in_space
from chargeplan.network.distances import pair_distances
from chargeplan.network.limits import at_most
from chargeplan.network.model import Network

MAX_PAIRS = 5_000_000  # of a leg and a site


def cluster_routes(settings: Any, places: Tables, network: Network | None) -> Tables:
    """`legs` has a row for each stop: the km to the next, whether that leg is `cut` between
    clusters, and whether it is `listed` in `detours`, with the km `out` to each site and `back`."""
    stops, sites = places["stops"], places["sites"]
    onward = stops["route"].duplicated(keep="last").to_numpy()
    following = np.arange(len(stops)) + onward

    def km(tails: pd.DataFrame, heads: pd.DataFrame) -> Floats:
        return _distances(tails, heads, settings.travel, network, stops)

    legs = km(stops, stops.iloc[following])
    cut = np.zeros(len(stops), bool)
    for rows in stops.groupby("route", sort=False).indices.values():
        cut[rows[cut_legs(legs[rows[:-1]], settings.cluster_km)]] = True
    at_most(
        MAX_PAIRS,
        int(cut.sum()) * len(sites),
        "pairs of a leg and a site",
        "Raise `cluster_share`, or give fewer sites.",
    )
    listed = onward if settings.every_leg and onward.sum() * len(sites) <= MAX_PAIRS else cut
    stop = np.repeat(np.flatnonzero(listed), len(sites))
    site = np.tile(np.arange(len(sites)), listed.sum())
    out, back = km(stops.iloc[stop], sites.iloc[site]), km(sites.iloc[site], stops.iloc[stop + 1])
    return {
        "legs": pd.DataFrame({"km": legs, "cut": cut, "listed": listed}),
        "detours": pd.DataFrame({"stop": stop, "site": site, "out": out, "back": back}),
    }


def cut_legs(legs: Floats, cluster_km: float) -> list[int]:
    """The first and last legs, and those between clusters: the fewest, then the longest (27),
    then the earliest."""
    last = len(legs) - 1
    if not cluster_km or not np.isfinite(legs).all():
        return list(range(len(legs)))
    along, km = np.cumsum(legs), legs.tolist()
    reach = np.searchsorted(along, along + cluster_km + 1e-9, "right").clip(max=last)
    after = {last: (0, 0.0, last)}  # from a cut leg: the cuts to come, their km negated, the next
    for leg in range(last - 1, -1, -1):
        nexts = range(leg + 1, reach[leg] + 1)
        after[leg] = min((after[n][0] + 1, round(after[n][1] - km[n], 9), n) for n in nexts)
    cuts = [0]
    while cuts[-1] < last:
        cuts.append(after[cuts[-1]][2])
    return cuts


def _distances(
    tails: pd.DataFrame,
    heads: pd.DataFrame,
    travel: str,
    network: Network | None,
    stops: pd.DataFrame,
) -> Floats:
    if network:
        return pair_distances(
            network, network.positions(tails["node"]), network.positions(heads["node"])
        )
    if travel == "straight":
        line = np.linalg.norm(in_space(tails) - in_space(heads), axis=1)
        return 2 * EARTH_KM * np.arcsin(line / (2 * EARTH_KM)) if "lat" in tails else line
    if "lat" not in tails:
        return abs(in_space(tails) - in_space(heads)).sum(axis=1)
    # One scale for all legs, so that no detour is a short cut.
    km_per_degree = np.radians(EARTH_KM) * np.array([np.cos(np.radians(stops["lat"].mean())), 1])
    return abs(tails[["lon", "lat"]].to_numpy() - heads[["lon", "lat"]].to_numpy()) @ km_per_degree
