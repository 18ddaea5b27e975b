"""Drives for the check, found again from the links alone."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from chargeplan.core.arrays import Floats, Ints
from chargeplan.io.store import Tables
from chargeplan.network.coordinates import in_space
from chargeplan.studies.ride_hail.settings import Settings


class TravelTimes:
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
        """Whole seconds. No layover in a duty is as long as the largest that it holds."""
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

    def arrivals(self, free: Ints, origins: Ints, destinations: Ints) -> Ints:
        return self.soonest(free, origins, destinations)[1]

    def soonest(self, free: Ints, origins: Ints, destinations: Ints) -> tuple[Ints, Ints]:
        """When cars leave and arrive. Each tries the start of every hour until it would be there."""
        leaves, arrives = free.copy(), self._leaving_at(free, origins, destinations)
        start = free - free % 3600 + 3600
        while len(cars := np.flatnonzero(start < arrives)):
            then = self._leaving_at(start[cars], origins[cars], destinations[cars])
            sooner = then < arrives[cars]
            leaves[cars[sooner]], arrives[cars[sooner]] = start[cars[sooner]], then[sooner]
            start += 3600
        return leaves, arrives

    def _leaving_at(self, leaving: Ints, origins: Ints, destinations: Ints) -> Ints:
        arrival, hours = leaving.copy(), leaving // 3600 % 24
        for hour in np.unique(hours):
            in_hour = hours == hour
            arrival[in_hour] += self.table(hour)[origins[in_hour], destinations[in_hour]]
        return arrival

    def _least(self, weights: Floats) -> Floats:
        assert self._links is not None
        ids = pd.Index(
            pd.concat([self._links["from"], self._links["to"], self.places["node"]]).unique()
        )
        ends = tuple(ids.get_indexer(self._links[end]).astype(np.int32) for end in ("from", "to"))
        graph = csr_array((weights, ends), (len(ids),) * 2)
        return _between(graph, ids.get_indexer(self.places["node"]))


def _between(graph: csr_array, nodes: Ints) -> Floats:
    """A place needs no search of its own if all its links lead to places that get one."""
    row_of = np.full(graph.shape[0], -1)
    row_of[nodes] = np.arange(len(nodes))
    onward, lengths = (
        np.split(of, graph.indptr[1:-1]) for of in (row_of[graph.indices], graph.data)
    )
    searched, needed = np.ones(len(nodes), bool), np.zeros(len(nodes), bool)
    for row, node in enumerate(nodes):
        ahead = onward[node]
        if (
            len(ahead)
            and not needed[row]
            and (searched[ahead] & (ahead >= 0) & (ahead != row)).all()
        ):
            searched[row], needed[ahead] = False, True
    least = np.empty((len(nodes), len(nodes)))
    for rows in np.array_split(np.flatnonzero(searched), 1 + len(nodes) // 400):
        least[rows] = dijkstra(graph, indices=nodes[rows]).take(nodes, axis=1)
    for row in np.flatnonzero(~searched).tolist():
        least[row] = (least[onward[nodes[row]]] + lengths[nodes[row]][:, None]).min(axis=0)
        least[row, row] = 0
    return least
