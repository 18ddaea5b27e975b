"""The other roads that a station serves, as at an interchange.

A station stands on its nearest road. Each other road within `exit_km` gets a node where it comes
nearest, which counts whenever the station does. A road here runs from junction to junction, so
that it does not matter into how many links it is cut.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.io.store import Tables
from chargeplan.network.distances import searches
from chargeplan.network.drawing import Drawing
from chargeplan.network.model import Network
from chargeplan.network.naming import routes_in
from chargeplan.network.readers.joining import groups
from chargeplan.network.splitting import named_cuts, no_cuts, with_cuts

STEP_KM = 0.001  # such a node stands this far inside its road, and so serves no other
AT_END_KM = 0.011  # positions along a link are rounded to 10 m


def access_points(network: Network, stations: pd.DataFrame, exit_km: float | None) -> pd.DataFrame:
    """The `cuts` for these stations, each with the `host` node at which its station stands."""
    if not exit_km or stations.empty:
        return no_cuts().assign(host="")
    roads = _Roads(Drawing(network))
    near = roads.near(stations, exit_km)
    near = near.sort_values(["km", "road", "share"]).drop_duplicates(["host", "stretch"])
    homes = set(zip(roads.ends["node"], roads.stretch[roads.ends["road"]]))
    near = near[np.array([pair not in homes for pair in zip(near["host"], near["stretch"])], bool)]
    near = near[np.array([not roads.opposite(each) for each in near.itertuples()], bool)]
    near = near.drop(index=roads.running_on(near))
    inside = STEP_KM / roads.km[near["road"]]
    near = near.assign(share=near["share"].clip(inside, 1 - inside))
    near = near.sort_values(["road", "share", "host"])
    cuts = named_cuts(roads.drawing, near["road"].to_numpy(), near["share"].to_numpy())
    return cuts.assign(host=network.ids[near["host"]])


def with_access(network: Network, tables: Tables) -> Network:
    """The network with those nodes. They have their station's name, and its node as their `host`."""
    if (cuts := tables["cuts"]).empty:
        return network
    network = with_cuts(network, tables)
    nodes, at = network.nodes.assign(host=network.nodes["node"]), network.positions(cuts["node"])
    for name in nodes.filter(["host", "name"]):
        nodes.loc[at, name] = nodes[name].to_numpy()[network.positions(cuts["host"])]
    return replace(network, nodes=nodes)


class _Roads:
    def __init__(self, drawing: Drawing) -> None:
        self.drawing, self.network, edges = drawing, drawing.network, drawing.network.edges
        self.km, self.pair = edges["length"].to_numpy(), np.sort(np.c_[drawing.tail, drawing.head])
        roads = np.unique(drawing.road[drawing.open_to_sites])
        ends = pd.DataFrame({"road": roads.repeat(2), "node": self.pair[roads].ravel()})
        self.ends, self.at = ends, ends.groupby("node")["road"].agg(list).to_dict()
        through = [found for found in self.at.values() if len(found) == 2]
        self.stretch = groups(len(edges), *np.array(through, np.int64).reshape(-1, 2).T)
        ways = pd.DataFrame({"oneway": edges["oneway"].to_numpy(), "flipped": drawing.flipped})
        ways = ways.groupby(drawing.road).agg({"oneway": "all", "flipped": "nunique"})
        self.oneway = set(ways.index[ways["oneway"] & (ways["flipped"] == 1)])
        cells = edges.get("route", pd.Series("", edges.index)).fillna("").groupby(drawing.road)
        self.routes = cells.agg("/".join).map(lambda cell: {*routes_in(cell)} - {""})

    def near(self, stations: pd.DataFrame, reach: float) -> pd.DataFrame:
        """Each road in reach, with its nearest point. Without a map, the reach is by road."""
        hosts, parts = self.network.positions(stations["node"]), []
        if self.drawing.in_degrees:
            points = stations[["lon", "lat"]].to_numpy(float)
            placed = np.isfinite(points).all(axis=1)
            at, *found = self.drawing.within(points[placed], reach)
            parts.append((hosts[placed][at], *found))
        else:
            road, node = self.ends["road"].to_numpy(), self.ends["node"].to_numpy()
            for block, km in searches(self.network, hosts, reach):
                at, end = np.nonzero(km[:, node] <= reach)
                parts.append((hosts[block][at], road[end], end % 2 * 1.0, km[at, node[end]]))
        columns = map(np.concatenate, zip(*parts))
        near = pd.DataFrame(dict(zip(("host", "road", "share", "km"), columns)))
        near = near[self.km[near["road"]] > 2 * STEP_KM]
        return near.assign(stretch=self.stretch[near["road"]])

    def opposite(self, point: pd.Series) -> bool:
        """A station beside one carriageway does not serve the other."""
        homes = self.at.get(point.host, [])
        if not (self.drawing.in_degrees and homes and self.oneway >= {point.road, *homes}):
            return False

        def driven(road: int, share: float) -> np.ndarray:
            return self.drawing.heading(road, share) * (-1 if self.drawing.flipped[road] else 1)

        there = driven(point.road, point.share)
        return all(driven(road, self.pair[road, 1] == point.host) @ there < -0.5 for road in homes)

    def running_on(self, near: pd.DataFrame) -> list[int]:
        """Where the station's road runs on through a junction, the part beyond needs no node. One
        there would bring the station nearer to the drivers on its own road than it is."""
        side = near["share"].round().astype(int)
        at_end = (near["share"] - side).abs() * self.km[near["road"]] <= AT_END_KM
        meeting, dropped = near.assign(node=self.pair[near["road"], side])[at_end], []
        for (_, node), here in meeting.groupby(["host", "node"]):
            nearer = [road for road in self.at[node] if road not in set(here["road"])]
            if len(self.at[node]) < 3 or not nearer:
                continue
            if routes := set().union(*self.routes[nearer]):
                here = here[[bool(routes & self.routes[road]) for road in here["road"]]]
            if len(here) > 1 and self.drawing.in_degrees:
                turns = [
                    min(self._leaving(a, node) @ self._leaving(b, node) for b in nearer)
                    for a in here["road"]
                ]
                here = here.iloc[[np.argmin(turns)]]
            dropped += list(here.index) * (len(here) == 1)
        return dropped

    def _leaving(self, road: int, node: int) -> np.ndarray:
        last = self.pair[road, 1] == node
        return self.drawing.heading(road, float(last)) * (-1 if last else 1)
