"""The roads on which a drive counts: all of them, or each route by itself."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.network.model import Network
from chargeplan.network.naming import routes_in


class Arcs(NamedTuple):
    """Each way along a link, by its tail."""

    first: Ints  # [node]: where its arcs begin
    head: Ints
    km: Floats
    link: Ints  # its row of the whole edge table


@dataclass(frozen=True, eq=False)
class Roads:
    route: str
    network: Network  # its tables keep the row numbers of the whole network

    @cached_property
    def nodes(self) -> Ints:
        return self.network.nodes.index.to_numpy(np.int64, copy=True)

    @cached_property
    def back(self) -> "Roads":
        """The same roads, driven backwards."""
        if not self.network.directed:
            return self
        edges = self.network.edges.rename(columns={"from": "to", "to": "from"})
        return Roads(self.route, replace(self.network, edges=edges))

    @cached_property
    def arcs(self) -> Arcs:
        edges = self.network.edges
        tail, head = (self.network.positions(edges[end]) for end in ("from", "to"))
        twice = np.flatnonzero(~edges["oneway"])
        tail, head = np.r_[tail, head[twice]], np.r_[head, tail[twice]]
        order = np.argsort(tail, kind="stable")
        links = np.r_[np.arange(len(edges)), twice][order]
        first = tail[order].searchsorted(np.arange(len(self.nodes) + 1))
        km, rows = edges["length"].to_numpy(float), edges.index.to_numpy(np.int64)
        return Arcs(first, head[order], km[links], rows[links])


def roads_of(network: Network, turns: bool) -> list[Roads]:
    """A link may carry several routes, as in `E5/E70`. Those that name none are one route."""
    edges = network.edges.filter(["from", "to", "length", "oneway", "route"])
    if turns:
        return [Roads("", replace(network, edges=edges))]
    if "route" not in edges or edges["route"].fillna("").eq("").all():
        raise InputError(
            "`turns: false` needs the route of each link. Give `edges` a column `route`, or the"
            " network a `route_attribute`."
        )
    names = edges["route"].fillna("").map(routes_in).explode()
    parts = []
    for route, rows in names.groupby(names):
        links = edges.loc[rows.index]
        ends = network.nodes[network.nodes["node"].isin([*links["from"], *links["to"]])]
        parts.append(Roads(str(route), replace(network, nodes=ends, edges=links)))
    return parts


def dead_ends(network: Network) -> Flags:
    """The nodes at which a road ends."""
    pairs = np.sort(np.c_[network.arcs["tail"], network.arcs["head"]])
    neighbours = np.bincount(np.unique(pairs, axis=0).ravel(), minlength=len(network.nodes))
    return np.asarray((neighbours == 1) & network.nodes["through"].to_numpy())
