"""Drives for the check, found again from the links alone; and the proofs of the two matchings."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from chargeplan.arrays import Floats, Ints
from chargeplan.errors import require
from chargeplan.io.store import Tables
from chargeplan.network.coordinates import in_space
from chargeplan.studies.ride_hail.settings import Settings


class Atlas:
    """Each hour's table is made when it is first needed, and serves all scenarios of a job."""

    def __init__(self, earlier: Tables, settings: Settings) -> None:
        self.places, self._links = earlier["places"], earlier.get("links")
        self._circuity, self._speed = settings.circuity, settings.speed_kmh
        self._hours: dict[int, np.ndarray] = {}
        self._tables: dict[bytes, np.ndarray] = {}

    @cached_property
    def km(self) -> Floats:
        if self._links is not None:
            return self._least(self._links["km"].to_numpy())
        squares = sum(np.subtract.outer(axis, axis) ** 2 for axis in in_space(self.places).T)
        return self._circuity * np.sqrt(squares)

    def table(self, hour: int) -> np.ndarray:
        """Whole seconds. No gap in a duty is as long as the largest that it holds."""
        if hour not in self._hours:
            times = (
                np.zeros(0) if self._links is None else self._links[f"ms_{hour}"].to_numpy(float)
            )
            if (key := times.tobytes()) not in self._tables:
                straight = self._links is None
                exact = 3600 * self.km / self._speed if straight else self._least(times) / 1000
                self._tables[key] = np.ceil(exact - 1e-6).clip(0, 2**16 - 1).astype(np.uint16)
            self._hours[hour] = self._tables[key]
        return self._hours[hour]

    def arrivals(self, leaving: Ints, origins: Ints, destinations: Ints) -> Ints:
        arrival, hours = leaving.copy(), leaving // 3600 % 24
        for hour in np.unique(hours):
            own = hours == hour
            arrival[own] += self.table(hour)[origins[own], destinations[own]]
        return arrival

    def _least(self, weights: Floats) -> Floats:
        assert self._links is not None
        ids = pd.Index(
            pd.concat([self._links["from"], self._links["to"], self.places["node"]]).unique()
        )
        ends = tuple(ids.get_indexer(self._links[end]).astype(np.int32) for end in ("from", "to"))
        graph, nodes = (
            csr_array((weights, ends), (len(ids),) * 2),
            ids.get_indexer(self.places["node"]),
        )
        blocks = np.array_split(nodes, 1 + len(nodes) // 200)
        return np.vstack([dijkstra(graph, indices=block).take(nodes, axis=1) for block in blocks])


def check_matchings(earlier: Tables, atlas: Atlas, settings: Settings) -> None:
    """A matching is the largest if as many dropoffs and pickups touch every connection (Kőnig)."""
    trips, matching, totals = earlier["trips"], earlier["matching"], earlier["totals"].iloc[0]
    for name, measure, gap in (
        ("chain", "chains", settings.connection_seconds),
        ("duty", "cars_unlimited_range", settings.gap_seconds),
    ):
        following = matching[f"{name}_next"].to_numpy()
        before, after = trips[following >= 0], trips.iloc[following[following >= 0]]
        require(after["trip"].is_unique, f"a trip is in two {name} links")
        require_connections(before, after, atlas, gap)
        dropoffs, pickups = matching[f"{name}_dropoff"], matching[f"{name}_pickup"]
        require(
            dropoffs.sum() + pickups.sum() == len(before), f"the cover of {measure} is too large"
        )
        require(totals[measure] == len(trips) - len(before), f"its {measure} is miscounted")
        require(
            not _connect(trips[~dropoffs], trips[~pickups].sort_values("pickup"), atlas, gap),
            f"the cover of {measure} misses a connection",
        )


def require_connections(before: pd.DataFrame, after: pd.DataFrame, atlas: Atlas, gap: int) -> None:
    dropoff, pickup = before["dropoff"].to_numpy(), after["pickup"].to_numpy()
    arrival = atlas.arrivals(dropoff, before["destination"].to_numpy(), after["origin"].to_numpy())
    require((arrival <= pickup).all(), "a car cannot get from a trip to its next in time")
    require((pickup - dropoff <= gap).all(), "a gap between two trips is too long")


def _connect(ending: pd.DataFrame, starting: pd.DataFrame, atlas: Atlas, gap: int) -> bool:
    times, origins = starting["pickup"].to_numpy(), starting["origin"].to_numpy()
    for now, place in zip(ending["dropoff"].tolist(), ending["destination"].tolist()):
        soon = slice(*times.searchsorted((now, now + gap + 1)))
        if soon.stop > soon.start:
            drives = atlas.table(now // 3600 % 24)[place].take(origins[soon])
            if (times[soon] - drives).max() >= now:
                return True
    return False
