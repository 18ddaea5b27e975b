"""Shortest distances by road."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra, reverse_cuthill_mckee

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.network.model import Network

TOLERANCE = 1e-9  # lengths that differ by less than this share are equal
_BLOCK = 10_000_000  # distances held at once


def searches(
    network: Network, sources: Ints, limit: float = np.inf
) -> Iterator[tuple[slice, Floats]]:
    """The distances from a few of `sources` at a time to every node; infinite beyond `limit`."""
    graph, number, exits = _graph(network)
    step = max(1, _BLOCK // len(number))
    for first in range(0, len(sources), step):
        block = slice(first, first + step)
        found = dijkstra(graph, indices=exits[sources[block]], limit=limit).take(
            number[: len(exits)], axis=1
        )
        found[np.arange(len(found)), sources[block]] = 0
        yield block, found


def trees(network: Network, sources: Ints) -> tuple[Floats, Ints]:
    """By [source, node]: the distance, and the row of `network.arcs` that leads there, or -1."""
    (graph, number, exits), arcs = _graph(network), network.arcs
    own = number[: len(exits)]
    km, before = (
        each[:, own] for each in dijkstra(graph, indices=exits[sources], return_predecessors=True)
    )
    codes = pd.Index(exits[arcs["tail"]] * len(number) + number[arcs["head"]])
    arc = codes.get_indexer((before.astype(np.int64) * len(number) + own).ravel()).reshape(km.shape)
    km[np.arange(len(km)), sources], arc[np.arange(len(km)), sources] = 0, -1
    return km, arc


def _graph(network: Network) -> tuple[csr_array, Ints, Ints]:
    """With each node's number in it, and the number from which its links leave."""
    count = len(network.nodes)
    # A zone's links leave from a copy of it that no link enters, so no path crosses it.
    zones = np.flatnonzero(~network.nodes["through"])
    exits = np.arange(count)
    exits[zones] = count + np.arange(len(zones))
    arcs, size = network.arcs, count + len(zones)

    def matrix(number: Ints) -> csr_array:
        ends = np.array([number[exits[arcs["tail"]]], number[arcs["head"]]], np.int32)
        return csr_array((arcs["length"].to_numpy(), tuple(ends)), shape=(size, size))

    # With neighbours side by side in memory, a search of a large network is several times faster.
    number = np.argsort(reverse_cuthill_mckee(matrix(np.arange(size))))
    return matrix(number), number, number[exits]


def distance_table(network: Network, sources: Ints, targets: Ints, limit: float = np.inf) -> Floats:
    table = np.empty((len(sources), len(targets)))
    for block, found in searches(network, sources, limit):
        table[block] = found[:, targets]
    return table


def pair_distances(network: Network, origins: Ints, destinations: Ints) -> Floats:
    sources, source_of = np.unique(origins, return_inverse=True)
    distances = np.empty(len(origins))
    for block, found in searches(network, sources):
        pairs = (source_of >= block.start) & (source_of < block.stop)
        distances[pairs] = found[source_of[pairs] - block.start, destinations[pairs]]
    return distances


def connected_part(network: Network, usable: Flags) -> Flags:
    """The largest set of `usable` nodes in which every node reaches every other."""
    arcs = network.arcs[usable[network.arcs["tail"]] & usable[network.arcs["head"]]]
    graph = coo_array((np.ones(len(arcs)), (arcs["tail"], arcs["head"])), (len(usable),) * 2)
    part = connected_components(graph, connection="strong")[1]
    return np.asarray(part == np.bincount(part, usable).argmax())
