"""A road network in memory."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags, Ints
from chargeplan.io.account import book
from chargeplan.io.set_aside import gather
from chargeplan.io.store import Tables


def plug_table(nodes: pd.DataFrame | None = None) -> pd.DataFrame:
    """Of the stations that a node table marks as existing."""
    marked = pd.DataFrame({"node": [""]})[:0] if nodes is None else nodes[nodes["existing"]]
    stated = marked.reindex(columns=["power_kw", "stalls", "total_kw", "upgrade_cost"]).astype(
        float
    )
    plugs = stated.rename(columns={"power_kw": "kw", "stalls": "count"}).fillna({"count": 0})
    places = {"node": marked["node"], "name": marked.get("name", ""), "moved_km": 0.0}
    return plugs.assign(station=np.arange(len(marked)), **places).reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Network:
    """A road network, as `read_network` and `from_networkx` return it.

    Attributes:
        nodes: A table of `node`, `candidate`, `existing`, `cost` (empty where not given) and
            `through` (false for zones, where a path may only start or end). It may have `weight`,
            `name`, an existing station's `stalls` and whether it is `slow`, and
            `lat, lon` or `x, y`. `added` marks the nodes
            at which a link was split, and `moved_km` is how far a site was moved to reach it. After
            thinning, `nearest_site` is the position of the site that stands for each node.
        edges: A table of `from`, `to`, `length` in km and `oneway`. It may have `minutes`,
            `lane_cost`, `route` and a `geometry` of WKB.
        set_aside: The input that was not used, with the reason.
        crs: The coordinate system of the user's `x, y` columns.
        snap_km: How far a place that is given by coordinates may lie from the network.
        cut_off: The nodes that `largest_component` took away.
        account: What the user should know of how the network was read.
        plugs: A row for each existing `station` and plug power `kw`, with their `count` (0 if not
            stated), and the station's `node`, `name`, `moved_km`, `total_kw` and `upgrade_cost`.
            A register adds the station's coordinates, and a row for each `device` (with its
            `device_kw`), `level` and `connector`. `connector_kw` has each connector's power, and
            `power_basis`, `count_basis`, `connector_basis` and `status_basis` say whether a value
            is stated, derived or assumed. `kw` is empty where it is not known.

    Example:
        >>> from chargeplan.network import read_network
        >>> network = read_network(builtin="n25")
        >>> len(network.nodes), network.directed
        (25, False)
    """

    nodes: pd.DataFrame
    edges: pd.DataFrame
    set_aside: pd.DataFrame = field(default_factory=gather)
    crs: str | None = None
    snap_km: float = 2.0
    cut_off: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"node": [""]})[:0])
    account: pd.DataFrame = field(default_factory=book)
    plugs: pd.DataFrame = field(default_factory=plug_table)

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
            | {"link_from": "link_to", "link_to": "link_from"}
        )
        arcs = pd.concat([links, back])
        lane_cost = arcs.get("lane_cost", arcs["length"]).to_numpy()
        arcs["lane_cost"] = np.where(np.isnan(lane_cost), arcs["length"], lane_cost)
        arcs = arcs.sort_values(["tail", "head", "length", "lane_cost"])
        arcs = arcs[arcs["tail"] != arcs["head"]].drop_duplicates(["tail", "head"])
        return arcs.rename_axis("edge").reset_index()

    def to_tables(self) -> Tables:
        about = pd.DataFrame({"crs": [self.crs or ""], "snap_km": [self.snap_km]})
        return {
            "nodes": self.nodes,
            "edges": self.edges,
            "set_aside": self.set_aside,
            "about": about,
            "cut_off": self.cut_off,
            "account": self.account,
            "plugs": self.plugs,
        }

    @classmethod
    def from_tables(cls, tables: Tables) -> "Network":
        about = tables["about"].iloc[0]
        nodes = tables["nodes"].drop(columns="geometry", errors="ignore")
        return cls(
            nodes,
            tables["edges"],
            tables["set_aside"],
            about["crs"] or None,
            about["snap_km"],
            **{name: tables[name] for name in ("cut_off", "account", "plugs") if name in tables},
        )


def is_given(network: Network, nodes: pd.Series) -> pd.Series:
    """Whether each has a station that a given `plan` adds."""
    return nodes.isin(network.ids[network.nodes.get("given", [])])


def station_columns(nodes: pd.DataFrame) -> pd.DataFrame:
    """Rows of a node table, as a table of stations begins."""
    names = nodes.get("name", nodes["node"])
    rows = nodes.assign(
        name=names.mask(names == "", nodes["node"]), moved_km=nodes.get("moved_km", 0.0)
    )
    return rows.filter(
        ["node", "name", "lat", "lon", "x", "y", "moved_km", "existing", "min_stalls"]
    ).reset_index(drop=True)


def marked(nodes: pd.DataFrame, flag: str) -> Flags:
    """By a column that only some node tables have."""
    return (
        nodes[flag].eq(True).to_numpy(bool, copy=True)
        if flag in nodes
        else np.zeros(len(nodes), bool)
    )
