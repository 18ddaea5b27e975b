"""Thinning the candidate sites of a large network."""

import heapq
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit
from chargeplan.network.model import Network


def thin_candidates(network: Network, spacing: float) -> Network:
    """Keeps candidates more than `spacing` apart by road: the cheapest, then the heaviest, then
    the best connected. Existing stations all stay, and crowd out the candidates near them."""
    nodes, arcs = network.nodes, network.arcs
    both_ways = pd.concat([arcs, arcs.rename(columns={"tail": "head", "head": "tail"})])
    both_ways = both_ways.sort_values("length").drop_duplicates(["tail", "head"])
    shape = (len(nodes), len(nodes))
    graph = csr_array((both_ways["length"], (both_ways["tail"], both_ways["head"])), shape=shape)
    existing = (nodes["existing"] & ~nodes.get("slow", np.False_)).to_numpy(copy=True)
    weight = nodes["weight"] if "weight" in nodes else np.zeros(len(nodes))
    order = np.lexsort((-np.diff(graph.indptr), -weight, nodes["cost"].fillna(np.inf), ~existing))
    order = order[(existing | nodes["candidate"].to_numpy())[order]]
    starts, heads = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    kept, nearest = _spread(starts, heads, graph.data, order, existing, spacing)
    return replace(
        network, nodes=nodes.assign(candidate=nodes["candidate"] & kept, nearest_site=nearest)
    )


@jit
def _spread(
    starts: Ints, heads: Ints, lengths: Floats, order: Ints, existing: Flags, spacing: float
) -> tuple[Flags, Ints]:
    """Each site that is kept claims the nodes that are nearer to it than to any earlier one."""
    distance = np.full(len(existing), np.inf)
    nearest = np.full(len(existing), -1)
    kept = np.zeros(len(existing), np.bool_)
    for site in order:
        if distance[site] <= spacing and not existing[site]:
            continue
        kept[site], distance[site], nearest[site] = True, 0.0, site
        heap = [(0.0, site)]
        while heap:
            so_far, node = heapq.heappop(heap)
            if so_far > distance[node]:
                continue
            for arc in range(starts[node], starts[node + 1]):
                head, reach = heads[arc], so_far + lengths[arc]
                if reach < distance[head]:
                    distance[head], nearest[head] = reach, site
                    heapq.heappush(heap, (reach, head))
    return kept, nearest
