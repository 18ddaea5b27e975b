"""From a reader's roads to a network: node attributes, the connected part, and the sites."""

import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.io.set_aside import gather, set_aside, unnumbered
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column
from chargeplan.network.coordinates import check_lengths, coordinate_columns
from chargeplan.network.distances import connected_part
from chargeplan.network.limits import check_nodes
from chargeplan.network.model import Network
from chargeplan.network.readers.roads import NODE_COLUMNS, Roads, node_frame, read_places
from chargeplan.network.settings import NetworkSettings
from chargeplan.network.snapping import known_nodes, locate, too_far

log = logging.getLogger(__name__)

SITE_COLUMNS = [
    Column("node", required=False, aliases=("node_id",)),
    *coordinate_columns(),
    Column("cost", "number", required=False, minimum=0),
]


def assemble(roads: Roads, settings: NetworkSettings) -> Network:
    nodes = _ends(roads.edges) if roads.nodes is None else roads.nodes
    check_nodes(len(nodes), roads.source)
    network = Network(
        _complete(nodes),
        roads.edges.reset_index(drop=True),
        roads.set_aside,
        settings.crs,
        settings.snap_km,
    )
    if settings.nodes and not settings.edges:
        network = with_attributes(network, settings.nodes)
    check_lengths(network, roads.source)
    if roads.mapped if settings.largest_component is None else settings.largest_component:
        network = _largest_component(network, roads.source)
    for column in ("candidate", "existing"):
        if source := settings.candidates if column == "candidate" else settings.existing:
            network = _with_sites(network, source, column)
    if settings.candidate_spacing:
        from chargeplan.network.thinning import thin_candidates

        network = thin_candidates(network, settings.candidate_spacing)
    return network


def _ends(edges: pd.DataFrame) -> pd.DataFrame:
    """The nodes of the links in natural order, so that the order of the rows does not matter."""

    def natural(name: str) -> tuple[list[str], str]:
        return [
            part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)
        ], name

    return pd.DataFrame({"node": sorted({*edges["from"], *edges["to"]}, key=natural)})


def _complete(nodes: pd.DataFrame) -> pd.DataFrame:
    """A missing column takes its default. In a column that is there, an empty cell means no."""
    nodes = nodes.reset_index(drop=True)
    for flag, default in (("through", True), ("candidate", True), ("existing", False)):
        given = flag in nodes and nodes[flag].notna().any()
        nodes[flag] = nodes[flag].fillna(False).astype(bool) if given else default
    # A station in a zone would let a trip cross it.
    nodes["candidate"] &= nodes["through"]
    if (misplaced := nodes["node"][nodes["existing"] & ~nodes["through"]]).size:
        raise InputError(f"Node {misplaced.iloc[0]} is a zone. Put its station on a road node.")
    if "weight" in nodes:
        weighted = nodes["weight"].notna().any()
        nodes = nodes.fillna({"weight": 0.0}) if weighted else nodes.drop(columns="weight")
    return nodes if "cost" in nodes else nodes.assign(cost=np.nan)


def with_attributes(network: Network, source: TableSource) -> Network:
    """The network with the columns of a node table, which need not list every node."""
    table = read_places(source, NODE_COLUMNS)
    given = node_frame(table, network.crs)
    if not ("lat" in given or "x" in given) or not network.positions(given["node"]).max() >= 0:
        known_nodes(network, table, "node")  # a file of coordinates may list nodes with no link
    replaced = [*given.columns.drop("node"), *(network.axes if {"lat", "x"} & {*given} else [])]
    nodes = network.nodes.drop(columns=replaced, errors="ignore").merge(given, "left", "node")
    return replace(network, nodes=_complete(nodes))


def _largest_component(network: Network, source: str) -> Network:
    count = len(network.nodes)
    keep = connected_part(network, np.ones(count, bool))
    edges = network.edges
    inside = keep[network.positions(edges["from"])] & keep[network.positions(edges["to"])]
    if not inside.any():
        raise InputError(
            f"{source}: no road leads back to where it starts. Check the one-way roads, or set"
            " `largest_component: false`."
        )
    if not keep.all():
        lost = f"{(~keep).sum():,} of {count:,} nodes and {(~inside).sum():,} links"
        log.warning("%s: %s are cut off from the rest, and are set aside.", source, lost)
    lost_nodes = set_aside(source, unnumbered(network.ids[~keep]), "node cut off from the rest")
    return replace(
        network,
        nodes=network.nodes[keep].reset_index(drop=True),
        edges=edges[inside].reset_index(drop=True),
        set_aside=gather([network.set_aside, lost_nodes]),
    )


def _with_sites(network: Network, source: TableSource, column: str) -> Network:
    """Marks the places of a table as the candidates, or as further existing stations."""
    table = read_places(source, SITE_COLUMNS)
    found = locate(network, table, "node")
    nodes = network.nodes.copy()
    marked = np.isin(np.arange(len(nodes)), found)
    nodes[column] = marked if column == "candidate" else marked | nodes[column]
    if column == "candidate" and "cost" in table.frame:
        cheapest = table.frame["cost"][found >= 0].groupby(found[found >= 0]).min().dropna()
        nodes.loc[cheapest.index, "cost"] = cheapest
    far = pd.Series(f"{column} site", table.frame.index[found < 0])
    if len(far):
        log.warning(
            "%s: %d places are %s, and are set aside.", table.name, len(far), too_far(network)
        )
    aside = gather([network.set_aside, set_aside(table.name, far, too_far(network))])
    return replace(network, nodes=_complete(nodes), set_aside=aside)
