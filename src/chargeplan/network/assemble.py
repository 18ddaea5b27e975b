"""From a reader's roads to a network: node attributes, the connected part, and the sites."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.marks import KM
from chargeplan.io.account import book, notice, percent
from chargeplan.io.set_aside import gather, set_aside, unnumbered
from chargeplan.io.source import TableSource
from chargeplan.network.coordinates import check_lengths
from chargeplan.network.distances import connected_part
from chargeplan.network.limits import check_nodes
from chargeplan.network.model import Network, plug_table
from chargeplan.network.naming import with_names
from chargeplan.network.readers.roads import NODE_COLUMNS, Roads, node_frame, read_places
from chargeplan.network.registers.plugs import FAST_KW, SLOW
from chargeplan.network.settings import NetworkSettings
from chargeplan.network.snapping import known_nodes

A_LOSS = 0.05  # the share of the roads from which their being cut off belongs in the headline


def assemble(roads: Roads, settings: NetworkSettings) -> Network:
    nodes = _ends(roads.edges) if roads.nodes is None else roads.nodes
    check_nodes(len(nodes), roads.source)
    network = Network(
        _complete(nodes),
        roads.edges.reset_index(drop=True),
        roads.set_aside,
        settings.crs,
        settings.snap_km,
        account=roads.account,
    )
    if settings.nodes and not settings.edges:
        network = with_attributes(network, settings.nodes)
    check_lengths(network, roads.source)
    if roads.mapped if settings.largest_component is None else settings.largest_component:
        network = _largest_component(network, roads, asked=bool(settings.largest_component))
    elif "join_metres: " in roads.advice:
        said = notice(f"{roads.source}: the roads are in several parts.{roads.advice}")
        network = replace(network, account=book([network.account, said]))
    network, names = _strong_enough(network, settings), None
    network = _without_slow_stalls(replace(network, plugs=plug_table(network.nodes)))
    if settings.candidates or settings.existing or settings.site_every_km:
        from chargeplan.network.sites import with_sites

        network, names = with_sites(network, settings)
    if not settings.min_kw:
        network = _with_slow_marked(network)
    if settings.candidate_spacing:
        from chargeplan.network.thinning import thin_candidates

        network = thin_candidates(network, settings.candidate_spacing)
    return with_names(network, names)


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
    if "name" in nodes:
        nodes["name"] = nodes["name"].fillna("")
    if "stalls" in nodes:
        nodes["stalls"] = nodes["stalls"].fillna(0).astype(int)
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


def _largest_component(network: Network, roads: Roads, asked: bool) -> Network:
    nodes, edges, source = network.nodes, network.edges, roads.source
    keep = connected_part(network, np.ones(len(nodes), bool))
    inside = keep[network.positions(edges["from"])] & keep[network.positions(edges["to"])]
    if not inside.any():
        raise InputError(
            f"{source}: no road leads back to where it starts. Check the one-way roads, or set"
            " `largest_component: false`."
        )
    account = [network.account]
    if not keep.all():
        share = edges["length"][~inside].sum() / (edges["length"].sum() or 1)
        lost = f"{(~keep).sum():,} of {len(nodes):,} nodes and {(~inside).sum():,} links"
        stations = int(nodes["existing"][~keep].sum())
        with_them = f"{percent(share)} of the {KM}" + f" and {stations:,} existing stations" * bool(
            stations
        )
        said = f"{source}: {lost} are cut off from the rest, and are set aside, with {with_them}."
        account.append(
            notice(said + roads.advice, bool(stations) or (share > A_LOSS and not asked))
        )
    lost_nodes = set_aside(source, unnumbered(network.ids[~keep]), "node cut off from the rest")
    return replace(
        network,
        nodes=nodes[keep].reset_index(drop=True),
        edges=edges[inside].reset_index(drop=True),
        set_aside=gather([network.set_aside, lost_nodes]),
        cut_off=nodes[~keep].filter(["node", "weight", *network.axes]).reset_index(drop=True),
        account=book(account),
    )


def _without_slow_stalls(network: Network) -> Network:
    nodes = network.nodes
    if not {"stalls", "power_kw"} <= {*nodes}:
        return network
    stalls = nodes["stalls"].mask(nodes["power_kw"].between(0, FAST_KW, "neither"), 0)
    return replace(network, nodes=nodes.assign(stalls=stalls))


def _with_slow_marked(network: Network) -> Network:
    """`slow` marks the stations that are known to have no plug for a long trip."""
    plugs = network.plugs
    slow = plugs["kw"].between(0, FAST_KW, "neither") | (plugs.get("level", "") == SLOW)
    marked = network.ids.isin(plugs["node"]) & ~network.ids.isin(plugs["node"][~slow])
    return replace(network, nodes=network.nodes.assign(slow=marked)) if marked.any() else network


def _strong_enough(network: Network, settings: NetworkSettings) -> Network:
    """Applies `min_kw` to the stations that the node table marks, if it states their power."""
    nodes, least = network.nodes, settings.min_kw
    if least and "power_kw" not in nodes and not settings.existing:
        raise InputError(
            "`min_kw` needs a table of `existing` stations, or a `power_kw` in `nodes`."
        )
    if not least or "power_kw" not in nodes:
        return network
    weak = nodes["existing"] & ~(nodes["power_kw"] >= least)
    reason = f"below {least:g} kW (`min_kw`), or its power is not stated"
    aside = set_aside("the nodes", unnumbered(nodes["node"][weak]), reason, asked=True)
    nodes = nodes.assign(existing=nodes["existing"] & ~weak)
    if "stalls" in nodes:
        nodes["stalls"] *= ~weak
    return replace(network, nodes=nodes, set_aside=gather([network.set_aside, aside]))
