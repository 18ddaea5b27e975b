"""A road network in memory."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.arrays import Ints
from chargeplan.io.set_aside import gather
from chargeplan.io.store import Inputs, Tables


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes and links, with lengths in km.

    `nodes` has `node`, `candidate`, `existing`, `cost` (empty where not given) and `through`
    (false for zones, where a path may only start or end). It may have `weight`, and `lat, lon` or
    `x, y`. After thinning, `nearest_site` is the position of the site that stands for each node.
    `edges` has `from`, `to`, `length` and `oneway`, and may have `minutes`, `lane_cost` and a
    `geometry` of WKB.
    """

    nodes: pd.DataFrame
    edges: pd.DataFrame
    set_aside: pd.DataFrame = field(default_factory=gather)
    crs: str | None = None  # of the user's `x, y` columns
    snap_km: float = 2.0

    @cached_property
    def ids(self) -> pd.Index:
        return pd.Index(self.nodes["node"])

    def positions(self, ids: pd.Series) -> Ints:
        """The rows of these nodes in the node table, or -1."""
        return np.asarray(self.ids.get_indexer(ids), np.int64)

    @property
    def directed(self) -> bool:
        return bool(self.edges["oneway"].any())

    @property
    def axes(self) -> list[str]:
        """The columns of the nodes' east and north coordinates, if they have any."""
        return next((pair for pair in (["lon", "lat"], ["x", "y"]) if pair[0] in self.nodes), [])

    @cached_property
    def sites(self) -> Ints:
        """The nodes that have a station or may get one."""
        return np.flatnonzero(self.nodes["candidate"] | self.nodes["existing"])

    @cached_property
    def arcs(self) -> pd.DataFrame:
        """The shortest link for each way between two nodes, sorted by `tail` and `head`."""
        links = self.edges.drop(columns="geometry", errors="ignore").assign(
            tail=self.positions(self.edges["from"]), head=self.positions(self.edges["to"])
        )
        back = links[~links["oneway"]].rename(
            columns={"from": "to", "to": "from", "tail": "head", "head": "tail"}
        )
        arcs = pd.concat([links, back])
        lane_cost = arcs.get("lane_cost", arcs["length"]).to_numpy()
        arcs["lane_cost"] = np.where(np.isnan(lane_cost), arcs["length"], lane_cost)
        arcs = arcs.sort_values(["tail", "head", "length", "lane_cost"])
        arcs = arcs[arcs["tail"] != arcs["head"]].drop_duplicates(["tail", "head"])
        return arcs.rename_axis("edge").reset_index()

    def to_tables(self) -> Tables:
        nodes = self.nodes
        if "lat" in nodes:
            import shapely

            points = shapely.to_wkb(shapely.points(nodes["lon"], nodes["lat"]))
            nodes = nodes.assign(geometry=np.where(nodes["lat"].isna(), None, points))
        about = pd.DataFrame({"crs": [self.crs or ""], "snap_km": [self.snap_km]})
        return {"nodes": nodes, "edges": self.edges, "set_aside": self.set_aside, "about": about}

    @classmethod
    def from_tables(cls, tables: Tables) -> "Network":
        about = tables["about"].iloc[0]
        nodes = tables["nodes"].drop(columns="geometry", errors="ignore")
        return cls(
            nodes, tables["edges"], tables["set_aside"], about["crs"] or None, about["snap_km"]
        )


def network_among(inputs: Inputs, name: str = "network") -> Network | None:
    """For a study that can do without one."""
    return Network.from_tables(inputs[name]) if name in inputs.stages else None
