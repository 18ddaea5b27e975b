"""The time and the length of the drive between any two places."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import inlined, jit
from chargeplan.core.cores import side_by_side
from chargeplan.io.store import Tables
from chargeplan.network.coordinates import in_space
from chargeplan.studies.ride_hail.settings import Settings

HOURS = [f"ms_{hour}" for hour in range(24)]  # the columns of a link's times
NEVER = 65_535  # seconds; more than any layover that the settings allow
UNREACHED = 1 << 30
Int32s = NDArray[np.int32]
BATCH = 64  # searches that share one pass over the links


class Drives(NamedTuple):
    seconds: NDArray[np.uint16]  # by layer, from and to; rounded up
    layer: Ints  # of each hour of the day
    km: NDArray[np.float32]

    def taking(self, leaving: Ints, origins: Ints, destinations: Ints) -> Ints:
        """The seconds of drives that leave at these times."""
        layers = self.layer[leaving // 3600 % 24]
        return self.seconds[layers, origins, destinations].astype(np.int64)

    def departures(self, free: Ints, origins: Ints, destinations: Ints) -> Ints:
        """When empty cars leave so as to arrive soonest: at once, or as a quicker hour begins."""
        return _departures(self.seconds, self.layer, *map(np.array, (free, origins, destinations)))

    def arrivals(self, free: Ints, origins: Ints, destinations: Ints) -> Ints:
        """The soonest of empty cars. A car that is free later never arrives sooner."""
        leaving = self.departures(free, origins, destinations)
        return leaving + self.taking(leaving, origins, destinations)

    def last_departures(self, due: Ints, origins: Ints, destinations: Ints) -> Ints:
        columns = map(np.array, (due, origins, destinations))
        return _last_departures(self.seconds, self.layer, *columns)


@inlined
def soonest(seconds: np.ndarray, layer: Ints, free: int, here: int, there: int) -> tuple[int, int]:
    """The departure and the arrival of a car that may wait for a quicker hour."""
    if len(seconds) == 1:
        return free, free + seconds[0, here, there]
    hour = free // 3600
    leaves, arrives = free, free + seconds[layer[hour % 24], here, there]
    while 3600 * (hour + 1) < arrives:
        hour += 1
        later = 3600 * hour + seconds[layer[hour % 24], here, there]
        if later < arrives:
            leaves, arrives = 3600 * hour, later
    return leaves, arrives


@inlined
def latest(seconds: np.ndarray, layer: Ints, due: int, here: int, there: int) -> int:
    """The last departure that is in time."""
    if len(seconds) == 1:
        return int(due - seconds[0, here, there])
    hour = due // 3600
    while due - seconds[layer[hour % 24], here, there] < 3600 * hour:
        hour -= 1
    return int(min(due - seconds[layer[hour % 24], here, there], 3600 * hour + 3599))


@inlined
def by_waiting(
    seconds: np.ndarray, layer: Ints, free: int, due: int, here: int, there: int
) -> bool:
    """Whether a later hour gets a car there in time. The hot loops try its own hour first."""
    if len(seconds) > 1:
        for hour in range(free // 3600 + 1, due // 3600 + 1):
            if 3600 * hour + seconds[layer[hour % 24], here, there] <= due:
                return True
    return False


@jit
def _departures(seconds: np.ndarray, layer: Ints, free: Ints, here: Ints, there: Ints) -> Ints:
    leaves = np.empty(len(free), np.int64)
    for car in range(len(free)):
        leaves[car] = soonest(seconds, layer, free[car], here[car], there[car])[0]
    return leaves


@jit
def _last_departures(seconds: np.ndarray, layer: Ints, due: Ints, here: Ints, there: Ints) -> Ints:
    leaves = np.empty(len(due), np.int64)
    for car in range(len(due)):
        leaves[car] = latest(seconds, layer, due[car], here[car], there[car])
    return leaves


def drives_of(trips: Tables, travel: Tables | None, settings: Settings) -> Drives:
    return build_drives(trips["places"], travel, settings)


def build_drives(
    places: pd.DataFrame, travel: Tables | None, settings: Settings, pace: float = 1.0
) -> Drives:
    """On the links of `travel`, or else straight. `pace` multiplies every time."""
    count = len(places)
    km = np.empty((count, count), np.float32)
    if travel is None:
        points, seconds = in_space(places), np.empty((1, count, count), np.uint16)
        for rows in np.array_split(np.arange(count), 1 + count // 256):
            km[rows] = lengths = settings.circuity * cdist(points[rows], points)
            seconds[0, rows] = _rounded_up(lengths / settings.speed_kmh * 3600 * pace)
        return Drives(seconds, np.zeros(24, np.int64), km)
    links = travel["links"]
    times, layer = np.unique(links[HOURS].to_numpy(float).T, axis=0, return_inverse=True)
    seconds = np.empty((len(times), count, count), np.uint16)

    def fill(at: int) -> None:
        if at == len(times):
            for rows, found in _searches(places, links, np.rint(links["km"].to_numpy() * 1e5)):
                km[rows] = found / 1e5
        else:
            for rows, found in _searches(places, links, times[at]):
                seconds[at, rows] = _rounded_up(found * (pace / 1000))

    side_by_side(fill, range(len(times) + 1))
    return Drives(seconds, layer.astype(np.int64), km)


def _rounded_up(seconds: np.ndarray) -> Floats:
    seconds -= 1e-6
    return np.minimum(np.ceil(seconds, seconds), NEVER, out=seconds)


def _searches(
    places: pd.DataFrame, links: pd.DataFrame, weights: Floats
) -> Iterator[tuple[Ints, Int32s]]:
    """The least sums of integral `weights` from a few places at a time. `links` are sorted by `tail`."""
    nodes, heads = np.array(places["position"]), np.array(links["head"])
    integral = np.minimum(weights, UNREACHED - 1).astype(np.int32)
    size = max(nodes.max(), heads.max(initial=0)) + 1
    first = np.searchsorted(links["tail"], np.arange(size + 1))
    graph = csr_array((weights, heads.astype(np.int32), first.astype(np.int32)), (size, size))
    # Searches from neighbours reach nodes in much the same order, so they share their work.
    nearby = KDTree(in_space(places)).indices
    for at in range(0, len(nodes), BATCH):
        rows = nearby[at : at + BATCH]
        order = dijkstra(graph, indices=nodes[rows[len(rows) // 2]]).argsort()
        yield rows, _spread(first, heads, integral, nodes[rows], order)[nodes, : len(rows)].T


@jit
def _spread(first: Ints, heads: Ints, weights: Int32s, sources: Ints, order: Ints) -> Int32s:
    """Bellman and Ford's search, with a label for each source at every node."""
    labels = np.full((len(order), BATCH), UNREACHED, np.int32)
    changed = np.zeros(len(order), np.bool_)
    for at in range(len(sources)):
        labels[sources[at], at], changed[sources[at]] = 0, True
    here, busy = np.empty(BATCH, np.int32), True
    while busy:
        busy = False
        for node in order:
            if not changed[node]:
                continue
            changed[node], busy = False, True
            for at in range(BATCH):
                here[at] = labels[node, at]
            for link in range(first[node], first[node + 1]):
                head, weight, gains = heads[link], weights[link], False
                for at in range(BATCH):
                    reached = np.int32(here[at] + weight)
                    gains |= reached < labels[head, at]
                    labels[head, at] = min(labels[head, at], reached)
                changed[head] |= gains
    return labels
