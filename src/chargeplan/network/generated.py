"""Trips that no table lists: one for every pair of places, by gravity, or at random."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.errors import InputError
from chargeplan.io.store import Tables
from chargeplan.network.distances import pair_distances
from chargeplan.network.limits import MAX_PAIRS, MAX_TRIPS, at_most
from chargeplan.network.model import Network
from chargeplan.network.snapping import CUT_OFF
from chargeplan.network.trips import NO_ROAD, Sieve, check_origins, trip_table

BLOCK = 1_000_000  # pairs that are made at one time
_FEWER = "a `demand` table, a `weight` to fewer nodes, or the network a `candidate_spacing`."


def all_pairs(network: Network, gravity: bool) -> Tables:
    """Where there are too many to hold, it gives their `ends`, and a study picks as it goes."""
    if gravity and "weight" not in network.nodes:
        raise InputError("`demand: gravity` needs a `weight` column in the network's `nodes`.")
    weights, sieve = _weights(network), Sieve()
    at = np.flatnonzero(weights > 0)
    ends = pd.DataFrame({"position": at, "weight": weights[at], "gravity": gravity})
    count = _pairs(network, len(ends))
    at_most(MAX_PAIRS, count, "default trips", f"Give {_FEWER}")
    check_origins(network, at)
    lost = _pairs(network, len(ends) + _ends_cut_off(network)) - count
    sieve.lose(_source(gravity), lost, 0 if gravity else lost, f"an end is {CUT_OFF}")
    if count > MAX_TRIPS:
        return {
            "trips": trip_table(network, at[:0], at[:0], weights[:0], ""),
            "ends": ends,
            **sieve.tables(),
        }
    trips = pd.concat(pair_blocks(network, ends, sieve), ignore_index=True)
    return {"trips": trips, **sieve.tables()}


def refuse_unmade(network: Network, demand: Tables, remedy: str = "Give") -> None:
    """For a study that needs every trip at once."""
    at_most(MAX_TRIPS, _pairs(network, len(demand["ends"])), "default trips", f"{remedy} {_FEWER}")


def pair_blocks(network: Network, ends: pd.DataFrame, sieve: Sieve) -> Iterator[pd.DataFrame]:
    at, weights, gravity = (
        ends["position"].to_numpy(),
        ends["weight"].to_numpy(),
        ends["gravity"].any(),
    )
    order = np.arange(len(at))
    for some in np.array_split(order, 1 + len(at) ** 2 // BLOCK):
        first, second = np.nonzero(
            some[:, None] != order if network.directed else some[:, None] < order
        )
        origins, destinations = at[some[first]], at[second]
        km = pair_distances(network, origins, destinations)
        trips = trip_table(network, origins, destinations, km, _source(gravity))
        if gravity:
            trips["flow"] = weights[some[first]] * weights[second] / np.where(km > 0, km, np.inf)
        yield _drivable(trips, sieve)


def random_trips(network: Network, count: int, seed: int) -> Tables:
    ends, sieve = np.flatnonzero(_weights(network) > 0), Sieve()
    at_most(min(MAX_TRIPS, len(ends) * (len(ends) - 1)), count, "random trips", "Ask for fewer.")
    pairs = np.random.default_rng(seed).choice(len(ends) * (len(ends) - 1), count, replace=False)
    first, second = np.divmod(np.sort(pairs), len(ends) - 1)
    origins, destinations = ends[first], ends[second + (second >= first)]
    check_origins(network, origins)
    trips = trip_table(
        network,
        origins,
        destinations,
        pair_distances(network, origins, destinations),
        "random trips",
    )
    return {"trips": _drivable(trips, sieve).reset_index(drop=True), **sieve.tables()}


def _source(gravity: bool) -> str:
    return "gravity" if gravity else "default trips"


def _pairs(network: Network, ends: int) -> int:
    return ends * (ends - 1) // (1 if network.directed else 2)


def _weights(network: Network) -> Floats:
    """On a thinned network with more weighted nodes than sites, each site stands for its area."""
    nodes = network.nodes
    given = ~nodes.get("added", pd.Series(False, nodes.index))  # nobody lives where we split a link
    weights = nodes.get("weight", given).to_numpy(float)
    if "nearest_site" not in nodes or (weights > 0).sum() <= len(network.sites):
        return np.asarray(weights)
    site = np.where(nodes["nearest_site"] < 0, np.arange(len(nodes)), nodes["nearest_site"])
    return np.bincount(site, weights, len(nodes)).astype(float)


def _ends_cut_off(network: Network) -> int:
    """The stray nodes of a thinned map would have had no trips of their own."""
    if "weight" in network.cut_off:
        return int((network.cut_off["weight"] > 0).sum())
    return 0 if "nearest_site" in network.nodes else len(network.cut_off)


def _drivable(trips: pd.DataFrame, sieve: Sieve) -> pd.DataFrame:
    """Nobody asked for a generated trip, so one that cannot be driven is set aside."""
    trips = sieve.drop(sieve.read(trips), np.isinf(trips["distance"]), NO_ROAD, asked=False)
    return sieve.drop(trips, trips["distance"] == 0, "its ends are at one place", asked=True)
